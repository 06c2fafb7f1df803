"""The verifier's own reading of trajectories.

The search's input is built from `model.tracks`. This repeats a little of it on purpose: were they
one, a fault in it would mislead the search and the verifier alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from itertools import repeat
from operator import attrgetter, itemgetter
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..model.roadmap import Roadmap
from ..model.trajectory import Trajectory, Waypoint, packed_waypoints

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Scalar = TypeVar("Scalar", bound=np.generic)

_FIELDS = ("t", "x", "y", "yaw", "speed", "yaw_rate")  # as packed waypoints have them


def waypoint_count(trajectory: Trajectory) -> int:
    packed = packed_waypoints(trajectory)
    return len(packed.vertices if packed else trajectory.waypoints)


class WaypointTable:
    """One row per waypoint, robot after robot. A row also stands for the action that follows it.

    An action is a straight move by (`dx`, `dy`), or a wait, from `t` to `until`. A robot's last
    action is a wait that never ends. Every trajectory needs a waypoint.
    """

    def __init__(self, trajectories: Sequence[Trajectory]) -> None:
        self._trajectories = trajectories
        self.names = [each.name for each in trajectories]
        self.radii = np.array([each.radius for each in trajectories], dtype=float)
        counts = np.array([waypoint_count(each) for each in trajectories], dtype=np.intp)
        self._begins = np.cumsum(counts) - counts
        self._kept: Indices | None = None  # of all the trajectories' waypoints
        self.robot: Indices = np.repeat(np.arange(len(counts)), counts)
        self.t, self.x, self.y = map(self.column, "txy")
        self._link()

    def _link(self) -> None:
        robots = np.arange(len(self.names))
        self.first: Indices = np.searchsorted(self.robot, robots)
        self.last: Indices = np.searchsorted(self.robot, robots, side="right") - 1
        self.following: Indices = np.arange(1, len(self.t) + 1)
        self.following[self.last] = self.last
        self.until = self.t[self.following]
        self.until[self.last] = np.inf
        with np.errstate(invalid="ignore", over="ignore"):  # The verifier reports such numbers.
            self.dx, self.dy = (axis[self.following] - axis for axis in (self.x, self.y))
            duration = np.where(self.until > self.t, self.until - self.t, np.inf)
            self.vx, self.vy = self.dx / duration, self.dy / duration

    def only(self, kept: Mask) -> WaypointTable:
        """As if the trajectories had no other waypoints. Each must keep one."""
        table, rows = copy(self), np.flatnonzero(kept)
        table._kept = rows if self._kept is None else self._kept[rows]
        table.robot, table.t = self.robot[rows], self.t[rows]
        table.x, table.y = self.x[rows], self.y[rows]
        table._link()
        return table

    def waypoint(self, row: int) -> Waypoint:
        robot, place = self.robot[row], row if self._kept is None else self._kept[row]
        return self._trajectories[robot].waypoints[int(place - self._begins[robot])]

    def column(self, field: str) -> Floats:
        """NaN where a waypoint has no such field."""
        index, parts = _FIELDS.index(field), [np.empty(0)]
        for each in self._trajectories:
            if (packed := packed_waypoints(each)) and index < len(packed.numbers):
                parts.append(packed.numbers[index])
            elif index < 3:
                parts.append(np.fromiter(map(itemgetter(index), each.waypoints), float))
            else:
                parts.append(np.array(list(map(attrgetter(field), each.waypoints)), dtype=float))
        return self._joined(parts)

    def vertices(self, roadmap: Roadmap) -> Indices:
        """-1 where a waypoint names none of the roadmap's."""
        parts = [np.empty(0, dtype=np.intp)]
        for each in self._trajectories:
            if (packed := packed_waypoints(each)) and packed.names is roadmap.names:
                parts.append(packed.vertices)
            else:
                names = map(itemgetter(3), each.waypoints)
                parts.append(np.fromiter(map(roadmap._indices.get, names, repeat(-1)), np.intp))
        return self._joined(parts)

    def named(self) -> Mask:
        """Whether a waypoint names a vertex, or is its trajectory's first or last."""
        parts = [np.empty(0, dtype=bool)]
        for each in self._trajectories:
            if packed := packed_waypoints(each):
                parts.append(packed.vertices >= 0)
            else:
                parts.append(np.fromiter(map(bool, map(itemgetter(3), each.waypoints)), bool))
        named = self._joined(parts)
        named[self.first] = named[self.last] = True
        return named

    def _joined(self, parts: list[NDArray[Scalar]]) -> NDArray[Scalar]:
        joined = np.concatenate(parts)
        return joined if self._kept is None else joined[self._kept]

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
