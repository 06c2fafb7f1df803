"""How robots that almost touch get apart. Even a lane that only leads past the other is unsafe.

A robot never sets off exactly along its way. So they go one at a time, each clearly away from the
others, and only then does the search move them.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..claim import AT_VERTEX
from .blockages import TOUCHING
from .lanes import Lanes, shape_of
from .robot import TrafficRobot

_ASKEW = 0.25  # radians by which a robot may miss its direction as it sets off
_SWERVES = (0.3, -0.3, 0.6, -0.6)  # radians
_ASIDE = 0.7  # the share of its tolerance by which it swerves from the straight way


def almost_touching(robot: TrafficRobot, others: Iterable[TrafficRobot]) -> list[TrafficRobot]:
    return [
        other
        for other in others
        if other is not robot
        and (distance := abs(other.position - robot.position)) < robot.radius + other.radius
        and other.seen
        and distance < _least_distance(robot, other)
    ]


def bends_to_part(
    robot: TrafficRobot, end: complex, near: Sequence[TrafficRobot], lanes: Lanes
) -> list[complex] | None:
    """The bends of a way to `end` that is safe from the `near` robots, or None if there is none."""
    here = robot.position
    if abs(end - here) <= AT_VERTEX * robot.link.tolerance:
        return None
    if any(other.claim and other.claim.moves for other in near):
        return None

    def leads_away(point: complex) -> bool:
        away = ((point - here) * (here - other.position).conjugate() for other in near)
        return all(abs(cmath.phase(each)) <= math.pi / 2 - _ASKEW for each in away)

    if leads_away(end):
        return []
    room = min(robot.radius, lanes.wall_clearances(here, np.array([here]))[0]) - TOUCHING
    for angle in _SWERVES:
        length = min(_ASIDE * robot.link.tolerance / abs(math.sin(angle)), abs(end - here) / 2)
        bend = here + cmath.rect(length, cmath.phase(end - here) + angle)
        onward = shape_of([bend, end])
        if (
            leads_away(bend)
            and lanes.wall_clearances(bend, np.array([here, end])).min() >= room
            and all(
                onward.distance(shape_of([other.position])) >= _least_distance(robot, other)
                for other in near
            )
        ):
            return [bend]
    return None


def _least_distance(robot: TrafficRobot, other: TrafficRobot) -> float:
    """From which one of them may set off at a right angle to the other."""
    radii = robot.vehicle.radius + other.vehicle.radius
    return min(radii / math.cos(_ASKEW), radii + (robot.link.tolerance + other.link.tolerance) / 2)
