"""What a fleet needs of the place that keeps its work, and how it takes that work up again."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Protocol

from ..model.closures import Closure
from ..model.errors import InputError
from ..model.task import Task
from . import events
from .commands import Command, Join
from .drivers import Drivers
from .events import FleetEvent, Receipt, RobotChanged
from .job import Job
from .reports import Cause, TaskReport, TaskStatus
from .state import FleetState

# For each id: the last task that ended under it, or None, or why the store can't tell.
Recalled = dict[str, tuple[TaskReport, Receipt] | Exception | None]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SavedFleet:
    """`tasks` are the open ones, and `ended` the latest others, both oldest first.

    `removed` are robots of the fleet file that have left. `time` is that of the `last_event`.
    """

    tasks: Sequence[tuple[Task, TaskReport, Receipt]] = ()
    ended: Sequence[tuple[TaskReport, Receipt]] = ()
    robots: Mapping[str, RobotChanged] = field(default_factory=dict)
    removed: Collection[str] = ()
    failed: Sequence[Task] = ()
    closures: Sequence[Closure] = ()
    blocked: Sequence[events.BlockedLane] = ()
    settings: Mapping[str, float] = field(default_factory=dict)
    evacuating: bool = False
    paused: bool = False
    last_offer: str = ""
    last_event: int = 0
    time: float = 0.0

    def entry_of(self, name: str) -> str:
        """The text by which a robot joined, if it did."""
        return self.robots[name].entry if name in self.robots else ""


class Store(Protocol):
    """No call waits for the disk, but for `read` and `close`."""

    @property
    def stored(self) -> int:
        """The number of the last event that is on disk."""

    @property
    def trouble(self) -> str:
        """Why events don't get there, if they don't."""

    def admit(self, task: Task) -> None:
        """Raises InputError unless it can keep this new task, and give it back after a restart."""

    def read(self, on_progress: Callable[[], None]) -> SavedFleet:
        """Once, at the start. `on_progress` is called when `stored` or `trouble` has changed."""

    def note(self, event: FleetEvent) -> None: ...

    def save(self, now: float) -> None:
        """Called between two commands or steps, so that each is written whole."""

    def recall(self, task_ids: Sequence[str]) -> Future[Recalled]:
        """Looks them up once all that has been saved is written."""

    def close(self) -> None: ...


def rejoin(saved: SavedFleet, apply: Callable[[Command], int]) -> SavedFleet:
    """Adds the robots that had joined. One that is refused now may stand in the others' way."""
    for name in filter(saved.entry_of, saved.robots):
        try:
            apply(Join(saved.entry_of(name)))
        except InputError as error:
            _log.error("the fleet is paused, since robot %r can't join again: %s", name, error)
            saved = replace(saved, paused=True)
    return saved


def restore(saved: SavedFleet, state: FleetState) -> None:
    """Once the robots have joined. The events that this causes are no news to the store."""
    for name in saved.robots.keys() & state.robots.keys():
        robot, facts = state.robots[name], saved.robots[name]._asdict()
        if facts["saved_level"] is None:
            facts["saved_level"] = robot.saved_level
        state.change_robot(robot, **facts)
        robot.charge.level = robot.saved_level
    state.set_closures(saved.closures)
    state.set_blocked(saved.blocked)
    state.change_settings(saved.settings)
    state.set_evacuating(saved.evacuating)
    state.set_paused(saved.paused)
    if saved.last_offer:
        state.events.emit(events.PlanOffered(saved.last_offer))
    for report, receipt in saved.ended:
        state.book.remember(report, receipt)
    state.book.failed.update((task.id, task) for task in saved.failed)
    abandoned: set[str] = set()
    # A robot that has done a stop may be carrying something, so it finishes that task first.
    for task, report, receipt in sorted(saved.tasks, key=lambda each: _urgency(each[1])):
        job = _resumed(task, report, receipt, state.robots)
        if not job.robot or job.robot in state.robots:
            job.awaited = frozenset(abandoned.intersection(task.after))
            state.book.add(job, -math.inf)
        else:
            abandoned.add(task.id)
    if state.book.jobs:
        _log.info("resuming %d tasks from the journal", len(state.book.jobs))


def tell_differences(saved: SavedFleet, state: FleetState, drivers: Drivers) -> None:
    """After `restore`: an event for all that the restart itself has changed."""
    emit = state.events.emit
    for name, robot in state.robots.items():
        facts = RobotChanged(*(getattr(robot, key) for key in RobotChanged._fields))
        if facts != saved.robots.get(name):
            emit(facts)
    for name in saved.robots:
        if name not in state.robots:
            emit(events.RobotLeft(name))
    if state.paused != saved.paused:
        emit(events.PauseChanged(state.paused))
    for task, report, receipt in saved.tasks:
        if task.id not in state.book:
            state.book.remember(_abandoned(report, saved.time), receipt)
        elif task.id in state.book.jobs:
            now = state.book.report(task.id)
            if (now.status, now.robot, now.cause) != (report.status, report.robot, report.cause):
                emit(events.TaskChanged(now, receipt, task))
    for robot in state.robots.values():
        if robot.goal and robot.goal.stop and robot.goal_task not in state.book.jobs:
            drivers.add_goal_task(robot.goal)


def _urgency(report: TaskReport) -> tuple[bool, bool]:
    return report.started is None, not report.stops_done


def _resumed(task: Task, report: TaskReport, receipt: Receipt, robots: Collection[str]) -> Job:
    """A task that was begun stays with its robot. One that was only assigned is given out anew."""
    job = Job(task, receipt, task.at, task.robot, promised=report.promised, runs=report.runs)
    job.stops_done = min(report.stops_done, len(task.stops) - 1)
    acts = report.started is not None and bool(task.stops[job.stops_done].actions)
    job.is_acting = job.is_resumed = acts
    if job.stops_done or acts or (report.started is not None and report.robot in robots):
        job.robot, job.started, job.waited = report.robot, report.started, report.waited
        job.waiting_since, job.released = report.waiting_since, report.released
    return job


def _abandoned(report: TaskReport, now: float) -> TaskReport:
    report = replace(report, status=TaskStatus.FAILED, expected_finish=None, finished=now)
    report = replace(report, waiting_since=None, released=False)
    message = f"robot {report.robot!r} has left the fleet"
    return replace(report, cause=Cause.ROBOT_LEFT, message=message)
