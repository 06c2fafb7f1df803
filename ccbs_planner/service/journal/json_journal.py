"""Reads a journal of version 1, which was one JSON document."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

from ...fleet import events
from ...formats.document import Node
from ...formats.scenario import read_closures
from ...formats.task_entries import read_task
from ...model.closures import Closure
from ...model.errors import InputError
from .records import read_goal, read_receipt, read_report

_FORMAT = {"format": "ccbs-journal", "version": 1}


def read_json_journal(path: Path) -> list[events.Change]:
    """The events that lead to the state that it holds."""
    saved = Node(json.loads(path.read_bytes()), path)
    if any(saved[key].value != value for key, value in _FORMAT.items()):
        raise InputError("it is of another format or version")
    closed = read_closures(saved["closed"])
    return [
        *_robots(saved),
        events.ClosuresChanged(closed, [Closure(closed)] if closed else []),
        events.PauseChanged(saved["paused"].flag()),
        events.PlanOffered(saved["last_offer"].text()),
        *_tasks(saved),
    ]


def _robots(saved: Node) -> Iterator[events.Change]:
    pinned, staying, removed = (
        [name.text() for name in saved[key].items()] for key in ("pinned", "staying", "removed")
    )
    added = {name: entry.text() for name, entry in saved["added"].entries()}
    goals = {goal.robot: goal for goal in map(read_goal, saved["goals"].items())}
    yield from map(events.RobotLeft, removed)
    for name in dict.fromkeys([*added, *pinned, *staying, *goals]):
        entry, goal = added.get(name, ""), goals.get(name)
        yield events.RobotChanged(name, entry, name in pinned, name in staying, goal, "")


def _tasks(saved: Node) -> Iterator[events.Change]:
    for entry in saved["ended"].items():
        if not (report := read_report(entry)).status.ended:
            raise InputError("it has an open task among those that have ended")
        yield events.TaskChanged(report, read_receipt(entry))
    ids = set()
    for task_entry, entry in (pair.items() for pair in saved["tasks"].items()):
        task, report = read_task(task_entry), read_report(entry)
        if task.id in ids:
            raise InputError("it has a task twice")
        if report.status.ended or report.id != task.id:
            raise entry.error(f"this is not the report of the open task {task.id!r}")
        ids.add(task.id)
        yield events.TaskChanged(report, read_receipt(entry), task)
