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
        i, j = self._near_pairs(positions)
        if not len(i):
            return
        offsets = positions[:, i] - positions[:, j]
        start, move = offsets[:-1], np.diff(offsets, axis=0)
        share = np.clip(-(start * move.conj()).real / np.maximum(abs(move) ** 2, 1e-100), 0, 1)
        gaps = abs(start + share * move).min(axis=0) - self._radii[i] - self._radii[j]
        if gaps[worst := gaps.argmin()] < self.least:
            self.least = float(gaps[worst])
            self.closest = (self._names[i[worst]], self._names[j[worst]])

    def _near_pairs(self, positions: NDArray[np.complex128]) -> NDArray[np.intp]:
        """Two rows of robots. Among these pairs are all that come closer than any did before."""
        import shapely

        present = np.flatnonzero(np.isfinite(positions).all(axis=0))
        if len(present) < 2:
            return np.empty((2, 0), dtype=np.intp)
        present = present[positions[0, present].argsort()]
        paths, radii = positions[:, present], self._radii[present]
        bound = (abs(np.diff(paths[0])) - radii[1:] - radii[:-1]).min(initial=self.least)
        pad = radii + max(bound, 0.0) / 2 + 1e-9
        low = [axis.min(axis=0) - pad for axis in (paths.real, paths.imag)]
        high = [axis.max(axis=0) + pad for axis in (paths.real, paths.imag)]
        boxes = shapely.box(*low, *high)
        pairs = present[shapely.STRtree(boxes).query(boxes)]
        return pairs[:, pairs[0] < pairs[1]]
