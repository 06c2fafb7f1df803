"""Finds the robot that keeps a plan from ever being finished."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ...execution import RobotProgress, State
from ..robots import FleetRobot

_STRAY_TIME = 1.0  # seconds off its path for which a robot may halt the others; poses do jump
_TURNED = 0.1  # radians that show a robot to be moving


class StallWatch:
    def __init__(self, robots: Mapping[str, FleetRobot]) -> None:
        self._robots = robots
        self._still: dict[str, tuple[float, complex, float]] = {}  # since when, where, and its yaw

    def incident(self, robots: Sequence[RobotProgress], now: float, stuck_after: float) -> str:
        before, self._still = self._still, {}
        awaited = {each.waiting_for for each in robots}
        for each in robots:
            robot = self._robots[each.name]
            if not robot.seen or each.state not in (State.OFF_PATH, State.STALE, State.DRIVING):
                continue
            present = now, robot.position, robot.seen.yaw
            since, place, yaw = before.get(each.name, present)
            turned = abs(math.remainder(robot.seen.yaw - yaw, math.tau)) > _TURNED
            moved = turned or abs(robot.position - place) > robot.link.tolerance
            if now < since or (each.state is State.DRIVING and moved):
                since, place, yaw = present
            self._still[each.name] = since, place, yaw
            if each.state is State.OFF_PATH:
                halts_others = any(has_way_to_go(other) and other is not each for other in robots)
                if now - since >= (min(_STRAY_TIME, stuck_after) if halts_others else stuck_after):
                    return f"robot {each.name!r} is off its path"
            elif now - since >= stuck_after and each.name in awaited:
                trouble = "is silent or at fault" if each.state is State.STALE else "does not move"
                return f"robot {each.name!r} {trouble}, and others wait for it"
        return ""


def has_way_to_go(robot: RobotProgress) -> bool:
    return robot.remaining > 0 and robot.state is not State.ARRIVED
