"""The latest pose of each robot, and where its commands have taken it since."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..model.tracks import Floats
from .paths import Mask, Points


class Odometry:
    def __init__(self, robots: int, timeout: float) -> None:
        self.positions: Points = np.zeros(robots, dtype=complex)
        self.stamps = np.full(robots, -np.inf)
        self._yaws = np.zeros(robots)
        self._timeout = timeout
        self._moved: Points = np.zeros(robots, dtype=complex)
        self._turned = np.zeros(robots)
        self._reckoned = self.stamps.copy()  # the time that the two above lead up to

    @property
    def seen(self) -> Mask:
        return self.stamps > -np.inf

    def stale(self, now: float) -> Mask:
        """A stamp from the future counts too: it is on another clock."""
        return abs(now - self.stamps) > self._timeout

    def record(self, rows: int | slice, stamp: float, poses: ArrayLike) -> None:
        x, y, yaw = np.asarray(poses, dtype=float).T
        self.positions[rows], self._yaws[rows] = x + 1j * y, yaw
        self.stamps[rows] = self._reckoned[rows] = stamp
        self._moved[rows] = self._turned[rows] = 0

    def reckon(self, now: float, velocity: Points, spin: Floats) -> tuple[Points, Points]:
        """Positions and headings at `now`, so that no robot overshoots while its poses are late."""
        elapsed = np.minimum(np.maximum(now - self._reckoned, 0), self._timeout)
        self._moved += velocity * elapsed
        self._turned += spin * elapsed
        self._reckoned[:] = now
        return self.positions + self._moved, np.exp(1j * (self._yaws + self._turned))
