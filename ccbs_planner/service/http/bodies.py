"""The bodies of requests and answers."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from anyio import move_on_after
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from ...formats.document import Node
from ...links.vda5050.messages import MAX_MESSAGE_BYTES
from ..journal.records import as_text, plain
from ..mqtt_commands import read_message

_PATIENCE = 30.0  # seconds for a body to arrive


def answer(value: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """Takes the fleet's own values too."""
    headers = {"Cache-Control": "no-store", **(headers or {})}
    return Response(as_text(plain(value)), status, headers, "application/json")


def refusal(status: int, message: str, headers: Mapping[str, str] | None = None) -> Response:
    return answer({"message": message}, status, headers)


async def read_json(request: Request) -> Node:
    """By the rules for a message over MQTT. No body is an empty object."""
    return read_message(await read_body(request, MAX_MESSAGE_BYTES), "body.json")


async def read_body(request: Request, limit: int) -> bytes:
    body = bytearray()
    with suppress(ClientDisconnect), move_on_after(_PATIENCE):
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise HTTPException(413, f"the body is larger than the limit of {limit >> 20} MB")
        return bytes(body)
    raise HTTPException(408, f"the body has not come within {_PATIENCE:g} s")
