"""Many trajectories as flat arrays, for the code that checks or draws them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from .trajectory import Trajectory, Waypoint, packed_waypoints

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class Tracks:
    """One row per waypoint, robot after robot. Each row also stands for the leg that leaves it.

    A leg runs from `t` to `until`, by (`dx`, `dy`). A robot's last leg stands still for ever.
    Every trajectory needs a waypoint.
    """

    def __init__(self, trajectories: Sequence[Trajectory]) -> None:
        self.names = [trajectory.name for trajectory in trajectories]
        self.radii = np.array([trajectory.radius for trajectory in trajectories], dtype=float)
        self._trajectories = tuple(trajectories)
        counts, (self.t, self.x, self.y) = _counts_and_numbers(trajectories)
        self.last: Indices = np.cumsum(counts) - 1
        self.first: Indices = self.last - counts + 1
        self.robot: Indices = np.repeat(np.arange(len(counts)), counts)
        self.following = np.arange(1, len(self.t) + 1)
        self.following[self.last] = self.last
        self.until = self.t[self.following]
        self.until[self.last] = np.inf
        with np.errstate(invalid="ignore", over="ignore"):  # The verifier reports such numbers.
            self.dx, self.dy = self.x[self.following] - self.x, self.y[self.following] - self.y
            duration = self.until - self.t
            duration[duration <= 0] = np.inf
            self.vx, self.vy = self.dx / duration, self.dy / duration

    @cached_property
    def waypoints(self) -> list[Waypoint]:
        return list(chain.from_iterable(each.waypoints for each in self._trajectories))

    def positions(self, legs: Indices, times: Floats) -> tuple[Floats, Floats]:
        """The x and y on `legs` at `times`."""
        elapsed = times - self.t[legs]
        return self.x[legs] + self.vx[legs] * elapsed, self.y[legs] + self.vy[legs] * elapsed


def _counts_and_numbers(trajectories: Sequence[Trajectory]) -> tuple[Indices, Floats]:
    """How many waypoints each has, and rows of all their t, x and y. None is unpacked for this."""
    counts: list[int] = []
    parts = [np.empty((3, 0))]
    for packed, run in groupby(trajectories, packed_waypoints):
        if packed:
            for _ in run:
                counts.append(len(packed.vertices))
                parts.append(packed.numbers[:3])
        else:
            routes = [each.waypoints for each in run]
            counts += map(len, routes)
            joined = list(chain.from_iterable(routes))
            rows = [np.fromiter(map(itemgetter(i), joined), float, len(joined)) for i in range(3)]
            parts.append(np.array(rows))
    return np.array(counts, dtype=np.intp), np.concatenate(parts, axis=1)
