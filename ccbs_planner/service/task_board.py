"""Each task's latest report, kept on the broker, so that a client that was away misses nothing."""

from __future__ import annotations

import json
from contextlib import suppress
from functools import partial
from urllib.parse import quote

from ..fleet.commands import Remember
from ..fleet.events import FleetEvent, TaskChanged, TaskForgotten
from ..fleet.fleet import Fleet
from ..fleet.reports import Cause, TaskReport
from ..links.mqtt import MqttConnection
from ..model.errors import InputError
from .journal.records import read_report
from .mqtt_commands import read_message


def _text(report: TaskReport) -> str:
    return json.dumps(vars(report) | {"late": report.late})


class TaskBoard:
    """A report is posted once it is on disk, so that no crash takes one back."""

    def __init__(self, connection: MqttConnection, topic: str, fleet: Fleet) -> None:
        self._connection, self._topic, self._fleet = connection, topic, fleet
        self._posted: set[str] = set()
        fleet.listen(self._notice)
        connection.listen([(f"{topic}/+", 0)], self._receive)

    def post_all(self) -> None:
        for report in (*self._fleet.view.ended_tasks(), *self._fleet.view.open_tasks()):
            self._post(report)

    def repeat(self, report: TaskReport) -> None:
        """To a task that has come again. One that only the journal still knows is not kept."""
        if latest := self._fleet.view.task(report.id):
            self._post(latest)
        else:
            self._publish(report.id, _text(report), retain=False)

    def refuse(self, task_id: str, refusal: str) -> None:
        """A refusal is not kept, so the id is still free."""
        if report := self._fleet.view.task(task_id):
            self._post(report)
        else:
            entry = {"id": task_id, "status": "refused", "message": refusal, "cause": Cause.REFUSED}
            self._publish(task_id, json.dumps(entry), retain=False)

    def _notice(self, event: FleetEvent) -> None:
        if isinstance(change := event.change, TaskChanged):
            self._post(change.report)
        elif isinstance(change, TaskForgotten):
            self._posted.discard(change.task_id)
            # An empty message clears what the broker keeps.
            self._fleet.once_stored(partial(self._publish, change.task_id, ""))

    def _receive(self, _topic: str, payload: bytes, retained: bool) -> None:
        """Takes the reports that an earlier run has left on the broker."""
        with suppress(InputError):
            if retained and (report := read_report(read_message(payload))).id not in self._posted:
                self._fleet.handle(Remember(report))

    def _post(self, report: TaskReport) -> None:
        self._posted.add(report.id)
        self._fleet.once_stored(partial(self._publish, report.id, _text(report)))

    def _publish(self, task_id: str, text: str, retain: bool = True) -> None:
        topic = f"{self._topic}/{quote(task_id, safe=':', errors='replace')}"
        self._connection.publish(topic, text.encode(), retain)
