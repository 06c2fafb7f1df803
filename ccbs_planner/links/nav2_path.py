"""Turns a route into the paths that Nav2's controller is given, one after the other.

A controller cuts corners. Where it would leave the robot's tolerance by that, the path ends at
the corner, and the rest follows once the robot has turned. A turn on the spot is a goal of its
own: MPPI turns to a goal's heading while it drives, and then ends beside the goal.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from ..fleet.link import RouteNode
from ..formats.fleet_file import Member
from ..model.motion import rest_to_rest
from ..model.vehicle import Vehicle

Pose = tuple[float, float, float]

SPACING = 0.05  # metres between the poses of a path, as Nav2's own planners have it
# Beyond 100 degrees, the way back could be taken for the way there.
_ANGLES = [math.radians(tenths / 10) for tenths in range(1, 1001)]
_REACTION_TIME = 0.1  # seconds; a cycle of the controller, and one of the velocity smoother


def tolerance_of(member: Member) -> float:
    """How far the robot may truly be from its route: what Nav2 allows, and what it can't know."""
    return member.tolerance or member.goal_tolerance + member.pose_error


def widest_turn(member: Member) -> float:
    """The widest angle that the robot can take without stopping, and stay within its tolerance.

    It heads for a point on its path, so it keeps to a chord across the corner. The middle of a
    chord of length c lies c/2 sin(angle/2) from the path.
    """

    def cut(angle: float) -> float:
        return _chord(member, angle) / 2 * math.sin(angle / 2)

    room = tolerance_of(member) - member.pose_error
    return _ANGLES[max(bisect_right(_ANGLES, room, key=cut) - 1, 0)]


def widest_yaw_error(member: Member) -> float:
    """With which the robot may set off. It veers by about a third of its chord for each radian."""
    room = tolerance_of(member) - member.pose_error
    return 3 * room / _chord(member, member.yaw_tolerance)


def stopping_distance(vehicle: Vehicle) -> float:
    return vehicle.speed * (vehicle.speed / (2 * vehicle.acceleration) + _REACTION_TIME)


def _chord(member: Member, angle: float) -> float:
    """A robot that can't slow down or turn within its lookahead swings wide, as on a longer one."""
    vehicle = member.vehicle
    turning = rest_to_rest(angle, vehicle.turn_rate, *[vehicle.turn_acceleration] * 2)
    braking = vehicle.speed**2 / (2 * vehicle.acceleration)
    late = vehicle.speed * (turning + _REACTION_TIME) - member.lookahead  # metres
    return max(member.lookahead + 2 * max(late, 0), braking)


def angle_between(a: float, b: float) -> float:
    return abs(math.remainder(a - b, math.tau))


def turn_to(heading: float, place: complex) -> list[Pose]:
    return [(place.real, place.imag, heading)] * 2  # some controllers refuse a single pose


@dataclass
class _Point:
    node: RouteNode
    place: complex
    along: float = 0.0
    direction: float | None = None  # in which the robot gets here
    corner: bool = False  # the robot has to stop here, to turn or to change gear

    @property
    def rests(self) -> bool:
        return self.corner or self.node.stop is not None


