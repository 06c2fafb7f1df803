"""Times on a fleet's clock, in messages for people."""

from __future__ import annotations

import time

_UNIX_TIMES = (1e9, 1e11)  # A clock that reads less counts from the start of a shift.


def in_words(seconds: float) -> str:
    """The local date and time, or the seconds."""
    if _UNIX_TIMES[0] <= seconds < _UNIX_TIMES[1]:
        return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))
    return f"{round(seconds, 1):.10g} s"
