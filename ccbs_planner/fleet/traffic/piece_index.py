"""Finds the pieces of lanes in a box, with a few bytes for each piece."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .pieces import Pieces

if TYPE_CHECKING:
    from numpy.typing import NDArray


class PieceIndex:
    """Lists each piece in the square cell that holds its tail."""

    def __init__(self, pieces: Pieces) -> None:
        xs, ys, tails = pieces.points.real, pieces.points.imag, pieces.arcs[:, 0]
        self._west, self._south = float(xs.min()), float(ys.min())
        width, height = float(xs.max()) - self._west, float(ys.max()) - self._south
        self._margin = pieces.longest * (1 + 1e-6) + 1e-6
        # There are not many more cells than points, however those are spread.
        fewest = max(math.sqrt(width * height / len(xs)), max(width, height) / len(xs))
        self._size = size = max(self._margin, fewest)
        self._columns, self._rows = int(width / size) + 1, int(height / size) + 1
        cells = ((ys - self._south) / size).astype(np.int32) * np.int32(self._columns)
        cells += ((xs - self._west) / size).astype(np.int32)
        cells = cells[tails]
        counts = np.bincount(cells, minlength=self._columns * self._rows)
        self._first_in_cell = np.append(0, counts.cumsum())
        self._pieces = cells.argsort(kind="stable").astype(np.int32)

    def near_box(self, west: float, south: float, east: float, north: float) -> NDArray[np.int32]:
        """All pieces that touch the box, and some others near it, ascending."""
        left, right = self._span(west - self._west, east - self._west, self._columns)
        bottom, top = self._span(south - self._south, north - self._south, self._rows)
        first, pieces = self._first_in_cell, self._pieces
        rows = range(bottom * self._columns, (top + 1) * self._columns, self._columns)
        return np.sort(
            np.concatenate([pieces[first[row + left] : first[row + right + 1]] for row in rows])
        )

    def _span(self, low: float, high: float, count: int) -> tuple[int, int]:
        first, last = (low - self._margin) / self._size, (high + self._margin) / self._size
        return int(min(max(0, first), count - 1)), int(min(max(0, last), count - 1))
