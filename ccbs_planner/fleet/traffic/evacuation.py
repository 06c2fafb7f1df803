"""At an alarm each robot leaves its work. Dispatch then sends it to the nearest free parking."""

from __future__ import annotations

from ..tasks import TaskBook
from . import errands
from .incidents import Incidents
from .lanes import Lanes
from .robot import TrafficRobot


def begin(robot: TrafficRobot, lanes: Lanes) -> None:
    agenda = robot.agenda
    agenda.evacuated_from = errands.own_place(robot, lanes)
    agenda.is_evacuating, agenda.errand, agenda.shunned = True, None, {}


def leave_stop(robot: TrafficRobot, book: TaskBook, incidents: Incidents) -> bool:
    """An action that has begun is finished first, unless it only waits. True if it has left.

    The stop is made anew afterwards, with its whole dwell and its wait.
    """
    call, job, record, errand = robot.call, robot.queue.begun, robot.record, robot.agenda.errand
    if record.paused:
        return False
    if job and job.is_waiting:
        robot.agenda.has_awaited_trigger = False
        book.end_wait(job)
    is_acting = call and call.stop.stop.actions and robot.seen and robot.seen.working
    if record.awaits_trigger:
        robot.link.keeps_actions = False
    elif not call or is_acting or (errand and call.stop == errand.stop):
        return False
    if call and call.leave_at is None:
        incidents.halt(robot)
    robot.call = None
    return call is not None


def end(robot: TrafficRobot, now: float) -> None:
    """A robot that was pinned, or sent to a goal, goes back there."""
    agenda = robot.agenda
    agenda.is_evacuating, agenda.errand = False, None
    if agenda.evacuated_from and robot.keeps_its_place:
        errands.send_back(robot, agenda.evacuated_from, now)
