"""The verifier's own reading of trajectories.

The search's input is built from `model.tracks`. This repeats a little of it on purpose: were they
one, a fault in it would mislead the search and the verifier alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..model.trajectory import Trajectory, Waypoint

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class WaypointTable:
    """One row per waypoint, robot after robot. A row also stands for the action that follows it.

    An action is a straight move by (`dx`, `dy`), or a wait, from `t` to `until`. A robot's last
    action is a wait that never ends. Every trajectory needs a waypoint.
    """

    def __init__(self, trajectories: Sequence[Trajectory]) -> None:
        self.names: list[str] = []
        self.waypoints: list[Waypoint] = []
        radii, begins = [], []
        for trajectory in trajectories:
            self.names.append(trajectory.name)
            radii.append(trajectory.radius)
            begins.append(len(self.waypoints))
            self.waypoints += trajectory.waypoints
        rows = np.arange(len(self.waypoints))
        self.radii = np.array(radii, dtype=float)
        self.first: Indices = np.array(begins, dtype=np.intp)
        self.last: Indices = np.append(self.first, len(rows))[1:] - 1
        self.robot: Indices = np.repeat(np.arange(len(begins)), self.last - self.first + 1)
        self.following: Indices = np.minimum(rows + 1, self.last[self.robot])
        self.t, self.x, self.y = self._column(0), self._column(1), self._column(2)
        self.until = np.where(self.following > rows, self.t[self.following], np.inf)
        with np.errstate(invalid="ignore", over="ignore"):  # The verifier reports such numbers.
            self.dx, self.dy = (axis[self.following] - axis for axis in (self.x, self.y))
            duration = np.where(self.until > self.t, self.until - self.t, np.inf)
            self.vx, self.vy = self.dx / duration, self.dy / duration

    def _column(self, field: int) -> Floats:
        return np.fromiter(map(itemgetter(field), self.waypoints), float, len(self.waypoints))

    def actions_at(self, times: Floats) -> Indices:
        """The action of each robot (rows) at each of the `times` (columns)."""
        return np.array(
            [
                first + np.searchsorted(self.t[first + 1 : last + 1], times, side="right")
                for first, last in zip(self.first.tolist(), self.last.tolist(), strict=True)
            ]
        )

    def positions(self, actions: Indices, times: Floats) -> tuple[Floats, Floats]:
        """The x and y during `actions` at `times`."""
        since = times - self.t[actions]
        x, y = self.vx[actions] * since, self.vy[actions] * since
        return x + self.x[actions], y + self.y[actions]
