"""Keeps track of a robot's battery: by its model, and by what the robot reports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..model.battery import Battery
from .link import BatteryReading

_ON_CHARGER = 0.02  # metres, besides twice the link's tolerance
_LEARNED_AFTER = 0.05  # of a battery, by the model
_CORRECTION = 0.12  # of a battery, in one report
_MOST_WEAR = 10.0


class ChargeLevel:
    """A report sets the `level`, and the model carries it on from there. None while it is unknown.

    If the reports fall faster than the model says, the model follows them: `worn` is that battery.
    """

    def __init__(self, battery: Battery | None) -> None:
        self._battery = self.worn = battery
        self.level = battery.level if battery else None
        self.charging = False
        self._place: complex | None = None
        self._looked_at: Sequence[complex] | None = None  # since the robot came to rest
        self._time = self._stamp = math.nan
        self._wear = 1.0
        self._modelled = 0.0  # the use since a report of the level `_mark`
        self._mark: float | None = None

    def update(
        self,
        now: float,
        position: complex,
        tolerance: float,
        chargers: Sequence[complex],
        reading: BatteryReading | None,
    ) -> None:
        seconds, self._time = (now - self._time if now > self._time else 0.0), now
        metres = 0.0 if self._place is None else abs(position - self._place)
        if self._place is None or metres > tolerance:  # less is the noise of a pose
            self._place, self._looked_at = position, None
        else:
            metres = 0.0
        if metres:
            self.charging = False
        elif chargers is not self._looked_at:
            self._looked_at, reach = chargers, 2 * tolerance + _ON_CHARGER
            self.charging = any(abs(position - each) <= reach for each in chargers)
        if self._battery and self.level is not None:
            if self.charging:
                self.level = min(self.level + seconds / self._battery.charge_time, 1.0)
                self._mark = None
            else:
                used = self._battery.used(metres, seconds)
                self.level = max(self.level - self._wear * used, 0.0)
                self._modelled += used
        if reading and reading.stamp != self._stamp and 0 <= reading.level <= 1:
            if self.level is not None and abs(reading.level - self.level) > _CORRECTION:
                self._mark = None  # It says nothing of wear.
            self._stamp, self.level = reading.stamp, reading.level
            self._learn(reading.level)

    def forget_place(self) -> None:
        """The robot has not driven to its next position."""
        self._place = None

    def _learn(self, level: float) -> None:
        if self._mark is None or level > self._mark:
            self._mark, self._modelled = level, 0.0
        elif self._battery and max(self._modelled, (self._mark - level) / 2) >= _LEARNED_AFTER:
            if self._modelled >= _LEARNED_AFTER / 5:
                seen = min(max((self._mark - level) / self._modelled, 1.0), _MOST_WEAR)
                self._wear = (self._wear + seen) / 2
                reach, standby = self._battery.range, self._battery.standby
                self.worn = replace(
                    self._battery, range=reach / self._wear, standby=standby / self._wear
                )
            self._mark, self._modelled = level, 0.0
