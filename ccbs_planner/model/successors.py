"""The edges of a new roadmap that stand for a part of an old one."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from .roadmap import Roadmap

_DETOUR = 1.15  # times the straight way. A way round a corner or a cell is longer.
_SAME_PLACE = 0.25  # metres
_PARALLEL = math.cos(math.radians(30))


def parts_of_edge(start: str, end: str, roadmap: Roadmap) -> list[tuple[str, str]]:
    """The edges that lead almost straight from one vertex to the other, if any do."""
    from scipy.sparse import csr_matrix  # slow to import
    from scipy.sparse.csgraph import dijkstra

    if start not in roadmap or end not in roadmap:
        return []
    points, (tails, heads) = roadmap.positions @ (1, 1j), roadmap.arcs.T
    first, way = roadmap.index(start), [roadmap.index(end)]
    lengths = abs(points[heads] - points[tails]) + 1e-9  # A zero would be no edge.
    graph = csr_matrix((lengths, (tails, heads)), shape=(len(points),) * 2)
    limit = _DETOUR * abs(points[way[0]] - points[first])
    _, previous = dijkstra(graph, False, first, return_predecessors=True, limit=limit)
    while previous[way[-1]] >= 0:
        way.append(previous[way[-1]])
    return list(pairwise(roadmap.names[vertex] for vertex in reversed(way)))


def edges_at(start: str, end: str, before: Roadmap, after: Roadmap) -> list[tuple[str, str]]:
    """Those that run along an old edge, or through an old vertex if its name is given twice."""
    if start not in before or end not in before:
        return []
    a, b = before.positions[[before.index(start), before.index(end)]] @ (1, 1j)
    tails, heads = (after.positions @ (1, 1j))[after.arcs].T
    found = _distance((a + b) / 2, tails, heads) <= _SAME_PLACE
    if a != b:
        found |= _distance((tails + heads) / 2, a, b) <= _SAME_PLACE
        found &= abs(np.cos(np.angle((heads - tails) / (b - a)))) >= _PARALLEL
    return [(after.names[tail], after.names[head]) for tail, head in after.arcs[found].tolist()]


def _distance(point: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Between points and segments, as complex numbers."""
    way = end - start
    share = ((point - start) * way.conjugate()).real / np.maximum(abs(way) ** 2, 1e-18)
    return abs(start + way * share.clip(0, 1) - point)
