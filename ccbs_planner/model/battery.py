"""A robot's battery: how fast it drains, and how fast it fills."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .errors import positive, within


@dataclass(frozen=True, kw_only=True)
class Battery:
    """A full one lasts for `range` metres, or for `standby` seconds. Both drain it at once.

    At rest on a charger the robot uses nothing, and fills an empty battery in `charge_time`
    seconds. `level` runs from 0 to 1, and is what it holds at the start.
    """

    range: float
    charge_time: float
    standby: float = math.inf
    level: float = 1.0

    def __post_init__(self) -> None:
        positive(self.range, "the battery's range")
        positive(self.charge_time, "the battery's charge time")
        if self.standby != math.inf:
            positive(self.standby, "the battery's standby time")
        within(self.level, 0, 1, "the battery's level")

    def used(self, metres: float, seconds: float) -> float:
        """The share of a full battery that so much driving and time take."""
        return metres / self.range + seconds / self.standby
