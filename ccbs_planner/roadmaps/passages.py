"""Adds to a lattice what it misses in doors and corridors: a centre line, and room to pass.

The centre lines are the medial axis of the free space, taken from the Voronoi diagram of points
along the obstacles' outlines. A robot that fits through a passage at all fits on its centre line.
Half way from there to each wall runs a side lane. Two equal robots that fit abreast at all fit on
those.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..model.roadmap import FIT_TOLERANCE

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..model.obstacles import Walls

    Floats = NDArray[np.float64]
    Indices = NDArray[np.intp]

# Passages up to this wide get lanes whatever the radius, since larger robots use the roadmap too.
WIDEST_PASSAGE = 2.5  # metres
# Seen from a centre line, two walls lie further apart than this. A room's corner does not count.
_OPPOSITE = math.radians(100)
_OUTLINE_POINTS_PER_RADIUS = 3
_MOST_OUTLINE_POINTS = 300_000  # beside the corners
_APPROACHES = (-1.5, -0.75, 0.75, 1.5)  # from the middle of a gap, in halves of its width
_LATTICE_NEIGHBOURS = 6
_LARGEST_SCRAP = 4  # vertices
_SAME_PLACE = 1e-6  # metres


class _Lane(NamedTuple):
    """Points along lanes. No other is kept within `gaps` of each."""

    points: Floats
    gaps: Floats


def with_passages(
    names: list[str], points: Floats, edges: Indices, walls: Walls, radius: float, spacing: float
) -> tuple[list[str], Floats, Indices]:
    """The lattice with centre lines ("c0", ...) and side lanes ("s0", ...).

    Every new edge fits the robot. The lattice's own are left as they are.
    """
    lengths = np.hypot(*(walls.sides[:, 1] - walls.sides[:, 0]).T)
    step = max(radius / _OUTLINE_POINTS_PER_RADIUS, lengths.sum() / _MOST_OUTLINE_POINTS)
    widest = max(WIDEST_PASSAGE / 2, 2 * radius + spacing)
    outline = _outline_points(walls.sides, lengths, step)
    centres, to_walls = _medial_axis(outline, min(step, radius / 2), radius, widest)
    room = walls.clearances(centres, centres)
    fits = radius <= room + FIT_TOLERANCE
    centres, to_walls, room = centres[fits], to_walls[fits], room[fits]
    if not len(centres):
        return names, points, edges

    # A straight edge cuts the corner of a curved line, so a tight passage needs close points.
    gaps = np.sqrt(2 * room * np.maximum(room - radius, 0)).clip(min=step)
    gaps = np.minimum(gaps, np.maximum(spacing, 0.4 * room))
    centre = _thinned(_Lane(centres, gaps), room)
    wide = (2 * radius <= room + FIT_TOLERANCE) & _are_opposite(to_walls, 0)
    halfway = (centres[wide, None] + to_walls[wide] / 2).reshape(-1, 2).round(6)
    fits = radius <= walls.clearances(halfway, halfway) + FIT_TOLERANCE
    room = np.repeat(room[wide], 2)[fits]
    side = _thinned(_Lane(halfway[fits], np.minimum(0.7 * room, spacing)), room)

    lanes = _Lane(*(np.concatenate(both) for both in zip(centre, side, strict=True)))
    is_new, joins = _joined(points, lanes, step, spacing)
    kinds = np.repeat(["c", "s"], [len(centre.points), len(side.points)])[is_new]
    points = np.concatenate([points, lanes.points[is_new]])
    joins = joins[radius <= walls.clearances(*points[joins.T]) + FIT_TOLERANCE]
    kept = ~_fragments(len(points), joins, len(names))
    kinds = kinds[kept[len(names) :]]
    added = [f"{kind}{n}" for kind in "cs" for n in range(np.count_nonzero(kinds == kind))]
    renumbered = (kept.cumsum() - 1)[joins[kept[joins[:, 0]]]]
    return names + added, points[kept], np.concatenate([edges, renumbered])


def _fragments(count: int, joins: Indices, lattice_size: int) -> NDArray[np.bool_]:
    """The scraps of lane in nooks, which join no lattice vertex and would only trap a start."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(joins)), tuple(joins.T)), shape=(count, count))
    _, labels = connected_components(graph, directed=False)
    is_scrap = (np.bincount(labels) <= _LARGEST_SCRAP) & (lattice_size > 0)
    is_scrap[labels[:lattice_size]] = False
    return np.asarray(is_scrap[labels])


def _outline_points(sides: Floats, lengths: Floats, step: float) -> Floats:
    """Every corner, and points at most `step` apart between them."""
    counts = np.ceil(lengths / step - 1e-6).astype(np.intp).clip(min=1)
    side = np.repeat(np.arange(len(sides)), counts)
    fractions = (np.arange(len(side)) - (counts.cumsum() - counts)[side]) / counts[side]
    return sides[side, 0] + fractions[:, None] * (sides[side, 1] - sides[side, 0])


