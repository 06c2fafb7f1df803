"""The paths that a fleet drives. An arclength is a distance along one, whatever the time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.tracks import Floats, Indices, Tracks
from ..model.trajectory import Trajectory

Points = NDArray[np.complex128]  # x + iy: to rotate into a segment's frame is one product
Mask = NDArray[np.bool_]

NEGLIGIBLE = 1e-7  # metres
_SHORTEST_WAIT = 1e-6  # seconds
_AT_CORNER = 2e-8  # metres


class Polylines:
    """One row per straight segment, robot after robot. A robot's `last`, of no length, is its end.

    All paths lie end to end on one axis, where a segment spans `begin` to `end`. One array of such
    arclengths is the state of the whole fleet.
    """

    def __init__(self, origin: Points, steps: Points, last: Indices) -> None:
        self.origin, self.last = origin, last
        self.first: Indices = np.concatenate(([0], last[:-1] + 1))
        self.robot: Indices = np.arange(len(last)).repeat(last - self.first + 1)
        self.length: Floats = np.abs(steps)
        spans = self.length.copy()
        spans[last] = 1.0  # Keeps two robots' arclengths apart.
        self.direction: Points = steps / spans
        self.direction[last] = 1.0
        self.begin: Floats = np.concatenate(([0.0], spans.cumsum()[:-1]))
        self.end: Floats = self.begin + self.length

    def segments_at(self, arclengths: Floats) -> Indices:
        """Each robot's segment; at a corner, the one that leaves it."""
        return self.begin.searchsorted(arclengths + 2 * NEGLIGIBLE) - 1

    def points(self, segments: Indices, arclengths: Floats) -> Points:
        along = arclengths - self.begin[segments]
        return self.origin[segments] + self.direction[segments] * along

    def advance(
        self, segments: Indices, positions: Points, furthest: Floats, tolerance: float
    ) -> tuple[Indices, Floats]:
        """The segments and arclengths to which the robots have come, up to `furthest`.

        A segment is done a fifth of the tolerance before its end, and a whole path a tenth.
        """
        near = max(tolerance / 10, _AT_CORNER)
        while True:
            begin, end = self.begin[segments], self.end[segments]
            along = ((positions - self.origin[segments]) * self.direction[segments].conj()).real
            left = self.last - segments
            done = (begin + along >= end - near * np.minimum(left, 2)) & (furthest >= end)
            done &= left > 0
            if not done.any():
                reached = np.minimum(np.minimum(begin + along, end), furthest)
                return segments, np.maximum(reached, begin)
            segments = segments + done


class Paths(Polylines):
    """The paths of a plan, with its schedule.

    By that, a robot reaches a segment at the time `reached` and enters it at `depart`. `rows`
    counts through all waypoints, to those at which the segments begin.
    """

    def __init__(self, trajectories: Sequence[Trajectory]) -> None:
        tracks = Tracks(trajectories)
        steps = tracks.dx + 1j * tracks.dy
        is_segment = abs(steps) > NEGLIGIBLE
        is_segment[tracks.last] = True
        rows = self.rows = np.flatnonzero(is_segment)
        origin = tracks.x[rows] + 1j * tracks.y[rows]
        super().__init__(origin, steps[rows], np.searchsorted(rows, tracks.last))
        self.radii = tracks.radii

        self.depart = tracks.t[rows]
        self.duration = np.maximum(tracks.until[rows] - self.depart, 1e-12)
        self.reached = np.roll(tracks.until[rows], 1)
        self.reached[self.first] = 0.0
        self.depart[self.last] = self.reached[self.last]
        self.duration[self.last] = 0.0
        self.pace: Floats = self.duration / np.maximum(self.length, NEGLIGIBLE)  # seconds a metre
        self.after_wait: Mask = self.depart > self.reached + _SHORTEST_WAIT
        self.after_wait[self.first] = True

    def times(self, segments: Indices, arclengths: Floats) -> Floats:
        """When the schedule leaves these arclengths."""
        return self.depart[segments] + self.pace[segments] * (arclengths - self.begin[segments])

    def times_near(self, arclengths: Floats, time: float) -> Floats:
        """Of the times at which the schedule has each robot there, the nearest to `time`.

        For a robot at its goal, that is its arrival.
        """
        segments = self.segments_at(arclengths)
        waiting = np.clip(time, self.reached[segments], self.depart[segments])
        at_corner = arclengths <= self.begin[segments] + 2 * NEGLIGIBLE
        return np.where(at_corner, waiting, self.times(segments, arclengths))

    def arclengths_at(self, times: Floats | float) -> Floats:
        """Where the schedule has each robot at its time."""
        elapsed = np.broadcast_to(times, self.first.shape)[self.robot] - self.depart
        share = np.clip(elapsed / np.maximum(self.duration, 1e-12), 0, 1)
        begun = np.where(elapsed >= 0, self.begin + share * self.length, -np.inf)
        return np.maximum(np.maximum.reduceat(begun, self.first), self.begin[self.first])
