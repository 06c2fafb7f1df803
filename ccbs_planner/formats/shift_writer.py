"""A shift as a scenario file."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..model.problem import Closures
from ..model.shift import Event, EventKind, Shift, ShiftRobot
from ..model.task import Stop, Task
from .closure_entries import TERMS
from .equipment import battery_entry
from .output import write_atomically
from .scenario_writer import block, flow, roadmap_text
from .source import FilePath
from .task_entries import stop_entry, task_entry


def write_shift(shift: Shift, path: FilePath) -> None:
    """With the roadmap inline: as JSON if the name ends in .json, and otherwise as YAML."""
    parts = {
        "robots": [_robot(robot, shift) for robot in shift.robots],
        "tasks": list(map(_task, shift.tasks)),
        "events": list(map(_event, shift.events)),
    }
    times = {"action_times": dict(shift.action_times)} if shift.action_times else {}
    if Path(path).suffix.lower() == ".json":
        text = (
            block(json.loads(roadmap_text(shift.roadmap, as_json=True)) | times | parts, 2) + "\n"
        )
    else:
        text = roadmap_text(shift.roadmap, as_json=False)
        text += "".join(f"{key}: {flow(value)}\n" for key, value in times.items())
        for key, entries in parts.items():
            rows = "".join(f"\n  - {flow(entry)}" for entry in entries)
            text += f"{key}:{rows or ' []'}\n"
    write_atomically(path, text)


def _robot(robot: ShiftRobot, shift: Shift) -> dict[str, Any]:
    entry = {**asdict(robot.vehicle), "start": robot.start, "heading": robot.heading}
    if robot.reverses is not None:
        entry["reverses"] = robot.reverses
    if set(robot.actions) != set(shift.action_times):
        entry["actions"] = robot.actions
    return entry | _stated(
        closed=_lanes(robot.closed),
        pinned=robot.pinned,
        capabilities=robot.capabilities,
        battery=robot.battery and battery_entry(robot.battery),
    )


def _task(task: Task) -> dict[str, Any]:
    times = {
        key: value for key in ("deadline", "until") if (value := getattr(task, key)) is not None
    }
    return _stated(**task_entry(task) | {"stops": list(map(_stop, task.stops))}) | times


def _stop(stop: Stop) -> dict[str, Any]:
    return _stated(**stop_entry(stop)) | _heading(stop.heading)


def _event(event: Event) -> dict[str, Any]:
    subject: Any = event.name or _lanes(event.lanes)
    terms = event.terms
    if event.lanes and terms:
        subject |= _stated(**{key: getattr(terms, key) for key in TERMS})
    elif event.kind is EventKind.AMEND:
        stops = {"stops": list(map(_stop, terms["stops"]))} if "stops" in terms else {}
        subject = {"id": event.name, **terms, **stops}
    elif event.kind is EventKind.SETTINGS:
        subject = _stated(robot=event.name) | terms
    elif terms is not None:
        subject = _stated(**terms._asdict()) if event.kind is EventKind.OBSTACLE else terms
    if event.place is not None:
        subject = {"robot": event.name, "place": event.place} | _heading(event.heading)
    return {"at": event.at, event.kind.value: subject}


def _heading(heading: float | None) -> dict[str, float]:
    return {} if heading is None else {"heading": heading}


def _lanes(lanes: Closures) -> dict[str, Any]:
    return _stated(vertices=lanes.vertices, edges=lanes.edges)


def _stated(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}
