"""Exact distances from obstacles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .errors import InputError, at_most, located
from .limits import MAX_COORDINATE, MAX_OBSTACLE_CORNERS
from .shapes import Obstacle, Point

if TYPE_CHECKING:
    from numpy.typing import NDArray

_BATCH = 50_000  # shapely takes some hundred bytes for each geometry


class Walls:
    """Obstacles, checked and indexed by their `sides`, which are pairs of points."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        corners = sum(len(ring) for o in obstacles for ring in (o.outline, *o.holes))
        at_most(corners, MAX_OBSTACLE_CORNERS, "corners of obstacles")
        self._polygons = np.empty(len(obstacles), dtype=object)
        for number, obstacle in enumerate(obstacles):
            with located(f"obstacle {number + 1}"):
                self._polygons[number] = polygon_of(obstacle)
        points, ring = shapely.get_coordinates(shapely.get_rings(self._polygons), return_index=True)
        self.sides = np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]
        self._tree = shapely.STRtree(shapely.linestrings(self.sides), node_capacity=4)

    def clearances(
        self, starts: NDArray[np.float64], ends: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The radius of the largest disk that can slide from each start to its end."""
        room = np.full(len(starts), np.inf)
        for first in range(0, len(starts) if len(self._polygons) else 0, _BATCH):
            batch = slice(first, first + _BATCH)
            room[batch] = self._measure(starts[batch], ends[batch])
        return room

    def _measure(
        self, starts: NDArray[np.float64], ends: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        points = np.asarray(shapely.points(starts))
        _, inside = shapely.STRtree(points).query(self._polygons, predicate="intersects")
        outside = np.flatnonzero(np.bincount(inside, minlength=len(points)) == 0)
        shapes = points.copy()
        moves = (starts != ends).any(axis=1)
        shapes[moves] = shapely.linestrings(np.stack([starts, ends], axis=1)[moves])
        (rows, _), distances = self._tree.query_nearest(
            shapes[outside], return_distance=True, all_matches=False
        )
        room = np.zeros(len(points))
        room[outside[rows]] = distances
        return room


def polygon_of(obstacle: Obstacle) -> shapely.Polygon:
    polygon = shapely.Polygon(_ring(obstacle.outline), [_ring(hole) for hole in obstacle.holes])
    if not polygon.is_valid:
        raise InputError(
            "a polygon must have an area and must not cross itself "
            f"({shapely.is_valid_reason(polygon)})"
        )
    return polygon


def _ring(points: Sequence[Point]) -> NDArray[np.float64]:
    try:
        ring = np.array(points, dtype=np.float64)
    except (TypeError, ValueError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3:
        raise InputError("a polygon needs three or more corners [x, y]")
    if not (np.abs(ring) <= MAX_COORDINATE).all():
        raise InputError(f"a polygon's corners must be finite, and within {MAX_COORDINATE:g} m")
    return ring
