"""The tasks that are held up, late or have failed, found with no look at all the others."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from ...fleet.events import TaskChanged
from ...fleet.reports import Cause, TaskReport, TaskStatus
from ...model.roadmap import Point
from ...model.task import Task

FAILURE_SHOWN_FOR = 3600.0  # seconds
_MOST_FAILURES = 1000


class TaskAt(NamedTuple):
    """`stop` is the next that the task has to make, if that is known."""

    report: TaskReport
    stop: str | Point | None = None


class TroubledTasks:
    """`held_up`, `late` and those `waiting` for a release are open tasks by id.

    `failed` has the recent ones, the newest last.
    """

    def __init__(self) -> None:
        self.held_up: dict[str, TaskAt] = {}
        self.late: dict[str, TaskAt] = {}
        self.waiting: dict[str, TaskAt] = {}
        self.failed: deque[TaskAt] = deque(maxlen=_MOST_FAILURES)
        self._open: dict[str, TaskAt] = {}
        self._deadlines: list[tuple[float, str]] = []

    def adopt(self, reports: Iterable[TaskReport], unfinished: Iterable[Task]) -> None:
        """The tasks that were open before anybody watched, each with the stops that it has left."""
        stops = {task.id: task.stops[0].goal for task in unfinished if task.stops}
        for report in reports:
            self._note(TaskAt(report, stops.get(report.id)), -math.inf)

    def notice(self, change: TaskChanged, now: float) -> None:
        report, task = change.report, change.task
        if task is None:
            stop = self._open.pop(report.id, TaskAt(report)).stop
            for listed in (self.held_up, self.late, self.waiting):
                listed.pop(report.id, None)
            if report.status is TaskStatus.FAILED:
                self.failed.append(TaskAt(report, stop))
            return
        if report.id not in self._open and any(t.report.id == report.id for t in self.failed):
            others = (each for each in self.failed if each.report.id != report.id)
            self.failed = deque(others, _MOST_FAILURES)  # It is being tried again.
        self._note(
            TaskAt(report, task.stops[min(report.stops_done, len(task.stops) - 1)].goal), now
        )

    def refresh(self, report: TaskReport, now: float) -> None:
        """With a newer report of an open task, since a change of its forecast is no event."""
        self._note(self._open.get(report.id, TaskAt(report))._replace(report=report), now)

    def robots(self) -> set[str]:
        """Those with an open task, begun or not. It looks at them all."""
        return {task.report.robot for task in self._open.values()}

    def pass_time(self, now: float) -> None:
        while self._deadlines and self._deadlines[0][0] < now:
            if task := self._open.get(heapq.heappop(self._deadlines)[1]):
                self._note(task, now)
        if len(self._deadlines) > 2 * len(self._open):  # Most are of tasks that have ended.
            self._deadlines = sorted(each for each in self._deadlines if each[1] in self._open)
        while self.failed and abs(now - (self.failed[0].report.finished or 0)) > FAILURE_SHOWN_FOR:
            self.failed.popleft()

    def _note(self, task: TaskAt, now: float) -> None:
        report = task.report
        if report.id not in self._open and report.deadline is not None:
            heapq.heappush(self._deadlines, (report.deadline, report.id))
        self._open[report.id] = task
        is_late = report.late or (report.deadline is not None and report.deadline < now)
        for listed, belongs in (
            (self.held_up, report.cause.is_trouble),
            (self.late, is_late),
            (self.waiting, report.cause is Cause.AWAITS_RELEASE),
        ):
            if belongs:
                listed[report.id] = task
            else:
                listed.pop(report.id, None)
