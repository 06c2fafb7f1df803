"""The moves that robots may still be given while a round of planning is under way.

The round takes them as claimed. So a row of robots, none of which could be given its next move
yet, keeps moving meanwhile. This is the commit cut of Hönig et al. (2019).
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from .robot import Phase, TrafficRobot


def commit_moves(
    robots: Iterable[TrafficRobot], now: float, seconds: float, piece_length: float
) -> None:
    """Enough for so many seconds. No robot may have joined or left the plan since it was made."""
    wanted, counts = [], {}
    for robot in robots:
        schedule, claim = robot.schedule, robot.claim
        if robot.phase is not Phase.PLANNED or not (schedule and claim):
            continue
        counts[schedule.index], schedule.committed = schedule.moves_given, schedule.released
        if robot.call or now < robot.agenda.held_until:
            continue
        metres = robot.record.sight + seconds * robot.vehicle.speed - claim.ahead + claim.part
        itinerary, first = schedule.itinerary, schedule.released
        for move in range(
            first, first + min(math.ceil(metres / piece_length), schedule.moves_left)
        ):
            if schedule.visits_after(move + 1) or not itinerary.may_follow[move]:
                break
            wanted.append((float(itinerary.turns[move]), schedule.index, move, schedule))
    for _, index, move, schedule in sorted(wanted):
        ahead = schedule.ahead_of(move)
        if schedule.committed == move and all(counts.get(other, 0) >= n for other, n in ahead):
            counts[index] = schedule.committed = move + 1
