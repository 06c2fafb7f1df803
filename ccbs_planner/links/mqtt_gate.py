"""A lift or a door over plain MQTT. docs/buildings.md has the two messages."""

from __future__ import annotations

import itertools
import json
import logging
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from urllib.parse import quote

from ..fleet.gate_link import GateLink, GateState
from ..formats.gate_settings import GateSettings
from ..model.errors import InputError, shown
from .vda5050.fields import get

_REPEAT, _REPEAT_RELEASE = 1.0, 5.0  # seconds
_STALE = 5.0  # seconds
_MOST_BYTES = 10_000
_MODES = {
    "automatic": "",
    "fire": "is in fire mode",
    "manual": "is taken over by people",
    "offline": "is offline",
}
# Counting on from the time in milliseconds, no id of an earlier run comes again.
_ids = itertools.count(time.time_ns() // 10**6)
_log = logging.getLogger(__name__)


class MqttGate(GateLink):
    """Each state echoes the id of a request. So an "open" from before a release opens nothing.

    Give `put` the messages on `state_topic`, on any thread.
    """

    def __init__(self, settings: GateSettings, publish: Callable[[str, bytes], None]) -> None:
        topic = f"{settings.topic}/{quote(settings.name, safe=' :', errors='replace')}"
        self.state_topic, self._request_topic = f"{topic}/state", f"{topic}/request"
        self._settings, self._publish = settings, publish
        self._inbox = deque[tuple[bytes, bool]](maxlen=8)
        self._state: GateState | None = None
        self._wanted: dict[str, str] = {}
        self._id = self._answered = self._complaint = ""
        self._heard_at = self._sent_at = -math.inf

    def put(self, _topic: str, payload: bytes, retained: bool) -> None:
        if payload:
            self._inbox.append((payload[: _MOST_BYTES + 1], retained))

    def observe(self, now: float) -> GateState | None:
        while self._inbox:
            payload, retained = self._inbox.popleft()
            try:
                self._state, self._answered = self._read(payload)
                self._heard_at, self._complaint = -math.inf if retained else now, ""
            except (InputError, ValueError, RecursionError) as error:
                if not self._complaint:
                    _log.warning("%s: a message was dropped: %s", self.state_topic, error)
                self._complaint = str(error)
        if (state := self._state) is None or abs(now - self._heard_at) > _STALE:
            return replace(state, open=False) if state and state.fault else None
        is_held = self._answered == self._id and self._wanted.get("action") == "hold"
        return replace(state, held=is_held and not (state.busy or state.fault))

    def request(self, level: str, now: float) -> None:
        floor = {"level": self._settings.floor_of(level)} if level else {}
        self._send({"action": "hold", **floor}, now, _REPEAT)

    def release(self, now: float) -> None:
        is_done = self._answered == self._id
        self._send({"action": "release"}, now, math.inf if is_done else _REPEAT_RELEASE)

    def _send(self, wanted: dict[str, str], now: float, period: float) -> None:
        if wanted != self._wanted:
            self._wanted, self._id = wanted, str(next(_ids))
        elif abs(now - self._sent_at) < period:
            return
        self._sent_at = now
        message = {"id": self._id, "session": self._settings.session, **wanted}
        self._publish(self._request_topic, json.dumps(message).encode())

    def _read(self, payload: bytes) -> tuple[GateState, str]:
        if len(payload) > _MOST_BYTES:
            raise InputError(f"it is longer than {_MOST_BYTES:,} bytes")
        message = json.loads(payload)
        mode = get(message, "mode", str, "automatic")
        state = GateState(
            open=get(message, "open", bool, False),
            level=self._settings.level_of(str(get(message, "level", (str, int), ""))),
            busy=get(message, "busy", bool, False),
            fault=_MODES.get(mode.lower(), f"is in the mode {shown(mode)}"),
        )
        return state, str(get(message, "request", (str, int), ""))
