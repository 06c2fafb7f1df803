"""What a plan's timestamps ask of the robots: how fast to drive, and how soon."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..model.tracks import Floats, Tracks
from ..model.trajectory import Trajectory
from .paths import Paths


class Schedule:
    """Keeps robots from getting ahead of the plan. Times count from the plan's t = 0.

    A robot that was planned at constant speed drives each segment at its planned speed, and keeps
    its planned waits. A timed one may go as far as the planned motion needs in order to stop, and
    on each edge as fast as the plan does anywhere on it. So it can make up for a small delay.
    """

    def __init__(self, trajectories: Sequence[Trajectory], paths: Paths) -> None:
        self._paths, self._tracks = paths, Tracks(trajectories)
        tracks = self._tracks
        self._speeds = np.array([each.speed for each in tracks.waypoints], dtype=float)
        self._timed = np.logical_and.reduceat(self._speeds >= 0, tracks.first)
        self.speed_limits: Floats = 1 / np.maximum(paths.pace, 1e-12)
        if self._timed.any():
            self._raise_speed_limits()
        waits = np.flatnonzero(paths.after_wait & ~self._timed[paths.robot])
        self._waits = waits[np.argsort(paths.depart[waits])]
        self._wait_ends = paths.depart[self._waits]
        self._waits_over = -1
        self._next_wait = paths.begin[paths.last]
        self._stops: Floats | None = None

    def _raise_speed_limits(self) -> None:
        paths, tracks = self._paths, self._tracks
        edges = np.cumsum([bool(each.vertex) for each in tracks.waypoints]) + tracks.robot
        edge, timed = edges[paths.rows], self._timed[paths.robot] & (paths.length > 0)
        ends = np.maximum(self._speeds, self._speeds[tracks.following])[paths.rows]
        fastest = np.zeros(edge[-1] + 1)
        np.maximum.at(fastest, edge[timed], np.maximum(ends, self.speed_limits)[timed])
        self.speed_limits[timed] = fastest[edge[timed]]

    def set_braking(self, braking: Floats, period: float) -> None:
        """How the robots stop, once they are sent a command."""
        if not self._timed.any():
            return
        paths, tracks, speeds = self._paths, self._tracks, np.nan_to_num(self._speeds)
        along = paths.begin[paths.rows.searchsorted(np.arange(len(speeds)))]
        stops = along + speeds * (period + speeds / (2 * braking[tracks.robot]))
        self._stops = np.maximum.accumulate(np.minimum(stops, paths.end[paths.last][tracks.robot]))
        # All robots' times on one axis, as their arclengths are.
        self._ends = tracks.t[tracks.last]
        self._offsets = np.cumsum(self._ends + 1) - self._ends
        self._times = tracks.t + self._offsets[tracks.robot]

    def bounds(self, time: float, lead: Floats | float) -> Floats:
        """How far each robot may go by a command that is sent at `time` and acts `lead` later."""
        paths = self._paths
        over = int(self._wait_ends.searchsorted(time + 1e-9, "right"))
        if over != self._waits_over:
            self._waits_over, waits = over, self._waits[over:]
            self._next_wait = paths.begin[paths.last]
            np.minimum.at(self._next_wait, paths.robot[waits], paths.begin[waits])
        if self._stops is None:
            return self._next_wait
        times = np.minimum(self._ends, np.maximum(time + lead, 0.0))
        stops = np.interp(times + self._offsets, self._times, self._stops)
        return np.where(self._timed & (times < self._ends), stops, self._next_wait)


def goal_heading(trajectory: Trajectory) -> float:
    """The yaw to which the plan turns a robot at its goal, or NaN."""
    last = trajectory.waypoints[-1]
    for before in reversed(trajectory.waypoints):
        if before[1:3] != last[1:3] or before.yaw is None or last.yaw is None:
            break
        if before.yaw != last.yaw:
            return last.yaw
    return math.nan
