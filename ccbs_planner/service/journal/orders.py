"""The open tasks as text, and the limits within which a restart can read them back."""

from __future__ import annotations

from ...fleet.events import Change, TaskChanged
from ...fleet.refusals import Unavailable
from ...formats.json_limits import check_json_limits
from ...formats.task_entries import task_entry
from ...model.errors import InputError, located
from ...model.task import Task
from .records import as_text

MAX_TASK_BYTES = 16 * 2**20
MAX_OPEN_BYTES = 256 * 2**20  # of all open tasks, which a restart must hold in memory


class OpenOrders:
    """It is used on the control thread, so that no burst of tasks can outrun the count."""

    def __init__(self) -> None:
        self._tasks: dict[str, tuple[Task, int]] = {}
        self._bytes = 0

    def admit(self, task: Task) -> None:
        with located(f"task {task.id!r}"):
            if len(text := as_text(task_entry(task))) > MAX_TASK_BYTES:
                raise InputError(f"it is larger than the limit of {MAX_TASK_BYTES >> 20} MB")
            if task.metadata or any(stop.actions for stop in task.stops):
                check_json_limits(text)
        if self._bytes + len(text) > MAX_OPEN_BYTES:
            limit = f"the limit of {MAX_OPEN_BYTES >> 20} MB"
            raise Unavailable(f"the open tasks would together be larger than {limit}")

    def add(self, task: Task, size: int) -> None:
        self._tasks[task.id] = task, size
        self._bytes += size

    def follow(self, change: Change) -> str:
        """Returns the text of the event's task, if that is new or has changed."""
        if not isinstance(change, TaskChanged):
            return ""
        known, size = self._tasks.get(change.report.id, (None, 0))
        if change.task is known:
            return ""
        self._bytes -= size
        if change.task is None:
            del self._tasks[change.report.id]
            return ""
        text = as_text(task_entry(change.task))
        self.add(change.task, len(text))
        return text
