"""Turns a route into the paths that Nav2's controller is given, one after the other.

A controller cuts corners. Where it would leave the robot's tolerance by that, the path ends at
the corner, facing the way on, and the rest follows once the robot has turned.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from ..fleet.link import RouteNode
from ..formats.fleet_file import Member

Pose = tuple[float, float, float]

SPACING = 0.05  # metres between the poses of a path, as Nav2's own planners have it
_SHARPEST = math.radians(100)  # beyond this, the way back could be taken for the way there


def tolerance_of(member: Member) -> float:
    """How far the robot may truly be from its route: what Nav2 allows, and what it can't know."""
    return member.tolerance or member.goal_tolerance + member.pose_error


def widest_turn(member: Member) -> float:
    """The widest angle that the robot can take without stopping, and stay within its tolerance.

    It heads for a point on its path, so it keeps to a chord across the corner. The middle of a
    chord of length c lies c/2 sin(angle/2) from the path. A robot that can't slow down or turn
    within its lookahead swings wide instead, which counts as a longer chord.
    """
    vehicle = member.vehicle
    braking = vehicle.speed**2 / (2 * vehicle.acceleration)
    swing = vehicle.speed * max(1 / vehicle.turn_rate, vehicle.turn_acceleration**-0.5)
    chord = max(member.lookahead, braking, 2 * swing)
    room = tolerance_of(member) - member.pose_error
    return min(2 * math.asin(min(2 * room / chord, 1)), _SHARPEST)


def angle_between(a: float, b: float) -> float:
    return abs(math.remainder(a - b, math.tau))


@dataclass
class _Point:
    node: RouteNode
    place: complex
    along: float = 0.0
    direction: float | None = None  # in which the robot gets here
    corner: float | None = None  # the direction on from here, if the robot has to stop and turn


class RouteAhead:
    """The part of a route that the robot has yet to drive."""

    def __init__(self, member: Member) -> None:
        self._member, self._widest = member, widest_turn(member)
        self._points: list[_Point] = []
        self._at = 0  # the last point that the robot has passed
        self._end = 0  # the point at which the present path ends

    def __bool__(self) -> bool:
        return bool(self._points)

    @property
    def end(self) -> RouteNode:
        return self._points[self._end].node

    @property
    def ends_at_corner(self) -> bool:
        return self._points[self._end].corner is not None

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

    def reach_end(self) -> None:
        self._at = self._end
        self._find_end()

    def turn_first(self, position: complex, yaw: float) -> float | None:
        """The heading that a robot must take before it sets off, if it faces too far off."""
        if self._is_at_end(position):
            return None
        start = self._points[self._at].place
        ahead = self._points[self._at + 1 : self._end + 1]
        way = next((each.direction for each in ahead if each.place != start), None)
        return way if way is not None and angle_between(way, yaw) > self._widest / 2 else None

    def path(self, position: complex, yaw: float) -> list[Pose]:
        """From beside the robot to the end. What has been driven could mislead the controller."""
        end = self._points[self._end]
        places = [point.place for point in self._points[self._at + 1 : self._end + 1]]
        start = self._foot(self._at, position) if places else end.place
        poses: list[Pose] = []
        for a, b in pairwise([start, *places]):
            count, direction = math.ceil(abs(b - a) / SPACING - 1e-9), cmath.phase(b - a)
            steps = (a + (b - a) * step / count for step in range(count))
            poses += [(each.real, each.imag, direction) for each in steps]
        stop = end.node.stop
        arriving = None if self._is_at_end(position) else end.direction
        choices = (stop.heading if stop else None, end.corner, arriving, yaw)
        last = (end.node.x, end.node.y, next(each for each in choices if each is not None))
        return [*poses, last] if poses else [last, last]  # some controllers refuse a single pose

    def _append(self, node: RouteNode) -> None:
        point = _Point(node, complex(node.x, node.y))
        if self._points:
            last = self._points[-1]
            step = point.place - last.place
            point.along, point.direction = last.along + abs(step), last.direction
            if abs(step) > 1e-9:
                point.direction = cmath.phase(step)
                if not last.node.stop and self._turn_into(point.direction) > self._widest:
                    last.corner = point.direction
        self._points.append(point)

    def _turn_into(self, direction: float) -> float:
        """Small turns in a row add up, as far as the controller looks ahead."""
        widest, here = 0.0, self._points[-1].along
        for point in reversed(self._points):
            far = here - point.along > self._member.lookahead
            if far or point.corner is not None or point.direction is None:
                break
            widest = max(widest, angle_between(direction, point.direction))
        return widest

    def _find_end(self) -> None:
        points = self._points
        behind = points[self._at].along - self._member.lookahead
        while self._at and points[0].along < behind:
            del points[0]
            self._at -= 1
        ahead = range(self._at + 1, len(points))
        rests = (i for i in ahead if points[i].corner is not None or points[i].node.stop)
        self._end = next(rests, len(points) - 1)

    def _is_at_end(self, position: complex) -> bool:
        return abs(self._points[self._end].place - position) <= self._member.goal_tolerance

    def _foot(self, index: int, position: complex) -> complex:
        """The nearest place to `position` between that point and the next."""
        a, b = self._points[index].place, self._points[index + 1].place
        return a + (b - a) * min(max(((position - a) / (b - a)).real, 0), 1) if a != b else a
