"""Every task's latest report. It outlives any one coordinator."""

from __future__ import annotations

from dataclasses import replace

from ...model.errors import InputError, shown
from ...model.task import Stop, Task
from ..reports import TaskReport, TaskStatus

MAX_OPEN = 1000
KEPT_ENDED = 200


class TaskBook:
    """`version` counts the changes."""

    def __init__(self) -> None:
        self.tasks: dict[str, Task] = {}  # the open ones, in the order in which they came
        self.open: dict[str, TaskReport] = {}
        self.ended: dict[str, TaskReport] = {}
        self.version = 0
        self._done_before: dict[str, int] = {}  # stops that the coordinator was not given
        self._changes: list[tuple[Task, TaskReport]] = []

    def check_room(self, more: int = 1) -> None:
        if len(self.open) + more > MAX_OPEN:
            raise InputError(f"at most {MAX_OPEN:,} tasks may be open")

    def check_open(self, task_id: str) -> None:
        if task_id not in self.open:
            report = self.ended.get(task_id)
            state = f"has ended: it is {report.status}" if report else "is not known"
            raise InputError(f"task {shown(task_id)} {state}")

    def add(self, task: Task, report: TaskReport | None = None) -> None:
        self.ended.pop(task.id, None)
        self.tasks[task.id] = task
        self._put(report or TaskReport(task.id, task.robot, TaskStatus.QUEUED))

    def rest_of(self, task_id: str) -> Task:
        """What a coordinator is to be given. A robot that has done a stop keeps the task."""
        task, report = self.tasks[task_id], self.open[task_id]
        done = self._done_before[task_id] = min(report.stops_done, len(task.stops) - 1)
        return replace(task, stops=task.stops[done:], robot=report.robot if done else task.robot)

    def next_stop(self, task_id: str) -> Stop:
        stops = self.tasks[task_id].stops
        return stops[min(self.open[task_id].stops_done, len(stops) - 1)]

    def update(self, report: TaskReport, is_news: bool = True) -> None:
        """Takes a coordinator's report. One that only moves its times is no news."""
        if (before := self.open.get(report.id)) is None:
            return
        if skipped := self._done_before.get(report.id):
            report = replace(report, stops_done=report.stops_done + skipped, started=before.started)
        if is_news:
            self._put(report)
        else:
            self.open[report.id] = report

    def end(self, task_id: str, status: TaskStatus, cause: str, now: float) -> None:
        report = self.open[task_id]
        self._put(replace(report, status=status, message=cause, finished=now, expected_finish=None))

    def take_changes(self) -> list[tuple[Task, TaskReport]]:
        changes, self._changes = self._changes, []
        return changes

    def _put(self, report: TaskReport) -> None:
        self.version += 1
        self._changes.append((self.tasks[report.id], report))
        if not report.status.ended:
            self.open[report.id] = report
            return
        for table in (self.tasks, self.open, self._done_before):
            table.pop(report.id, None)
        self.ended[report.id] = report
        if len(self.ended) > KEPT_ENDED:
            del self.ended[next(iter(self.ended))]
