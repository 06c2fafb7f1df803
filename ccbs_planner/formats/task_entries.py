"""A task in YAML or JSON: in a shift file, in a message and in the journal."""

from __future__ import annotations

from typing import Any

from ..model.errors import located
from ..model.task import Stop, Task
from . import quantities
from .document import Node
from .equipment import read_capabilities
from .scenario import read_place


def read_task(entry: Node) -> Task:
    entry.keys("id", "robot", "at", "stops", "pin", "priority", "deadline", "requires")
    fields = (
        entry["id"].text(),
        [read_stop(each) for each in entry["stops"].items()],
        entry.optional("robot", "").text(),
        entry.optional("at", 0.0).number(quantities.seconds),
        entry.optional("pin", False).flag(),
        entry.optional("priority", 0).integer(),
        entry["deadline"].number(quantities.seconds) if "deadline" in entry else None,
        read_capabilities(entry.optional("requires", [])),
    )
    with located(entry):
        return Task(*fields)


def read_stop(entry: Node) -> Stop:
    """A place alone is a stop with nothing to do."""
    if not isinstance(entry.value, dict):
        return Stop(read_place(entry))
    entry.keys("goal", "heading", "dwell", "actions", "cargo")
    fields = (
        read_place(entry["goal"]),
        entry["heading"].number(quantities.heading) if "heading" in entry else None,
        entry.optional("dwell", 0.0).number(quantities.seconds),
        [action.value for action in entry.optional("actions", []).items()],
        entry.optional("cargo", "").text(),
    )
    with located(entry):
        return Stop(*fields)


def task_entry(task: Task) -> dict[str, Any]:
    """Equal tasks have the same text.

    A key for dispatch stands only where it is used, since saved digests were made without them.
    """
    stops = [stop_entry(stop) for stop in task.stops]
    entry: dict[str, Any] = {
        "id": task.id,
        "robot": task.robot,
        "at": float(task.at),
        "pin": task.pin,
        "stops": stops,
    }
    if task.priority:
        entry["priority"] = int(task.priority)
    if task.deadline is not None:
        entry["deadline"] = float(task.deadline)
    if task.requires:
        entry["requires"] = list(task.requires)
    return entry


def stop_entry(stop: Stop) -> dict[str, Any]:
    return {
        "goal": stop.goal,
        "dwell": float(stop.dwell),
        "heading": None if stop.heading is None else float(stop.heading),
        "actions": list(stop.actions),
        **({"cargo": stop.cargo} if stop.cargo else {}),
    }
