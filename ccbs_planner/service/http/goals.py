"""Requests for goals. The fleet answers one some steps after it has taken it, with an event."""

from __future__ import annotations

import asyncio
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ...fleet.events import FleetEvent
from ...fleet.goal_requests import Answer, Goal, GoalRequest
from ...fleet.refusals import Unavailable
from ...formats.document import Node
from ...formats.scenario import read_closures
from ...formats.task_entries import read_stop
from ...model.errors import InputError
from ..journal.records import event_data
from .backend import Backend

_PATIENCE = 60.0  # seconds
_OPTIONS: dict[str, Callable[[Node], Any]] = {
    **dict.fromkeys(("mode", "objective"), Node.text),
    **dict.fromkeys(("time_limit", "margin", "gap"), Node.number),
}


def read_goals(body: Node) -> GoalRequest:
    body.keys("goals", "closed", *_OPTIONS)
    goals = [
        Goal(robot, None if entry.value is None else read_stop(entry))
        for robot, entry in body["goals"].entries()
    ]
    options = {key: read(body[key]) for key, read in _OPTIONS.items() if key in body}
    closed = read_closures(body.optional("closed", {}))
    return GoalRequest(f"http-{uuid.uuid4().hex[:12]}", goals, closed, options)


class GoalRequests:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._answers: dict[str, Future[Answer]] = {}
        backend.fleet.listen(self._notice)

    async def ask(self, request: GoalRequest) -> dict[str, Any]:
        self._answers[request.id] = coming = Future[Answer]()
        coming.set_running_or_notify_cancel()
        try:
            await self._backend.command(request)
            answer = await asyncio.wait_for(asyncio.wrap_future(coming), _PATIENCE)
        except asyncio.TimeoutError:
            raise Unavailable(
                f"request {request.id!r} has no plan after {_PATIENCE:g} s; it stays in force, and "
                "its answer will be an event"
            ) from None
        finally:
            self._answers.pop(request.id, None)
        if isinstance(answer.outcome, InputError):
            raise InputError(str(answer.outcome))
        return event_data(answer)

    def _notice(self, event: FleetEvent) -> None:
        answer = event.change
        if isinstance(answer, Answer) and (coming := self._answers.pop(answer.request_id, None)):
            self._backend.fleet.once_stored(lambda: coming.set_result(answer))
