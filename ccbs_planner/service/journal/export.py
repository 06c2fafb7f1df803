"""The history as CSV, a piece at a time. A spreadsheet takes no name in it for a formula."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import islice
from typing import Any

from ...fleet.reports import TaskReport
from ...formats.output import csv_text
from ...model.errors import UNPRINTABLE
from .history import Record

_OF_TASKS = ("number", "submitted", *(each.name for each in fields(TaskReport)), "late", "order")
_OF_EVENTS = ("number", "time", "kind", "task", "robot", "status", "message", "data")
_ROWS_AT_A_TIME = 1000


def tasks_csv(tasks: Iterator[Record]) -> Iterator[str]:
    return _pieces(_OF_TASKS, tasks)


def events_csv(events: Iterator[Record]) -> Iterator[str]:
    return _pieces(_OF_EVENTS, map(_as_row, events))


def _as_row(event: Record) -> Record:
    rest = {key: value for key, value in event.items() if key not in _OF_EVENTS}
    return {"robot": event.get("name")} | event | {"data": rest}


def _pieces(columns: Sequence[str], records: Iterator[Record]) -> Iterator[str]:
    yield "\ufeff" + _lines([columns])  # Without the mark, Excel does not take it as UTF-8.
    while some := list(islice(records, _ROWS_AT_A_TIME)):
        yield _lines([_cell(record.get(key)) for key in columns] for record in some)


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    """All text is quoted, so that a spreadsheet that splits at semicolons finds no formula."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, (dict, list)):
        return json.dumps(value)
    return csv_text(UNPRINTABLE.sub(" ", value)) if isinstance(value, str) else value