class RouteAhead:
    """The part of a route that the robot has yet to drive."""

    def __init__(self, member: Member) -> None:
        self._member, self._widest = member, widest_turn(member)
        self._reach = _chord(member, self._widest)  # metres within which turns add up
        self._points: list[_Point] = []
        self._at = 0  # the last point that the robot has passed
        self._end = 0  # the point at which the present path ends
        self._last_turn: float | None = None  # the heading that is left to take at that end

    def __bool__(self) -> bool:
        return bool(self._points)

    @property
    def end(self) -> RouteNode:
        return self._points[self._end].node

    @property
    def ends_at_corner(self) -> bool:
        return self._points[self._end].corner

    @property
    def stop_heading(self) -> float | None:
        """Where it may not turn, the route has been chosen to arrive with that heading."""
        return self.end.stop.heading if self.end.stop and self.end.may_turn else None

    @property
    def finished(self) -> bool:
        return self._at == len(self._points) - 1

    @property
    def speed_limit(self) -> float:
        """The lowest on the present path, so that the robot has slowed down before it begins."""
        ahead = self._points[self._at + 1 : self._end + 1]
        return min((point.node.speed_limit for point in ahead), default=math.inf)

    def extend(self, nodes: Iterable[RouteNode]) -> None:
        for node in nodes:
            if not self._points or node.number > self._points[-1].node.number:
                self._append(node)
        self._find_end()

    def advance(self, position: complex) -> None:
        def distance(index: int) -> float:
            return abs(position - self._foot(index, position))

        while self._at + 1 < self._end and distance(self._at + 1) <= distance(self._at):
            self._at += 1

    def turn_at_end(self) -> None:
        """The robot is at the end, and all that is left is to take the stop's heading."""
        self._last_turn = self.stop_heading

    def reach_end(self) -> None:
        """The robot turns here as it must, so the way by which it came no longer counts."""
        del self._points[: self._end]
        self._at, self._points[0].direction, self._last_turn = 0, None, None
        self._find_end()

    def turn_first(self, position: complex, yaw: float) -> float | None:
        """The heading that a robot must take before it sets off, if it faces too far off."""
        may_turn = self._points[self._at].node.may_turn
        if not may_turn or self._is_at_end(position) or self._last_turn is not None:
            return None
        # Back towards its path, as the controller will aim, since the robot may stand beside it.
        path = self.path(position, yaw)
        x, y, facing = path[0]
        ahead = min(self._member.lookahead, SPACING * (len(path) - 1))
        way = cmath.phase(cmath.rect(ahead, facing) + self._gear * (complex(x, y) - position))
        return way if angle_between(way, yaw) > self._widest / 2 else None

    def path(self, position: complex, yaw: float) -> list[Pose]:
        """From beside the robot to the end. What has been driven could mislead the controller."""
        if self._last_turn is not None:
            return turn_to(self._last_turn, position)
        end = self._points[self._end]
        places = [point.place for point in self._points[self._at + 1 : self._end + 1]]
        start = self._foot(self._at, position) if places else end.place
        poses: list[Pose] = []
        for a, b in pairwise([start, *places]):
            count = math.ceil(abs(b - a) / SPACING - 1e-9)
            facing = cmath.phase(self._gear * (b - a))
            steps = (a + (b - a) * step / count for step in range(count))
            poses += [(each.real, each.imag, facing) for each in steps]
        heading = yaw
        if end.direction is not None and not self._is_at_end(position):
            heading = cmath.phase(cmath.rect(self._gear, end.direction))
        wanted = self.stop_heading
        if wanted is not None and angle_between(wanted, heading) <= self._member.yaw_tolerance:
            heading = wanted
        if not poses:
            return turn_to(heading, end.place)
        return [*poses, (end.node.x, end.node.y, heading)]

    @property
    def _gear(self) -> int:
        """1 or -1, for all of the present path."""
        return -1 if self.end.backwards else 1

    def _append(self, node: RouteNode) -> None:
        point = _Point(node, complex(node.x, node.y))
        if self._points:
            last = self._points[-1]
            step = point.place - last.place
            point.along, point.direction = last.along + abs(step), last.direction
            if abs(step) > 1e-9:
                point.direction = cmath.phase(step)
                sharp = last.node.may_turn and self._turn_into(point.direction) > self._widest
                changes_gear = bool(last.node.backwards) != bool(node.backwards)
                last.corner = not last.node.stop and (sharp or changes_gear)
        self._points.append(point)

    def _turn_into(self, direction: float) -> float:
        """Turns in a row add up, each the less the further back it lies."""
        widest = turn = 0.0
        here = self._points[-1].along
        for point in reversed(self._points):
            share = 1 - ((here - point.along) / self._reach) ** 2
            if share <= 0 or point.rests or point.direction is None:
                break
            turn += share * math.remainder(direction - point.direction, math.tau)
            widest, direction = max(widest, abs(turn)), point.direction
        return widest

    def _find_end(self) -> None:
        points = self._points
        behind = points[self._at].along - self._reach
        while self._at and points[0].along < behind:
            del points[0]
            self._at -= 1
        ahead = range(self._at + 1, len(points))
        self._end = next((i for i in ahead if points[i].rests), len(points) - 1)

    def _is_at_end(self, position: complex) -> bool:
        return abs(self._points[self._end].place - position) <= self._member.goal_tolerance

    def _foot(self, index: int, position: complex) -> complex:
        """The nearest place to `position` between that point and the next."""
        a, b = self._points[index].place, self._points[index + 1].place
        return a + (b - a) * min(max(((position - a) / (b - a)).real, 0), 1) if a != b else a
