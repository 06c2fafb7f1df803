"""The roadmap's rules for turning and facing, for each piece of a lane."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...model.motion import SHARP
from ...model.roadmap import Roadmap
from ...planning.lifelong import TurnRule

if TYPE_CHECKING:
    from numpy.typing import NDArray

ANY, FORWARDS, BACKWARDS = 0, 1, -1


class TurnRules:
    """A robot that may not turn keeps straight on, follows a gentle bend, or changes into reverse.

    may_turn: for each vertex. facing: for each arc, how it must be driven.
    is_restricted: for each arc, whether a robot on it has to mind which way it faces.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        points: NDArray[np.complex128],
        arcs: NDArray[np.int32],
        sources: NDArray[np.integer],
        curves: Mapping[int, Sequence[int]],
    ) -> None:
        turning, named = roadmap.turning, len(roadmap.names)
        self._arcs, self.courses = arcs, np.angle(points[arcs[:, 1]] - points[arcs[:, 0]])
        by_row = np.zeros(len(roadmap.arcs) + 1, dtype=np.int8)  # The last is for no source.
        by_row[roadmap.arcs_along(turning.forwards)] = FORWARDS
        by_row[roadmap.arcs_along(turning.backwards)] = BACKWARDS
        self.facing = by_row[sources]
        self._is_rigid = np.isin(sources, roadmap.arcs_between(turning.edges))
        self.may_turn = np.ones(len(points), dtype=bool)
        ends = arcs[self._is_rigid]
        self.may_turn[ends[ends >= named]] = False
        self.may_turn[[roadmap.index(name) for name in turning.vertices]] = False
        self.may_turn[arcs[list(curves)]] = True  # An arc's course says nothing of a curve's ends.
        self.is_restricted = (
            self._is_rigid | (self.facing != ANY) | ~self.may_turn[arcs].all(axis=1)
        )

    @cached_property
    def at_vertices(self) -> NDArray[np.uint8]:
        """As the search takes them."""
        rules = np.where(self.may_turn, TurnRule.FREE, TurnRule.ON_OR_BACK).astype(np.uint8)
        before, after = self._passages(back=True)
        clash = self.facing[before] * self.facing[after] > 0
        rules[self._arcs[before[clash], 1]] = TurnRule.STRAIGHT_ON
        return rules

    @cached_property
    def without_reversing(self) -> NDArray[np.bool_]:
        """The arcs that a robot may drive if it can't reverse, and from which it gets on again."""
        usable = self.facing != BACKWARDS
        before, after = self._passages(back=False)
        while True:
            leads_on = self.may_turn[self._arcs[:, 1]]
            leads_on[before[usable[after]]] = True
            if not (usable & ~leads_on).any():
                return usable
            usable &= leads_on

    @cached_property
    def preferred(self) -> NDArray[np.int8]:
        """How to enter each arc, so as to face the right way for the lanes that may follow."""
        preferred = self.facing.copy()
        passages = [(*self._passages(back), -1 if back else 1) for back in (False, True)]
        while True:
            known = np.count_nonzero(preferred)
            for before, after, sign in passages:
                new = (preferred[before] == ANY) & (preferred[after] != ANY)
                preferred[before[new]] = sign * preferred[after[new]]
            if np.count_nonzero(preferred) == known:
                return preferred

    def must_go_on_backwards(self, vertex: int) -> bool:
        leaving = self.facing[self._arcs[:, 0] == vertex]
        return bool(self.at_vertices[vertex] == TurnRule.STRAIGHT_ON and BACKWARDS in leaving)

    def nearest_course(self, vertex: int, yaw: float) -> float:
        """A robot that was put down across its lane may turn into it."""
        courses = self.courses[(self._arcs == vertex).any(axis=1)]
        return _nearest(np.concatenate([courses, courses + math.pi]), yaw)

    def course_forwards(self, vertex: int, yaw: float) -> float | None:
        """The same for a robot that can't reverse, or None if no lane leads on the way it faces."""
        leaving = self.courses[(self._arcs[:, 0] == vertex) & self.without_reversing]
        if not len(leaving):
            return None
        course = self.nearest_course(vertex, yaw)
        if abs(_nearest(leaving, course) - course) <= SHARP:
            return course
        return _nearest(leaving, yaw) if abs(course - yaw) > SHARP else None

    def _passages(self, back: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The pairs of arcs that lead straight on, or straight `back`, where nobody may turn."""
        tails, heads = self._arcs.T
        into, out = (np.flatnonzero(~self.may_turn[ends]) for ends in (heads, tails))
        out = out[tails[out].argsort()]
        first, last = (tails[out].searchsorted(heads[into], side) for side in ("left", "right"))
        counts = last - first
        before = into.repeat(counts)
        after = out[np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)]
        angles = self.courses[after] - self.courses[before] - math.pi * back
        is_gentle = abs(np.angle(np.exp(1j * angles))) <= SHARP
        return before[is_gentle], after[is_gentle]


def _nearest(courses: NDArray[np.float64], yaw: float) -> float:
    offsets = np.angle(np.exp(1j * (courses - yaw)))
    return yaw + float(offsets[abs(offsets).argmin()]) if len(offsets) else yaw
