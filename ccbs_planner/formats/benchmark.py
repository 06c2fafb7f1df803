"""What the benchmark formats share: grids as rows of characters, and tasks with no robot size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..model.errors import InputError, at_most, shown
from ..model.limits import MAX_GRID_CELLS
from ..model.roadmap import Roadmap
from ..roadmaps.grid import DEFAULT_CONNECTEDNESS, grid_roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray

PAPER_RADIUS = math.sqrt(2) / 4


class Agent(NamedTuple):
    """A robot of a benchmark, and the vertices that it starts and ends at."""

    name: str
    start: str
    goal: str


class Row(NamedTuple):
    place: object  # for messages
    cells: str


def read_rows(
    place: object, rows: Sequence[Row], free: str, blocked: str, connectedness: int | None
) -> Roadmap:
    """The roadmap of a grid whose cells are among the characters `free` and `blocked`."""
    cells = _blocked(rows, free, blocked)
    try:
        return grid_roadmap(cells, connectedness or DEFAULT_CONNECTEDNESS)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _blocked(rows: Sequence[Row], free: str, blocked: str) -> NDArray[np.bool_]:
    width = len(rows[0].cells) if rows else 0
    for number, (place, cells) in enumerate(rows, 1):
        try:
            if len(cells) != width:
                raise InputError(f"this row has {len(cells)} cells, and the first has {width}")
            at_most(number * width, MAX_GRID_CELLS, "cells")
            if rest := cells.lstrip(free + blocked):
                raise InputError(
                    f"cell {width - len(rest)} is {shown(rest[0])}; "
                    f"a free cell is one of {free!r}, and a blocked cell one of {blocked!r}"
                )
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    is_blocked = np.zeros(256, dtype=bool)
    is_blocked[list(blocked.encode())] = True
    codes = np.frombuffer("".join(row.cells for row in rows).encode(), dtype=np.uint8)
    return is_blocked[codes].reshape(len(rows), width)


def cell_vertex(roadmap: Roadmap, x: int, y: int, end: str) -> str:
    name = f"x{x}y{y}"
    if name in roadmap and roadmap.positions[roadmap.index(name)].tolist() == [x, y]:
        return name
    if roadmap.grid is None:
        raise InputError(f"the {end} is the cell in row {y}, column {x}, but the map is no grid")
    height, width = roadmap.grid.blocked.shape
    inside = 0 <= x < width and 0 <= y < height
    cause = "blocked" if inside else f"outside the grid of {height} rows and {width} columns"
    raise InputError(f"the {end}, in row {y} and column {x}, is {cause}")


def to_index(text: str, what: str) -> int:
    try:
        if (number := float(text)).is_integer() and 0 <= number < 1e15:
            return int(number)
    except ValueError:
        pass
    raise InputError(f"{what} must be a whole number, 0 or more, not {shown(text)}")
