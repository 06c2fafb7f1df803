"""What a fleet refuses because it could not live with it afterwards."""

from __future__ import annotations

import time

from ..model.errors import InputError
from ..model.task import Task
from . import commands
from .inbox import Rank, rank_of
from .refusals import Unavailable
from .store import Store

_YEAR = 366 * 86_400.0
_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def check_store(command: commands.Command, store: Store) -> None:
    """A failing disk refuses no command that stops robots. Nor a roadmap, which is not stored.

    A task is put to the store later, once it is known to be no repeat.
    """
    is_exempt = isinstance(command, (commands.SetRoadmap, commands.Submit))
    if store.trouble and rank_of(command) is Rank.ORDINARY and not is_exempt:
        raise Unavailable(store.trouble)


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
