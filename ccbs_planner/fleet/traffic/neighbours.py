"""The robots that may be near one, so that halting or admitting all of a large fleet is quick."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from .lanes import Lanes
from .robot import TrafficRobot

_FEW = 40  # robots, among which a search gains nothing
_MARGIN = 1.0  # metres


class Neighbours:
    def __init__(self, robots: Mapping[str, TrafficRobot], lanes: Lanes) -> None:
        self._robots, self._is_steady = robots, False
        self._rows: dict[TrafficRobot, int] = {}
        # Two robots in one zone are in each other's way, however far apart.
        bounds = (zone.shape.bounds for zone in lanes.zones if not zone.shape.is_empty)
        self._margin = _MARGIN + max((math.dist(box[:2], box[2:]) for box in bounds), default=0.0)

    @contextmanager
    def steady(self) -> Iterator[None]:
        """Meanwhile no robot is added or observed, and no claim grows but with a call of `note`."""
        self._is_steady = len(self._robots) > _FEW
        try:
            yield
        finally:
            self._is_steady, self._rows = False, {}

    def note(self, robot: TrafficRobot) -> None:
        """It has a new claim or footprint."""
        if robot in self._rows:
            self._extents[self._rows[robot]] = _extent(robot)

    def of(self, robot: TrafficRobot, metres: float = 0.0) -> Collection[TrafficRobot]:
        """At least all that could meet it on a way of that length, in the fleet's order."""
        if not self._is_steady:
            return self._robots.values()
        if not self._rows:
            self._listed = list(self._robots.values())
            self._rows = {each: row for row, each in enumerate(self._listed)}
            self._positions = np.array([each.position for each in self._listed])
            self._extents = np.array([_extent(each) for each in self._listed])
        gaps = abs(self._positions - robot.position) - self._extents
        rows = np.flatnonzero(gaps <= metres + 2 * robot.radius + self._margin).tolist()
        return [self._listed[row] for row in rows if self._listed[row].name in self._robots]


def _extent(robot: TrafficRobot) -> float:
    """From its position to all that it holds, with room for two of its size."""
    claim, footprint, here, metres = robot.claim, robot.recovery.footprint, robot.position, 0.0
    if claim:
        metres = abs(claim.end - here) + claim.length
    if footprint:
        metres = max(metres, abs(footprint.own[0] - here) + footprint.reach)
    return metres + 2 * robot.radius
