"""Tasks and goals for the executor, from messages and back."""

from __future__ import annotations

import json
from typing import Any

from ccbs_planner import msg

from ..fleet.goal_requests import Goal, GoalRequest
from ..fleet.reports import Cause, TaskReport, TaskStatus
from ..model.errors import InputError, at_most, located
from ..model.task import MAX_STOPS, Stop, Task
from ..model.vehicle import LIMITS
from . import conversion

_MOST_ACTION_TEXT = 100_000  # characters for one stop
_CODES = {status: getattr(msg.TaskState, status.name) for status in TaskStatus}
_STATUSES = {code: status for status, code in _CODES.items()}
_TIMES = ("started", "expected_finish", "finished", "promised", "deadline")


def task_from_message(message: msg.Task) -> Task:
    stops = []
    at_most(len(message.stops), MAX_STOPS, "stops")
    for number, stop in enumerate(message.stops, 1):
        with located(f"stop {number}"):
            place = conversion.place_from_message(stop.goal)
            heading = conversion.heading_from_message(stop)
            stops.append(Stop(place, heading, stop.dwell, _actions(stop.actions), stop.cargo))
    return Task(
        message.id,
        stops,
        message.robot,
        conversion.seconds(message.at),
        message.pin,
        message.priority,
        conversion.seconds(message.deadline) or None,
        message.required_capabilities,
    )


def _actions(text: str) -> list[dict[str, Any]]:
    at_most(len(text), _MOST_ACTION_TEXT, "characters of actions")
    try:
        actions = json.loads(text or "[]")
    except (ValueError, RecursionError) as error:
        raise InputError(f"the actions are not JSON: {error}") from None
    if not isinstance(actions, list) or not all(isinstance(each, dict) for each in actions):
        raise InputError("the actions must be a JSON list of objects")
    return actions


def task_to_message(task: Task) -> msg.Task:
    message = msg.Task(id=task.id, robot=task.robot, at=conversion.stamp(task.at), pin=task.pin)
    message.priority, message.required_capabilities = int(task.priority), list(task.requires)
    if task.deadline is not None:
        if task.deadline >= conversion.LAST_STAMP:
            raise InputError(f"task {task.id!r}: its deadline is later than a ROS time can say")
        # Zero means none, so a deadline that has passed by then gets the first instant after it.
        message.deadline = conversion.stamp(max(task.deadline, 1e-9))
    for stop in task.stops:
        entry = msg.Stop(goal=conversion.place_to_message(stop.goal), dwell=float(stop.dwell))
        entry.actions = json.dumps(stop.actions, default=dict) if stop.actions else ""
        entry.cargo = stop.cargo
        conversion.set_heading(entry, stop.heading)
        message.stops.append(entry)
    return message


def report_to_message(report: TaskReport) -> msg.TaskState:
    return msg.TaskState(
        id=report.id,
        robot=report.robot,
        status=_CODES[report.status],
        message=report.message,
        cause=report.cause.value,
        stops_done=report.stops_done,
        waited=float(report.waited),
        priority=int(report.priority),
        late=bool(report.late),
        **{key: conversion.stamp(getattr(report, key)) for key in _TIMES},
    )


def report_from_message(message: msg.TaskState) -> TaskReport:
    times: dict[str, Any] = {k: conversion.seconds(getattr(message, k)) or None for k in _TIMES}
    return TaskReport(
        message.id,
        message.robot,
        _STATUSES[message.status],
        message.stops_done,
        waited=message.waited,
        message=message.message,
        cause=Cause(message.cause),
        priority=message.priority,
        **times,
    )


def goals_from_message(message: msg.GoalRequest) -> GoalRequest:
    if message.moving or conversion.seconds(message.time_zero):
        raise InputError("leave out moving and time_zero: the executor fills them in")
    if message.tolerance or message.reaction_time:
        raise InputError("leave out tolerance and reaction_time: the executor fills them in")
    return GoalRequest(
        message.id,
        [_goal(robot) for robot in message.robots],
        conversion.closures_from_message(message.closed),
        conversion.stated(message, conversion.OPTIONS),
        message.header.frame_id,
    )


def _goal(robot: msg.RobotGoal) -> Goal:
    heading = conversion.heading_from_message(robot, "goal_heading")
    with located(f"robot {robot.name[:100]!r}"):
        return Goal(
            robot.name,
            None if robot.parked else Stop(conversion.place_from_message(robot.goal), heading),
            conversion.closures_from_message(robot.closed),
            robot.start_time,
            None if robot.start == msg.Vertex() else conversion.place_from_message(robot.start),
            conversion.stated(robot, ("radius", "speed", "drive", *LIMITS)),
        )
