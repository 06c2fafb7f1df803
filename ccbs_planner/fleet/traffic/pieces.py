"""Cuts a roadmap's arcs into short pieces."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.roadmap import Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_PIECES = 1_000_000  # on a larger roadmap the pieces are longer


class Pieces(NamedTuple):
    """The roadmap's vertices come first in `points`. `sources` are rows of the roadmap's arcs.

    An arc in `curves` stands for all those rows, one after another. Its source is the last.
    """

    points: NDArray[np.complex128]
    arcs: NDArray[np.int32]
    sources: NDArray[np.int32]
    speed_limits: NDArray[np.float64]
    clearances: NDArray[np.float64]
    longest: float
    curves: Mapping[int, list[int]] = {}


def cut(roadmap: Roadmap, piece_length: float) -> Pieces:
    """The two arcs of a two-way edge share the vertices on it. Loops are left out."""
    corners, arcs = roadmap.positions.view(np.complex128).ravel(), roadmap.arcs
    rows = np.arange(len(arcs), dtype=np.int32)
    if not (apart := arcs[:, 0] != arcs[:, 1]).all():
        rows, arcs = rows[apart], arcs[apart]
    edges = _distinct(roadmap._edge_keys(arcs))
    lengths = abs(corners[edges % len(corners)] - corners[edges // len(corners)])
    piece_length = max(piece_length, lengths.sum() / _MOST_PIECES)
    longest = min(piece_length, lengths.max(initial=0))
    counts = np.maximum(np.ceil(lengths / piece_length - 1e-9), 1).astype(np.int32)
    if (counts > 1).any():
        edge_of = edges.searchsorted(roadmap._edge_keys(arcs))
        first_between = len(corners) + _sums_before(counts - 1)
        rows = rows.repeat(counts[edge_of])
        arcs = _chains(arcs, counts[edge_of], first_between[edge_of])
        corners = np.concatenate([corners, _points_between(corners, edges, counts)])

    def by_piece(values: NDArray[np.float64]) -> NDArray[np.float64]:
        """With no copy where none is needed: a large roadmap has millions."""
        if arcs is roadmap.arcs:
            return values
        if len(values) and values.min() == values.max():
            return np.broadcast_to(values[0], len(rows))
        return values[rows]

    limits, clearances = by_piece(roadmap.speed_limits), by_piece(roadmap.clearances)
    return Pieces(corners, arcs, rows, limits, clearances, float(longest))


def whole_edges(roadmap: Roadmap, curves: Iterable[Sequence[str]]) -> Pieces:
    """Nothing is cut, and each curve, given by its vertices, is one arc. Its bends lie apart."""
    pieces = cut(roadmap, np.inf)
    at = {(tail, head): arc for arc, (tail, head) in enumerate(pieces.arcs.tolist())}
    arcs, clearances, longest = pieces.arcs.copy(), pieces.clearances.copy(), pieces.longest
    kept, joined = np.ones(len(arcs), dtype=bool), {}
    for names in curves:
        vertices = [roadmap.index(name) if name in roadmap else -1 for name in names]
        if -1 in (parts := [at.get(ends, -1) for ends in pairwise(vertices)]):
            continue
        kept[parts] = False
        if vertices[0] != vertices[-1]:
            last = parts[-1]
            kept[last], arcs[last, 0], clearances[last] = True, vertices[0], clearances[parts].min()
            joined[last] = pieces.sources[parts].tolist()
            longest = max(longest, float(abs(np.diff(pieces.points[vertices])).sum()))
    numbers = kept.cumsum() - 1
    columns = (each[kept] for each in (arcs, pieces.sources, pieces.speed_limits, clearances))
    rows = {int(numbers[arc]): parts for arc, parts in joined.items()}
    return Pieces._make([pieces.points, *columns, longest, rows])


def _distinct(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """Sorts in place, where numpy's `unique` would copy."""
    keys.sort()
    is_first = np.ones(len(keys), dtype=bool)
    is_first[1:] = keys[1:] != keys[:-1]
    return keys[is_first]


def _points_between(
    corners: NDArray[np.complex128], edges: NDArray[np.int64], counts: NDArray[np.int32]
) -> NDArray[np.complex128]:
    """Edge by edge, from the lower vertex on."""
    lows = corners[edges // len(corners)]
    points = (corners[edges % len(corners)] - lows).repeat(counts - 1)
    points *= _steps(counts - 1) + 1
    points /= counts.repeat(counts - 1)
    points += lows.repeat(counts - 1)
    return points


def _chains(
    arcs: NDArray[np.int32], counts: NDArray[np.int32], first_between: NDArray[np.int32]
) -> NDArray[np.int32]:
    """Each arc as that many pieces. The vertices between them count from `first_between`."""
    tails, heads = arcs.T
    forward, firsts = tails < heads, _sums_before(counts)
    steps = _steps(counts)
    np.negative(steps, out=steps, where=(~forward).repeat(counts))
    steps += np.where(forward, first_between, first_between + counts - 2).repeat(counts)
    pieces = np.empty((len(steps), 2), dtype=np.int32)
    pieces[1:, 0], pieces[:, 1] = steps[:-1], steps
    pieces[firsts, 0], pieces[firsts + counts - 1, 1] = tails, heads
    return pieces


def _steps(counts: NDArray[np.int32]) -> NDArray[np.int32]:
    """For `counts[i]` items of each group i, each item's number within its group."""
    return np.arange(counts.sum(), dtype=np.int32) - _sums_before(counts).repeat(counts)


def _sums_before(counts: NDArray[np.int32]) -> NDArray[np.int32]:
    return counts.cumsum(dtype=np.int32) - counts
