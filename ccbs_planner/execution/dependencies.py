"""The action dependency graph: who passes each shared spot first, so how far each robot may go.

Take a segment of one robot and a segment of another. The pairs of arclengths at which the two would
be too close form a convex set, which the plan misses. So all over that set the plan has the same
robot there first: the leader. That is one dependency. The follower may advance to the first point
that is too close to any of what the leader has yet to drive of its segment.

No contact: that bound holds whatever the leader does next, and it never recedes.

No deadlock: the plan obeys every bound, with room to spare since it keeps more than `rim_distance`.
So the robot that is furthest behind the schedule may always advance, by no less than that room.
"""

from __future__ import annotations

import numpy as np

from ..model.tracks import Floats, Indices
from .paths import Paths, Points

_DEPENDENCY = np.dtype(
    [
        ("follower", np.intp),
        ("leader", np.intp),
        ("begin", float),  # the follower's segment
        ("length", float),
        ("leader_begin", float),
        ("leader_length", float),
        ("origin", complex),  # the leader's segment, in the frame of the follower's
        ("direction", complex),
        ("distance", float),  # between centres, to be kept
        ("worst", float),  # how far along its segment the leader holds the follower back most
    ]
)


class DependencyGraph:
    """Keeps the rims of robots `rim_distance` apart. The plan must keep them further apart.

    The bounds reach at least `sight` ahead of each robot, unless another robot is in the way.
    Segments are looked at only as they come into sight, so a step costs little on any plan.
    """

    def __init__(self, paths: Paths, rim_distance: float, segments: Indices, sight: Floats) -> None:
        import shapely

        self._paths, self._rim_distance, self._sight = paths, rim_distance, sight
        start, stop = paths.origin, paths.origin + paths.direction * paths.length
        pad = paths.radii[paths.robot] + max(rim_distance, 0.0) / 2
        self._boxes = shapely.box(
            np.minimum(start.real, stop.real) - pad,
            np.minimum(start.imag, stop.imag) - pad,
            np.maximum(start.real, stop.real) + pad,
            np.maximum(start.imag, stop.imag) + pad,
        )
        self._boxes[paths.last] = None
        self._tree = shapely.STRtree(self._boxes)
        self._unseen = segments.copy()
        self._horizon = paths.begin[segments]
        self._dependencies = np.empty(0, _DEPENDENCY)
        self._entries = np.empty(0)

    def bounds(self, arclengths: Floats) -> Floats:
        """The furthest arclength that each robot may reach, wherever the others stop."""
        if (arclengths + self._sight > self._horizon).any():
            self._look_ahead(arclengths)
        self._entries = _entries(self._dependencies, arclengths)
        bounds = self._horizon.copy()
        np.minimum.at(bounds, self._dependencies["follower"], self._entries)
        return bounds

    def leaders(self, within: Floats) -> Indices:
        """Who sets each robot's latest bound, where that is no further than `within`; else -1."""
        followers = self._dependencies["follower"]
        rows = np.flatnonzero(self._entries <= within[followers])
        rows = rows[np.argsort(-self._entries[rows])]  # The nearest is written last.
        leaders = np.full(len(within), -1)
        leaders[followers[rows]] = self._dependencies["leader"][rows]
        return leaders

    def _look_ahead(self, arclengths: Floats) -> None:
        paths = self._paths
        far = arclengths + 2 * self._sight + 8 * paths.radii
        unseen = np.clip(np.searchsorted(paths.begin, far), self._unseen, paths.last)
        counts = unseen - self._unseen
        segments = np.repeat(unseen - np.cumsum(counts), counts) + np.arange(counts.sum())
        self._unseen = unseen
        self._horizon = np.where(unseen < paths.last, paths.begin[unseen], np.inf)

        rows, others = self._tree.query(self._boxes[segments])
        own, leader = segments[rows], paths.robot[others]
        possible = (
            (paths.robot[own] != leader)
            & (paths.end[others] > arclengths[leader])
            & (paths.depart[others] < paths.depart[own] + paths.duration[own])
        )
        self._dependencies = np.concatenate(
            [
                self._dependencies[np.isfinite(_entries(self._dependencies, arclengths))],
                self._giving_way(own[possible], others[possible]),
            ]
        )

    def _giving_way(self, own: Indices, others: Indices) -> np.ndarray:
        """The pairs of segments that come too close, with the other robot there first."""
        paths = self._paths
        found = np.empty(len(own), _DEPENDENCY)
        found["follower"], found["leader"] = paths.robot[own], paths.robot[others]
        found["begin"], found["length"] = paths.begin[own], paths.length[own]
        found["leader_begin"], found["leader_length"] = paths.begin[others], paths.length[others]
        rotation = paths.direction[own].conj()
        found["origin"] = (paths.origin[others] - paths.origin[own]) * rotation
        found["direction"] = paths.direction[others] * rotation
        found["distance"] = (
            paths.radii[found["follower"]] + paths.radii[found["leader"]] + self._rim_distance
        )
        found["worst"] = np.clip(
            _abreast_on_entry(found["origin"], found["direction"], found["distance"]),
            0,
            found["leader_length"],
        )
        entries = _entries_at(found, found["worst"])
        near = np.flatnonzero(np.isfinite(entries))
        leader_time = paths.times(others, found["leader_begin"] + found["worst"])[near]
        return found[near[leader_time < paths.times(own[near], entries[near])]]


def _abreast_on_entry(origin: Points, direction: Points, distance: Floats) -> Floats:
    """How far along the leader's line the follower first comes within `distance` of that line."""
    start, heading = -origin * direction.conj(), direction.conj()
    closing = np.maximum(-np.sign(start.imag) * heading.imag, 1e-30)
    driven = np.maximum(abs(start.imag) - distance, 0) / closing
    return start.real + heading.real * driven


def _entries(dependencies: np.ndarray, arclengths: Floats) -> Floats:
    """The bound that each dependency sets. By convexity it only grows once past `worst`."""
    driven = arclengths[dependencies["leader"]] - dependencies["leader_begin"]
    entries = _entries_at(dependencies, np.maximum(driven, dependencies["worst"]))
    entries[driven >= dependencies["leader_length"]] = np.inf
    return entries


def _entries_at(dependencies: np.ndarray, driven: Floats) -> Floats:
    """Where the follower enters the circle round a leader that has `driven` along its segment."""
    centre = dependencies["origin"] + dependencies["direction"] * driven
    half_chord = np.sqrt(np.maximum(dependencies["distance"] ** 2 - centre.imag**2, 0))
    enter = np.maximum(centre.real - half_chord, 0)
    leave = np.minimum(centre.real + half_chord, dependencies["length"])
    return np.where(enter < leave, dependencies["begin"] + enter, np.inf)
