"""Times as a clock on the wall shows them: `08:30`, or `2027-03-14T08:30:00+01:00`."""

from __future__ import annotations

import re
import time
from datetime import datetime, timedelta

from ..model.errors import shown
from . import quantities
from .document import Node

_DAY = 86_400.0
_JUST_NOW = 3600.0  # seconds for which a time of day that has passed is still today's
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class WallClock:
    """That of a running fleet, which reads Unix time. Times of day are this computer's."""

    def __init__(self, now: float | None = None) -> None:
        self._now = time.time() if now is None else now

    def read(self, node: Node, not_before: float = 0.0) -> float:
        """Seconds, a date with its time, or the next such time of day."""
        text = node.value.strip() if isinstance(node.value, str) else ""
        if ":" in text and not _DATE.match(text):
            return self._next(time_of_day(node), not_before)
        return self._date(node, text) if _DATE.match(text) else node.number(quantities.seconds)

    def _next(self, seconds: float, not_before: float) -> float:
        earliest = max(not_before, self._now - _JUST_NOW, 0.0)
        try:
            day = datetime.fromtimestamp(earliest).replace(
                hour=0, minute=0, second=0, microsecond=0
            )
            found = (day + timedelta(seconds=seconds)).timestamp()
            return found if found >= earliest else (day + timedelta(1, seconds)).timestamp()
        except (ValueError, OverflowError, OSError):  # The time before it is refused later.
            return earliest

    def _date(self, node: Node, text: str) -> float:
        try:
            return datetime.fromisoformat(re.sub("[Zz]$", "+00:00", text)).timestamp()
        except (ValueError, OverflowError, OSError):
            example = "write it like 2027-03-14T08:30:00+01:00"
            raise node.error(f"{shown(text)} is no time; {example}") from None


class ShiftClock(WallClock):
    """It counts the seconds from a shift's start, which is `starts_at` seconds after midnight."""

    def __init__(self, starts_at: float = 0.0) -> None:
        self._starts_at = starts_at

    def _next(self, seconds: float, not_before: float) -> float:
        return not_before + (seconds - self._starts_at - not_before) % _DAY

    def _date(self, node: Node, text: str) -> float:
        raise node.error("a shift has no date; give a time of day like 08:30, or seconds")


def time_of_day(node: Node) -> float:
    """The seconds since midnight."""
    if match := _TIME_OF_DAY.fullmatch(node.text().strip()):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        if max(minutes, seconds) < 60 and (total := 3600 * hours + 60 * minutes + seconds) <= _DAY:
            return total % _DAY
    raise node.error(f"{shown(node.value)} is no time of day; write it like 08:30 or 17:45:30")
