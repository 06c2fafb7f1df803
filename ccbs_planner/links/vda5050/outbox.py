"""Sends messages to one vehicle, as its version and its factsheet want them."""

from __future__ import annotations

import itertools
import json
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from datetime import datetime, timezone
from typing import Any

from ...formats.mqtt_settings import Vda5050Settings
from .actions import ID_LENGTH, Action
from .inbox import Inbox

# Counting on from the time in milliseconds, no id of an earlier run comes again.
_ids = itertools.count(time.time_ns() // 10**6 * 100)


class Outbox:
    """`ordered_at` is when the last order went out.

    The text of 2.0, its schemas and its vehicles disagree on some points. A `lenient` vehicle is
    sent what suits most of them.
    """

    def __init__(
        self, settings: Vda5050Settings, inbox: Inbox, publish: Callable[[str, bytes], None]
    ) -> None:
        self.lenient = settings.version.startswith("2.0") and not settings.strict
        self.ordered_at = -math.inf
        self._settings, self._inbox, self._publish = settings, inbox, publish
        self._sent = Counter[str]()

    @property
    def id_length(self) -> int:
        return min(self._inbox.factsheet.id_length or ID_LENGTH, ID_LENGTH)

    def new_id(self) -> str:
        return str(next(_ids))[-self.id_length :]

    def instant_action(self, action_type: str, **parameters: Any) -> str:
        """Gives its id. One that blocks could queue behind an action that is running."""
        blocks = action_type == "startCharging" and self._settings.major == 2
        action = Action(self.new_id(), action_type, "HARD" if blocks else "NONE", parameters)
        body: dict[str, Any] = {"actions": [action.json()]}
        if self.lenient:
            body["actions"][0]["actionName"] = action_type
            body["instantActions"] = body["actions"]
        self._send("instantActions", body)
        return action.id

    def order(self, body: Mapping[str, Any], now: float) -> None:
        self.ordered_at = now
        self._send("order", body)

    def fits(self, order: Mapping[str, Any]) -> bool:
        most = self._inbox.factsheet.max_bytes
        return not most or len(self._text(order, 2**32 - 1)) <= most

    def _send(self, topic: str, body: Mapping[str, Any]) -> None:
        self._publish(f"{self._settings.topic}/{topic}", self._text(body, self._sent[topic]))
        self._sent[topic] += 1

    def _text(self, body: Mapping[str, Any], count: int) -> bytes:
        now = datetime.now(timezone.utc)
        fraction = f"{now.microsecond:06}"[: self._settings.major]  # 2 digits, and 3 in version 3
        header = {
            "headerId": count % 2**32,
            "timestamp": f"{now:%Y-%m-%dT%H:%M:%S}.{fraction}Z",
            "version": self._settings.version,
            "manufacturer": self._settings.manufacturer,
            "serialNumber": self._settings.serial_number,
        }
        return json.dumps(header | dict(body), separators=(",", ":")).encode()
