"""When exported orders come and are due, as seconds from the start of a shift."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timezone
from typing import NamedTuple

from dateutil import parser

from ..model.errors import InputError, located, shown, within
from ..model.limits import MAX_TIME
from . import quantities
from .table import Cell

DATE_ORDERS = ("dmy", "mdy")
_DAY = 86_400.0
_LATEST_START = 30_000.0  # Above it lie a spreadsheet's day numbers, and clock times like 081500.
_NUMERIC_DATE = re.compile(r"(?<![\d:./-])(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d)(?![\d:])")
_CLOCK = r"(?<![\d:+-])\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
_UNIX_TIME = re.compile(r"(1\d{9})(?:\.(\d+)|(\d{3}))?")
_SECONDS, _TIME_OF_DAY, _DATE = "a number of seconds", "a time of day", "a date"
_DEFAULTS = datetime(1970, 1, 1), datetime(1972, 3, 2, 23)


class Times(NamedTuple):
    at: float
    deadline: float | None


class _Moment(NamedTuple):
    kind: str
    seconds: float
    zoned: bool = False


def read_times(
    rows: Sequence[tuple[Cell | None, Cell | None]], date_order: str = ""
) -> list[Times]:
    """Each row has when its order comes, and its deadline. Dates count from the first order."""
    cells = [cell for row in rows for cell in row if cell]
    numeric = [(cell, match) for cell in cells if (match := _NUMERIC_DATE.search(cell.text))]
    orders = [date_order] if date_order else DATE_ORDERS
    fitting = [o for o in orders if all(int(m[1 + o.index("m")]) <= 12 for _, m in numeric)]
    if not numeric or len(fitting) < 2:
        return _times(rows, (fitting or orders)[0])
    # Within one day it makes no difference, so only then may it be left open.
    if len({match[0] for _, match in numeric}) > 1 or len(numeric) < len(cells):
        cell, match = numeric[0]
        advice = "give --date-order dmy or --date-order mdy"
        raise InputError(f"{cell}: {match[0]} may begin with the day or the month; {advice}")
    return _times(rows, fitting[0])


def duration(cell: Cell) -> float:
    """A bare number has the unit of its column's title, and else is seconds."""
    with located(cell):
        if re.fullmatch(r"\d\d?:\d\d:\d\d(\.\d+)?", cell.text):
            return sum(
                float(part) * size for part, size in zip(cell.text.split(":"), (3600, 60, 1))
            )
        text = cell.text
        mark = re.match(r"[1-9]\d{0,2}([.,])\d{3}(?!\d)", text)
        if mark and (mark[1] == "," or cell.among_semicolons):
            cause = f"the {mark[1]!r} in {shown(text)} may mark decimals or thousands"
            raise InputError(f"{cause}; export the numbers without marks for thousands")
        text = text.replace(",", ".")
        unit = cell.unit.lower() if cell.unit.lower() in quantities.seconds.sizes else ""
        seconds = quantities.seconds(text + unit if text[-1].isdigit() else text)
        return within(seconds, 0, MAX_TIME, "a time")


def _times(rows: Sequence[tuple[Cell | None, Cell | None]], order: str) -> list[Times]:
    comes = [(cell, _moment(cell, order)) for cell, _ in rows if cell]
    first_cell, first = min(comes, key=lambda pair: pair[1].seconds, default=(None, None))
    if first is None:
        first = _Moment(_SECONDS, 0.0)
    for cell, moment in comes:
        _check_alike(cell, moment, *comes[0])
    start = first.seconds
    if first.kind == _SECONDS:
        if start > _LATEST_START:
            advice = "write dates, times like 08:15, or seconds from the start of the shift"
            raise InputError(f"{first_cell}: the first order comes at {start:.10g} s; {advice}")
        start = 0.0
    elif first.kind == _TIME_OF_DAY:
        start = _after_longest_gap(sorted(moment.seconds for _, moment in comes))

    moments, found = iter(comes), []
    for at_cell, due_cell in rows:
        own, moment = next(moments) if at_cell else (first_cell, first._replace(seconds=start))
        at, deadline = moment.seconds - start, None
        if first.kind == _TIME_OF_DAY:
            at %= _DAY
        if due_cell:
            due = _moment(due_cell, order, end_of_day=True)
            _check_alike(due_cell, due, own, moment)
            allowed = due.seconds - moment.seconds
            if due.kind == _TIME_OF_DAY and allowed < -_DAY / 2:
                allowed += _DAY
            with located(due_cell):
                deadline = round(
                    within(max(at + allowed, 0), 0, MAX_TIME, "its time in seconds"), 6
                )
        with located(own):
            found.append(Times(round(within(at, 0, MAX_TIME, "its time in seconds"), 6), deadline))
    return found


