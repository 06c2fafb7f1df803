"""Tasks and goals for the executor, from messages and back."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from ccbs_planner import msg

from ..fleet.goal_requests import Goal, GoalRequest
from ..fleet.reports import Cause, TaskReport, TaskStatus
from ..model.closures import Closure
from ..model.errors import InputError, at_most, located, shown, suggestion
from ..model.task import MAX_METADATA, MAX_STOPS, Stop, Task
from ..model.vehicle import LIMITS
from . import conversion

_MOST_ACTION_TEXT = 100_000  # characters for one stop
_CODES = {status: getattr(msg.TaskState, status.name) for status in TaskStatus}
_STATUSES = {code: status for status, code in _CODES.items()}
_TIMES = ("started", "expected_finish", "finished", "promised", "deadline", "waiting_since")


def task_from_message(message: msg.Task) -> Task:
    return Task(**_fields_of(message))


def changes_from_message(message: msg.Task, names: Sequence[str]) -> dict[str, Any]:
    """`names` are fields of the message."""
    stated = _fields_of(message)
    keys = ["requires" if name == "required_capabilities" else name for name in names]
    for key in (key for key in keys if key not in stated):
        raise InputError(f"a task has no field {shown(key)}{suggestion(key, stated)}")
    return {key: stated[key] for key in keys}


def _fields_of(message: msg.Task) -> dict[str, Any]:
    stops = []
    at_most(len(message.stops), MAX_STOPS, "stops")
    for number, stop in enumerate(message.stops, 1):
        with located(f"stop {number}"):
            place = conversion.place_from_message(stop.goal)
            heading = conversion.heading_from_message(stop)
            work = stop.dwell, _actions(stop.actions), stop.cargo
            wait = conversion.stated(stop, ("wait", "timeout", "on_timeout", "prompt"))
            stops.append(Stop(place, heading, *work, **wait))
    values = (
        message.id,
        stops,
        message.robot,
        conversion.seconds(message.at),
        message.pin,
        message.priority,
        conversion.seconds(message.deadline) or None,
        message.required_capabilities,
        message.after,
        message.every or None,
        conversion.seconds(message.until) or None,
        _metadata(message.metadata),
    )
    return dict(zip((each.name for each in fields(Task)), values, strict=True))


def _metadata(text: str) -> Any:
    at_most(len(text), 10 * MAX_METADATA, "characters of metadata")
    try:
        return json.loads(text or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"the metadata is not JSON: {error}") from None


def _metadata_text(metadata: Mapping[str, Any]) -> str:
    return json.dumps(metadata) if metadata else ""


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
    message.after, message.every = list(task.after), float(task.every or 0)
    message.metadata = _metadata_text(task.metadata)
    with located(f"task {task.id!r}"):
        message.deadline = _stated_time(task.deadline, "deadline")
        message.until = _stated_time(task.until, "`until`")
    for stop in task.stops:
        entry = msg.Stop(goal=conversion.place_to_message(stop.goal), dwell=float(stop.dwell))
        entry.actions = json.dumps(stop.actions, default=dict) if stop.actions else ""
        entry.cargo, entry.wait, entry.prompt = stop.cargo, bool(stop.wait), stop.prompt
        if stop.timeout or stop.on_timeout != "fail":
            entry.timeout, entry.on_timeout = float(stop.timeout or 0), stop.on_timeout
        conversion.set_heading(entry, stop.heading)
        message.stops.append(entry)
    return message


def _stated_time(time: float | None, what: str) -> Any:
    """Zero means none, so a time that has passed by then gets the first instant after it."""
    if time is not None and time >= conversion.LAST_STAMP:
        raise InputError(f"its {what} is later than a ROS time can say")
    return conversion.stamp(time if time is None else max(time, 1e-9))


def closure_from_request(request: Any) -> Closure:
    polygon = [(point.x, point.y) for point in request.polygon.points]
    terms = request.owner, conversion.seconds(request.until) or None, request.reason
    return Closure(conversion.closures_from_message(request.closures), polygon, *terms)


def closure_to_request(closure: Closure) -> dict[str, Any]:
    """The fields of a ChangeClosures request."""
    return {
        "closures": conversion.closures_to_message(closure.lanes),
        "polygon": msg.Ring(points=conversion.points(closure.polygon)),
        "owner": closure.owner,
        "until": _stated_time(closure.until, "`until`"),
        "reason": closure.reason,
    }


def closure_to_message(closure: Closure) -> msg.Closure:
    lanes, until = conversion.closures_to_message(closure.lanes), conversion.stamp(closure.until)
    terms = {key: getattr(closure, key) for key in ("owner", "reason", "clear")}
    return msg.Closure(lanes=lanes, until=until, **terms)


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
        metadata=_metadata_text(report.metadata),
        released=report.released,
        runs=report.runs,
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
        metadata=_metadata(message.metadata),
        released=message.released,
        runs=message.runs,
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
