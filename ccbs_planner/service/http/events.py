"""The routes for events. Each reader has its own cursor into the journal, and holds up nobody."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Response
from starlette.responses import StreamingResponse
from starlette.types import Message, Receive, Scope, Send

from ..journal.export import events_csv
from ..journal.records import as_text
from . import listing
from .backend import Backend
from .openapi import described

MAX_STREAMS = 100
SEND_PATIENCE = 60.0  # seconds after which a reader that takes nothing is dropped
_LOOK_PERIOD, _SIGN_OF_LIFE = 0.05, 5.0  # seconds
_AT_A_TIME = 200  # events

_Filters = Annotated[dict[str, Any], Depends(listing.filters)]
_Kinds = Annotated[list[str] | None, Query(description="Any of these.")]


class EventStream(StreamingResponse):
    """Server-sent events. `streams` has all that are open."""

    def __init__(self, chunks: AsyncIterator[str], streams: set[EventStream]) -> None:
        if len(streams) >= MAX_STREAMS:
            message = f"more readers of events than the limit of {MAX_STREAMS}"
            raise HTTPException(429, message, {"Retry-After": "5"})
        headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}  # The last is nginx's.
        super().__init__(chunks, headers=headers, media_type="text/event-stream")
        self._streams = streams
        streams.add(self)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_all() -> None:
            async def send_soon(message: Message) -> None:
                await asyncio.wait_for(send(message), SEND_PATIENCE)

            await self.stream_response(send_soon)

        parts = [asyncio.create_task(c) for c in (send_all(), self.listen_for_disconnect(receive))]
        try:
            await asyncio.wait(parts, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._streams.discard(self)
            for part in parts:
                part.cancel()
            await asyncio.gather(*parts, return_exceptions=True)


def routes(backend: Backend) -> APIRouter:
    router, history = APIRouter(tags=["events"]), backend.history
    streams: set[EventStream] = set()

    @router.get("/events", **described(None, "text/event-stream", 410))
    async def follow_events(
        last_event_id: Annotated[int | None, Header(ge=0, le=listing.MAX_NUMBER)] = None,
        after: Annotated[int | None, Query(ge=0, le=listing.MAX_NUMBER)] = None,
    ) -> Response:
        """From after `Last-Event-ID`, or else `after`, or else from the oldest that is kept."""
        first, last = await asyncio.to_thread(history.first_event), backend.journal.stored
        cursor = next(each for each in (last_event_id, after, first - 1) if each is not None)
        if not first - 1 <= cursor <= last:
            kept = f"the journal has the events from {first} to {last}"
            raise HTTPException(410, f"can't resume after event {cursor}: {kept}")
        return EventStream(_follow(backend, cursor), streams)

    @router.get("/history", **described(None, "Events"))
    async def list_events(
        filters: _Filters,
        kind: _Kinds = None,
        task: str | None = None,
        limit: listing.Limit = listing.USUAL_PAGE,
    ) -> Response:
        """The events that match, a page at a time."""
        wanted: dict[str, Any] = filters | {"kinds": kind, "task_id": task, "limit": limit + 1}
        return listing.page("events", await asyncio.to_thread(history.events, **wanted), limit)

    @router.get("/history.csv", **described(None, "text/csv"))
    async def export_events(
        filters: _Filters, kind: _Kinds = None, task: str | None = None
    ) -> Response:
        """All the events that match."""
        events = history.all_events(kinds=kind, task_id=task, **filters)
        return listing.csv_file("history", events_csv(events))

    return router


async def _follow(backend: Backend, cursor: int) -> AsyncIterator[str]:
    spoke_at = -_SIGN_OF_LIFE
    while not backend.is_closing:
        if cursor < backend.journal.stored:
            events = await asyncio.to_thread(backend.history.events, after=cursor, limit=_AT_A_TIME)
            if not events or events[0]["number"] != cursor + 1:
                return  # Pruning has overtaken this reader, which is told so when it resumes.
            cursor, spoke_at = events[-1]["number"], time.monotonic()
            yield "".join(f"id: {each['number']}\ndata: {as_text(each)}\n\n" for each in events)
            if len(events) == _AT_A_TIME:
                continue
        elif time.monotonic() - spoke_at >= _SIGN_OF_LIFE:
            spoke_at = time.monotonic()
            yield ": alive\n\n"
        await asyncio.sleep(_LOOK_PERIOD)
