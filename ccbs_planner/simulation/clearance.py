"""Measures how close simulated robots come, from their poses alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.vehicle import Vehicle

_STEPS_PER_CHECK = 32


class ClearanceWatch:
    """The `least` distance between two rims, between steps too, and the `closest` two robots.

    Both are up to date after `check`. A robot whose pose is NaN is off the site.
    """

    def __init__(self, vehicles: Sequence[Vehicle]) -> None:
        self.least = math.inf
        self.closest: tuple[str, ...] = ()
        self._names = [each.name for each in vehicles]
        self._radii = np.array([each.radius for each in vehicles])
        self._positions: list[NDArray[np.complex128]] = []

    def add(self, poses: NDArray[np.float64]) -> None:
        self._positions.append(poses[:, 0] + 1j * poses[:, 1])
        if len(self._positions) > _STEPS_PER_CHECK:
            self.check()

    def jump(self) -> None:
        """A robot does not drive to its next pose: it is lifted there, comes or goes."""
        self.check()
        self._positions.clear()

    def check(self) -> None:
        if not self._positions:
            return
        positions = np.array([*self._positions, self._positions[-1]])
        del self._positions[:-1]
        reach = self._radii + abs(positions - positions[0]).max(axis=0)
        apart = np.nan_to_num(abs(positions[0, :, None] - positions[0]), nan=np.inf)
        apart[np.tril_indices(len(apart))] = np.inf
        at_first = (apart - self._radii[:, None] - self._radii).min(initial=self.least)
        i, j = np.nonzero(np.isfinite(apart) & (apart - reach[:, None] - reach <= at_first + 1e-9))
        if not len(i):
            return
        offsets = positions[:, i] - positions[:, j]
        start, move = offsets[:-1], np.diff(offsets, axis=0)
        share = np.clip(-(start * move.conj()).real / np.maximum(abs(move) ** 2, 1e-100), 0, 1)
        gaps = abs(start + share * move).min(axis=0) - self._radii[i] - self._radii[j]
        if gaps[worst := gaps.argmin()] < self.least:
            self.least = float(gaps[worst])
            self.closest = (self._names[i[worst]], self._names[j[worst]])
