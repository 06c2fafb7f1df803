"""A simulated robot's actions, which only take their time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..model.task import Stop, action_type


class TimedActions:
    """`ends_at` is infinite while none runs."""

    def __init__(self, times: Mapping[str, float]) -> None:
        self._times, self.ends_at = times, math.inf

    def begin(self, key: str, action: Mapping[str, Any], stop: Stop, now: float) -> None:
        self.ends_at = now + self._times.get(action_type(action), 0.0)

    def outcome(self, now: float) -> str | None:
        if now < self.ends_at:
            return None
        self.ends_at = math.inf
        return ""

    def cancel(self) -> None:
        self.ends_at = math.inf
