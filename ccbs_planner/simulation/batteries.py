"""The batteries of simulated robots, which drain and fill as `Battery` says."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..execution.paths import Mask
from ..model.battery import Battery
from ..model.roadmap import Roadmap
from ..model.tracks import Floats
from .kinematics import KinematicFleet

REPORT_PERIOD = 1.0  # seconds between two reports of a level
_SMALL_CHANGE = 0.005  # of a full battery
_AT_REST = 1e-3  # metres a second


class SimulatedBatteries:
    """`levels`, and the `lowest` that each has had, are NaN for a robot without a battery.

    A robot charges while it rests within `reach` metres of one of the roadmap's chargers.
    """

    def __init__(self, batteries: Sequence[Battery | None], roadmap: Roadmap, reach: float) -> None:
        rows = [
            (each.level, each.range, each.standby, each.charge_time) if each else (np.nan,) * 4
            for each in batteries
        ]
        table = np.array(rows, dtype=float).reshape(-1, 4)
        self._standby: Floats
        self._charge_time: Floats
        self.levels, self._range, self._standby, self._charge_time = table.T
        self.lowest: Floats = self.levels.copy()
        self.fitted: Mask = ~np.isnan(self.levels)
        self.charging: Mask = np.zeros(len(table), dtype=bool)
        self._reach = reach
        self.use_chargers_of(roadmap)

    def use_chargers_of(self, roadmap: Roadmap) -> None:
        points = roadmap.positions[[roadmap.index(name) for name in roadmap.chargers]]
        self._chargers = points[:, 0] + 1j * points[:, 1]

    @property
    def flat(self) -> Mask:
        """Who can't drive."""
        return self.levels <= 0

    def steady_time(self) -> float:
        """The seconds in which no battery of a standing robot changes by much."""
        spans = np.where(self.charging, self._charge_time, self._standby)
        is_settled = np.where(self.charging, self.levels >= 1, self.flat)
        return _SMALL_CHANGE * float(spans[self.fitted & ~is_settled].min(initial=np.inf))

    def step(self, robots: KinematicFleet, dt: float, on_site: Mask | bool = True) -> None:
        """Accounts for the step of `dt` seconds that the robots have just made."""
        if not (counted := self.fitted & on_site).any():
            return
        speeds = np.hypot(robots.velocities[:, 0], robots.velocities[:, 1])
        self.charging = counted & (speeds < _AT_REST)
        resting = robots.poses[self.charging]
        distances = abs((resting[:, 0] + 1j * resting[:, 1])[:, None] - self._chargers)
        self.charging[self.charging] = (distances <= self._reach).any(axis=1)
        drain = speeds / self._range + 1 / self._standby
        change = dt * np.where(self.charging, 1 / self._charge_time, -drain)
        self.levels = np.clip(self.levels + change * counted, 0, 1)
        self.lowest = np.minimum(self.lowest, self.levels)
