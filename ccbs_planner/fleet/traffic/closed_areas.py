"""Which pieces of the lanes a closure covers. A robot may leave them, and none may enter."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.closures import Closures
from ...model.roadmap import Roadmap
from .lanes import Lanes

if TYPE_CHECKING:
    from numpy.typing import NDArray


class ClosedArea(NamedTuple):
    inside: NDArray[np.bool_]  # for each vertex
    entrances: NDArray[np.bool_]  # for each arc


def closed_area(lanes: Lanes, closures: Closures) -> ClosedArea:
    """A lane between two closed vertices is part of it, so a whole aisle has no barrier within."""
    roadmap, count = lanes.roadmap, len(lanes.roadmap.names)
    inside = np.zeros(len(lanes.points), dtype=bool)
    inside[[roadmap.index(name) for name in closures.vertices]] = True
    closed_rows = inside.take(roadmap.arcs[:, 0]) & inside.take(roadmap.arcs[:, 1])
    edge_rows = roadmap.arcs_between(closures.edges)
    closed_rows[edge_rows] = True
    inside[_among_closed_edges(roadmap, edge_rows)] = True
    on_closed = lanes.made_of(closed_rows, inside)
    tails, heads = lanes.arcs.T
    inside[heads[on_closed & (heads >= count)]] = True
    # The short lane to a stop beside the lanes is added after the vertex that it leaves from.
    for tail, head in lanes.arcs.compress(lanes.sources < 0, axis=0).tolist():
        inside[head] |= tail < head and head >= count and inside[tail]
    return ClosedArea(inside, (on_closed | inside.take(heads)) & ~inside.take(tails))


def _among_closed_edges(roadmap: Roadmap, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """The vertices at which closed edges meet and no open one, and the dead ends beyond them.

    A dead end behind a single closed edge is not inside a closure, but cut off by one.
    """
    if not len(rows):
        return rows
    is_open = roadmap.arcs[:, 0] != roadmap.arcs[:, 1]
    is_open[rows] = False
    edges = np.unique(np.sort(roadmap.arcs[rows]), axis=0)
    degrees = np.bincount(edges.ravel(), minlength=len(roadmap.names))
    degrees[roadmap.arcs.compress(is_open, axis=0)] = 0
    ends = edges[(degrees[edges] > 1).any(axis=1)]
    return ends[degrees[ends] > 0].astype(np.intp)
