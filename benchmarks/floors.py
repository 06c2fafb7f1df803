"""Warehouse floors for the benchmarks, as grids in which a shelf is True."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

_SHELF = 10  # cells long


def shelves(
    across: int, rows: int, depth: int, aisle: int, gap: int, side: int, top: int
) -> NDArray[np.bool_]:
    """Rows of shelves with an `aisle` between two rows, and a `gap` between two of one row."""
    block = np.pad(np.ones((depth, _SHELF), dtype=bool), ((0, aisle), (0, gap)))
    return np.pad(np.tile(block, (rows, across))[:-aisle, :-gap], ((top, top), (side, side)))


FLOORS = {
    "kiva": partial(shelves, across=3, rows=8, depth=1, aisle=3, gap=1, side=7, top=2),
    "narrow": partial(shelves, across=10, rows=20, depth=2, aisle=1, gap=1, side=25, top=1),
    "large": partial(shelves, across=20, rows=40, depth=2, aisle=2, gap=2, side=50, top=2),
}
