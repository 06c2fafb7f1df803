"""A pause over MQTT comes twice: at once by the vehicles' connection, and in its turn."""

from __future__ import annotations

import time

_LONGEST_LEAD = 30.0  # seconds after which the other copy counts as lost


class PauseCopies:
    """Pairs the copies by counting them, so that only the first of each pause is carried out."""

    def __init__(self) -> None:
        self._lead, self._changed_at = 0, 0.0

    @property
    def has_overtaken(self) -> bool:
        """Whether a pause was sent after the commands that are now having their turn."""
        return self._present_lead() > 0

    def is_first(self, in_turn: bool) -> bool:
        before = self._present_lead()
        self._lead, self._changed_at = before + (-1 if in_turn else 1), time.monotonic()
        return abs(self._lead) > abs(before)

    def _present_lead(self) -> int:
        return self._lead if time.monotonic() - self._changed_at < _LONGEST_LEAD else 0
