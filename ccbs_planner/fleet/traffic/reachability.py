"""Where a robot could ever drive: with no closure for all, and nobody in its way."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from ...model.closures import Closures, on_roadmap
from ...model.graph import component_labels
from ...planning.lifelong import first_unusable_arc
from .closed_areas import closed_area
from .lanes import Lanes
from .robot import TrafficRobot

if TYPE_CHECKING:
    from numpy.typing import NDArray

_KEPT_GOALS, _KEPT_KINDS = 128, 64


class Ways:
    """The lanes of one kind of robot, reduced to their strong components."""

    def __init__(self, lanes: Lanes, radius: float, closed: Closures, reverses: bool) -> None:
        self._arcs, self._usable = lanes.arcs, lanes.fits(radius, reverses)
        if closed:
            self._usable &= ~closed_area(lanes, on_roadmap(closed, lanes.roadmap)).entrances
        arcs = lanes.arcs[self._usable]
        self._labels = component_labels(len(lanes.points), arcs)
        tails, heads = self._labels[arcs].T
        apart, count = tails != heads, int(self._labels.max(initial=0)) + 1
        self._backwards = csr_matrix(
            (np.ones(apart.sum()), (heads[apart], tails[apart])), shape=(count, count)
        )
        self._upstream: dict[int, NDArray[np.bool_]] = {}
        self._barriers: dict[tuple[int, int], int | None] = {}

    def lead(self, starts: Sequence[int] | NDArray[np.int32], goal: int) -> NDArray[np.bool_]:
        """For each start, whether a way leads from it to the goal."""
        labels, label = self._labels[starts], int(self._labels[goal])
        if (labels == label).all():
            return np.ones(len(labels), dtype=bool)
        if label not in self._upstream:
            if len(self._upstream) >= _KEPT_GOALS:
                self._upstream.clear()
            found = self._upstream[label] = np.zeros(self._backwards.shape[0], dtype=bool)
            found[breadth_first_order(self._backwards, label, return_predecessors=False)] = True
        return self._upstream[label][labels]

    def barrier(self, start: int, goal: int) -> int | None:
        """The arc that keeps the robot from the goal, or None if no lane leads there at all."""
        if (key := (int(self._labels[start]), int(self._labels[goal]))) not in self._barriers:
            if len(self._barriers) >= _KEPT_GOALS:
                self._barriers.clear()
            count = len(self._labels)
            self._barriers[key] = first_unusable_arc(count, self._arcs, self._usable, start, goal)
        return self._barriers[key]


class Reachability:
    """Works out each kind's ways when they are first asked for, and again when lanes are added."""

    def __init__(self, lanes: Lanes) -> None:
        self._lanes, self._arc_count, self._narrowest = lanes, -1, 0.0
        self._ways = lru_cache(_KEPT_KINDS)(partial(Ways, lanes))

    def of(self, robot: TrafficRobot | None) -> Ways:
        """With None, those of a robot that fits everywhere and may use every lane."""
        if self._arc_count != len(self._lanes.arcs):
            self._arc_count = len(self._lanes.arcs)
            self._narrowest = float(self._lanes.clearances.min(initial=np.inf))
            self._ways.cache_clear()
        if robot is None:
            return self._ways(0.0, Closures(), True)
        radius = robot.radius if robot.radius > self._narrowest else 0.0  # fewer kinds
        return self._ways(radius, robot.record.closed_for_good, robot.reverses)
