"""Who may ask, how often, and how much. Every request passes here first."""

from __future__ import annotations

import hmac
import ipaddress
import time
from collections import OrderedDict
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...model.errors import shown
from .bodies import refusal
from .settings import HttpSettings

RATE, BURST = 1000, 2000  # requests a second from one address, and at once
_REMEMBERED_CLIENTS = 10_000
_READING = ("GET", "HEAD")
_STOPPING = ("/pause", "/cancel", "/lanes/close")
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),  # or another site could lead a click onto the page's buttons
]


class Guard:
    """What is not under /api/ is the page's own files, and can be read with no token."""

    def __init__(self, app: ASGIApp, settings: HttpSettings) -> None:
        self._app, self._settings = app, settings
        self._sites = {name.lower() for name in settings.names}
        self._hosts = {"localhost", settings.host, *map(_host_of, self._sites)}
        self._allowances: OrderedDict[tuple[str, str], tuple[float, float]] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        app = self._app
        try:
            self._check(scope)
        except HTTPException as error:
            app = refusal(error.status_code, error.detail, error.headers)
        await app(scope, receive, send_with_headers)

    def _check(self, scope: Scope) -> None:
        headers, reads = Headers(scope=scope), scope["method"] in _READING
        self._check_host(headers.get("host", ""))
        if reads and not scope["path"].startswith("/api/"):
            self._check_rate(scope, "files")
            return
        self._check_origin(headers)
        role = scope["role"] = self._role(headers.get("authorization", ""))
        if not role:
            self._check_rate(scope, "stranger")
            advice = "send the server's token, as the header `Authorization: Bearer TOKEN`"
            raise HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})
        if role == "reader" and not reads:
            raise HTTPException(403, "this token may only read")
        if reads or not scope["path"].endswith(_STOPPING):
            self._check_rate(scope, role)

    def _check_host(self, stated: str) -> None:
        """Another site could point its own name at this server. It can't do so with an address."""
        host = _host_of(stated)
        if host not in self._hosts and not _is_address(host):
            advice = "use its address, or give it that name with --http-name or http_names"
            raise HTTPException(403, f"this server is not known as {shown(host)}; {advice}")

    def _check_origin(self, headers: Headers) -> None:
        """Browsers say which site's page is asking. Other clients say nothing."""
        if (origin := headers.get("origin")) is not None:
            site = origin.lower().partition("://")[2]
            is_own = site == headers["host"].lower() or site in self._sites
        else:
            is_own = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if not is_own:
            raise HTTPException(403, "a page from another site may not use this API")

    def _role(self, authorization: str) -> str:
        scheme, _, token = authorization.partition(" ")
        given = token.strip().encode() if scheme.lower() == "bearer" else b""
        if not self._settings.token or hmac.compare_digest(given, self._settings.token.encode()):
            return "operator"
        may_read = given and hmac.compare_digest(given, self._settings.read_token.encode())
        return "reader" if may_read else ""

    def _check_rate(self, scope: Scope, role: str) -> None:
        """A token bucket for each role too, so that behind a proxy none can use up another's."""
        client, now = ((scope.get("client") or [""])[0], role), time.monotonic()
        left, then = self._allowances.pop(client, (BURST, now))
        left = min(left + (now - then) * RATE, BURST)
        self._allowances[client] = (left - 1 if left >= 1 else left), now
        if len(self._allowances) > _REMEMBERED_CLIENTS:
            self._allowances.popitem(last=False)
        if left < 1:
            message = f"more requests than the limit of {RATE:,} a second"
            raise HTTPException(429, message, {"Retry-After": "1"})


def _host_of(authority: str) -> str:
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


@lru_cache(100)
def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
