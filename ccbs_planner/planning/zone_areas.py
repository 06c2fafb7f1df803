"""The floor that each zone covers. A robot is in a zone while its centre is on that floor.

It is a matter of positions alone, so it holds for robots that are between vertices, on a connector,
or a little beside a lane. The floor is made of convex pieces: a band along each edge, and an
octagon round each vertex. A band narrows to a point at an end that is no vertex of the zone, so
that robots may wait at a door, or drive past the mouth of an aisle.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..model.roadmap import Roadmap, Zone
from ..model.tracks import Floats, Indices

Points = NDArray[np.complex128]

# None of these is a round number, so that no lane of a regular grid runs along a border.
_HALF_WIDTH = 0.2953  # metres
_TAPER = 0.5531  # the half width that a band gains per metre from its point: 29 degrees
_THRESHOLD = 0.0197  # metres from an edge's outer end to the point of its band

_OCTAGON = np.exp(0.25j * np.pi * np.arange(8))
_UNBROKEN = 1e-9  # two parts of a line that are this close, as shares of it, are one
_ON_EDGE = 1e-5  # metres
_CELLS = 256  # along each side of the grid that rules out far lines

_known: WeakKeyDictionary[Roadmap, ZoneAreas] = WeakKeyDictionary()


class ZoneSpan(NamedTuple):
    """The part of a line that lies in a zone, as shares of the line."""

    line: int
    zone: int
    begin: float
    end: float


class ZoneAreas:
    """Zones are numbered as on the roadmap."""

    def __init__(self, roadmap: Roadmap) -> None:
        import shapely

        self.names = [zone.name for zone in roadmap.zones]
        points = roadmap.positions @ np.array([1, 1j])
        zones: list[int] = []
        ends: list[tuple[complex, complex]] = []
        sides: list[tuple[Points, Floats]] = []
        for number, zone in enumerate(roadmap.zones):
            inside, edges = _members(roadmap, zone, points)
            for vertex in inside:
                ends.append((points[vertex], points[vertex]))
                sides.append((_OCTAGON, np.full(8, _HALF_WIDTH)))
            for tail, head in edges:
                ends.append((points[tail], points[head]))
                sides.append(_band(points[head] - points[tail], tail in inside, head in inside))
            zones += [number] * (len(ends) - len(zones))
        self._zones = np.array(zones, dtype=np.intp)
        self._origins, far_ends = np.array(ends, dtype=complex).reshape(-1, 2).T
        self._normals = np.array([each[0] for each in sides], dtype=complex).reshape(-1, 8)
        self._limits = np.array([each[1] for each in sides], dtype=float).reshape(-1, 8)
        boxes = _boxes(self._origins, far_ends, 2 * _HALF_WIDTH)
        self._tree, self._grid = shapely.STRtree(boxes), _CoarseGrid(shapely.bounds(boxes))

    def spans(self, starts: Points, ends: Points) -> list[ZoneSpan]:
        """By line, then by zone, then along the line. A line of no length is all in, or all out."""
        near = self._grid.near(starts, ends)
        rows, pieces = self._tree.query(_boxes(starts[near], ends[near], 0.0))
        lines = near[rows]
        normals = self._normals[pieces].conj()
        offsets = (starts[lines] - self._origins[pieces])[:, None]
        room = self._limits[pieces] - (offsets * normals).real
        outward = ((ends - starts)[lines, None] * normals).real
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            crossing = room / outward
        begin = np.where(outward < 0, crossing, 0.0).max(axis=1, initial=0.0)
        end = np.where(outward > 0, crossing, 1.0).min(axis=1, initial=1.0)
        met = (begin <= end) & ~((outward == 0) & (room < 0)).any(axis=1)
        columns = lines[met], self._zones[pieces[met]], begin[met], end[met]
        spans: list[ZoneSpan] = []
        for span in map(ZoneSpan._make, sorted(zip(*(each.tolist() for each in columns)))):
            if not spans or spans[-1][:2] != span[:2] or span.begin > spans[-1].end + _UNBROKEN:
                spans.append(span)
            elif span.end > spans[-1].end:
                spans[-1] = spans[-1]._replace(end=span.end)
        return spans


class _CoarseGrid:
    """Rules out most lines of a large roadmap, in far less time than shapely takes to make them."""

    def __init__(self, boxes: Floats) -> None:
        """Each row of `boxes` is west, south, east and north."""
        self._low = boxes[:, :2].min(axis=0)
        self._size = (boxes[:, 2:].max(axis=0) - self._low) / _CELLS
        # An empty rim takes all that lies beyond, and one more row and column begin the sums.
        taken = np.zeros((_CELLS + 4, _CELLS + 4), dtype=np.int32)
        for west, south, east, north in self._cells(boxes.reshape(-1, 2)).reshape(-1, 4).tolist():
            taken[west : east + 1, south : north + 1] = 1
        self._sums = taken.cumsum(axis=0).cumsum(axis=1)

    def near(self, starts: Points, ends: Points) -> Indices:
        """The lines whose boxes meet a cell that one of the given boxes meets."""
        first, last = (self._cells(np.column_stack([z.real, z.imag])) for z in (starts, ends))
        (west, south), (east, north) = np.minimum(first, last).T - 1, np.maximum(first, last).T
        sums = self._sums
        return np.flatnonzero(
            sums[east, north] - sums[west, north] - sums[east, south] + sums[west, south]
        )

    def _cells(self, points: Floats) -> Indices:
        return np.clip((points - self._low) / self._size + 2, 1, _CELLS + 3).astype(np.intp)


def areas_of(roadmap: Roadmap | None) -> ZoneAreas | None:
    """None if there are no zones."""
    if roadmap is None or not roadmap.zones:
        return None
    if roadmap not in _known:
        _known[roadmap] = ZoneAreas(roadmap)
    return _known[roadmap]


def _members(roadmap: Roadmap, zone: Zone, points: Points) -> tuple[set[int], list[list[int]]]:
    """The vertices that are inside, and the edges that have a length."""
    inside = {roadmap.index(name) for name in zone.vertices}
    edges = [[roadmap.index(name) for name in edge] for edge in zone.edges]
    if len(inside) > 1:
        edges += roadmap.arcs[np.isin(roadmap.arcs, list(inside)).all(axis=1)].tolist()
    whole = _whole(
        np.unique(np.sort(np.array(edges, dtype=np.intp).reshape(-1, 2)), axis=0), points
    )
    # A robot that passes from one of the zone's edges to another does not leave it.
    inside |= {vertex for vertex, count in Counter(whole.ravel().tolist()).items() if count > 1}
    has_length = points[whole[:, 0]] != points[whole[:, 1]]
    return inside | set(whole[~has_length].ravel().tolist()), whole[has_length].tolist()


def _whole(edges: NDArray[np.intp], points: Points) -> NDArray[np.intp]:
    """Without those that lie along a longer one, as the pieces do into which a start splits it."""
    import shapely

    tails, heads = points[edges.T]
    boxes = _boxes(tails, heads, _ON_EDGE)
    piece, edge = shapely.STRtree(boxes).query(boxes)
    lengths = abs(heads - tails)
    longer = (lengths[edge] > lengths[piece]) & (lengths[piece] > 0)
    piece, edge = piece[longer], edge[longer]
    local = (points[edges[piece].T] - tails[edge]) * (heads - tails)[edge].conj() / lengths[edge]
    on_edge = abs(local - local.real.clip(0, lengths[edge])) <= _ON_EDGE
    return np.delete(edges, piece[on_edge.all(axis=0)], axis=0)


def _band(way: complex, tail_inside: bool, head_inside: bool) -> tuple[Points, Floats]:
    """The outward normals of its eight sides, and how far along each the side is from the tail."""
    length = abs(way)
    threshold = min(_THRESHOLD, length / 4)
    normals, limits = [1j, -1j], [_HALF_WIDTH, _HALF_WIDTH]
    for inside, outward, end in ((tail_inside, -1, 0.0), (head_inside, 1, length)):
        slant, reach = (0, end) if inside else (1j / _TAPER, end - threshold)
        normals += [outward, outward + slant, outward - slant]
        limits += [reach] * 3
    return np.array(normals) * way / length, np.array(limits)


def _boxes(starts: Points, ends: Points, pad: float) -> NDArray[np.object_]:
    import shapely

    return np.asarray(
        shapely.box(
            np.minimum(starts.real, ends.real) - pad,
            np.minimum(starts.imag, ends.imag) - pad,
            np.maximum(starts.real, ends.real) + pad,
            np.maximum(starts.imag, ends.imag) + pad,
        ),
        dtype=object,
    )
