"""What the robots can do, and how closely they are controlled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.errors import non_negative, positive
from ..model.vehicle import DRIVES as DRIVES
from ..model.vehicle import Vehicle as Vehicle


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
    def reaction_time(self) -> float:
        """The most seconds from a change until a robot acts on it."""
        return self.period + self.latency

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
