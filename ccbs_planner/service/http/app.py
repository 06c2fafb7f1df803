"""The routes put together, and what a refusal looks like."""

from __future__ import annotations

from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

from ...fleet.refusals import Conflict, Unavailable, Unknown
from ...model.errors import InputError, shown
from . import events, monitoring, openapi, operator_page, planner, site, tasks
from .backend import Backend
from .bodies import refusal
from .guard import Guard
from .settings import HttpSettings

PREFIX = "/api/v1"
_STATUSES = {Unknown: 404, Conflict: 409, Unavailable: 503, InputError: 422}


def create_app(backend: Backend, settings: HttpSettings) -> ASGIApp:
    app = FastAPI(
        title="ccbs_planner",
        version="1",
        description="A running fleet of robots. An answer of 2xx means that the change is on disk.",
        openapi_url=f"{PREFIX}/openapi.json",
        docs_url=None,  # These two pages load scripts from the internet.
        redoc_url=None,
        redirect_slashes=False,
    )
    for kind in (InputError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    for part in (tasks, site, events, planner, monitoring):
        app.include_router(part.routes(backend), prefix=PREFIX)
    app.include_router(operator_page.routes(backend, PREFIX))
    openapi.complete(app)
    return Guard(app, settings)


async def _refuse(_: Request, error: Any) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        stated = f", not {shown(first['input'])}" if "input" in first else ""
        return refusal(422, f"the parameter {first['loc'][1]}: {first['msg']}{stated}")
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return refusal(status, str(error), {"Retry-After": "1"} if status == 503 else None)
