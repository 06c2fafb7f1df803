"""The outlines of blocked cells."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.errors import at_most
from ..model.limits import MAX_OBSTACLE_CORNERS
from ..model.roadmap import Obstacle, Point

if TYPE_CHECKING:
    from numpy.typing import NDArray

Pose = tuple[float, float, float]  # x, y, yaw


def to_world(points: NDArray[Any], origin: Pose) -> NDArray[np.float64]:
    x, y, yaw = origin
    cos, sin = math.cos(yaw), math.sin(yaw)
    u, v = points.T
    return np.column_stack([x + cos * u - sin * v, y + sin * u + cos * v])


class CellObstacles(Sequence[Obstacle]):
    """Blocked cells, and a frame of one cell around them, as polygons that are made on first use.

    `origin` is the pose of the outer corner of the cell in row 0 and column 0.
    """

    def __init__(self, blocked: NDArray[np.bool_], size: float, origin: Pose) -> None:
        self._blocked, self._size, self._origin = blocked, size, origin

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self._polygons)

    def __getitem__(self, index: Any) -> Any:
        return self._polygons[index]

    def __iter__(self) -> Iterator[Obstacle]:
        return iter(self._polygons)

    @cached_property
    def _polygons(self) -> tuple[Obstacle, ...]:
        import shapely

        solid = np.pad(np.pad(self._blocked, 1, constant_values=True), 1)
        sides = np.concatenate([_borders(solid), _borders(solid.T)[:, :, ::-1]])
        faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(sides)))
        x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
        rings, face_of_ring = shapely.get_rings(faces[solid[y, x]], return_index=True)
        corners = to_world((shapely.get_coordinates(rings) - 2) * self._size, self._origin)
        points: list[Point] = [(x, y) for x, y in corners.tolist()]
        grouped: dict[int, list[tuple[Point, ...]]] = {}
        first = 0
        for face, count in zip(face_of_ring, shapely.get_num_coordinates(rings), strict=True):
            grouped.setdefault(face, []).append(tuple(points[first : first + count - 1]))
            first += count
        return tuple(Obstacle(outline, tuple(holes)) for outline, *holes in grouped.values())


def _borders(solid: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The longest segments between rows that have blocked cells all along one side."""
    ends = [np.diff(border) for border in (solid[1:] > solid[:-1], solid[1:] < solid[:-1])]
    at_most(sum(map(np.count_nonzero, ends)), MAX_OBSTACLE_CORNERS, "corners of obstacles")
    points = np.concatenate([np.argwhere(end)[:, ::-1] + 1 for end in ends])
    return points.astype(np.float64).reshape(-1, 2, 2)
