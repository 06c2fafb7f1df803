"""Serves the API on a thread of its own."""

from __future__ import annotations

import logging
import socket
import ssl
import sys
import threading
from collections.abc import Callable

import uvicorn

from ...fleet.fleet import Fleet
from ...model.errors import InputError
from ..journal import Journal
from ..map_keeper import MapKeeper
from .app import create_app
from .backend import Backend
from .settings import HttpSettings

MAX_CONNECTIONS = 1000
MAX_HEADER_BYTES = 2**16
_GRACE = 2  # seconds for the last answers
_SWITCH_INTERVAL = 0.001  # seconds


class HttpServer:
    """It takes its port at once, so that a fleet is not started in vain."""

    def __init__(self, settings: HttpSettings) -> None:
        self._settings = settings
        _check_certificate(settings)
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        try:
            self._socket = socket.create_server((settings.host, settings.port), family=family)
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise InputError(f"can't listen on {host}:{settings.port}: {cause}") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        scheme = "https" if settings.cert_file else "http"
        self.url = f"{scheme}://{host}:{self._socket.getsockname()[1]}/"
        self._stop: Callable[[], None] = lambda: None

    def start(
        self,
        fleet: Fleet,
        journal: Journal,
        trouble: Callable[[], str] = str,
        maps: MapKeeper | None = None,
    ) -> None:
        """On the control thread. `trouble` tells the health check what ails the robots' links."""
        backend, settings = Backend(fleet, journal, trouble, maps), self._settings
        config = uvicorn.Config(
            create_app(backend, settings),
            loop="asyncio",
            http="h11",  # The other parser puts no limit on headers.
            h11_max_incomplete_event_size=MAX_HEADER_BYTES,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_GRACE,
            ssl_certfile=settings.cert_file or None,
            ssl_keyfile=settings.key_file or None,
        )
        server = uvicorn.Server(config)
        logging.getLogger("uvicorn.error").setLevel(logging.ERROR)  # It warns of each bad request.
        # A thread waits this long for the GIL after each system call, and an answer takes many.
        sys.setswitchinterval(_SWITCH_INTERVAL)
        thread = threading.Thread(
            target=server.run, args=[[self._socket]], name="http", daemon=True
        )
        thread.start()

        def stop() -> None:
            backend.is_closing = server.should_exit = True
            thread.join(_GRACE + 1)
            backend.resources.close()

        self._stop = stop

    def close(self) -> None:
        """After the fleet has shut down, so that its last answers go out."""
        self._stop()
        self._socket.close()


def _check_certificate(settings: HttpSettings) -> None:
    def locked() -> str:
        raise InputError("the certificate's key must not be encrypted")

    if settings.cert_file:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.cert_file, settings.key_file or None, locked)
        except OSError as error:
            files = " and ".join(filter(None, [settings.cert_file, settings.key_file]))
            wrong = "they are not a certificate and its key, as PEM"
            cause = wrong if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"{files}: can't be used for TLS: {cause}") from None
