"""Questions about a roadmap as a graph: which arcs make one edge, and what can reach what."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .roadmap import Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray


def strong_components(roadmap: Roadmap, radius: float) -> NDArray[np.int32]:
    """A label for each vertex. A robot of `radius` can drive both ways between equal labels."""
    arcs = roadmap.arcs.compress(roadmap.fits(radius), axis=0)
    for lift in roadmap.building.lifts:
        cabins = np.array([roadmap.index(name) for name in lift.cabins], dtype=np.int32)
        arcs = np.concatenate([arcs, np.column_stack([cabins, np.roll(cabins, 1)])])
    return component_labels(len(roadmap.names), arcs)


def component_labels(count: int, arcs: NDArray[np.int32]) -> NDArray[np.int32]:
    """The same for `count` vertices and these rows of a tail and a head."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    tails, heads = arcs.T
    graph = csr_matrix((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(count, count))
    labels: NDArray[np.int32] = connected_components(graph, connection="strong")[1]
    return labels


def edge_rows(roadmap: Roadmap) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """A row of `arcs` for each edge, and whether it is one-way. Nothing is lost: for writers.

    Opposite arcs are one edge only if their speed limits and clearances are the same.
    """
    rows = np.arange(len(roadmap.arcs))
    return _merged(roadmap, rows, roadmap.clearances, roadmap.speed_limits)


def members_by_label(labels: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    """The vertices of each component, ascending."""
    return np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])


def joined_pairs(
    roadmap: Roadmap, chosen: NDArray[np.bool_] | None = None
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """A row of `arcs` for each two vertices that are joined, and whether only one way.

    It is for drawing and counting: limits play no part, and loops are left out. With `chosen`,
    only those arcs count.
    """
    apart = roadmap.arcs[:, 0] != roadmap.arcs[:, 1]
    return _merged(roadmap, np.flatnonzero(apart if chosen is None else apart & chosen))


def _merged(
    roadmap: Roadmap, rows: NDArray[np.intp], *traits: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The first of each set of `rows` that have the same ends, either way round, and traits."""
    if not len(rows):
        return rows, np.empty(0, dtype=bool)
    tails, heads = roadmap.arcs[rows].T
    keys = (*(trait[rows] for trait in traits), np.maximum(tails, heads), np.minimum(tails, heads))
    order = np.lexsort(keys)
    differs = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    firsts = np.append(0, np.flatnonzero(differs) + 1)
    forward, backward = (
        np.logical_or.reduceat(way[order], firsts) for way in (tails <= heads, tails >= heads)
    )
    as_listed = order[firsts].argsort()
    return rows[order[firsts]][as_listed], (forward != backward)[as_listed]
