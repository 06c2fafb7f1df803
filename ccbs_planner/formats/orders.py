"""Orders as a warehouse system exports them: a CSV file with one move of a load in each row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product

from ..model.errors import InputError, at_most, located, shown, suggestion, whole
from ..model.limits import MAX_TASKS
from ..model.roadmap import Roadmap
from ..model.task import DROP, MAX_PRIORITY, PICK, Stop, Task
from .order_times import duration, read_times
from .scenario import vertex_named
from .source import FilePath, read_source, warn
from .table import Cell, Table


def _titles(*choices: str) -> set[str]:
    """One word of each choice, where "-" stands for none."""
    words = product(*(each.split() for each in choices))
    return {"".join(each).replace("-", "") for each in words} - {""}


_PLACE = "- location loc bin storagebin station place node"
_MOMENT = "- at on by date time datetime timestamp"
TITLES = {
    "id": _titles("order task job move transport -", "- id no nr number"),
    "from": _titles("from source src origin pickup pick", _PLACE),
    "to": _titles("to destination dest target dropoff drop delivery", _PLACE),
    "at": _titles("at time timestamp date orderdate ordertime")
    | _titles("created creation release released", _MOMENT),
    "deadline": _titles("deadline due cutoff needed", _MOMENT),
    "priority": _titles("priority prio urgency"),
    "requires": _titles("requires capability capabilities requiredcapabilities"),
    "dwell": _titles("dwell handling", "- time"),
}
_JOINED = ("at", "deadline")  # may have a column for the date, and one for the time
_PRIORITIES = {"low": -1, "normal": 0, "medium": 0, "high": 1, "urgent": 2}
_NOTHING = ("-", "n/a", "#n/a", "na", "null", "none", "nan", "\\n")


def read_orders(
    path: FilePath,
    roadmap: Roadmap,
    *,
    columns: Mapping[str, str] = {},
    date_order: str = "",
    ranked: bool = False,
    dwell: float = 0.0,
    taken: Collection[str] = (),
) -> list[Task]:
    """Tasks for any robot, in the order of their times. None gets an id that is `taken`.

    `columns` gives a field the title of its column. With `ranked`, priority 1 comes before 2.
    """
    table = Table(read_source(path), TITLES, ("from", "to"), columns)
    for field, found in table.columns.items():
        if field not in columns and len(found) > 1 + (field in _JOINED):
            advice = f"choose one with --columns {field}=TITLE"
            raise InputError(f"{path}: {table.titles_of(field)} may each be {field!r}; {advice}")
    rows = dict(_orders(table, path))
    if not rows:
        raise InputError(f"{path}: it has no orders")
    with located(path):
        at_most(len(rows), MAX_TASKS, "orders")
    times = read_times([(row.get("at"), row.get("deadline")) for row in rows.values()], date_order)
    priorities = _priorities([row.get("priority") for row in rows.values()], ranked)
    tasks = []
    for (line, row), name, (at, deadline), priority in zip(
        rows.items(), _ids(rows, taken), times, priorities, strict=True
    ):
        stay = duration(row["dwell"]) if "dwell" in row else dwell
        places = (_place(row[field], roadmap) for field in ("from", "to"))
        stops = [Stop(place, dwell=stay, cargo=cargo) for place, cargo in zip(places, (PICK, DROP))]
        needs = re.split("[,;|+]", row["requires"].text) if "requires" in row else []
        requires = [each.strip() for each in needs if each.strip()]
        with located(f"{path}, line {line}"):
            tasks.append(
                Task(name, stops, at=at, priority=priority, deadline=deadline, requires=requires)
            )
    return sorted(tasks, key=lambda task: task.at)


def _orders(table: Table, path: FilePath) -> Iterator[tuple[int, dict[str, Cell]]]:
    """Leaves out rows such as totals, and values such as NULL."""
    skipped = []
    for line, row in table.rows():
        missing = [field for field in ("from", "to") if field not in row]
        if len(missing) == 2 or all(not row[f].text.strip("-=") for f in row):
            skipped.append(line)
        elif missing:
            raise InputError(f"{path}, line {line}: {table.titles_of(missing[0])} is empty")
        else:
            kept = (f for f in row if f in ("from", "to") or row[f].text.lower() not in _NOTHING)
            yield line, {field: row[field] for field in kept}
    if skipped:
        more = f", as are {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        warn(path, f"line {skipped[0]} names no places, and is left out{more}")


def _ids(rows: Mapping[int, Mapping[str, Cell]], taken: Collection[str]) -> Iterator[str]:
    """The rows of one order share its number, and become `NUMBER`, `NUMBER/2`, ..."""
    used, counts = set(taken), Counter[str]()
    for line, row in rows.items():
        name = stated = row["id"].text if "id" in row else f"line {line}"
        while name in used:
            counts[stated] += 1
            name = f"{stated}/{counts[stated] + 1}"
        used.add(name)
        yield name


def _place(cell: Cell, roadmap: Roadmap) -> str:
    with located(cell):
        return vertex_named(cell.text, roadmap)


def _priorities(cells: Sequence[Cell | None], ranked: bool) -> list[int]:
    """Where they are ranks, an order with none comes last."""
    values = [_priority(cell, ranked) if cell else None for cell in cells]
    last = max((value for value in values if value is not None), default=0)
    return [0 if value is None else last + 1 - value if ranked else value for value in values]


def _priority(cell: Cell, ranked: bool) -> int:
    with located(cell):
        if match := re.fullmatch(r"([-+]?\d{1,30})([.,]0{1,2})?", cell.text):
            return whole(int(match[1]), -MAX_PRIORITY, MAX_PRIORITY, "a priority")
        if ranked or (word := cell.text.lower()) not in _PRIORITIES:
            words = "" if ranked else f" or one of {', '.join(_PRIORITIES)}"
            hint = "" if ranked else suggestion(cell.text, _PRIORITIES)
            raise InputError(f"must be a whole number{words}, not {shown(cell.text)}{hint}")
        return _PRIORITIES[word]
