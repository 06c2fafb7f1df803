"""The tasks that the fleet has been given: whose they are, and how far they have come."""

from __future__ import annotations

import heapq
import math
from collections import OrderedDict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import NamedTuple

from ..model.errors import InputError, shown
from ..model.task import Stop, Task
from ..planning.lifelong import StopRow
from .reports import TaskReport, TaskStatus

_REMEMBERED = 1000  # tasks that have ended


@dataclass(eq=False)
class Job:
    """A task that is open. `vertices` are those of its stops."""

    task: Task
    vertices: list[int]
    ready_at: float
    robot: str
    status: TaskStatus = TaskStatus.QUEUED
    stops_done: int = 0
    started: float | None = None
    expected_finish: float | None = None
    waited: float = 0.0
    message: str = ""
    cut_off_since: float | None = None

    @property
    def can_change_robot(self) -> bool:
        return not self.task.robot and not self.stops_done

    def report(self, finished: float | None = None, expected: float | None = None) -> TaskReport:
        return TaskReport(
            self.task.id,
            self.robot,
            self.status,
            self.stops_done,
            self.started,
            expected if self.expected_finish is None else self.expected_finish,
            finished,
            self.waited,
            self.message,
        )


class PendingStop(NamedTuple):
    job: Job
    number: int

    @property
    def stop(self) -> Stop:
        return self.job.task.stops[self.number]

    @property
    def is_last(self) -> bool:
        return self.number + 1 == len(self.job.vertices)

    def row(self) -> StopRow:
        stop = self.stop
        heading = math.nan if stop.heading is None else math.remainder(stop.heading, math.tau)
        return self.job.vertices[self.number], heading, stop.dwell


class TaskBook:
    """Each robot has a queue. The tasks that are due and have no robot yet are in the `pool`."""

    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        self.queues: dict[str, deque[Job]] = {}
        self.pool: dict[Job, None] = {}
        self.mean_duration = 0.0  # of the tasks done lately
        self._early: list[tuple[float, int, Job]] = []  # without a robot, and not yet due
        self._numbers = count()
        self._ended: OrderedDict[str, TaskReport] = OrderedDict()
        self._changes: dict[
            Job, TaskReport | None
        ] = {}  # with the last report of one that has ended

    def add_queue(self, robot: str) -> None:
        self.queues[robot] = deque()

    def add(self, task: Task, vertices: list[int], now: float) -> None:
        job = Job(task, vertices, max(task.at, now), task.robot)
        self.jobs[task.id], self._changes[job] = job, None
        if task.robot:
            self.queues[task.robot].append(job)
        elif task.at > now:
            heapq.heappush(self._early, (task.at, next(self._numbers), job))
        else:
            self.pool[job] = None

    def open_job(self, task_id: str) -> Job:
        if task_id not in self.jobs:
            raise InputError(f"task {task_id!r} has already ended: {self.report(task_id).status}")
        return self.jobs[task_id]

    def report(self, task_id: str) -> TaskReport:
        if task_id in self.jobs:
            return self.jobs[task_id].report()
        if task_id not in self._ended:
            raise InputError(f"unknown task {shown(task_id)}")
        return self._ended[task_id]

    def pending_stops(self, robot: str, now: float) -> Iterator[PendingStop]:
        """In order, up to the first task whose time has not come."""
        for job in self.queues[robot]:
            if job.ready_at > now:
                return
            for number in range(job.stops_done, len(job.vertices)):
                yield PendingStop(job, number)

    def first_in_pool(self, most: int, now: float) -> list[Job]:
        """Of those whose time has come."""
        while self._early and self._early[0][0] <= now:
            if not (job := heapq.heappop(self._early)[2]).status.ended:
                self.pool[job] = None
        return list(islice(self.pool, most))

    @property
    def next_due(self) -> float:
        """When the next task without a robot enters the pool."""
        return self._early[0][0] if self._early else math.inf

    def shift_times(self, seconds: float) -> None:
        for job in self.jobs.values():
            job.ready_at, job.expected_finish = job.ready_at + seconds, None
        self._early = [(time + seconds, number, job) for time, number, job in self._early]

    def assign(self, job: Job, robot: str, now: float) -> None:
        """It goes before the robot's tasks whose time has not come."""
        del self.pool[job]
        queue = self.queues[robot]
        queue.insert(
            next((i for i, each in enumerate(queue) if each.ready_at > now), len(queue)), job
        )
        job.robot = robot
        self._changes[job] = None

    def return_to_pool(self, job: Job) -> None:
        self.queues[job.robot].remove(job)
        job.robot, job.status, job.started = "", TaskStatus.QUEUED, None
        self.pool = {job: None, **self.pool}
        self._changes[job] = None

    def start(self, job: Job, now: float) -> None:
        job.status, job.started = TaskStatus.ACTIVE, now
        self._changes[job] = None

    def finish_stop(self, job: Job, now: float) -> None:
        job.stops_done += 1
        job.cut_off_since, job.message = None, ""
        self._changes[job] = None
        if job.stops_done == len(job.vertices):
            duration = now - (now if job.started is None else job.started)
            self.mean_duration += (duration - self.mean_duration) / (
                10 if self.mean_duration else 1
            )
            self.end(job, TaskStatus.DONE, "", now)

    def explain(self, job: Job, message: str) -> None:
        if message != job.message:
            job.message = message
            self._changes[job] = None

    def end(self, job: Job, status: TaskStatus, message: str, now: float) -> None:
        if job.robot:
            self.queues[job.robot].remove(job)
        else:
            self.pool.pop(job, None)
        del self.jobs[job.task.id]
        job.status, job.message = status, message
        job.expected_finish = now if status is TaskStatus.DONE else None
        self._ended[job.task.id] = self._changes[job] = job.report(now)
        self._ended.move_to_end(job.task.id)
        if len(self._ended) > _REMEMBERED:
            self._ended.popitem(last=False)

    def take_changes(self) -> list[TaskReport]:
        changes, self._changes = self._changes, {}
        return [last or job.report() for job, last in changes.items()]

    def unfinished(self) -> list[Task]:
        """A task that has been begun stays with its robot, which may be carrying something."""
        return [
            replace(job.task, stops=job.task.stops[job.stops_done :], robot=job.robot)
            if job.stops_done
            else job.task
            for job in sorted(self.jobs.values(), key=lambda job: not job.stops_done)
        ]
