"""The lanes within a polygon. A map that is built in free space has no names to list them by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .errors import InputError
from .roadmap import Obstacle, Point, Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray

_GRAZING = 1e-6  # metres


def arcs_within(roadmap: Roadmap, corners: Sequence[Point]) -> NDArray[np.intp]:
    """The rows of the arcs whose centre lines run inside it for any part of their way."""
    import shapely

    from .obstacles import polygon_of

    if roadmap.building.has_storeys:
        raise InputError("a polygon could be on any level: state it within one, or name the lanes")
    inner = polygon_of(Obstacle(corners)).buffer(-_GRAZING)
    ends, bounds = roadmap.positions[roadmap.arcs], np.array(inner.bounds)
    near = ((ends.max(axis=1) >= bounds[:2]) & (ends.min(axis=1) <= bounds[2:])).all(axis=1)
    rows = np.flatnonzero(near & (roadmap.arcs[:, 0] != roadmap.arcs[:, 1]))
    return rows[shapely.intersects(inner, shapely.linestrings(ends[rows]))] if len(rows) else rows


def lanes_within(
    roadmap: Roadmap, corners: Sequence[Point]
) -> tuple[list[str], list[tuple[str, str]]]:
    """The vertices inside it, and the edges that enter it, but for those between two such."""
    import shapely

    ends = np.unique(np.sort(roadmap.arcs[arcs_within(roadmap, corners)]), axis=0)
    if not len(ends):
        raise InputError("no lane runs through this polygon")
    inside = shapely.contains(shapely.Polygon(corners), shapely.points(roadmap.positions[ends]))
    names = roadmap.names
    return (
        [names[vertex] for vertex in np.unique(ends[inside]).tolist()],
        [(names[start], names[end]) for start, end in ends[~inside.all(axis=1)].tolist()],
    )


def with_speed_limit(roadmap: Roadmap, corners: Sequence[Point], limit: float) -> Roadmap:
    """It holds on the whole of each edge that enters the polygon, unless that has a lower one."""
    if not len(rows := arcs_within(roadmap, corners)):
        raise InputError("no lane runs through this polygon")
    limits = roadmap.speed_limits.copy()
    limits[rows] = np.minimum(limits[rows], limit)
    limited = roadmap._with_graph(
        roadmap.names, roadmap.positions, roadmap.arcs, limits, roadmap.clearances
    )
    limited.grid = None  # which is stored in place of its arcs
    return limited
