"""For how long a fleet will have nothing to decide, so that a simulation can leap over that."""

from __future__ import annotations

import math
from itertools import islice

from ..queues import Pool
from ..reports import TaskStatus
from .robot import Phase, TrafficRobot

_SOON = 1.0  # seconds, where dispatch or the patience may decide at any time
_NOTICE = 12.0  # seconds before its time in which dispatch takes up a task
_LOOKED_AT = 50  # tasks


def until(robot: TrafficRobot, now: float) -> float:
    """When its dwell or its wait may end, or its next task may go on."""
    call, schedule, agenda = robot.call, robot.schedule, robot.agenda
    if robot.record.paused and robot.phase is Phase.HALTED and not call:
        return math.inf
    is_joining = robot.phase is Phase.HALTED and not (
        robot.recovery.parked or robot.stands_for_good_reason
    )
    if is_joining or robot.health.state:
        return now
    if robot.claim and robot.claim.moves:
        return now + _SOON if now - robot.motion.moved_at < _SOON else now
    job = robot.queue[0] if robot.queue else None
    if job and job.waiting_since is not None and (timeout := job.stops[job.stops_done].timeout):
        return max(
            min(job.waiting_since + timeout, call.leave_at or math.inf if call else math.inf), now
        )
    if call:
        is_acting = robot.seen and robot.seen.working  # Whatever does that knows when it ends.
        return (math.inf if is_acting else now) if call.leave_at is None else call.leave_at
    if schedule and (schedule.moves_left or schedule.visits):
        return now + _SOON if robot.waiting_for else now
    if agenda.errand and not agenda.charger:
        return now + _SOON
    if not job or agenda.is_evacuating:
        return agenda.charger.until if agenda.charger else math.inf
    is_due = job.status is TaskStatus.ACTIVE and not job.is_held(job.stops_done)
    return now + _SOON if is_due else max(job.due_at - _NOTICE, now + _SOON)


def pool_may_rest(pool: Pool) -> float:
    """The seconds for which its tasks need no look."""
    is_shut_out = len(pool) <= _LOOKED_AT and all(job.opening for job in islice(pool, _LOOKED_AT))
    return math.inf if is_shut_out else _SOON
