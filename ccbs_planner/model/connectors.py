"""Joins places off a roadmap to it.

A place gets one two-way leg, so it is a dead end and never a short cut past a one-way lane. The
leg goes to a vertex, or to a new vertex in the middle of an edge where that is much nearer.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .errors import InputError
from .roadmap import FIT_TOLERANCE, Point, Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray

SAME_PLACE = 1e-6  # metres
_BATCH = 16  # candidates whose clearance is measured at once


def overlap_error(place: str, room: float, radius: float) -> InputError:
    if room == 0:
        return InputError(f"{place} is in an obstacle")
    return InputError(
        f"{place} is {room:.6g} m from an obstacle, too near for a radius of {radius:g} m"
    )


class _Landing(NamedTuple):
    """Where a leg meets the roadmap: `fraction` of the way along an arc."""

    arc: int
    fraction: float
    position: Point
    clearance: float


class Legs:
    """Collects the vertices and arcs to be added to a roadmap."""

    def __init__(self, roadmap: Roadmap, reach: float, closed_to_any: NDArray[np.intp]) -> None:
        self._base = roadmap
        self._reach = reach
        self._closed_to_any = closed_to_any
        self._names: dict[str, None] = {}
        self._vertices: dict[tuple[Point, Hashable], int] = {}
        self._arcs: dict[tuple[int, int], tuple[float, float]] = {}  # speed limit, clearance
        self._stops: dict[int, set[tuple[float, int]]] = defaultdict(set)  # along each arc

    def add_vertex(self, name: str, point: Point, joined_to: Hashable = None) -> int:
        """One vertex for all that share the place and what it is joined to, and for no others."""
        if (key := (point, joined_to)) not in self._vertices:
            unique, number = name, 1
            while unique in self._base or unique in self._names:
                number += 1
                unique = f"{name}{number}"
            self._vertices[key] = len(self._base.names) + len(self._names)
            self._names[unique] = None
        return self._vertices[key]

    def join(
        self,
        name: str,
        point: Point,
        radius: float,
        closed_arcs: NDArray[np.intp],
        closed_vertices: Sequence[int],
        *,
        leaving: bool,
    ) -> int:
        """The new vertex at `point`, which a robot can leave for the roadmap, or else reach."""
        landing = self._landing(point, radius, closed_arcs, closed_vertices, leaving)
        tail, head = self._base.arcs[landing.arc].tolist()
        if landing.fraction in (0, 1):
            foot = head if landing.fraction else tail
        else:
            on_edge = math.dist(point, landing.position) <= SAME_PLACE
            stop = (name, point) if on_edge else (f"{name}:join", landing.position)
            foot = self.add_vertex(*stop, frozenset((tail, head)))
            tails, heads = self._base.arcs.T
            for arc in np.flatnonzero((tails == tail) & (heads == head)).tolist():
                self._stops[arc].add((landing.fraction, foot))
            for arc in np.flatnonzero((tails == head) & (heads == tail)).tolist():
                self._stops[arc].add((1 - landing.fraction, foot))
            if on_edge:
                return foot
        vertex = self.add_vertex(name, point, foot)
        self._arcs[vertex, foot] = self._arcs[foot, vertex] = (math.inf, landing.clearance)
        return vertex

    def roadmap(self) -> Roadmap:
        if not self._names:
            return self._base
        arcs = list(self._arcs.items())
        for arc, stops in self._stops.items():
            tail, head = self._base.arcs[arc].tolist()
            traits = (self._base.speed_limits[arc], self._base.clearances[arc])
            chain = [tail, *(vertex for _, vertex in sorted(stops)), head]
            arcs += [(ends, traits) for ends in pairwise(chain)]
        return self._base.extended(
            list(self._names),
            [point for point, _ in self._vertices],
            [ends for ends, _ in arcs],
            [limit for _, (limit, _) in arcs],
            [clearance for _, (_, clearance) in arcs],
        )

    def _landing(
        self,
        point: Point,
        radius: float,
        closed_arcs: NDArray[np.intp],
        closed_vertices: Sequence[int],
        leaving: bool,
    ) -> _Landing:
        base, place = self._base, f"({point[0]:.10g}, {point[1]:.10g})"
        (room,) = self._clearances(point, np.array([point]))
        if radius > room + FIT_TOLERANCE:
            raise overlap_error(place, room, radius)
        arcs = self._arcs_near(point)
        arcs = arcs[(radius <= base.clearances[arcs] + FIT_TOLERANCE) & ~np.isin(arcs, closed_arcs)]

        vertices, first = np.unique(base.arcs[arcs, 0 if leaving else 1], return_index=True)
        is_open = ~np.isin(vertices, closed_vertices)
        vertices, at_vertex = vertices[is_open], arcs[first[is_open]]
        # The pieces of a split edge would let a robot round that edge's closure.
        at_edge = arcs[~np.isin(arcs, self._closed_to_any)]
        fractions, feet = self._feet(point, at_edge)
        inner = (fractions > 0) & (fractions < 1)
        rows = np.append(at_vertex, at_edge[inner])
        fractions = np.append(np.full(len(vertices), 0.0 if leaving else 1.0), fractions[inner])
        feet = np.concatenate([base.positions[vertices], feet[inner]])

        lengths = np.hypot(*(feet - point).T)
        # A vertex wins unless the edge is nearer by a diameter, or the place is right on it.
        splits = (np.arange(len(rows)) >= len(vertices)) & (lengths > SAME_PLACE)
        order = np.argsort(lengths + 2 * radius * splits, kind="stable")
        order = order[lengths[order] <= self._reach + SAME_PLACE]
        for start in range(0, len(order), _BATCH):
            batch = order[start : start + _BATCH]
            for i, clearance in zip(batch, self._clearances(point, feet[batch]), strict=True):
                if radius <= clearance + FIT_TOLERANCE:
                    return _Landing(rows[i], fractions[i], (feet[i, 0], feet[i, 1]), clearance)
        if len(order):
            raise InputError(f"obstacles block every straight leg from {place} to the roadmap")
        distances = np.hypot(*(base.positions - point).T)
        raise InputError(
            f"{place} is more than the join distance of {self._reach:g} m from any edge that the "
            f"robot can use; the nearest vertex is {base.names[distances.argmin()]!r}, "
            f"{distances.min():.3g} m away"
        )

    def _clearances(self, point: Point, ends: NDArray[np.float64]) -> NDArray[np.float64]:
        if not self._base.obstacles:
            return np.full(len(ends), np.inf)
        return self._base.walls.clearances(np.broadcast_to(point, ends.shape), ends)

    def _feet(
        self, point: Point, arcs: NDArray[np.intp]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """How far along each arc's line it is nearest to `point`, and where that is."""
        tails, heads = self._base.positions[self._base.arcs[arcs].T]
        steps = heads - tails
        squares = np.maximum((steps * steps).sum(axis=1), SAME_PLACE**2)
        fractions = ((point - tails) * steps).sum(axis=1) / squares
        return fractions, tails + fractions[:, None] * steps

    def _arcs_near(self, point: Point) -> NDArray[np.intp]:
        left, right, bottom, top = self._boxes
        (x, y), reach = point, self._reach + SAME_PLACE
        arcs = np.flatnonzero((bottom <= y + reach) & (top >= y - reach))
        return np.compress((left[arcs] <= x + reach) & (right[arcs] >= x - reach), arcs)

    @cached_property
    def _boxes(self) -> list[NDArray[np.float64]]:
        """The least and greatest x, then y, of each arc."""
        tails, heads = self._base.arcs.T
        return [
            extreme(axis[tails], axis[heads])
            for axis in self._base.positions.T
            for extreme in (np.minimum, np.maximum)
        ]
