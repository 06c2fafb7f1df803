"""Each task's latest report, kept on the broker, so that a client that was away misses nothing."""

from __future__ import annotations

import json
from collections import deque
from contextlib import suppress
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

from ..fleet.reports import TaskReport, TaskStatus
from .mqtt import MqttConnection

KEPT_ENDED = 1000
_FORGOTTEN = "the server was restarted, and has no journal of this task"


class TaskBoard:
    def __init__(self, connection: MqttConnection, topic: str) -> None:
        self._connection, self._topic = connection, topic
        self._open: dict[str, bytes] = {}
        self._ended: dict[str, bytes] = {}
        self._found: deque[bytes] = deque()
        self._session = 0
        connection.listen([(f"{topic}/+", 0)], self._receive)

    def __contains__(self, task_id: str) -> bool:
        return task_id in self._open or task_id in self._ended

    def post(self, report: TaskReport) -> None:
        self._post(report.id, asdict(report), report.status.ended)

    def refuse(self, task_id: str, cause: str) -> None:
        """It is not kept, so the id is still free."""
        refusal = {"id": task_id, "status": "refused", "message": cause}
        self._connection.publish(self._topic_of(task_id), json.dumps(refusal).encode())

    def repeat(self, task_id: str) -> None:
        payload = self._open.get(task_id) or self._ended.get(task_id, b"")
        self._connection.publish(self._topic_of(task_id), payload, retain=True)

    def step(self, now: float) -> None:
        """Call it once all known tasks have been posted."""
        if self._session != (session := self._connection.session):
            self._session = session  # The broker may have been restarted, and have kept nothing.
            for task_id in (*self._ended, *self._open):
                self.repeat(task_id)
        while self._found:
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                self._adopt(json.loads(self._found.popleft()), now)

    def _receive(self, _topic: str, payload: bytes, retained: bool) -> None:
        if retained:
            self._found.append(payload)

    def _adopt(self, report: dict[str, Any], now: float) -> None:
        """Takes a report that an earlier run has left on the broker."""
        if isinstance(task_id := report["id"], str) and task_id not in self:
            if not TaskStatus(report["status"]).ended:
                report.update(status="failed", message=_FORGOTTEN, finished=now)
            self._post(task_id, report | {"expected_finish": None}, ended=True)

    def _post(self, task_id: str, report: dict[str, Any], ended: bool) -> None:
        self._open.pop(task_id, None)
        (self._ended if ended else self._open)[task_id] = json.dumps(report).encode()
        self.repeat(task_id)
        if len(self._ended) > KEPT_ENDED:
            del self._ended[oldest := next(iter(self._ended))]
            self.repeat(oldest)  # An empty message clears what the broker keeps.

    def _topic_of(self, task_id: str) -> str:
        return f"{self._topic}/{quote(task_id, safe=':', errors='replace')}"
