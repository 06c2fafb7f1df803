"""Says what a task waits for, when nothing is wrong with it."""

from __future__ import annotations

from ..model.times import in_words
from .job import Job
from .queues import JobQueue
from .reports import Cause, TaskReport, TaskStatus


def what_for(job: Job, queue: JobQueue | None, now: float, standstill: str) -> tuple[Cause, str]:
    """`queue` is its robot's. `standstill` says why the whole fleet does no work, if so.

    Waiting for its time or its turn is no event, so these words stay true when that has come.
    """
    task = job.task
    if job.is_waiting:
        stop = job.stops[job.stops_done]
        prompt = stop.prompt and f": {stop.prompt}"
        return Cause.AWAITS_RELEASE, f"it waits at {stop.goal!r} for a release{prompt}"
    if job.awaited:
        names = ", ".join(repr(each) for each in task.after if each in job.awaited)
        return (
            Cause.AWAITS_TASK,
            f"it waits until {names} {'are' if len(job.awaited) > 1 else 'is'} done",
        )
    if task.every:
        return Cause.NONE, f"it recurs every {task.every:g} s, next at {in_words(job.ready_at)}"
    if job.ready_at > now and task.at > now:
        return Cause.NONE, f"it is not due before {in_words(job.ready_at)}"
    if standstill:
        return Cause.NONE, standstill
    for hold in (job.opening, job.turn):
        if hold and hold.message and hold.number <= job.stops_done:
            return hold.cause, hold.message
    if job.status is TaskStatus.ACTIVE:
        return Cause.NONE, ""
    if not queue:
        return Cause.NONE, "it waits for a robot to be free for it"
    if (first := queue[0]) is job:
        return Cause.NONE, f"it waits for robot {job.robot!r} to be ready"
    behind = f"it comes after task {first.task.id!r} of robot {job.robot!r}"
    if first.awaited:
        return Cause.NONE, f"{behind}, which follows another"
    if first.ready_at > now and first.task.at > now:
        return Cause.NONE, f"{behind}, which is not due before {in_words(first.ready_at)}"
    return Cause.NONE, behind


def why_not_after(earlier: TaskReport) -> str:
    outcome = "has failed" if earlier.status is TaskStatus.FAILED else "was cancelled"
    return f"it was to follow task {earlier.id!r}, which {outcome}"
