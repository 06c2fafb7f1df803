"""2^k grids. The cell in row y and column x is the unit square around (x, y).

Every arc has its exact clearance, so one roadmap serves robots of any size. A segment is nearest
to the blocked cells at one of its own ends, or at a corner that lies square to it. Both distances
are found for the whole grid at once.
"""

from __future__ import annotations

import math
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.errors import InputError, at_most, whole
from ..model.limits import MAX_ARCS, MAX_GRID_CELLS, MAX_VERTICES
from ..model.roadmap import GridSource, Roadmap
from .cells import CellObstacles

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

DEFAULT_CONNECTEDNESS = 3
_NEW_STEPS = {2: [(0, 1)], 3: [(1, 1)], 4: [(1, 2)], 5: [(1, 3), (2, 3)]}
_RIM = 4  # blocked cells around the grid: more than the longest step


def steps(connectedness: int) -> list[tuple[int, int]]:
    """The (dx, dy) to half of the 2^k neighbours; the others are their opposites."""
    whole(connectedness, 2, 5, "the connectedness")
    pairs = [pair for k in range(2, connectedness + 1) for pair in _NEW_STEPS[k]]
    turned = {step for a, b in pairs for step in ((a, b), (b, a), (-a, b), (-b, a))}
    return sorted(turned - {(-1, 0)})


def cell_names(xs: NDArray[np.intp], ys: NDArray[np.intp]) -> list[str]:
    columns = [f"x{x}" for x in range(xs.max(initial=0) + 1)]
    rows = [f"y{y}" for y in range(ys.max(initial=0) + 1)]
    return [columns[x] + rows[y] for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]


def grid_roadmap(
    blocked: ArrayLike, connectedness: int = DEFAULT_CONNECTEDNESS, *, frame: str = ""
) -> Roadmap:
    """A vertex for each free cell, named like "x3y7". Everything outside the grid is blocked."""
    cells = np.array(blocked, dtype=bool)
    if cells.ndim != 2 or cells.all():
        raise InputError("the grid has no free cell")
    at_most(cells.size, MAX_GRID_CELLS, "cells")
    half = steps(connectedness)
    ys, xs = np.nonzero(~cells)
    at_most(len(xs), MAX_VERTICES, "free cells")
    at_most(len(xs) * 2 * len(half), MAX_ARCS, "arcs")

    arcs, clearances = _arcs(np.pad(cells, _RIM, constant_values=True), half)
    roadmap = Roadmap.from_arrays(
        cell_names(xs, ys),
        np.column_stack([xs, ys]),
        arcs,
        clearances=clearances,
        obstacles=CellObstacles(cells, 1.0, (-0.5, -0.5, 0.0)),
        frame=frame,
        measured=True,
    )
    roadmap.grid = GridSource(cells, connectedness, len(roadmap.names), len(roadmap.arcs))
    return roadmap


