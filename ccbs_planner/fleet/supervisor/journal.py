"""A file from which an executor that was killed picks up its work."""

from __future__ import annotations

import json
import logging
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from ...formats.output import check_output, write_atomically
from ...formats.source import expand_home, read_source
from ...model.errors import InputError, finite, located, whole
from ...model.problem import Closures
from ...model.task import MAX_STOPS, Stop, Task
from ..reports import TaskReport, TaskStatus
from .goals import Goal

_FORMAT = {"format": "ccbs-journal", "version": 1}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Snapshot:
    """`added` has the fleet-file entry of each robot that joined, by its name."""

    tasks: Sequence[tuple[Task, TaskReport]] = ()
    ended: Sequence[TaskReport] = ()
    goals: Sequence[Goal] = ()
    closed: Closures = Closures()
    pinned: Sequence[str] = ()
    staying: Sequence[str] = ()
    paused: bool = False
    added: Mapping[str, str] = field(default_factory=dict)
    removed: Sequence[str] = ()
    last_offer: str = ""


class Journal:
    """Writes on a thread of its own, since a disk can take longer than a robot can wait."""

    def __init__(self, path: str) -> None:
        self._path = expand_home(path)
        check_output(self._path)
        self._writer = ThreadPoolExecutor(1, "journal")
        self._waiting: Future[None] | None = None

    def read(self) -> Snapshot:
        if not os.path.exists(self._path) or not os.path.getsize(self._path):
            return Snapshot()
        text = read_source(self._path).text
        with located(f"{self._path}: this is no sound journal; move it away to start afresh"):
            try:
                return _snapshot(json.loads(text))
            except KeyError as error:
                raise InputError(f"{error} is missing") from None
            except (AttributeError, RecursionError, TypeError, ValueError) as error:
                raise InputError(str(error)) from None

    def write(self, snapshot: Snapshot) -> None:
        if self._waiting:
            self._waiting.cancel()
        self._waiting = self._writer.submit(self._write, snapshot)

    def close(self) -> None:
        """Waits until all is written."""
        self._writer.shutdown()

    def _write(self, snapshot: Snapshot) -> None:
        try:
            write_atomically(self._path, json.dumps(_FORMAT | vars(snapshot), default=_fields))
        except InputError as error:
            _log.error("the journal is out of date: %s", error)


def _fields(value: Any) -> dict[str, Any]:
    return dict(value) if isinstance(value, Mapping) else vars(value)


def _snapshot(saved: dict[str, Any]) -> Snapshot:
    if any(saved[key] != value for key, value in _FORMAT.items()):
        raise InputError("it is of another format or version")
    return Snapshot(
        tasks=[(_task(task), _report(report)) for task, report in saved["tasks"]],
        ended=[_report(report) for report in saved["ended"]],
        goals=[
            Goal(str(goal["robot"]), Stop(**goal["stop"]), _closures(goal["closed"]))
            for goal in saved["goals"]
        ],
        closed=_closures(saved["closed"]),
        pinned=[str(name) for name in saved["pinned"]],
        staying=[str(name) for name in saved["staying"]],
        paused=bool(saved["paused"]),
        added={name: str(entry) for name, entry in saved["added"].items()},
        removed=[str(name) for name in saved["removed"]],
        last_offer=str(saved["last_offer"]),
    )


def _task(saved: dict[str, Any]) -> Task:
    stops = [Stop(**stop) for stop in saved["stops"]]
    return Task(saved["id"], stops, str(saved["robot"]), saved["at"], bool(saved["pin"]))


def _report(saved: dict[str, Any]) -> TaskReport:
    times = {key: saved[key] for key in ("started", "expected_finish", "finished")}
    return TaskReport(
        str(saved["id"]),
        str(saved["robot"]),
        TaskStatus(saved["status"]),
        whole(saved["stops_done"], 0, MAX_STOPS, "stops_done"),
        **{key: None if time is None else finite(time, key) for key, time in times.items()},
        waited=finite(saved["waited"], "waited"),
        message=str(saved["message"]),
    )


def _closures(saved: dict[str, Any]) -> Closures:
    edges = [(str(start), str(end)) for start, end in saved["edges"]]
    return Closures([str(name) for name in saved["vertices"]], edges)
