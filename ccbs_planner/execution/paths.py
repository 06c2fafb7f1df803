"""Trajectories as paths to drive: a place is a distance along a path, whatever the time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.tracks import Floats, Indices, Tracks
from ..model.trajectory import Trajectory

Points = NDArray[np.complex128]  # x + iy: to turn into a leg's frame is one product
Mask = NDArray[np.bool_]

NEGLIGIBLE = 1e-7  # metres
_SHORTEST_WAIT = 1e-6  # seconds


class Paths:
    """One row per straight leg, robot after robot. A robot's last leg, of no length, is its goal.

    All paths lie end to end on one axis, where a leg spans `begin` to `end`. One array of such
    *places* is the state of the whole fleet. By the schedule, a robot reaches a leg at the time
    `reached` and enters it at `depart`.
    """

    def __init__(self, trajectories: Sequence[Trajectory]) -> None:
        tracks = Tracks(trajectories)
        steps = tracks.dx + 1j * tracks.dy
        is_leg = abs(steps) > NEGLIGIBLE
        is_leg[tracks.last] = True
        rows = np.flatnonzero(is_leg)

        self.radii = tracks.radii
        self.robot = tracks.robot[rows]
        self.last: Indices = np.searchsorted(rows, tracks.last)
        self.first: Indices = np.append(0, self.last[:-1] + 1)
        self.origin: Points = tracks.x[rows] + 1j * tracks.y[rows]
        self.length: Floats = abs(steps[rows])
        self.direction: Points = np.exp(1j * np.angle(steps[rows]))

        spans = np.where(self.length > 0, self.length, 1.0)  # Keeps two robots' places apart.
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

    def legs_at(self, places: Floats) -> Indices:
        """Each robot's leg; at a corner, the one that leaves it."""
        return np.searchsorted(self.begin, places + 2 * NEGLIGIBLE) - 1

    def points(self, legs: Indices, places: Floats) -> Points:
        return self.origin[legs] + self.direction[legs] * (places - self.begin[legs])

    def times(self, legs: Indices, places: Floats) -> Floats:
        """When the schedule leaves these places."""
        return self.depart[legs] + self.pace[legs] * (places - self.begin[legs])

    def times_near(self, places: Floats, time: float) -> Floats:
        """Of the times at which the schedule has each robot at its place, the nearest to `time`.

        For a robot at its goal, that is its arrival.
        """
        legs = self.legs_at(places)
        leaves = self.times(legs, places)
        at_corner = places <= self.begin[legs] + 2 * NEGLIGIBLE
        return np.where(at_corner, np.clip(time, self.reached[legs], self.depart[legs]), leaves)

    def places_at(self, times: Floats | float) -> Floats:
        """Where the schedule has each robot at its time."""
        elapsed = np.broadcast_to(times, self.first.shape)[self.robot] - self.depart
        share = np.clip(elapsed / np.maximum(self.duration, 1e-12), 0, 1)
        begun = np.where(elapsed >= 0, self.begin + share * self.length, -np.inf)
        return np.maximum(np.maximum.reduceat(begun, self.first), self.begin[self.first])
