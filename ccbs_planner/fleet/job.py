"""A task that is open, and how far it has come."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..model.task import PICK, Stop, Task
from .events import Receipt
from .reports import Cause, TaskReport, TaskStatus

# A task goes next, whatever its priority, once it has waited for so long and so many later ones.
_STARVING_SECONDS, _STARVING_TASKS = 300.0, 10


@dataclass(eq=False)
class Job:
    """`overtaken` counts the tasks that came after it, and were begun before it.

    is_acting: its robot may have begun the actions of its next stop, so no other may do them.
    is_resumed: that was before a restart.
    """

    task: Task
    receipt: Receipt
    ready_at: float
    robot: str
    stops_done: int = 0
    started: float | None = None
    waited: float = 0.0
    status: TaskStatus = TaskStatus.QUEUED
    expected_finish: float | None = None
    cause: Cause = Cause.NONE
    message: str = ""
    cut_off_since: float | None = None
    promised: float | None = None
    overtaken: int = 0
    pool_number: int = -1  # its place among the tasks that name no robot
    is_acting: bool = False
    is_resumed: bool = False

    @property
    def can_change_robot(self) -> bool:
        return not (self.task.robot or self.stops_done or self.is_acting)

    @property
    def is_begun(self) -> bool:
        """After a restart such a task is queued again, until its robot takes it up."""
        return self.started is not None or self.stops_done > 0

    @property
    def begins_with_pick(self) -> bool:
        return next((s.cargo for s in self.task.stops[self.stops_done :] if s.cargo), "") == PICK

    @property
    def needs_empty_robot(self) -> bool:
        """Its drop would count as that of a load which the robot had before."""
        return not self.is_begun and self.begins_with_pick and not self.leaves_loaded(True)

    def leaves_loaded(self, loaded: bool) -> bool:
        """Whether its robot will be loaded at the end, given whether it is now."""
        for stop in self.task.stops[self.stops_done :]:
            loaded = stop.cargo == PICK if stop.cargo else loaded
        return loaded

    def is_starving(self, now: float) -> bool:
        return self.overtaken >= _STARVING_TASKS and now - self.ready_at >= _STARVING_SECONDS

    def report(self, finished: float | None = None, expected: float | None = None) -> TaskReport:
        expected = expected if self.expected_finish is None else self.expected_finish
        progress = self.status, self.stops_done, self.started, expected, finished, self.waited
        terms = self.promised, self.task.deadline, self.task.priority
        return TaskReport(self.task.id, self.robot, *progress, self.message, self.cause, *terms)


class PendingStop(NamedTuple):
    job: Job
    number: int

    @property
    def stop(self) -> Stop:
        return self.job.task.stops[self.number]

    @property
    def is_last(self) -> bool:
        return self.number + 1 == len(self.job.task.stops)
