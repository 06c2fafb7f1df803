"""A task in YAML or JSON: in a shift file, in a message and in the journal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ..model.errors import located
from ..model.task import Stop, Task
from . import quantities
from .clock_times import WallClock
from .document import Node
from .equipment import read_capabilities
from .scenario import read_place

_TIMES = ("at", "deadline", "until")  # A time of day among the last two comes after the first.
_READERS: Mapping[str, Callable[[Node], Any]] = {
    "robot": Node.text,
    "stops": lambda node: [read_stop(each) for each in node.items()],
    "pin": Node.flag,
    "priority": Node.integer,
    "requires": read_capabilities,
    "after": lambda node: _ids(node),
    "every": lambda node: node.number(quantities.seconds),
    "metadata": lambda node: node.value,
}
_UNSET = vars(Task("none", [Stop("")])) | {"stops": ()}
_OF_A_WAIT = {"wait": False, "timeout": None, "on_timeout": "fail", "prompt": ""}


def read_task(entry: Node, clock: WallClock | None = None) -> Task:
    entry.keys("id", *_READERS, *_TIMES)
    task_id, fields = entry["id"].text(), _stated(entry, clock or WallClock())
    stops = fields.pop("stops", None) or _READERS["stops"](entry["stops"])  # or say what is wrong
    with located(entry):
        return Task(task_id, stops, **fields)


def read_changes(entry: Node, clock: WallClock) -> dict[str, Any]:
    """Keys of a task, of which null sets one back. Its `id` is left out."""
    entry.keys("id", *_READERS, *_TIMES)
    cleared = {key: _UNSET[key] for key in entry.value if key not in entry and key != "id"}
    return cleared | _stated(entry, clock)


def _stated(entry: Node, clock: WallClock) -> dict[str, Any]:
    fields = {
        key: _READERS[key](entry[key]) for key in entry.value if key in _READERS and key in entry
    }
    for key in (key for key in _TIMES if key in entry):
        fields[key] = clock.read(entry[key], fields.get("at", 0.0))
    return fields


def _ids(node: Node) -> list[str]:
    """One alone needs no list."""
    return [each.text() for each in (node.items() if isinstance(node.value, list) else [node])]


def read_stop(entry: Node) -> Stop:
    """A place alone is a stop with nothing to do."""
    if not isinstance(entry.value, dict):
        return Stop(read_place(entry))
    entry.keys("goal", "heading", "dwell", "actions", "cargo", *_OF_A_WAIT)
    fields = (
        read_place(entry["goal"]),
        entry["heading"].number(quantities.heading) if "heading" in entry else None,
        entry.optional("dwell", 0.0).number(quantities.seconds),
        [action.value for action in entry.optional("actions", []).items()],
        entry.optional("cargo", "").text(),
        entry.optional("wait", False).flag(),
        entry["timeout"].number(quantities.seconds) if "timeout" in entry else None,
        entry.optional("on_timeout", "fail").text(),
        entry.optional("prompt", "").text(),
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
    for key in ("after", "every", "until", "metadata"):
        if (value := getattr(task, key)) != _UNSET[key]:
            entry[key] = float(value) if key in ("every", "until") else value
    return entry


def stop_entry(stop: Stop) -> dict[str, Any]:
    return {
        "goal": stop.goal,
        "dwell": float(stop.dwell),
        "heading": None if stop.heading is None else float(stop.heading),
        "actions": list(stop.actions),
        **({"cargo": stop.cargo} if stop.cargo else {}),
        **{
            key: getattr(stop, key)
            for key, usual in _OF_A_WAIT.items()
            if getattr(stop, key) != usual
        },
    }
