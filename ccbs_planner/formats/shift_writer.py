"""A shift as a scenario file."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..model.problem import Closures
from ..model.shift import Event, Shift, ShiftRobot
from ..model.task import Task
from .equipment import battery_entry
from .output import write_atomically
from .scenario_writer import block, flow, roadmap_text
from .source import FilePath
from .task_entries import task_entry


def write_shift(shift: Shift, path: FilePath) -> None:
    """With the roadmap inline: as JSON if the name ends in .json, and otherwise as YAML."""
    parts = {
        "robots": list(map(_robot, shift.robots)),
        "tasks": list(map(_task, shift.tasks)),
        "events": list(map(_event, shift.events)),
    }
    if Path(path).suffix.lower() == ".json":
        text = block(json.loads(roadmap_text(shift.roadmap, as_json=True)) | parts, 2) + "\n"
    else:
        text = roadmap_text(shift.roadmap, as_json=False)
        for key, entries in parts.items():
            rows = "".join(f"\n  - {flow(entry)}" for entry in entries)
            text += f"{key}:{rows or ' []'}\n"
    write_atomically(path, text)


def _robot(robot: ShiftRobot) -> dict[str, Any]:
    entry = {**asdict(robot.vehicle), "start": robot.start, "heading": robot.heading}
    if robot.reverses is not None:
        entry["reverses"] = robot.reverses
    return entry | _stated(
        closed=_lanes(robot.closed),
        pinned=robot.pinned,
        capabilities=robot.capabilities,
        battery=robot.battery and battery_entry(robot.battery),
    )


def _task(task: Task) -> dict[str, Any]:
    entry = task_entry(task)
    stops = [
        _stated(**stop | {"actions": None}) | _heading(stop["heading"]) for stop in entry["stops"]
    ]
    deadline = {} if task.deadline is None else {"deadline": task.deadline}
    return _stated(**entry | {"stops": stops}) | deadline


def _event(event: Event) -> dict[str, Any]:
    subject: Any = event.name or _lanes(event.lanes)
    if event.place is not None:
        subject = {"robot": event.name, "place": event.place} | _heading(event.heading)
    return {"at": event.at, event.kind.value: subject}


def _heading(heading: float | None) -> dict[str, float]:
    return {} if heading is None else {"heading": heading}


def _lanes(lanes: Closures) -> dict[str, Any]:
    return _stated(vertices=lanes.vertices, edges=lanes.edges)


def _stated(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}
