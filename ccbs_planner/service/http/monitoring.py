"""The health check, and the metrics for Prometheus."""

from __future__ import annotations

import time
from collections import Counter as Tally
from typing import Any

from fastapi import APIRouter, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

from ...fleet import RobotState, TaskStatus
from ...fleet.events import FleetEvent, TaskChanged
from ...fleet.view import FleetView
from .backend import Backend
from .bodies import answer
from .openapi import described

_STALLED_AFTER = 5.0  # seconds with no step
_STEP_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0)


def routes(backend: Backend) -> APIRouter:
    router, metrics = APIRouter(tags=["monitoring"]), _Metrics(backend)

    @router.get("/health", **described(None, "Health"))
    async def get_health() -> Response:
        """503 if the fleet does not step, the journal can't be written, or the broker is lost."""
        problems = _problems(backend)
        body = {"healthy": not problems, "message": "; ".join(problems)}
        return answer(body, 503 if problems else 200)

    @router.get("/metrics", **described(None, "text/plain"))
    async def get_metrics() -> Response:
        """In Prometheus's text format."""
        return Response(await metrics.text(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    return router


def _problems(backend: Backend) -> list[str]:
    age = time.monotonic() - backend.stepped_at
    stalled = f"the fleet has not made a step for {age:.0f} s" if age > _STALLED_AFTER else ""
    return list(filter(None, [stalled, backend.journal.trouble, backend.link_trouble()]))


class _Metrics:
    def __init__(self, backend: Backend) -> None:
        self._backend, self._registry = backend, CollectorRegistry()
        own: dict[str, Any] = {"namespace": "ccbs", "registry": self._registry}
        ProcessCollector(registry=self._registry)
        self._submitted = Counter("tasks_submitted", "Tasks that were taken.", **own)
        self._ended = Counter("tasks_ended", "Tasks that have ended.", ["status"], **own)
        self._late = Counter("tasks_late", "Tasks that were done after their deadline.", **own)
        self._open = Gauge("tasks_open", "Tasks that are queued or active.", **own)
        self._robots = Gauge("robots", "Robots in each state.", ["state"], **own)
        self._paused = Gauge("paused", "1 if the whole fleet is paused.", **own)
        self._closed = Gauge("closures", "Vertices and edges that are closed.", **own)
        self._faulty = Gauge("gates_faulty", "Lifts and doors that are out of use.", **own)
        self._healthy = Gauge("healthy", "1 if the health check passes.", **own)
        self._backlog = Gauge("journal_backlog", "Events that are not on disk yet.", **own)
        steps = Histogram("step_seconds", "The real time of a step.", buckets=_STEP_BUCKETS, **own)
        self._states = {state.value for state in RobotState}
        for status in TaskStatus:
            if status.ended:
                self._ended.labels(status.value)
        self._last_event = 0
        backend.fleet.listen(self._notice)
        backend.fleet.after_each_step(lambda _: steps.observe(backend.fleet.step_duration))

    async def text(self) -> bytes:
        backend = self._backend
        self._healthy.set(not _problems(backend))
        self._backlog.set(max(self._last_event - backend.journal.stored, 0))
        if time.monotonic() - backend.stepped_at <= _STALLED_AFTER:
            await backend.read(self._measure)
        return generate_latest(self._registry)

    def _measure(self, view: FleetView) -> None:
        counts = Tally(status.state.value for status in view.statuses())
        self._states |= counts.keys()
        for state in self._states:
            self._robots.labels(state).set(counts[state])
        self._open.set(view.open_count)
        self._paused.set(view.paused)
        self._faulty.set(sum(bool(gate.fault) for gate in view.gates()))
        self._closed.set(len(view.closed.vertices) + len(view.closed.edges))

    def _notice(self, event: FleetEvent) -> None:
        self._last_event = event.number
        if isinstance(change := event.change, TaskChanged):
            if change.is_new:
                self._submitted.inc()
            elif change.report.status.ended:
                self._ended.labels(change.report.status.value).inc()
                self._late.inc(change.report.late)
