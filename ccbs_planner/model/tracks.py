"""Many trajectories as flat arrays, for the code that checks or draws them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from .trajectory import Trajectory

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
        self.waypoints = list(chain.from_iterable(each.waypoints for each in trajectories))
        counts = np.array([len(each.waypoints) for each in trajectories], dtype=np.intp)
        self.last: Indices = np.cumsum(counts) - 1
        self.first: Indices = self.last - counts + 1
        self.robot: Indices = np.repeat(np.arange(len(counts)), counts)
        self.t, self.x, self.y = (
            np.fromiter(map(itemgetter(field), self.waypoints), float, len(self.waypoints))
            for field in range(3)
        )
        self.following = np.arange(1, len(self.t) + 1)
        self.following[self.last] = self.last
        self.until = self.t[self.following]
        self.until[self.last] = np.inf
        with np.errstate(invalid="ignore", over="ignore"):  # The verifier reports such numbers.
            self.dx, self.dy = self.x[self.following] - self.x, self.y[self.following] - self.y
            duration = self.until - self.t
            duration[duration <= 0] = np.inf
            self.vx, self.vy = self.dx / duration, self.dy / duration

    def positions(self, legs: Indices, times: Floats) -> tuple[Floats, Floats]:
        """The x and y on `legs` at `times`."""
        elapsed = times - self.t[legs]
        return self.x[legs] + self.vx[legs] * elapsed, self.y[legs] + self.vy[legs] * elapsed
