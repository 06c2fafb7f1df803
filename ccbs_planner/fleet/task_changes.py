"""What may be done to a task that was given before: a release, a change, and another try."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from ..model.errors import InputError, located, shown, suggestion
from ..model.task import Task
from .job import Job
from .refusals import Conflict, Unknown
from .reports import TaskStatus
from .tasks import KEPT_FAILED, TaskBook

_AMENDABLE = [each.name for each in fields(Task) if each.name != "id"]
_FIXED_ONCE_BEGUN = ("robot", "at", "requires", "after", "every", "until")


def check_after(task: Task, book: TaskBook) -> None:
    """Only a task that was given earlier can be followed, so none can ever follow itself."""
    for name in task.after:
        if name not in book:
            raise InputError(f"it is to follow task {shown(name)}, which is not known")
        if name in book.jobs and book.jobs[name].task.every:
            raise InputError(f"task {name!r} recurs; name one of its runs, such as '{name}:1'")


def release(job: Job, book: TaskBook) -> None:
    if job.waiting_since is None:
        raise Conflict(f"task {job.task.id!r} is not waiting at a stop, so this has no effect")
    book.release(job)


def amended(job: Job, changes: Mapping[str, Any]) -> Task:
    """`stops` lists those that are done too, so that a late change can't skip or repeat one."""
    old = job.task
    with located(f"task {old.id!r}"):
        if not changes:
            raise InputError(f"name something to change: {', '.join(_AMENDABLE)}")
        for key in changes.keys() - _AMENDABLE:
            raise InputError(f"{shown(key)} can't be changed{suggestion(key, _AMENDABLE)}")
    return replace(old, **changes)


def check_amendment(job: Job, task: Task) -> None:
    old, it = job.task, f"task {job.task.id!r}"
    for key in _FIXED_ONCE_BEGUN if job.is_begun else ():
        if getattr(task, key) != getattr(old, key):
            raise Conflict(f"{it} has begun, so its `{key}` can't be changed")
    if not set(task.after) <= set(old.after):
        raise Conflict(f"{it} may follow fewer tasks than it did, and no others")
    if bool(task.every) != bool(old.every):
        raise Conflict(f"{it} can't begin or cease to recur; cancel it, and send another")
    fixed = job.stops_done + (job.is_acting or job.waiting_since is not None)
    if task.stops[:fixed] != old.stops[:fixed] or len(task.stops) <= job.stops_done:
        raise Conflict(
            f"{it} has come to {fixed} of its stops: list those as they were, and at least one "
            "that is not done"
        )


def second_try(task_id: str, book: TaskBook) -> Job:
    """From the stop that failed. A robot that has done one may be loaded, so it keeps it."""
    if (report := book.report(task_id)).status is not TaskStatus.FAILED:
        raise Conflict(f"task {task_id!r} has not failed: it is {report.status}")
    if (task := book.failed.get(task_id)) is None:
        raise Conflict(
            f"task {task_id!r} is too old or too large to be tried again, as only the last "
            f"{KEPT_FAILED} that failed are kept; send it anew"
        )
    robot = report.robot if report.stops_done else task.robot
    if robot and robot not in book.queues:
        raise Unknown(f"task {task_id!r} needs robot {robot!r}, which is not in the fleet")
    for name in task.after:
        if name in book.ended and book.ended[name][0].status is not TaskStatus.DONE:
            raise Conflict(f"task {task_id!r} follows task {name!r}, which is not done")
    receipt = book.ended[task_id][1]
    return Job(task, receipt, task.at, robot, stops_done=report.stops_done, runs=report.runs)
