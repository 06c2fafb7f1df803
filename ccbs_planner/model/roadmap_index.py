"""Looks up a roadmap's vertices and arcs by position, without a pass over all of them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .shapes import Point

if TYPE_CHECKING:
    from numpy.typing import NDArray


class RoadmapIndex:
    """Each part is made on first use, and then serves every problem on the roadmap."""

    def __init__(
        self,
        positions: NDArray[np.float64],
        arcs: NDArray[np.int32],
        clearances: NDArray[np.float64],
    ) -> None:
        self._positions, self._arcs, self._clearances = positions, arcs, clearances

    def vertices_near(self, point: Point, distance: float) -> list[int]:
        order, xs = self._vertices_by_x
        first, last = xs.searchsorted([point[0] - distance, point[0] + distance])
        column = order[first : last + 1]
        distances = np.hypot(*(self._positions[column] - point).T)
        return sorted(column[distances <= distance].tolist())

    def arcs_near(self, point: Point, distance: float) -> NDArray[np.intp]:
        """Those whose bounding boxes come that near along both axes, ascending."""
        order, (left, right, bottom, top), highest_so_far = self._arcs_by_bottom
        x, y = point
        band = slice(
            highest_so_far.searchsorted(y - distance), bottom.searchsorted(y + distance, "right")
        )
        near = (left[band] <= x + distance) & (right[band] >= x - distance)
        return np.sort(order[band][near & (top[band] >= y - distance)])

    @cached_property
    def widest_arc(self) -> NDArray[np.float64]:
        """For each vertex, the greatest clearance of an arc out of it."""
        widest = np.zeros(len(self._positions))
        np.maximum.at(widest, self._arcs[:, 0], self._clearances)
        return widest

    @cached_property
    def _vertices_by_x(self) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        order = self._positions[:, 0].argsort()
        return order, self._positions[order, 0]

    @cached_property
    def _arcs_by_bottom(
        self,
    ) -> tuple[NDArray[np.intp], list[NDArray[np.float64]], NDArray[np.float64]]:
        """The arcs, their least and greatest x, then y, and the greatest y up to each."""
        tails, heads = self._arcs.T
        boxes = [
            extreme(axis[tails], axis[heads])
            for axis in self._positions.T
            for extreme in (np.minimum, np.maximum)
        ]
        order = boxes[2].argsort()
        boxes = [side[order] for side in boxes]
        return order, boxes, np.maximum.accumulate(boxes[3])
