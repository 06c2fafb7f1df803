"""A file from which a fleet that was killed picks up its work."""

from __future__ import annotations

import json
import logging
import os
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..fleet import events
from ..fleet.events import Receipt
from ..fleet.goal_requests import Goal
from ..fleet.reports import Cause, TaskReport, TaskStatus
from ..fleet.store import SavedFleet
from ..formats.document import Node
from ..formats.fleet_file import FleetFile
from ..formats.output import check_output, open_atomically
from ..formats.scenario import read_closures
from ..formats.source import expand_home
from ..formats.task_entries import read_stop, read_task, stop_entry, task_entry
from ..model.closures import Closures
from ..model.errors import InputError, located, whole
from ..model.task import MAX_STOPS

_FORMAT = {"format": "ccbs-journal", "version": 1}
_log = logging.getLogger(__name__)


class Journal:
    """A fleet's store. It keeps the latest event on each subject.

    It works on a thread of its own, since a disk can take longer than a robot can wait.
    """

    def __init__(self, path: str, file: FleetFile) -> None:
        self._path, self._listed = expand_home(path), [each.vehicle.name for each in file.members]
        check_output(self._path)
        self._writer = ThreadPoolExecutor(1, "journal")
        self._writing = self._writer.submit(lambda: None)
        self._unwritten: deque[events.Change] = deque()
        self._open: dict[str, str] = {}  # as JSON, so that a write only has to copy them
        self._ended: dict[str, str] = {}
        self._robots: dict[str, events.RobotChanged] = {}
        self._rest: dict[str, Any] = {"closed": Closures(), "paused": False, "last_offer": ""}

    def read(self) -> SavedFleet:
        if not os.path.exists(self._path) or not os.path.getsize(self._path):
            return SavedFleet()
        with located(f"{self._path}: this is no sound journal; move it away to start afresh"):
            try:
                return _saved_fleet(Node(json.loads(self._path.read_bytes()), self._path))
            except (OSError, RecursionError, ValueError) as error:
                raise InputError(str(error).removeprefix(str(self._path)).lstrip(",: ")) from None

    def note(self, event: events.FleetEvent) -> None:
        self._unwritten.append(event.change)

    def save(self) -> None:
        if self._unwritten and self._writing.done():
            self._writing = self._writer.submit(self._write, len(self._unwritten))

    def close(self) -> None:
        self._writing.result()
        self.save()
        self._writer.shutdown()

    def _take(self, change: events.Change) -> None:
        match change:
            case events.TaskChanged(report, receipt, task):
                entry = vars(report) | receipt._asdict()
                (self._ended if task else self._open).pop(report.id, None)
                text = _text([task_entry(task), entry] if task else entry)
                (self._open if task else self._ended)[report.id] = text
            case events.TaskForgotten(task_id):
                del self._ended[task_id]
            case events.RobotChanged(name):
                self._robots[name] = change
            case events.RobotLeft(name):
                del self._robots[name]
            case events.ClosuresChanged() | events.PauseChanged():
                self._rest |= change._asdict()
            case events.PlanOffered(mark):
                self._rest["last_offer"] = mark

    def _write(self, count: int) -> None:
        for _ in range(count):
            self._take(self._unwritten.popleft())
        robots = self._robots.values()
        goals = [
            (robot.goal, robot.goal.stop) for robot in robots if robot.goal and robot.goal.stop
        ]
        rest = self._rest | {
            "goals": [vars(goal) | {"stop": stop_entry(stop)} for goal, stop in goals],
            "pinned": [robot.name for robot in robots if robot.pinned],
            "staying": [robot.name for robot in robots if robot.staying],
            "added": {robot.name: robot.entry for robot in robots if robot.entry},
            "removed": [name for name in self._listed if name not in self._robots],
        }
        of_goals = {robot.goal_task for robot in robots}
        tasks = (text for key, text in self._open.items() if key not in of_goals)
        try:
            with open_atomically(self._path) as file:
                file.write(_text(_FORMAT | rest)[:-1].encode())
                for key, texts in (("tasks", tasks), ("ended", self._ended.values())):
                    file.write(f', "{key}": ['.encode())
                    # One by one, since joining them would keep the GIL from the robots.
                    file.writelines(
                        f"{', ' * bool(i)}{text}".encode() for i, text in enumerate(texts)
                    )
                    file.write(b"]")
                file.write(b"}")
        except InputError as error:
            _log.error("the journal is out of date: %s", error)


def read_report(entry: Node) -> TaskReport:
    """From `vars(report)` as JSON."""
    keys = ("started", "expected_finish", "finished")
    started, expected, finished = (entry[key].number() if key in entry else None for key in keys)
    try:
        status, cause = (
            TaskStatus(entry["status"].text()),
            Cause(entry.optional("cause", "").text()),
        )
    except ValueError as error:
        raise entry.error(str(error)) from None
    stops_done = whole(entry["stops_done"].integer(), 0, MAX_STOPS, "stops_done")
    progress = status, stops_done, started, expected, finished, entry["waited"].number()
    message = entry["message"].text()
    return TaskReport(entry["id"].text(), entry["robot"].text(), *progress, message, cause)


def _text(value: object) -> str:
    return json.dumps(value, default=lambda x: dict(x) if isinstance(x, Mapping) else vars(x))


def _with_receipt(entry: Node) -> tuple[TaskReport, Receipt]:
    return read_report(entry), Receipt(*(entry.optional(key, "").text() for key in Receipt._fields))


def _saved_fleet(saved: Node) -> SavedFleet:
    if any(saved[key].value != value for key, value in _FORMAT.items()):
        raise InputError("it is of another format or version")
    pinned, staying, removed = (
        {name.text() for name in saved[key].items()} for key in ("pinned", "staying", "removed")
    )
    pairs = (entry.items() for entry in saved["tasks"].items())
    result = SavedFleet(
        [(read_task(task), *_with_receipt(report)) for task, report in pairs],
        [_with_receipt(entry) for entry in saved["ended"].items()],
        [
            Goal(goal["robot"].text(), read_stop(goal["stop"]), read_closures(goal["closed"]))
            for goal in saved["goals"].items()
        ],
        read_closures(saved["closed"]),
        pinned,
        staying,
        saved["paused"].flag(),
        {name: entry.text() for name, entry in saved["added"].entries()},
        removed,
        saved["last_offer"].text(),
    )
    if len({task.id for task, *_ in result.tasks}) < len(result.tasks):
        raise InputError("it has a task twice")
    if not all(report.status.ended for report, _ in result.ended):
        raise InputError("it has an open task among those that have ended")
    return result
