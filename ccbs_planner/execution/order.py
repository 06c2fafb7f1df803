"""Who passes each shared place first, and so how far each robot may go.

Take a leg of one robot and a leg of another. The pairs of places at which the two would be too
close form a convex set, which the plan misses. So all over that set the plan has the same robot
there first: the leader. The follower may advance to the first place that is too close to any of
what the leader has yet to drive of its leg.

No contact: that bound holds whatever the leader does next, and it never recedes.

No deadlock: the plan obeys every bound, with room to spare since it keeps more than `gap`. So
the robot that is furthest behind the schedule may always advance, and by no less than that room.
"""

from __future__ import annotations

import numpy as np

from ..model.tracks import Floats, Indices
from .paths import Paths, Points

_CROSSING = np.dtype(
    [
        ("follower", np.intp),
        ("leader", np.intp),
        ("begin", float),  # the follower's leg
        ("length", float),
        ("leader_begin", float),
        ("leader_length", float),
        ("origin", complex),  # the leader's leg, in the frame of the follower's
        ("direction", complex),
        ("distance", float),  # between centres, to be kept
        ("worst", float),  # how far along its leg the leader holds the follower back most
    ]
)


class PassingOrder:
    """Keeps the rims of robots `gap` apart. The plan must keep them further apart than that.

    The bounds reach at least `sight` ahead of each robot, unless another robot is in the way.
    Legs are looked at only as they come into sight, so a step costs little on any plan.
    """

    def __init__(self, paths: Paths, gap: float, legs: Indices, sight: Floats) -> None:
        import shapely

        self._paths, self._gap, self._sight = paths, gap, sight
        start, stop = paths.origin, paths.origin + paths.direction * paths.length
        pad = paths.radii[paths.robot] + max(gap, 0.0) / 2
        self._boxes = shapely.box(
            np.minimum(start.real, stop.real) - pad,
            np.minimum(start.imag, stop.imag) - pad,
            np.maximum(start.real, stop.real) + pad,
            np.maximum(start.imag, stop.imag) + pad,
        )
        self._boxes[paths.last] = None
        self._tree = shapely.STRtree(self._boxes)
        self._unseen = legs.copy()
        self._horizon = paths.begin[legs]
        self._crossings = np.empty(0, _CROSSING)
        self._entries = np.empty(0)

    def bounds(self, places: Floats) -> Floats:
        """The furthest place that each robot may reach, wherever the others stop."""
        if (places + self._sight > self._horizon).any():
            self._look_ahead(places)
        self._entries = _entries(self._crossings, places)
        bounds = self._horizon.copy()
        np.minimum.at(bounds, self._crossings["follower"], self._entries)
        return bounds

    def leaders(self, within: Floats) -> Indices:
        """Who sets each robot's latest bound, where that is no further than `within`; else -1."""
        followers = self._crossings["follower"]
        rows = np.flatnonzero(self._entries <= within[followers])
        rows = rows[np.argsort(-self._entries[rows])]  # The nearest is written last.
        leaders = np.full(len(within), -1)
        leaders[followers[rows]] = self._crossings["leader"][rows]
        return leaders

    def _look_ahead(self, places: Floats) -> None:
        paths = self._paths
        far = places + 2 * self._sight + 8 * paths.radii
        unseen = np.clip(np.searchsorted(paths.begin, far), self._unseen, paths.last)
        counts = unseen - self._unseen
        legs = np.repeat(unseen - np.cumsum(counts), counts) + np.arange(counts.sum())
        self._unseen = unseen
        self._horizon = np.where(unseen < paths.last, paths.begin[unseen], np.inf)

        rows, others = self._tree.query(self._boxes[legs])
        own, leader = legs[rows], paths.robot[others]
        possible = (
            (paths.robot[own] != leader)
            & (paths.end[others] > places[leader])
            & (paths.depart[others] < paths.depart[own] + paths.duration[own])
        )
        self._crossings = np.concatenate(
            [
                self._crossings[np.isfinite(_entries(self._crossings, places))],
                self._giving_way(own[possible], others[possible]),
            ]
        )

    def _giving_way(self, own: Indices, others: Indices) -> np.ndarray:
        """The pairs of legs that come too close, and where the plan has the other robot first."""
        paths = self._paths
        found = np.empty(len(own), _CROSSING)
        found["follower"], found["leader"] = paths.robot[own], paths.robot[others]
        found["begin"], found["length"] = paths.begin[own], paths.length[own]
        found["leader_begin"], found["leader_length"] = paths.begin[others], paths.length[others]
        turn = paths.direction[own].conj()
        found["origin"] = (paths.origin[others] - paths.origin[own]) * turn
        found["direction"] = paths.direction[others] * turn
        found["distance"] = (
            paths.radii[found["follower"]] + paths.radii[found["leader"]] + self._gap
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


def _entries(crossings: np.ndarray, places: Floats) -> Floats:
    """The bound that each crossing sets. By convexity it only grows once past the worst place."""
    driven = places[crossings["leader"]] - crossings["leader_begin"]
    entries = _entries_at(crossings, np.maximum(driven, crossings["worst"]))
    entries[driven >= crossings["leader_length"]] = np.inf
    return entries


def _entries_at(crossings: np.ndarray, driven: Floats) -> Floats:
    """Where the follower's leg enters the circle round a leader that has `driven` along its own."""
    centre = crossings["origin"] + crossings["direction"] * driven
    half_chord = np.sqrt(np.maximum(crossings["distance"] ** 2 - centre.imag**2, 0))
    enter = np.maximum(centre.real - half_chord, 0)
    leave = np.minimum(centre.real + half_chord, crossings["length"])
    return np.where(enter < leave, crossings["begin"] + enter, np.inf)
