"""The tasks that the fleet has been given: whose they are, and how far they have come."""

from __future__ import annotations

import heapq
import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from ..model.errors import at_most, shown
from .events import Change, Receipt, TaskChanged, TaskForgotten
from .job import Job
from .queues import JobQueue, Pool
from .refusals import Conflict, Unknown
from .reports import Cause, TaskReport, TaskStatus

MAX_OPEN = 1_000_000
KEPT_ENDED = 1000


class TaskBook:
    """Each robot has a queue. The tasks that are due and have no robot yet are in the `pool`."""

    def __init__(self, emit: Callable[[Change], None]) -> None:
        self.jobs: dict[str, Job] = {}
        self.queues: dict[str, JobQueue] = {}
        self.pool = Pool()
        self.ended: OrderedDict[str, tuple[TaskReport, Receipt]] = OrderedDict()
        self.mean_duration = 0.0  # of the tasks done lately
        self._early: list[tuple[float, int, Job]] = []  # without a robot, and not yet due
        self._numbers, self._emit = count(), emit

    def __contains__(self, task_id: str) -> bool:
        return task_id in self.jobs or task_id in self.ended

    def has(self, task_id: str, receipt: Receipt) -> bool:
        """Whether this very task has come before. Raises InputError if its id is not free.

        Once a task has ended, a client that names itself may use the id for another, and a client
        of another name even for the same. For a client with no name, ids are for all clients.
        """
        if job := self.jobs.get(task_id):
            if job.receipt.digest not in ("", receipt.digest):
                raise Conflict(f"task {task_id!r} is open already, and differs from this one")
            return True
        if task_id not in self.ended:
            return False
        known = self.ended[task_id][1]
        if not receipt.sender and known.digest not in ("", receipt.digest):
            raise Conflict(f"task {task_id!r} has ended, and differs from this one")
        return not receipt.sender or receipt == known

    def check_room(self, more: int = 1) -> None:
        at_most(len(self.jobs) + more, MAX_OPEN, "open tasks")

    def report(self, task_id: str) -> TaskReport:
        if task_id not in self:
            raise Unknown(f"task {shown(task_id)} is not known")
        return self.jobs[task_id].report() if task_id in self.jobs else self.ended[task_id][0]

    def open_job(self, task_id: str) -> Job:
        if (report := self.report(task_id)).status.ended:
            raise Conflict(f"task {report.id!r} has already ended: it is {report.status}")
        return self.jobs[task_id]

    def set_priority(self, job: Job, priority: int) -> None:
        job.task = replace(job.task, priority=priority)
        if job.robot:
            self.queues[job.robot].refile(job)
        elif job in self.pool:
            self.pool.refile(job)
        self._tell(job)

    def add(self, job: Job, now: float) -> None:
        job.ready_at = max(job.ready_at, now)
        self.jobs[job.task.id] = job
        self.ended.pop(job.task.id, None)
        if job.robot:
            self.queues[job.robot].append(job)
        elif job.ready_at > now:
            heapq.heappush(self._early, (job.ready_at, next(self._numbers), job))
        else:
            self.pool.add(job)
        self._emit(TaskChanged(job.report(), job.receipt, job.task, is_new=True))

    def admit_due(self, now: float) -> None:
        """Moves the tasks without a robot whose time has come into the pool."""
        while self._early and self._early[0][0] <= now:
            if not (job := heapq.heappop(self._early)[2]).status.ended:
                self.pool.add(job)

    @property
    def next_due(self) -> float:
        """When the next task without a robot enters the pool."""
        return self._early[0][0] if self._early else math.inf

    def shift_times(self, seconds: float) -> None:
        for job in self.jobs.values():
            job.ready_at, job.expected_finish = job.ready_at + seconds, None
        self._early = [(time + seconds, number, job) for time, number, job in self._early]

    def assign(self, job: Job, robot: str) -> None:
        """From the pool, or from another robot. It is this robot's next task."""
        if job.robot:
            self.queues[job.robot].remove(job)
        self.pool.discard(job)
        self.queues[robot].put_next(job)
        job.robot = robot
        self._tell(job)

    def return_to_pool(self, job: Job) -> None:
        self.queues[job.robot].remove(job)
        job.robot, job.status, job.started = "", TaskStatus.QUEUED, None
        job.promised = None
        self.pool.add(job)
        self._tell(job)

    def start(self, job: Job, now: float) -> None:
        job.status, job.started = TaskStatus.ACTIVE, now if job.started is None else job.started
        self.queues[job.robot].note_start(job)
        self.pool.note_start(job)
        self._tell(job)

    def promise(self, job: Job) -> None:
        """What is expected of it now will be held against it."""
        job.promised = job.expected_finish
        self._tell(job)

    def finish_stop(self, job: Job, now: float) -> None:
        job.stops_done += 1
        job.is_acting = job.is_resumed = False
        job.cut_off_since, job.cause, job.message = None, Cause.NONE, ""
        if job.stops_done < len(job.task.stops):
            self._tell(job)
            return
        duration = now - (now if job.started is None else job.started)
        self.mean_duration += (duration - self.mean_duration) / (10 if self.mean_duration else 1)
        self.end(job, now)

    def explain(self, job: Job, cause: Cause = Cause.NONE, message: str = "") -> None:
        if (cause, message) != (job.cause, job.message):
            job.cause, job.message = cause, message
            self._tell(job)

    def end(self, job: Job, now: float, cause: Cause = Cause.NONE, message: str = "") -> None:
        """With no cause, it is done."""
        if job.robot:
            self.queues[job.robot].remove(job)
        else:
            self.pool.discard(job)
        del self.jobs[job.task.id]
        job.status = TaskStatus.FAILED if cause else TaskStatus.DONE
        if cause in (Cause.CANCELLED, Cause.REPLACED, Cause.SHUTDOWN):
            job.status = TaskStatus.CANCELLED
        job.cause, job.message, job.expected_finish = cause, message, None if cause else now
        # An early task that has ended is left in the heap, until such tasks are most of it.
        if len(self._early) > 2 * len(self.jobs):
            self._early = sorted(entry for entry in self._early if not entry[2].status.ended)
        self.remember(job.report(now), job.receipt)

    def remember(self, report: TaskReport, receipt: Receipt = Receipt()) -> None:
        """A task that has ended."""
        self.ended[report.id] = report, receipt
        self._emit(TaskChanged(report, receipt))
        if len(self.ended) > KEPT_ENDED:
            self._emit(TaskForgotten(self.ended.popitem(last=False)[0]))

    def _tell(self, job: Job) -> None:
        self._emit(TaskChanged(job.report(), job.receipt, job.task))
