"""What a fleet refuses because it could not live with it afterwards."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable

from ..model.errors import InputError, shown
from ..model.task import Stop, Task, action_type
from . import commands
from .inbox import Rank, rank_of
from .refusals import Unavailable
from .robots import FleetRobot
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
    for key in ("at", "deadline", "until"):
        if (value := getattr(task, key)) is not None:
            check_time(key, value, now)
    if task.until is not None and now is not None and task.until + (task.every or 0) < now:
        raise InputError(f"its `until` has passed: the fleet's clock reads {now:.0f}")


def check_time(key: str, value: float, now: float | None) -> None:
    """A time years ahead is in the wrong unit. Until `now` is known, it may be Unix time."""
    now = time.time() if now is None else now
    if value > now + _YEAR:
        raise InputError(
            f"its `{key}` of {value:.15g} is {(value - now) / _YEAR:,.4g} years ahead, and the "
            f"limit is one; {_likely_mistake(value, now)}"
        )


def check_actions(stops: Iterable[Stop], robots: Collection[FleetRobot], is_named: bool) -> None:
    """One of the `robots` must be able to do them all. None may be given if more are to come."""
    types = sorted({action_type(action) for stop in stops for action in stop.actions})
    if types and robots and all(robot.cannot_do(types) for robot in robots):
        robot = min(robots, key=lambda each: len(each.cannot_do(types)))
        who = f"robot {robot.name!r} can't do" if is_named else "no robot can do"
        raise InputError(
            f"{who} the action {shown(robot.cannot_do(types)[0])}; list it among the robot's "
            "`actions` if it can"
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
