"""The OpenAPI document.

Bodies are read by the same code as files and MQTT messages, and not by FastAPI. So their schemas
are stated here, in `schemas.yaml`, and a test holds them against what the routes take and give.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml
from fastapi import FastAPI
from starlette.responses import Response

_REFUSALS = {
    401: "The token is missing or wrong.",
    403: "The token may only read, or the request comes from another site.",
    404: "There is no such task or robot.",
    408: "The body has not come in time.",
    409: "It clashes with what has happened before.",
    410: "The journal does not have the next event.",
    413: "The body is too large.",
    422: "The request is wrong, and nothing has changed.",
    429: "There are too many requests.",
    503: "Not now. The message says why.",
}


def described(takes: str | None, gives: str, *refusals: int, also: int = 0) -> dict[str, Any]:
    """The keywords of a route. It `takes` a schema, and `gives` a schema or a media type."""
    success = {"description": "Done.", "content": _content(gives)}
    responses = dict.fromkeys(filter(None, [200, also]), success)
    for status in sorted([401, 403, 422, 429, 503, *refusals, *([408, 413] if takes else [])]):
        responses[status] = {"description": _REFUSALS[status], "content": _content("Refusal")}
    body = {"requestBody": {"required": True, "content": _content(takes)}} if takes else None
    return {"responses": responses, "response_class": Response, "openapi_extra": body}


def complete(app: FastAPI) -> None:
    """Adds the schemas and the token, when the document is first asked for."""
    generate = app.openapi

    def document() -> dict[str, Any]:
        whole = generate()
        if "security" not in whole:
            schemas = yaml.safe_load(Path(__file__).with_name("schemas.yaml").read_text("utf-8"))
            components = whole.setdefault("components", {})
            components["schemas"] = components.get("schemas", {}) | schemas
            components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            whole["security"] = [{"token": []}]
        return whole

    app.openapi = document  # type: ignore[method-assign]


def _content(name: str) -> dict[str, Any]:
    if "/" in name:
        return {name: {}}
    return {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}
