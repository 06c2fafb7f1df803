"""What the robots can do, and how closely they are controlled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.errors import InputError, non_negative, positive

DRIVES = ("differential", "holonomic")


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
                f"{where}: the drive must be {' or '.join(DRIVES)}, not {self.drive!r}"
            )
        positive(self.radius, f"{where}: the radius")
        positive(self.speed, f"{where}: the speed")
        for limit in ("acceleration", "turn_rate", "turn_acceleration"):
            if getattr(self, limit) != math.inf:
                positive(getattr(self, limit), f"{where}: the {limit.replace('_', ' ')}")


@dataclass(frozen=True, kw_only=True)
class Tracking:
    """The settings of the control loop.

    tolerance: metres that a robot may stray from its place on its path.
    period: seconds between two commands.
    latency: the most seconds from a command until the robot acts on it.
    odometry_timeout: seconds after which a pose is stale.
    """

    tolerance: float = 0.05
    period: float = 0.05
    latency: float = 0.15
    odometry_timeout: float = 0.5

    def __post_init__(self) -> None:
        non_negative(self.tolerance, "tolerance")
        positive(self.period, "period")
        non_negative(self.latency, "latency")
        positive(self.odometry_timeout, "odometry_timeout")

    @property
    def margin(self) -> float:
        """The margin to plan with: a tolerance for each of two robots, and one as play."""
        return 3 * self.tolerance


class Limits:
    """A fleet's vehicles as arrays."""

    def __init__(self, vehicles: Sequence[Vehicle]) -> None:
        self.holonomic = np.array([each.drive == "holonomic" for each in vehicles], dtype=bool)
        self.speed, self.acceleration, self.turn_rate, self.turn_acceleration = (
            np.array([getattr(each, limit) for each in vehicles], dtype=float)
            for limit in ("speed", "acceleration", "turn_rate", "turn_acceleration")
        )