def _check_alike(cell: Cell, moment: _Moment, other_cell: Cell | None, other: _Moment) -> None:
    it = f"{cell}: {shown(cell.text)} is {moment.kind}"
    if other_cell is None:
        if moment.kind != _SECONDS:
            advice = "name the column of their times with --columns at=TITLE"
            raise InputError(f"{it}, and it is not known when the orders begin; {advice}")
    elif moment.kind != other.kind:
        raise InputError(f"{it}, and {shown(other_cell.text)} is {other.kind}; write all alike")
    elif moment.zoned != other.zoned:
        raise InputError(f"{it}, and only one of it and {shown(other_cell.text)} has a time zone")


def _after_longest_gap(times_of_day: Sequence[float]) -> float:
    """A night shift begins in the evening."""
    before = [times_of_day[-1] - _DAY, *times_of_day[:-1]]
    return max(zip(times_of_day, before), key=lambda pair: pair[0] - pair[1])[0]


def _moment(cell: Cell, order: str, *, end_of_day: bool = False) -> _Moment:
    text = cell.text
    if match := _UNIX_TIME.fullmatch(text):
        return _Moment(_DATE, float(f"{match[1]}.{match[2] or match[3] or 0}"), zoned=True)
    is_compact_date = re.fullmatch(r"20\d{6}(\d{4}|\d{6})?", text)
    if not is_compact_date and re.fullmatch(r"[-+]?\d*[.,]?\d*(e[-+]?\d+)?\s*[a-z]*", text, re.I):
        return _Moment(_SECONDS, duration(cell))

    def as_iso(match: re.Match[str]) -> str:
        # dateutil would swap day and month wherever that makes a date.
        month, day = (int(match[1 + order.index(part)]) for part in "md")
        return f"{int(match[3]) % 2000 + 2000}-{month:02}-{day:02}"

    plain = _NUMERIC_DATE.sub(as_iso, text[:100])
    if re.fullmatch(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", plain):
        with suppress(ValueError):  # This is the usual form, and dateutil is slow.
            return _Moment(_DATE, datetime.fromisoformat(f"{plain}+00:00").timestamp())
    try:
        if len(re.findall(_CLOCK, plain)) > 1 or re.search(r"\d{4}-(1[3-9]|[2-9]\d)-", plain):
            raise ValueError
        # What the text leaves out shows as a difference between two defaults.
        early, late = (
            parser.parse(plain, default=default, tzinfos=lambda _name, offset: offset)
            for default in _DEFAULTS
        )
        has_date, has_time = early.date() == late.date(), early.hour == late.hour
        is_bare = (early.date(), late.date()) == tuple(each.date() for each in _DEFAULTS)
        if not has_date and not (has_time and is_bare):
            raise ValueError
        seconds = early.replace(tzinfo=early.tzinfo or timezone.utc).timestamp()
    except (ValueError, OverflowError):
        how = f", read as {order}" if _NUMERIC_DATE.search(text) else ""
        examples = "write it like 2027-03-14 08:15:00, like 08:15, or in seconds"
        raise InputError(f"{cell}: {shown(text)} is no time{how}; {examples}") from None
    if not has_date:
        return _Moment(_TIME_OF_DAY, seconds % _DAY, bool(early.tzinfo))
    return _Moment(_DATE, seconds + _DAY * (end_of_day and not has_time), bool(early.tzinfo))
