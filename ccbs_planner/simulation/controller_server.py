"""A model of Nav2's controller_server, for robots that are simulated without Nav2.

It follows the behaviour of Jazzy's server with the regulated pure pursuit controller, the simple
goal checker and the simple progress checker, at their defaults, and with the velocity smoother
behind it. It has no costmap.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

from ..formats.fleet_file import Member

Pose = Sequence[float]

_SEARCH_DISTANCE = 1.5  # metres of path in which the robot is looked for: half a local costmap
_ROTATE_ABOVE = 0.785  # radians to the path, above which the robot turns on the spot
_TIGHT_RADIUS, _TIGHT_SPEED = 0.9, 0.25  # it slows down in a tighter curve, but not below this
_APPROACH_SPEED = 0.05
_PROGRESS_RADIUS, _PROGRESS_TIME = 0.5, 10.0


class GoalResult(Enum):
    SUCCEEDED = "succeeded"
    CANCELLED = "cancelled"
    PREEMPTED = "preempted"  # a client sees these three as aborted
    INVALID_PATH = "INVALID_PATH"
    NO_PROGRESS = "FAILED_TO_MAKE_PROGRESS"


@dataclass
class PathGoal:
    """`on_end` is called once. `cancelling` says whether a client has asked to cancel."""

    path: Sequence[Pose]
    on_end: Callable[[GoalResult], None]
    cancelling: Callable[[], bool] = lambda: False


class ControllerServer:
    """Set as the member says."""

    def __init__(self, member: Member) -> None:
        self.speed_limit = 0.0  # none
        self._member = member
        self._current: PathGoal | None = None
        self._pending: PathGoal | None = None
        self._plan: list[complex] = []
        self._near_goal = self._may_reverse = False
        self._baseline: tuple[complex, float] | None = None
        self._in_smoother = (0.0, 0.0)

    def accept(self, goal: PathGoal) -> None:
        """The goal waits for the next step, and then preempts the one that runs."""
        if self._pending:
            self._pending.on_end(GoalResult.PREEMPTED)
        self._pending = goal

    def step(self, now: float, pose: Pose, turn_rate: float, period: float) -> tuple[float, float]:
        """The forward and turning speed to command. The smoother passes each on a cycle later."""
        command, self._in_smoother = self._in_smoother, self._control(now, pose, turn_rate, period)
        return command

    def _control(
        self, now: float, pose: Pose, turn_rate: float, period: float
    ) -> tuple[float, float]:
        if (latest := self._pending or self._current) and latest.cancelling():
            self._end(GoalResult.CANCELLED)
            self._current, self._pending = self._pending, None
            self._end(GoalResult.CANCELLED)
        if self._pending:
            self._begin(self._pending)
        if self._current is None:
            return 0.0, 0.0
        place, yaw = complex(pose[0], pose[1]), pose[2]
        *end, heading = self._current.path[-1]
        self._near_goal |= abs(complex(*end) - place) <= self._member.goal_tolerance
        to_heading = math.remainder(heading - yaw, math.tau)
        if self._near_goal and abs(to_heading) <= self._member.yaw_tolerance:
            self._end(GoalResult.SUCCEEDED)
        elif not self._makes_progress(place, now):
            self._end(GoalResult.NO_PROGRESS)
        elif self._near_goal:
            return self._rotate(to_heading, turn_rate, period)
        else:
            return self._pursue(place, yaw, turn_rate, period)
        return 0.0, 0.0

    def _begin(self, goal: PathGoal) -> None:
        if self._current is None:
            self._baseline = None  # a preemption doesn't give the robot more time
        self._end(GoalResult.PREEMPTED)
        self._current, self._pending, self._near_goal = goal, None, False
        self._plan = [complex(x, y) for x, y, _ in goal.path]
        if not self._plan:
            self._end(GoalResult.INVALID_PATH)
        # This is `allow_reversing`. Where the roadmap decides that, only the path tells of it.
        stated = self._member.reverses
        self._may_reverse = _faces_backwards(goal.path) if stated is None else stated

    def _end(self, ending: GoalResult) -> None:
        goal, self._current = self._current, None
        if goal:
            unasked = ending is GoalResult.CANCELLED and not goal.cancelling()
            goal.on_end(GoalResult.PREEMPTED if unasked else ending)

    def _makes_progress(self, place: complex, now: float) -> bool:
        if self._baseline is None or abs(place - self._baseline[0]) > _PROGRESS_RADIUS:
            self._baseline = (place, now)
        return now - self._baseline[1] <= _PROGRESS_TIME

    def _pursue(
        self, place: complex, yaw: float, turn_rate: float, period: float
    ) -> tuple[float, float]:
        left = self._prune(place)
        carrot = (self.carrot(place) - place) * cmath.rect(1, -yaw)
        gear = -1 if self._may_reverse and carrot.real < 0 else 1
        if abs(angle := cmath.phase(gear * carrot)) > _ROTATE_ABOVE:
            return self._rotate(angle, turn_rate, period)
        curvature = 2 * carrot.imag / abs(carrot) ** 2 if abs(carrot) ** 2 > 0.001 else 0.0
        cruise = self.speed_limit or self._member.vehicle.speed
        speed = max(cruise / max(_TIGHT_RADIUS * abs(curvature), 1), _TIGHT_SPEED)
        if left < (approach := self._member.approach_distance):
            slowed = speed * abs(self._plan[-1] - place) / approach
            speed = min(speed, max(slowed, _APPROACH_SPEED))
        speed = gear * min(speed, cruise)
        return speed, speed * curvature

    def _prune(self, place: complex) -> float:
        """Drops the path up to its nearest pose, and returns the length that is left."""
        along = [0.0]
        for a, b in pairwise(self._plan):
            along.append(along[-1] + abs(b - a))
        near = [i for i in range(max(len(along) - 1, 1)) if along[i] <= _SEARCH_DISTANCE]
        first = min(near, key=lambda i: abs(self._plan[i] - place))
        del self._plan[:first]
        return along[-1] - along[first]

    def carrot(self, place: complex) -> complex:
        """The point to head for: where the path leaves a circle of the lookahead's radius."""
        radius, plan = self._member.lookahead, self._plan
        out = next((i for i, each in enumerate(plan) if abs(each - place) >= radius), None)
        if not out:
            return plan[-1 if out is None else 0]
        way = (plan[out] - plan[out - 1]) / abs(plan[out] - plan[out - 1])
        centre = (place - plan[out - 1]) / way
        return plan[out - 1] + way * (centre.real + math.sqrt(max(radius**2 - centre.imag**2, 0)))

    def _rotate(self, angle: float, turn_rate: float, period: float) -> tuple[float, float]:
        vehicle = self._member.vehicle
        acceleration = min(vehicle.turn_acceleration, 1e3)
        wanted, change = math.copysign(vehicle.turn_rate, angle), acceleration * period
        rate = min(max(wanted, turn_rate - change), turn_rate + change)
        to_stop = math.sqrt(2 * acceleration * abs(angle))
        return 0.0, math.copysign(to_stop, angle) if abs(rate) > to_stop else rate


def _faces_backwards(path: Sequence[Pose]) -> bool:
    if len(path) < 2:
        return False
    (x, y, yaw), (next_x, next_y, _) = path[:2]
    return (next_x - x) * math.cos(yaw) + (next_y - y) * math.sin(yaw) < 0
