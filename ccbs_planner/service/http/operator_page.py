"""The operator's page, and the routes that only it uses. They are no part of the public API."""

from __future__ import annotations

import asyncio
import gzip
import hashlib
from collections.abc import Callable
from importlib.resources import files
from pathlib import PurePath
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request, Response

from ...fleet.refusals import Unavailable, Unknown
from ...render.page import DRAWING_SCRIPTS
from .. import operator
from ..operator.figures import day_figures, waiting_places
from ..operator.logbook import Logbook
from ..operator.watch import FleetWatch
from .backend import Backend
from .bodies import answer

_T = TypeVar("_T")
_Time = Annotated[float, Query(allow_inf_nan=False)]
_LONGEST_WAIT, _LOOK_PERIOD = 1.0, 0.02  # seconds, for a new frame
_MOST_ALARMS, _MOST_WAITING_CELLS = 200, 2000
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILE_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
}


def routes(backend: Backend, prefix: str) -> APIRouter:
    """The page's files are at the root, and its data below `prefix`."""
    router, page_files = APIRouter(include_in_schema=False), _read_files()
    page_version = hashlib.sha256(b"".join(page_files.values())).hexdigest()[:16]
    watch = _watch(backend)

    def file(name: str) -> Response:
        if name not in page_files:
            raise Unknown("the page has no such file")
        media_type = _MEDIA_TYPES[PurePath(name).suffix]
        return Response(page_files[name], headers=_FILE_HEADERS, media_type=media_type)

    async def from_logbook(question: Callable[[Logbook], _T]) -> _T:
        return await asyncio.wrap_future(watch.logbook.read(question))

    @router.get("/")
    async def get_page() -> Response:
        return file("index.html")

    @router.get("/page/{name:path}")
    async def get_file(name: str) -> Response:
        return file(name)

    @router.get(f"{prefix}/operator/access")
    async def get_access(request: Request) -> Response:
        return answer({"may_write": request.scope["role"] == "operator", "page": page_version})

    @router.get(f"{prefix}/operator/frame")
    async def get_frame(request: Request, after: int = 0) -> Response:
        """It waits a little for a frame that the page lacks, and else gives the last one again."""
        watch.note_viewer()
        asked_at = watch.real_time()
        while not backend.is_closing and watch.real_time() - asked_at < _LONGEST_WAIT:
            latest = watch.latest
            if latest and latest.number != after and asked_at - latest.made_at < _LONGEST_WAIT:
                break
            await asyncio.sleep(_LOOK_PERIOD)
        if (latest := watch.latest) is None:
            raise Unavailable("the fleet is starting")
        age = watch.real_time() - latest.made_at
        headers = {"Frame-Number": str(latest.number), "Frame-Age": f"{age:.1f}"}
        return _packed(request, latest.packed, headers)

    @router.get(f"{prefix}/operator/floor")
    async def get_floor(request: Request) -> Response:
        if (site := watch.site) is None:
            raise Unavailable("there is no roadmap yet")
        return _packed(request, site.packed_floor, {"Floor-Version": site.version})

    @router.get(f"{prefix}/operator/past")
    async def get_past_frame(request: Request, time: _Time) -> Response:
        """The first from `time` on. With none, the replay has reached the present."""
        frame = await from_logbook(lambda logbook: logbook.frame_from(time))
        return _packed(request, frame, {}) if frame else Response(status_code=204)

    @router.get(f"{prefix}/operator/log")
    async def get_log() -> Response:
        def log(logbook: Logbook) -> dict[str, Any]:
            return {"first_time": logbook.first_time(), "alarms": logbook.alarms(_MOST_ALARMS)}

        return answer(await from_logbook(log))

    @router.get(f"{prefix}/operator/day")
    async def get_day(since: _Time) -> Response:
        def day(logbook: Logbook) -> dict[str, Any]:
            cells = logbook.waits(since, _MOST_WAITING_CELLS)
            return day_figures(logbook.sums(since)) | waiting_places(cells, watch.site)

        return answer(await from_logbook(day))

    return router


def _watch(backend: Backend) -> FleetWatch:
    fleet, journal = backend.fleet, backend.journal
    watch = FleetWatch(
        fleet.view, f"{journal.path}.logbook", lambda: journal.trouble, backend.link_trouble
    )
    fleet.listen(watch.notice)
    fleet.after_each_step(watch.step)
    backend.resources.callback(watch.close)
    return watch


def _read_files() -> dict[str, bytes]:
    """All at once, so that no request names a file, and an upgrade mixes no two versions."""
    own = sorted((files(operator) / "static").iterdir(), key=lambda each: each.name)
    found = {each.name: each for each in own if PurePath(each.name).suffix in _MEDIA_TYPES}
    drawing = files("ccbs_planner.render")
    found |= {f"drawing/{name}.js": drawing / f"{name}.js" for name in DRAWING_SCRIPTS}
    return {name: each.read_bytes() for name, each in found.items()}


def _packed(request: Request, data: bytes, headers: dict[str, str]) -> Response:
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers = headers | {"Content-Encoding": "gzip"}
    else:
        data = gzip.decompress(data)
    return Response(data, 200, headers | {"Cache-Control": "no-store"}, "application/json")