def _arcs(
    solid: NDArray[np.bool_], half: list[tuple[int, int]]
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """With their clearances, in the order of their tails."""
    width = solid.shape[1]
    spots = np.flatnonzero(~solid)
    vertex_at = np.zeros(solid.size, dtype=np.int32)
    vertex_at[spots] = np.arange(len(spots))
    room = _distances_to_blocked(solid).ravel()
    corners = _blocked_corners(solid)
    heads = np.zeros((2 * len(half), len(spots)), dtype=np.int32)
    clearances = np.zeros(heads.shape)
    for number, (dx, dy) in enumerate(half):
        is_open = np.ones(len(spots), dtype=bool)
        for x, y in _cells_touched(dx, dy):
            is_open &= ~solid.ravel()[spots + (y * width + x)]
        tails = np.flatnonzero(is_open)
        here = spots[tails]
        there = here + (dy * width + dx)
        clearance = np.minimum(
            np.minimum(room[here], room[there]), _distances_to_corners(corners, here, dx, dy)
        )
        ends = vertex_at[there]
        heads[2 * number][tails], heads[2 * number + 1][ends] = ends, tails
        clearances[2 * number][tails] = clearances[2 * number + 1][ends] = clearance
    kept = clearances > 0
    arcs = np.empty((np.count_nonzero(kept), 2), dtype=np.int32)
    arcs[:, 0] = np.arange(len(spots), dtype=np.int32).repeat(kept.sum(axis=0))
    arcs[:, 1] = heads.T[kept.T]
    return arcs, clearances.T[kept.T]


def _cells_touched(dx: int, dy: int) -> list[tuple[int, int]]:
    box = product(range(min(0, dx), max(0, dx) + 1), range(dy + 1))
    return [(x, y) for x, y in box if 2 * abs(dx * y - dy * x) <= abs(dx) + dy]


def _distances_to_blocked(solid: NDArray[np.bool_]) -> NDArray[np.float64]:
    """From each cell's centre to the nearest blocked square: along columns, then across them."""
    cells_away = np.minimum(_steps_until(solid, 0, 1), _steps_until(solid, 0, -1))
    # In half cells, the squares of the distances are whole numbers.
    cells_away = np.minimum(cells_away, min(solid.shape))
    vertical = np.maximum(2 * cells_away - 1, 0) ** 2
    best = vertical.copy()
    top, bottom, left, right = 0, solid.shape[0], 0, solid.shape[1]
    for shift in range(1, solid.shape[1]):
        across = (2 * shift - 1) ** 2
        if shift % 4 == 1:  # Narrows the box round the cells that can still gain.
            can_gain = best[top:bottom, left:right] > across
            if not len(rows := np.flatnonzero(can_gain.any(axis=1))):
                break
            columns = np.flatnonzero(can_gain.any(axis=0))
            top, bottom = top + rows[0], top + rows[-1] + 1
            left, right = left + columns[0], left + columns[-1] + 1
        for offset in (shift, -shift):
            first = max(left, -offset)
            last = max(first, min(right, solid.shape[1] - offset))
            box = best[top:bottom, first:last]
            np.minimum(box, vertical[top:bottom, first + offset : last + offset] + across, out=box)
    return np.asarray(np.sqrt(best) / 2)


def _blocked_corners(solid: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Entry [y, x] tells whether the point (x + 0.5, y + 0.5) touches a blocked cell."""
    corners = solid.copy()
    corners[:-1] |= solid[1:]
    corners[:, :-1] |= corners[:, 1:].copy()
    return corners


def _distances_to_corners(
    corners: NDArray[np.bool_], spots: NDArray[np.intp], dx: int, dy: int
) -> NDArray[np.float64]:
    """From the step out of each spot to the nearest blocked corner that lies square to it.

    Those corners lie on a few lines across the step. On each line, and to each side, this takes
    the first corner and counts on from it.
    """
    square = dx * dx + dy * dy
    nearest = np.full(len(spots), np.inf)
    for side in (1, -1):
        counts = _steps_until(corners, -dy * side, dx * side).ravel()
        for x, y in product(range(-_RIM - 2, _RIM + 2), repeat=2):
            along = (x + 0.5) * dx + (y + 0.5) * dy
            across = side * ((y + 0.5) * dx - (x + 0.5) * dy)
            if 0 < along < square and 0 <= across < square:
                count = counts[spots + (y * corners.shape[1] + x)]
                np.minimum(nearest, across + count * square, out=nearest)
    return nearest / math.sqrt(square)


def _steps_until(marked: NDArray[np.bool_], dx: int, dy: int) -> NDArray[Any]:
    """How many steps of (dx, dy) lead from each entry to a marked one. The rim is all marked."""
    # In the flattened array a step is a constant stride, so its lines are the columns of a table.
    stride = dy * marked.shape[1] + dx
    flat = marked.ravel()[::-1] if stride > 0 else marked.ravel()
    table = np.append(flat, np.ones(-flat.size % abs(stride), dtype=bool)).reshape(-1, abs(stride))
    rows = np.arange(len(table), dtype=np.int32)[:, None]
    counts = (rows - np.maximum.accumulate(rows * table, axis=0)).ravel()[: flat.size]
    return np.asarray(counts[::-1] if stride > 0 else counts).reshape(marked.shape)
