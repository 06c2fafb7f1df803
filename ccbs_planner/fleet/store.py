"""What a fleet needs of the place that keeps its work for a restart."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from ..model.closures import Closures
from ..model.task import Task
from .drivers import Drivers
from .events import FleetEvent, PlanOffered, Receipt
from .goal_requests import Goal
from .reports import Cause, TaskReport, TaskStatus
from .state import FleetState
from .tasks import Job

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SavedFleet:
    """`added` has the fleet-file entry of each robot that joined, by its name."""

    tasks: Sequence[tuple[Task, TaskReport, Receipt]] = ()
    ended: Sequence[tuple[TaskReport, Receipt]] = ()
    goals: Sequence[Goal] = ()
    closed: Closures = Closures()
    pinned: Collection[str] = ()
    staying: Collection[str] = ()
    paused: bool = False
    added: Mapping[str, str] = field(default_factory=dict)
    removed: Collection[str] = ()
    last_offer: str = ""


class Store(Protocol):
    """What `read` returns is told again as events. `close` waits until all is written."""

    def read(self) -> SavedFleet: ...
    def note(self, event: FleetEvent) -> None: ...
    def close(self) -> None: ...
    def save(self) -> None:
        """Called between two steps, so that each step and each command is written whole."""


def restore(saved: SavedFleet, state: FleetState, drivers: Drivers) -> None:
    """Once the robots have joined."""
    for name, robot in state.robots.items():
        state.change_robot(robot, pinned=name in saved.pinned, staying=name in saved.staying)
    state.set_closed(saved.closed)
    state.set_paused(saved.paused)
    if saved.last_offer:
        state.events.emit(PlanOffered(saved.last_offer))
    for report, receipt in saved.ended:
        state.book.remember(report, receipt)
    # A robot that has done a stop may be carrying something, so it finishes that task first.
    for task, report, receipt in sorted(saved.tasks, key=lambda each: not each[1].stops_done):
        job = Job(task, receipt, task.at, task.robot)
        if done := min(report.stops_done, len(task.stops) - 1):
            job = Job(task, receipt, task.at, report.robot, done, report.started, report.waited)
        if not job.robot or job.robot in state.robots:
            state.book.add(job, -math.inf)
            continue
        cause = f"robot {job.robot!r} has left the fleet"
        report = replace(report, status=TaskStatus.FAILED, expected_finish=None, finished=0.0)
        state.book.remember(replace(report, cause=Cause.ROBOT_LEFT, message=cause), receipt)
    for goal in saved.goals:
        if goal.robot in state.robots:
            drivers.add_goal_task(goal)
    if state.book.jobs:
        _log.info("resuming %d tasks from the journal", len(state.book.jobs))