def _medial_axis(outline: Floats, step: float, least: float, most: float) -> tuple[Floats, Floats]:
    """Points that have walls on opposite sides, `least` to `most` away, and the ways to those.

    They are the Voronoi vertices, and the middle of each gap between two points of the outline.
    Points straight before and behind each gap lead a robot into a door squarely.
    """
    from scipy.spatial import Delaunay, KDTree

    origin = outline.mean(axis=0).round()  # Qhull needs small numbers.
    outline = outline - origin
    tree = KDTree(outline)

    def on_axis(points: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """Those points to which no wall is nearer than their two `ends`."""
        kept = tree.query(points)[0] >= np.hypot(*(ends[:, 0] - points).T) - _SAME_PLACE
        return points[kept], ends[kept]

    def between_walls(points: Floats, ends: Floats) -> tuple[Floats, Floats]:
        distances = np.hypot(*(ends[:, 0] - points).T)
        rows = np.flatnonzero((distances >= least - _SAME_PLACE) & (distances <= most))
        rows = rows[_are_opposite(ends[rows] - points[rows, None], step / 2)]
        return on_axis(points[rows], ends[rows])

    # Shaken by a tiny, fixed amount: Qhull is slow where many points lie on one line or circle.
    shake = np.random.RandomState(0).uniform(-1e-4, 1e-4, outline.shape) * least
    triangles = Delaunay(outline + shake).simplices
    sides = outline[np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2)]
    middles, gaps = between_walls(sides.mean(axis=1), sides)
    forward = (gaps[:, 0] - gaps[:, 1])[:, ::-1] * (0.5, -0.5)
    found = [
        (middles, gaps),
        between_walls(np.repeat(_circumcentres(outline[triangles]), 3, axis=0), sides),
        *(on_axis(middles + share * forward, gaps) for share in _APPROACHES),
    ]
    centres, ends = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    # Most were found twice or more.
    places, first = np.unique((centres + origin).round(9) @ (1, 1j), return_index=True)
    return np.column_stack([places.real, places.imag]), (ends - centres[:, None])[first]


def _circumcentres(triangles: Floats) -> Floats:
    """Not finite where a triangle is flat."""
    a, b, c = (triangles @ (1, 1j)).T
    u, v = a - c, b - c
    with np.errstate(divide="ignore", invalid="ignore"):
        centres = c + (abs(u) ** 2 * v - abs(v) ** 2 * u) / (2j * (u.conjugate() * v).imag)
    return np.column_stack([centres.real, centres.imag])


def _are_opposite(to_walls: Floats, allowance: float) -> NDArray[np.bool_]:
    """Of pairs of equally long vectors. Their tips must be further apart by `allowance`."""
    first, second = to_walls[:, 0], to_walls[:, 1]
    least = 2 * math.sin(_OPPOSITE / 2) * np.hypot(*first.T) + allowance
    return np.asarray(np.hypot(*(first - second).T) >= least)


def _thinned(lane: _Lane, room: Floats) -> _Lane:
    """The tightest places are kept first, so that every bottleneck has a vertex."""
    from scipy.spatial import KDTree

    tree = KDTree(lane.points)
    covered, kept = np.zeros(len(room), dtype=bool), []
    for row in np.lexsort((*lane.points.round(6).T, room.round(6))).tolist():
        if not covered[row]:
            kept.append(row)
            covered[tree.query_ball_point(lane.points[row], 0.999 * lane.gaps[row])] = True
    return _Lane(lane.points[kept], lane.gaps[kept])


def _joined(
    lattice: Floats, lanes: _Lane, step: float, spacing: float
) -> tuple[NDArray[np.bool_], Indices]:
    """Which lane points are new vertices, and not the lattice's own; and the new edges."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(lattice).query(
        lanes.points, k=_LATTICE_NEIGHBOURS, distance_upper_bound=3 * spacing
    )
    is_new = distances[:, 0] > _SAME_PLACE
    vertices = np.where(is_new, len(lattice) + is_new.cumsum() - 1, nearest[:, 0])
    # A very short edge would only make a robot turn on the spot.
    rows, ranks = np.nonzero(np.isfinite(distances) & (distances > min(step, spacing) / 2))
    to_lattice = np.column_stack([vertices[rows], nearest[rows, ranks]])
    around = KDTree(lanes.points).query_ball_point(lanes.points, 2 * (lanes.gaps + step))
    tails = np.repeat(vertices, [len(others) for others in around])
    along = np.column_stack([tails, vertices[np.concatenate(around)]])
    edges = np.unique(np.sort(np.concatenate([to_lattice, along]), axis=1), axis=0)
    return is_new, edges[(edges[:, 0] != edges[:, 1]) & (edges[:, 1] >= len(lattice))]
