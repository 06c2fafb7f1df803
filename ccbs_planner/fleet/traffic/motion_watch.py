"""Tells a robot that is stuck from one that is only slow."""

from __future__ import annotations

import math

from ..claim import Claim
from ..robots import FleetRobot

_MOVED = 0.6  # the share of its tolerance by which a robot must move for it to count
_TURNED = 0.1  # radians


class MotionWatch:
    """`place` is where the robot was last seen to move, and `moved_at` is when."""

    def __init__(self, robot: FleetRobot, half_turn_time: float) -> None:
        self._robot, self._half_turn_time = robot, half_turn_time
        self.place, self._yaw = 0j, 0.0
        self.moved_at = self._advanced_at = 0.0

    def restart(self, now: float) -> None:
        assert self._robot.seen
        self.place, self._yaw = self._robot.position, self._robot.seen.yaw
        self.need_not_move(now)

    def need_not_move(self, now: float) -> None:
        self.moved_at = self._advanced_at = now

    def passed_node(self, now: float) -> None:
        self._advanced_at = now

    def stuck_since(self, claim: Claim, now: float, limit: float) -> float | None:
        """For a robot that should be moving. `limit` is the seconds that it may stand."""
        robot, seen, link = self._robot, self._robot.seen, self._robot.link
        assert seen
        if (
            abs(robot.position - self.place) > _MOVED * link.tolerance
            or abs(math.remainder(seen.yaw - self._yaw, math.tau)) > _TURNED
        ):
            self.moved_at, self.place, self._yaw = now, robot.position, seen.yaw
        if now - self._advanced_at <= limit:
            return None
        move = claim.moves[0] if claim.moves else None
        speed = min(robot.vehicle.speed, move.node.speed_limit if move else math.inf)
        if now - self.moved_at > limit + link.lead + link.tolerance / speed:
            return self.moved_at
        # It may also move for ever without getting anywhere.
        enough = 3 * (limit + self._half_turn_time + (move.length / speed if move else 0))
        return self._advanced_at if now - self._advanced_at > enough else None
