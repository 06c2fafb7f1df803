"""Places at which robots have met something that nobody had reported, such as a pallet.

Others keep away for a while. Then a robot is let through again, since only that can tell whether
the thing is still there.
"""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..events import BlockedLane
from ..job import Job
from ..state import FleetState
from .blockages import Blockages
from .connectors import closes_in
from .estimates import Estimates
from .lanes import Lanes, shape_of
from .robot import Hindrance, TrafficRobot

if TYPE_CHECKING:
    from .estimates import Usable

RETRY_SOON = 10.0  # seconds, where there is no way round
_AHEAD, _RADIUS = 0.1, 0.15  # metres from the robot's rim, and the size that the thing is given
_SAME_SPOT = 0.5  # metres
_REMEMBERED = 900.0  # seconds after it was last met
_MOST_DOUBLINGS = 3

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Spot:
    """`detour` is the task that goes round it, with its stops done. It is not sent back meanwhile.

    `waits` has since when each such stop has been cut off by it.
    """

    point: complex
    met_at: float
    times_met: int = 0
    detour: tuple[Job, int] | None = None
    waits: dict[tuple[Job, int], float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Among the obstacles. No robot's name has a tab."""
        return f"\t{self.point}"


class BlockedLanes:
    def __init__(
        self, state: FleetState, lanes: Lanes, blockages: Blockages, estimates: Estimates
    ) -> None:
        self._state, self._lanes, self._blockages = state, lanes, blockages
        self._estimates = estimates
        self._known: dict[complex, Spot] = {}
        self._marked: dict[Spot, BlockedLane] = {}
        self.take_in()

    def __bool__(self) -> bool:
        return bool(self._marked)

    def take_in(self) -> None:
        """Follows the fleet's state, which an operator may change too."""
        before, self._marked = self._marked, {}
        for each in self._state.blocked:
            point = self._in_plane(each)
            spot = self._known.setdefault(point, Spot(point, each.since))
            self._marked[spot] = each
            if spot not in before:
                self._blockages.place(spot.name, shape_of([point]), _RADIUS)
        for spot in before.keys() - self._marked.keys():
            self._blockages.lift(spot.name)

    def was_met_before(self, robot: TrafficRobot, direction: complex) -> bool:
        return self._spot_near(_ahead_of(robot, direction)) is not None

    def mark(self, robot: TrafficRobot, hindrance: Hindrance, now: float) -> None:
        direction = hindrance.direction
        point, lanes = _ahead_of(robot, direction), self._lanes
        spot = self._spot_near(point) or Spot(point, now)
        self._known.pop(spot.point, None)
        others = [each for marked, each in self._marked.items() if marked is not spot]
        if self._marked.pop(spot, None):  # It is about to move.
            self._blockages.lift(spot.name)
        spot.detour = (job, job.stops_done) if (job := hindrance.job) else None
        arcs, distances = lanes.near(
            shape_of([robot.position + direction * robot.link.tolerance]), robot.radius
        )
        lane = (lanes.edge_names(int(arcs[distances.argmin()])) if len(arcs) else None) or ("", "")
        until = now + self._state.policy.blocked_for * 2 ** min(spot.times_met, _MOST_DOUBLINGS)
        level = robot.record.whereabouts.level if robot.record.whereabouts else None
        x, y = level.own(point) if level else (point.real, point.imag)
        blocked = BlockedLane(
            (round(x, 3), round(y, 3)), lane, robot.name, now, until, level.name if level else ""
        )
        spot.point, spot.met_at = self._in_plane(blocked), now
        self._known[spot.point] = spot
        if not spot.times_met:
            _log.warning("robot %r backs out, since %s", robot.name, blocked.in_words())
        spot.times_met += 1
        self._state.set_blocked([*others, blocked])

    def bar(self, robot: TrafficRobot, end: complex) -> bool:
        """Whether one is in the way of a straight drive."""
        way, start = shape_of([robot.position, end]), shape_of([robot.position])
        return any(
            closes_in(way, start, shape_of([spot.point]), robot.radius + _RADIUS)
            for spot in self._marked
        )

    def retry_those_near(self, robot: TrafficRobot) -> None:
        for spot in list(self._marked):
            if abs(spot.point - robot.position) <= robot.radius + _AHEAD + _SAME_SPOT:
                self.retry_soon(spot)

    def retry_soon(self, spot: Spot) -> BlockedLane:
        spot.detour, blocked = None, self._marked[spot]
        sooner = blocked._replace(until=min(blocked.until, spot.met_at + RETRY_SOON))
        self._state.set_blocked(
            [sooner if each is blocked else each for each in self._state.blocked]
        )
        return sooner

    def cutting_off(self, robot: TrafficRobot, goals: list[int], now: float) -> Spot | None:
        """One on a way through these goals, if only such spots keep the robot from them."""
        estimates, blockages = self._estimates, self._blockages
        estimates.refresh(now)
        usable = blockages.types()[robot.type_index].usable
        if not (gap := estimates.first_gap(robot, goals, usable)):
            return None
        barred = {spot: blockages.arcs_barred_by(spot.name, robot.radius) for spot in self._marked}
        among: Usable = usable.copy()
        rows = np.concatenate(list(barred.values()))
        among[rows] = blockages.open_arcs(robot.type_index)[rows]
        if estimates.first_gap(robot, goals, among):
            return None
        arc = estimates.barrier(robot, gap, usable, among)
        return next((spot for spot, arcs in barred.items() if arc in arcs), None)

    def review(self, now: float) -> None:
        """Lifts those whose time has come."""
        if not self._known:
            return
        kept = [
            each for spot, each in self._marked.items() if now < each.until or _has_detour(spot)
        ]
        self._state.set_blocked(kept)
        for spot in list(self._known.values()):
            spot.waits = {key: since for key, since in spot.waits.items() if _is_under_way(*key)}
            if spot not in self._marked and abs(now - spot.met_at) > _REMEMBERED:
                del self._known[spot.point]

    @property
    def next_retry(self) -> float:
        times = (each.until for spot, each in self._marked.items() if not _has_detour(spot))
        return min(times, default=math.inf)

    def _in_plane(self, blocked: BlockedLane) -> complex:
        building = self._lanes.roadmap.building
        is_known = blocked.level in building.numbers
        return complex(*blocked.position) + (
            building.level(blocked.level).offset if is_known else 0
        )

    def _spot_near(self, point: complex) -> Spot | None:
        return next((s for at, s in self._known.items() if abs(at - point) <= _SAME_SPOT), None)


def _ahead_of(robot: TrafficRobot, direction: complex) -> complex:
    return robot.position + direction * (robot.vehicle.radius + _AHEAD)


def _has_detour(spot: Spot) -> bool:
    return bool(spot.detour and _is_under_way(*spot.detour))


def _is_under_way(job: Job, stops_done: int) -> bool:
    return job.stops_done == stops_done and not job.status.ended
