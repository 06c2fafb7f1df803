"""Lists from the history: their filters, their pages, and their export as CSV."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import Query
from starlette.responses import Response, StreamingResponse

from ..journal.history import Record
from .bodies import answer

MAX_PAGE, USUAL_PAGE = 1000, 100
MAX_NUMBER = 2**53
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most on one page.")]
_Time = Annotated[float | None, Query(allow_inf_nan=False, description="On the fleet's clock.")]
_Cursor = Annotated[int | None, Query(ge=0, le=MAX_NUMBER, description="A record's `number`.")]


async def filters(
    robot: str | None = None,
    since: _Time = None,
    until: _Time = None,
    after: _Cursor = None,
    before: _Cursor = None,
    newest_first: bool = False,
) -> dict[str, Any]:
    times = {"since": since, "until": until}
    return {"robot": robot, "after": after, "before": before, "newest_first": newest_first} | times


def page(name: str, records: list[Record], limit: int) -> Response:
    """`records` are one more than the `limit` if another page follows."""
    following = records[limit - 1]["number"] if len(records) > limit else None
    return answer({name: records[:limit], "next": following})


def csv_file(name: str, chunks: Iterator[str]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(chunks, media_type="text/csv", headers=headers)
