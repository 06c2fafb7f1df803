"""MovingAI's .map grids and .scen tasks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from ..model.errors import InputError, located, shown, suggestion
from ..model.limits import MAX_GRID_CELLS, MAX_ROBOTS
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions
from .benchmark import Agent, Row, cell_vertex, read_rows, to_index
from .source import Source, warn

_HEADER = ("type", "height", "width", "map")


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    number, position = 1, 0
    for match in re.finditer(r"\S[^\n]*", source.text):
        number += source.text.count("\n", position, match.start())
        position = match.end()
        yield number, match[0].rstrip()


def read_movingai_map(source: Source, options: MapOptions) -> Roadmap:
    lines = _lines(source)
    size: dict[str, int] = {}
    for number, line in lines:
        key, *rest = line.lower().split(maxsplit=1)
        if key == "map":
            break
        if key not in _HEADER:
            hint = suggestion(key, _HEADER) or "; the header must end with a line 'map'"
            raise source.error(number, f"unknown key {shown(key)}{hint}")
        if key != "type":
            with located(f"{source.path}, line {number}"):
                size[key] = to_index("".join(rest), f"the {key}")
    if len(size) < 2:
        raise InputError(f"{source.path}: the header must give the height and the width")
    height, width = size["height"], size["width"]
    if max(height, height * width) > MAX_GRID_CELLS:
        raise InputError(f"{source.path}: more cells than the limit of {MAX_GRID_CELLS:,}")
    rows = [Row(f"{source.path}, line {n}", line) for n, line in islice(lines, height + 1)]
    if rows and len(rows[0].cells) != width:
        raise InputError(f"{rows[0].place}: {len(rows[0].cells)} cells, but the width is {width}")
    if len(rows) > height:
        raise InputError(f"{rows[-1].place}: more rows than the height of {height}")
    if len(rows) < height:
        raise InputError(f"{source.path}: only {len(rows)} of {height} rows; is it cut off?")
    roadmap = read_rows(source.path, rows, ".GSE", "@OTW", options.connectedness)
    if any("W" in row.cells for row in rows):
        warn(source.path, "water (W) is taken as blocked")
    return roadmap


def read_movingai_tasks(source: Source, roadmap: Roadmap, count: int | None) -> list[Agent]:
    tasks: list[Agent] = []
    for number, line in islice(_lines(source), 1, min(count or MAX_ROBOTS + 1, MAX_ROBOTS + 1) + 1):
        with located(f"{source.path}, line {number}"):
            # From the right, since the map's name may hold spaces.
            fields = line.rsplit(maxsplit=7)
            if len(fields) < 8 or len(fields[0].split(maxsplit=1)) < 2:
                raise InputError(
                    "a task has nine fields: bucket, map, width, height, start x, start y, "
                    "goal x, goal y, length; is the file cut off?"
                )
            names = ("the width", "the height", "start x", "start y", "goal x", "goal y")
            width, height, x0, y0, x1, y1 = map(to_index, fields[1:7], names)
            if roadmap.grid is not None and roadmap.grid.blocked.shape != (height, width):
                rows, columns = roadmap.grid.blocked.shape
                raise InputError(
                    f"the task is for a map {width} wide and {height} high, "
                    f"but this one is {columns} wide and {rows} high"
                )
            start, goal = (
                cell_vertex(roadmap, x0, y0, "start"),
                cell_vertex(roadmap, x1, y1, "goal"),
            )
        tasks.append(Agent(f"r{len(tasks)}", start, goal))
    return tasks
