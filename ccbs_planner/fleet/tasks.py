"""The tasks that the fleet has been given: whose they are, and how far they have come."""

from __future__ import annotations

import heapq
import logging
import math
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

from ..model.errors import at_most, shown
from ..model.roadmap import Roadmap
from ..model.task import Task
from .events import Change, Receipt, TaskChanged, TaskForgotten
from .job import Hold, Job
from .queues import JobQueue, Pool
from .refusals import Conflict, Unknown
from .reports import Cause, TaskReport, TaskStatus
from .waiting import what_for, why_not_after

MAX_OPEN = 1_000_000
KEPT_ENDED, KEPT_FAILED = 1000, 200
NO_CLIENT = Receipt("no client's")

_log = logging.getLogger(__name__)


class TaskBook:
    """Each robot has a queue. The tasks that are due and have no robot yet are in the `pool`.

    `failed` has the latest that may be tried again. `standstill` says why no task gets on, if so.
    """

    def __init__(
        self, emit: Callable[[Change], None], roadmap: Callable[[], Roadmap | None] = lambda: None
    ) -> None:
        self.jobs: dict[str, Job] = {}
        self.queues: dict[str, JobQueue] = {}
        self.pool = Pool()
        self.ended: OrderedDict[str, tuple[TaskReport, Receipt]] = OrderedDict()
        self.mean_duration = 0.0  # of the tasks done lately
        self._early: list[tuple[float, int, Job]] = []  # those in no queue and not in the pool
        self.failed: OrderedDict[str, Task] = OrderedDict()
        self.now, self.standstill, self._roadmap = 0.0, "", roadmap
        self._followers: dict[str, list[Job]] = {}
        self._just_ended: deque[TaskReport] = deque()  # whose followers have yet to learn of it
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
        return self.describe(self.jobs[task_id]) if task_id in self.jobs else self.ended[task_id][0]

    def open_job(self, task_id: str) -> Job:
        if (report := self.report(task_id)).status.ended:
            raise Conflict(f"task {report.id!r} has already ended: it is {report.status}")
        return self.jobs[task_id]

    def describe(self, job: Job, expected: float | None = None) -> TaskReport:
        """Of an open task."""
        queue = self.queues.get(job.robot) if job.wakes_at is None else None
        return job.report(None, expected, what_for(job, queue, self.now, self.standstill))

    def add(self, job: Job, now: float) -> None:
        """It fails at once if a task that it follows has ended undone."""
        task, job.number = job.task, next(self._numbers)
        self.jobs[task.id] = job
        self.ended.pop(task.id, None)
        self.failed.pop(task.id, None)
        job.place(self._roadmap())
        after = () if job.is_begun else task.after
        if after:
            job.awaited |= {each for each in after if each in self.jobs}
            for each in job.awaited:
                self._followers.setdefault(each, []).append(job)
        self._file(job, now)
        self._emit(TaskChanged(self.describe(job), job.receipt, task, is_new=True))
        earlier = (self.ended[each][0] for each in after if each in self.ended)
        if undone := next((each for each in earlier if each.status is not TaskStatus.DONE), None):
            self.end(job, self.now, Cause.EARLIER_UNDONE, why_not_after(undone))

    def amend(self, job: Job, task: Task) -> None:
        """One that has not begun keeps its turn, unless it gets another robot or time."""
        old = job.task
        is_timed_anew = (task.at, task.after) != (old.at, old.after)
        keeps_robot = (task.robot, task.requires, task.stops) == (
            old.robot,
            old.requires,
            old.stops,
        )
        if job.robot and job.wakes_at is None:
            stays = job.is_begun or (task.robot == job.robot) or (keeps_robot and not is_timed_anew)
        else:
            stays = job in self.pool and not (task.robot or is_timed_anew)
        if not stays:
            self._take_out(job)
            job.robot = task.robot
        if job in self.pool:
            self.pool.change(job, task)
        job.task, job.opening = task, None
        job.place(self._roadmap())
        if is_timed_anew:
            job.awaited &= set(task.after)
            job.ready_at = math.inf if job.awaited else max(task.at, self.now)
        if not stays:
            self._file(job, self.now)
        elif job.robot and task.priority != old.priority:
            self.queues[job.robot].refile(job)
        self._tell(job, is_amended=True)

    def set_aside(self, job: Job, until: float) -> None:
        """Meanwhile it holds no robot, and later tasks pass it."""
        self._take_out(job)
        if not job.task.robot:
            job.robot, job.status, job.started, job.promised = "", TaskStatus.QUEUED, None, None
        job.cause, job.message, job.expected_finish = Cause.NONE, "", None
        self._sleep(job, until)
        self._tell(job)

    def admit_due(self, now: float) -> None:
        """Brings in the tasks whose time has come, and the runs of those that recur."""
        while self._early and self._early[0][0] <= now:
            time, _, job = heapq.heappop(self._early)
            if job.status.ended or job.wakes_at != time:
                continue
            was_held, job.wakes_at, job.opening = job.opening, None, None
            if job.task.every:
                self._run_again(job, now)
            elif job.robot:
                self.queues[job.robot].put_back(job)
            else:
                self.pool.add(job)
            if was_held:
                self._tell(job)

    @property
    def next_due(self) -> float:
        """When `admit_due` next has work."""
        return self._early[0][0] if self._early else math.inf

    def shift_times(self, seconds: float) -> None:
        for job in self.jobs.values():
            job.ready_at, job.expected_finish = job.ready_at + seconds, None
            if job.wakes_at is not None:
                job.wakes_at += seconds
            if job.waiting_since is not None:
                job.waiting_since += seconds
        self._early = [(time + seconds, number, job) for time, number, job in self._early]

    def hold(self, job: Job, **holds: Hold | None) -> None:
        """Sets its `turn` or its `opening`."""
        before = [each.message for each in (job.turn, job.opening) if each and each.message]
        vars(job).update(holds)
        if before != [each.message for each in (job.turn, job.opening) if each and each.message]:
            self._tell(job)

    def begin_wait(self, job: Job, now: float) -> None:
        if job.waiting_since is None:
            job.waiting_since = now
            self._tell(job)

    def release(self, job: Job) -> None:
        if not job.released:
            job.released = True
            self._tell(job)

    def end_wait(self, job: Job) -> None:
        if job.waiting_since is not None:
            job.waiting_since, job.released = None, False
            self._tell(job)

    def assign(self, job: Job, robot: str) -> None:
        """From the pool, or from another robot. It is this robot's next task."""
        if job.robot:
            self.queues[job.robot].remove(job)
        self.pool.discard(job)
        self.queues[robot].put_next(job)
        job.robot, job.opening, job.turn = robot, None, job.next_turn(0)
        self._tell(job)

    def return_to_pool(self, job: Job) -> None:
        self.queues[job.robot].remove(job)
        job.robot, job.status, job.started = "", TaskStatus.QUEUED, None
        job.promised, job.opening, job.turn = None, None, job.next_turn(0)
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
        job.is_acting = job.is_resumed = job.released = False
        job.waiting_since = None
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
        self._take_out(job)
        del self.jobs[job.task.id]
        job.waiting_since, job.released = None, False
        job.status = TaskStatus.FAILED if cause else TaskStatus.DONE
        if cause in (Cause.CANCELLED, Cause.REPLACED, Cause.SHUTDOWN):
            job.status = TaskStatus.CANCELLED
        job.cause, job.message, job.expected_finish = cause, message, None if cause else now
        if job.status is TaskStatus.FAILED:
            self.failed[job.task.id] = job.task
            if len(self.failed) > KEPT_FAILED:
                self.failed.popitem(last=False)
        # An early task that has ended is left in the heap, until such tasks are most of it.
        if len(self._early) > 2 * len(self.jobs):
            self._early = sorted(entry for entry in self._early if not entry[2].status.ended)
        self.remember(job.report(now), job.receipt)

    def end_all(self, now: float, cause: Cause, message: str) -> None:
        """All for this cause, and none for that of a task which it follows."""
        self._followers.clear()
        for job in list(self.jobs.values()):
            self.end(job, now, cause, message)

    def remember(self, report: TaskReport, receipt: Receipt = Receipt()) -> None:
        """A task that has ended."""
        self.ended[report.id] = report, receipt
        self._emit(TaskChanged(report, receipt))
        if len(self.ended) > KEPT_ENDED:
            self.failed.pop(forgotten := self.ended.popitem(last=False)[0], None)
            self._emit(TaskForgotten(forgotten))
        if report.id in self._followers:
            self._tell_followers(report)

    def _tell_followers(self, report: TaskReport) -> None:
        """In a loop, since a chain of tasks may be longer than the stack is deep."""
        self._just_ended.append(report)
        if len(self._just_ended) > 1:
            return
        try:
            while self._just_ended:
                for job in self._followers.pop(self._just_ended[0].id, ()):
                    self._follow(job, self._just_ended[0])
                self._just_ended.popleft()
        finally:
            self._just_ended.clear()

    def _follow(self, job: Job, earlier: TaskReport) -> None:
        if job.status.ended or earlier.id not in job.awaited:
            return
        if earlier.status is not TaskStatus.DONE:
            self.end(
                job,
                max(self.now, earlier.finished or 0),
                Cause.EARLIER_UNDONE,
                why_not_after(earlier),
            )
            return
        job.awaited -= {earlier.id}
        if not job.awaited:
            job.ready_at = max(job.task.at, self.now)
            if job.wakes_at is not None:
                self._file(job, self.now)
        self._tell(job, is_amended=not job.awaited)

    def _run_again(self, job: Job, now: float) -> None:
        """Runs don't pile up: of those that were missed, only the last is done."""
        task, every = job.task, job.task.every or math.inf
        last = math.inf if task.until is None else task.until + 1e-6
        due = task.at + every * max((now - task.at + 1e-6) // every, 0)
        before, run_id = self.jobs.get(f"{task.id}:{job.runs}"), f"{task.id}:{job.runs + 1}"

        def moved(at: float, **changes: Any) -> Task:
            deadline = None if task.deadline is None else task.deadline + at - task.at
            return replace(task, at=at, deadline=deadline, after=(), **changes)

        if (before and not before.is_begun) or run_id in self.jobs or len(self.jobs) >= MAX_OPEN:
            _log.warning("task %r skips a run, since an earlier one is still waiting", task.id)
        elif due <= last:
            job.runs += 1
            run = moved(due, id=run_id, every=None, until=None)
            self.add(Job(run, NO_CLIENT, due, run.robot), now)
        job.wakes_at = math.inf
        if due + every > last:
            job.task = replace(task, deadline=None)
            self.end(job, now)
            return
        job.task = moved(min(due + every, math.inf if task.until is None else task.until))
        job.ready_at = job.task.at
        self._sleep(job, job.ready_at)
        self._tell(job)

    def _file(self, job: Job, now: float) -> None:
        job.ready_at, job.wakes_at = math.inf if job.awaited else max(job.ready_at, now), None
        if job.task.every or (job.ready_at > now and not job.robot):
            self._sleep(job, job.ready_at)
        elif not job.robot:
            self.pool.add(job)
        elif job.stops_done and job.started is None:  # It is tried again, and may have its load.
            self.queues[job.robot].put_next(job)
        else:
            self.queues[job.robot].append(job)

    def _sleep(self, job: Job, until: float) -> None:
        job.wakes_at = until
        if until < math.inf:
            heapq.heappush(self._early, (until, next(self._numbers), job))

    def _take_out(self, job: Job) -> None:
        if job.wakes_at is not None:
            job.wakes_at = None
        elif job.robot:
            self.queues[job.robot].remove(job)
        else:
            self.pool.discard(job)

    def _tell(self, job: Job, is_amended: bool = False) -> None:
        self._emit(TaskChanged(self.describe(job), job.receipt, job.task, is_amended=is_amended))
