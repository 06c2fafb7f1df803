"""Trajectories as paths to drive: an arclength is a distance along a path."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.tracks import Floats, Indices, Tracks
from ..model.trajectory import Trajectory

Points = NDArray[np.complex128]  # x + iy: to turn into a segment's frame is one product
Mask = NDArray[np.bool_]

NEGLIGIBLE = 1e-7  # metres
_SHORTEST_WAIT = 1e-6  # seconds


class Paths:
    """One row per straight segment, robot after robot. A robot's last segment, of no length, is its goal.

    All paths lie end to end on one axis, where a segment spans `begin` to `end`. One array of such
    *arclengths* is the state of the whole fleet. By the schedule, a robot reaches a segment at the time
    `reached` and enters it at `depart`.
    """

    def __init__(self, trajectories: Sequence[Trajectory]) -> None:
        tracks = Tracks(trajectories)
        steps = tracks.dx + 1j * tracks.dy
        is_segment = abs(steps) > NEGLIGIBLE
        is_segment[tracks.last] = True
        rows = np.flatnonzero(is_segment)

        self.radii = tracks.radii
        self.robot = tracks.robot[rows]
        self.last: Indices = np.searchsorted(rows, tracks.last)
        self.first: Indices = np.append(0, self.last[:-1] + 1)
        self.origin: Points = tracks.x[rows] + 1j * tracks.y[rows]
        self.length: Floats = abs(steps[rows])
        self.direction: Points = np.exp(1j * np.angle(steps[rows]))

        spans = np.where(self.length > 0, self.length, 1.0)  # Keeps two robots' arclengths apart.
        self.begin: Floats = np.append(0.0, np.cumsum(spans)[:-1])
        self.end: Floats = self.begin + self.length

        self.depart = tracks.t[rows]
        self.duration = np.maximum(tracks.until[rows] - self.depart, 1e-12)
        self.reached = np.roll(tracks.until[rows], 1)
        self.reached[self.first] = 0.0
        self.depart[self.last] = self.reached[self.last]
        self.duration[self.last] = 0.0
        self.pace: Floats = self.duration / spans  # seconds per metre
        self.after_wait: Mask = self.depart > self.reached + _SHORTEST_WAIT
        self.after_wait[self.first] = True

    def segments_at(self, arclengths: Floats) -> Indices:
        """Each robot's segment; at a corner, the one that leaves it."""
        return np.searchsorted(self.begin, arclengths + 2 * NEGLIGIBLE) - 1

    def points(self, segments: Indices, arclengths: Floats) -> Points:
        return self.origin[segments] + self.direction[segments] * (
            arclengths - self.begin[segments]
        )

    def times(self, segments: Indices, arclengths: Floats) -> Floats:
        """When the schedule leaves these arclengths."""
        return self.depart[segments] + self.pace[segments] * (arclengths - self.begin[segments])

    def times_near(self, arclengths: Floats, time: float) -> Floats:
        """Of the times at which the schedule has each robot at its arclength, the nearest to `time`.

        For a robot at its goal, that is its arrival.
        """
        segments = self.segments_at(arclengths)
        leaves = self.times(segments, arclengths)
        at_corner = arclengths <= self.begin[segments] + 2 * NEGLIGIBLE
        return np.where(
            at_corner, np.clip(time, self.reached[segments], self.depart[segments]), leaves
        )

    def arclengths_at(self, times: Floats | float) -> Floats:
        """Where the schedule has each robot at its time."""
        elapsed = np.broadcast_to(times, self.first.shape)[self.robot] - self.depart
        share = np.clip(elapsed / np.maximum(self.duration, 1e-12), 0, 1)
        begun = np.where(elapsed >= 0, self.begin + share * self.length, -np.inf)
        return np.maximum(np.maximum.reduceat(begun, self.first), self.begin[self.first])
