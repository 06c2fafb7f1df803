"""A battery's level from the figures of a `sensor_msgs/BatteryState`, as real drivers fill it."""

from __future__ import annotations

import math

_OVERFULL = 1.5  # A driver that goes by the voltage reports more than full on a charger.


class BatteryGauge:
    """One robot's. It remembers whether the driver counts to 100, so that 0.8% is not 80%."""

    def __init__(self) -> None:
        self._full, self._has_measured = 1.0, False

    def level(self, percentage: float, charge: float, capacity: float) -> float | None:
        """From 0 to 1, or None if the figures don't tell."""
        if percentage == charge == capacity == 0 and not self._has_measured:
            return None  # The driver has left them all unset, where it should have sent NaN.
        if _OVERFULL < percentage <= 100 * _OVERFULL:
            self._full = 100.0
        level = percentage / self._full
        if not 0 < level <= _OVERFULL and 0 < capacity < math.inf and charge >= 0:
            level = charge / capacity
        if not 0 <= level <= _OVERFULL:
            return None
        self._has_measured = True
        return min(level, 1.0)
