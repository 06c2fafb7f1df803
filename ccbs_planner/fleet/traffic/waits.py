"""A robot waits at a stop until a person or a machine releases it, or its time is up."""

from __future__ import annotations

import math

from ...model.task import UNKNOWN_WAIT
from ..job import Job
from ..reports import Cause
from ..tasks import TaskBook
from .incidents import Incidents
from .robot import Call, TrafficRobot


class Waits:
    """The wait is either the fleet's, for a stop with `wait`, or an action of the robot's own."""

    def __init__(self, book: TaskBook, incidents: Incidents) -> None:
        self._book, self._incidents = book, incidents

    def arrive(self, job: Job, call: Call, now: float) -> None:
        """The stop's actions are done."""
        stop = call.stop.stop
        if stop.has_trigger:
            self._book.end_wait(job)
        elif stop.wait:
            self._book.begin_wait(job, now)

    def follow(self, robot: TrafficRobot, now: float) -> bool:
        """For a robot that has a task. True if it is to be planned for again."""
        job = robot.queue[0]
        if not (job.is_acting or job.waiting_since is not None) or robot.agenda.is_evacuating:
            return False
        stop, call, record = job.stops[job.stops_done], robot.call, robot.record
        if record.awaits_trigger:
            robot.agenda.has_awaited_trigger = True
            self._book.begin_wait(job, now)
        elif robot.agenda.has_awaited_trigger:  # A button on the robot may have ended it.
            robot.agenda.has_awaited_trigger = False
            self._book.end_wait(job)
        elif job.released and stop.has_trigger and not call:
            robot.link.keeps_actions = False  # After a restart, its link can't tell which waits.
        if job.waiting_since is None:
            return False
        ends_at = job.waiting_since + (stop.timeout or math.inf)
        if now >= ends_at and not job.released:
            if stop.on_timeout == "fail":
                why = f"nobody released it at {stop.goal!r} within {stop.timeout:g} s"
                self._book.end(job, now, Cause.NOT_RELEASED, why)
                return True
            self._book.release(job)
        if job.released and record.awaits_trigger and not record.trigger(now):
            self._incidents.halt(robot)
        if not call or call.leave_at is None or call.stop.job is not job:
            return False
        planned, call.leave_at = call.leave_at, call.dwell_ends
        if not job.released:
            call.leave_at = max(call.dwell_ends, min(now + UNKNOWN_WAIT, ends_at))
        return call.leave_at < planned
