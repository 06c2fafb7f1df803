"""Events as JSON, and back. A new field or a new event needs no change here."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any

from ...fleet import events
from ...fleet.events import Receipt, RobotChanged
from ...fleet.goal_requests import Answer, Goal
from ...fleet.reports import Cause, TaskReport, TaskStatus
from ...formats.document import Node
from ...formats.scenario import read_closures, read_edge_ends, read_polygon
from ...formats.task_entries import read_stop, stop_entry
from ...model.closures import Closure
from ...model.errors import InputError, check_name, whole
from ...model.plan import Plan
from ...model.task import MAX_STOPS, Stop

_REPORT_FIELDS = {field.name for field in fields(TaskReport)}
_TIMES = ("started", "expected_finish", "finished", "promised", "deadline", "waiting_since")


def plain(value: Any) -> Any:
    """What any reader of JSON takes: a number that is not finite becomes None."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Stop):
        value = stop_entry(value)
    elif isinstance(value, TaskReport):
        value = vars(value) | {"late": value.late}
    elif is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, (list, tuple, set, frozenset)):
        return [plain(each) for each in value]
    return plain(value.tolist()) if hasattr(value, "tolist") else str(value)


def as_text(value: Any) -> str:
    """In ASCII, so that no character can fail to be written."""
    return json.dumps(value, separators=(",", ":"), default=plain)


def from_text(text: str) -> Node:
    return Node(json.loads(text), Path("a record"))


def kind_of(change_type: type) -> str:
    """Such as `task_changed`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", change_type.__name__).lower()


def event_data(change: events.Change) -> dict[str, Any]:
    """As clients get it. A plan is too large to keep, so an answer has only its verdict."""
    match change:
        case events.TaskChanged(report):
            return {"task": report.id, **plain(report)}
        case Answer(request_id, Plan() as plan):
            return {"request": request_id, "status": plan.status.value, "message": plan.message}
        case Answer(request_id, error):
            return {"request": request_id, "status": "invalid", "message": str(error)}
    data: dict[str, Any] = plain(change)
    return data


def read_report(entry: Node) -> TaskReport:
    """From `vars(report)` as JSON."""
    known = {key: node.value for key, node in entry.entries() if key in _REPORT_FIELDS}
    known |= {key: entry[key].number() for key in (*_TIMES, "waited") if key in entry}
    known |= {key: entry[key].text() for key in ("id", "robot", "message")}
    known["stops_done"] = whole(entry["stops_done"].integer(), 0, MAX_STOPS, "stops_done")
    known["priority"] = entry.optional("priority", 0).integer()
    known["metadata"] = dict(entry.optional("metadata", {}).keys(foreign=True).value)
    known["released"] = entry.optional("released", False).flag()
    known["runs"] = entry.optional("runs", 0).integer()
    check_name(known["id"], "a task's id")
    check_name(known["robot"] or "none", "a robot's name")
    status, cause = entry["status"].text(), entry.optional("cause", "").text()
    try:
        known |= {"status": TaskStatus(status), "cause": Cause(cause)}
    except ValueError as error:
        raise entry.error(str(error)) from None
    known["waited"] = known.get("waited") or 0.0
    return TaskReport(**known)


def read_receipt(entry: Node) -> Receipt:
    return Receipt(*(entry.optional(key, "").text() for key in Receipt._fields))


def read_goal(entry: Node) -> Goal:
    return Goal(entry["robot"].text(), read_stop(entry["stop"]), read_closures(entry["closed"]))


def read_closure(entry: Node) -> Closure:
    lanes, until = (
        read_closures(entry["lanes"]),
        entry["until"].number() if "until" in entry else None,
    )
    owner, reason = entry["owner"].text(), entry["reason"].text()
    return Closure(lanes, read_polygon(entry), owner, until, reason, entry["clear"].flag())


def read_blocked_lane(entry: Node) -> events.BlockedLane:
    place = entry["position"].point(), read_edge_ends(entry["lane"]), entry["robot"].text()
    return events.BlockedLane(
        *place, entry["since"].number(), entry["until"].number(), entry["level"].text()
    )


def read_robot(entry: Node) -> RobotChanged:
    facts = {key: node.value for key, node in entry.entries() if key in RobotChanged._fields}
    has_goal = "goal" in entry and "stop" in entry["goal"]
    facts["goal"] = read_goal(entry["goal"]) if has_goal else None
    try:
        return RobotChanged(**facts)
    except TypeError as error:
        raise InputError(str(error)) from None
