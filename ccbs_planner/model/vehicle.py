"""A robot's size and limits."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .errors import InputError, positive, shown, within

DRIVES = ("differential", "holonomic")
LIMITS = ("acceleration", "turn_rate", "turn_acceleration")
_LIMIT_RANGE = (1e-4, 1e9)


@dataclass(frozen=True)
class Vehicle:
    """A robot's body. Limits are in metres, radians and seconds; the last three may be infinite.

    `acceleration` holds for braking too.
    """

    name: str
    radius: float
    speed: float = 1.0
    drive: str = "differential"
    acceleration: float = 1.0
    turn_rate: float = 1.5
    turn_acceleration: float = 3.0

    def __post_init__(self) -> None:
        where = f"robot {self.name!r}"
        if self.drive not in DRIVES:
            raise InputError(
                f"{where}: the drive must be {' or '.join(DRIVES)}, not {shown(self.drive)}"
            )
        positive(self.radius, f"{where}: the radius")
        for limit in ("speed", *LIMITS):
            value, what = getattr(self, limit), f"{where}: the {limit.replace('_', ' ')}"
            if value != math.inf or limit == "speed":
                within(positive(value, what), *_LIMIT_RANGE, what)


def ideal_vehicle(name: str, radius: float, speed: float) -> Vehicle:
    """A robot that states no limits: it changes its velocity at once."""
    return Vehicle(name, radius, speed, "holonomic", math.inf, math.inf, math.inf)
