"""The rule that says which robot should do which task. A site can replace it."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.errors import InputError, shown
from ...model.task import Task
from ...model.tracks import Floats

# All are in seconds of driving to a first stop.
_PRIORITY = 1e5  # for each step
_DEADLINE = 300.0  # for a task that can't wait
_AGE = 0.1  # for each second that a task has waited
_LENGTH = 0.4  # for each second that a task takes, when the last ones are given out
_LOW_BATTERY = 10.0  # for an empty one
_URGENT_HASTE = 3.0  # An urgent task's wait counts so many times more.
_LAST_TASKS = 4  # for each robot
_SAFE_SLACK = 60.0  # seconds
_TOO_LATE = 0.7  # A task that is late anyway counts less than one that can still be saved.


@dataclass(frozen=True)
class Offers:
    """The robots that are free soon, and the tasks that wait. Times are on the fleet's clock.

    `arrival` and `finish` have a row for each robot and a column for each task: when the robot
    would reach the first stop, and when it would be done. They are infinite if it can't do it.
    `battery` has each robot's level, or NaN, and `due` the time since which each task has waited.
    `remoteness` is the seconds of empty driving that a task will cost if it is left for later.
    `fleet_size` counts all robots in order, and `backlog` all tasks that have no robot.
    """

    now: float
    robots: Sequence[str]
    tasks: Sequence[Task]
    arrival: Floats
    finish: Floats
    battery: Floats
    due: Floats
    remoteness: Floats
    fleet_size: int
    backlog: int


class AssignmentRule:
    """Priority comes first, then deadlines that press, then nearness with a bonus for age."""

    def costs(self, offers: Offers) -> Floats:
        """A cost for each robot and task. Infinity forbids a pair.

        As many robots as possible get a task, and among such choices the cheapest is taken.
        """
        possible = np.isfinite(offers.arrival)
        arrival = np.where(possible, offers.arrival, offers.now)
        duration = (np.where(possible, offers.finish, offers.now) - arrival).max(axis=0)
        priority = np.unique([task.priority for task in offers.tasks], return_inverse=True)[1]
        pressure = _deadline_pressure(offers, duration)
        worth = _PRIORITY * priority + _DEADLINE * pressure + _AGE * (offers.now - offers.due)
        worth += offers.remoteness
        if offers.fleet_size < offers.backlog <= _LAST_TASKS * offers.fleet_size:
            worth += _LENGTH * duration  # or one robot ends the shift alone, with a long task
        haste = 1 + _URGENT_HASTE * np.maximum(priority > 0, pressure)
        tired = _LOW_BATTERY * np.nan_to_num(1 - offers.battery)
        return np.where(possible, haste * (arrival - offers.now) - worth + tired[:, None], np.inf)


def _deadline_pressure(offers: Offers, duration: Floats) -> Floats:
    """From 0 for a task that can wait for another, to 1 for one that can't wait at all."""
    deadlines = np.array([task.deadline for task in offers.tasks], dtype=float)
    pressure, soonest = np.zeros(len(deadlines)), offers.finish.min(axis=0)
    dated = np.flatnonzero(np.isfinite(deadlines) & np.isfinite(soonest))
    if not len(dated):
        return pressure
    dated = dated[deadlines[dated].argsort(kind="stable")]
    slack = deadlines[dated] - soonest[dated]
    # A task also presses if it and those that are due before it hold up a later one.
    work = np.where(slack < 0, 0, 2 * duration[dated]) / offers.fleet_size
    shared = np.where(slack < 0, np.inf, slack - (work.cumsum() - work))
    shared = np.minimum.accumulate(shared[::-1])[::-1]
    window = _SAFE_SLACK + 2 * duration.max()
    own, joint = (np.clip(1 - each / window, 0, 1) for each in (slack, shared))
    pressure[dated] = np.where(slack < 0, _TOO_LATE, (own + joint) / 2)
    return pressure


def load_rule(path: str) -> AssignmentRule:
    """From the name of a module and of a class in it, as in "site.rules:NearestFirst".

    Without a name, it is the built-in rule.
    """
    if not path:
        return AssignmentRule()
    module, _, name = path.partition(":")
    if not module or not name.isidentifier():
        raise InputError(f"an assignment rule is given as module:Class, not as {shown(path)}")
    try:
        rule = getattr(importlib.import_module(module), name)()
    except Exception as error:
        raise InputError(f"the assignment rule {shown(path)} can't be made: {error!r}") from error
    if not isinstance(rule, AssignmentRule):
        raise InputError(f"the assignment rule {shown(path)} is no AssignmentRule")
    return rule
