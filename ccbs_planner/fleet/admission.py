"""What a fleet refuses because it could not live with it afterwards."""

from __future__ import annotations

import time

from ..model.errors import InputError
from ..model.task import Task
from . import commands
from .inbox import Rank, rank_of
from .refusals import Unavailable
from .store import Store

MAX_OPEN_BYTES = 256 * 2**20  # of the open tasks as JSON, which a restart must hold in memory
_YEAR = 366 * 86_400.0
_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def check_store(command: commands.Command, store: Store) -> None:
    """A failing disk refuses no command that stops robots. Nor a roadmap, which is not stored."""
    if rank_of(command) is not Rank.ORDINARY or isinstance(command, commands.SetRoadmap):
        return
    if store.trouble:
        raise Unavailable(store.trouble)
    if isinstance(command, commands.Submit) and store.open_bytes > MAX_OPEN_BYTES:
        limit = f"the limit of {MAX_OPEN_BYTES >> 20} MB"
        raise Unavailable(f"the open tasks are together larger than {limit}")


def check_times(task: Task, now: float | None) -> None:
    """A time years ahead is in the wrong unit. Until `now` is known, it may be Unix time."""
    now = time.time() if now is None else now
    for key, value in (("at", task.at), ("deadline", task.deadline)):
        if value is not None and value > now + _YEAR:
            raise InputError(
                f"its `{key}` of {value:.15g} is {(value - now) / _YEAR:,.4g} years ahead, and the "
                f"limit is one; {_likely_mistake(value, now)}"
            )


def _likely_mistake(value: float, now: float) -> str:
    clock = f"give seconds on the fleet's clock, which reads {now:.0f}"
    for unit, factor in _UNITS.items():
        if any(
            abs(value / factor - reading) <= _YEAR
            for reading in (time.time(), now)
            if reading > _YEAR
        ):
            return f"it looks like {unit}, so {clock}"
    if abs(value - time.time()) <= _YEAR:
        return f"it looks like Unix time, so {clock}"
    return f"if it is in milliseconds, {clock}"
