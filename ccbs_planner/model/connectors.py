"""Joins starts and goals that lie off a roadmap to it, by straight connectors.

A place gets one two-way connector, so it is a dead end and never a short cut past a one-way edge.
The connector goes to a vertex, or to a new vertex in the middle of an edge where that is much
nearer. A start on an edge may also drive straight on along it. A start where no robot may go, on a
closed edge or too near an obstacle, gets only connectors that lead away from it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .errors import InputError
from .landings import SAME_PLACE, Disk, Landing, Landings
from .roadmap import Point, Roadmap, Zone

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Barred(NamedTuple):
    """What is closed to one robot."""

    arcs: NDArray[np.intp]
    vertices: Sequence[int]


class Connectors:
    """Collects the vertices and arcs to be added to a roadmap."""

    def __init__(self, roadmap: Roadmap, reach: float, closed_to_any: NDArray[np.intp]) -> None:
        self._base, self._reach, self._closed_to_any = roadmap, reach, closed_to_any
        # The pieces of a split edge would let a robot round that edge's closure.
        self.landings = Landings(roadmap, reach, unsplittable=closed_to_any)
        self._names: dict[str, None] = {}
        self._vertices: dict[tuple[Point, Hashable], int] = {}
        self._arcs: dict[tuple[int, int], tuple[float, float]] = {}  # speed limit, clearance
        self._splits: dict[int, set[tuple[float, int]]] = defaultdict(set)  # along each arc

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

    def join_goal(self, name: str, disk: Disk, barred: Barred, place: str) -> int:
        """A new vertex that the robot can reach. `place` is how a message calls it."""
        if disk.overlaps:
            raise disk.overlap_error(place)
        return self._two_way(name, disk, self.landings.nearest(disk, *barred, leaving=False))

    def join_start(self, name: str, disk: Disk, barred: Barred, place: str, *, stays: bool) -> int:
        """A new vertex that the robot can leave. If it `stays`, it is its goal too."""
        if disk.overlaps_deeply:
            raise disk.overlap_error(place)
        under = self.landings.arcs_under(disk)
        on_closed = any(0 < at.fraction < 1 and at.arc in self._closed_to_any for at in under)
        try:
            nearest = self.landings.nearest(disk, *barred, leaving=True)
        except InputError as error:
            exits = list(self._exits(disk, under, barred))
            if exits or (stays and (on_closed or disk.overlaps)):
                return self._one_way(name, disk, [] if stays else exits)
            raise disk.overlap_error(place) if disk.overlaps else error from None
        distance = math.dist(disk.point, nearest.position)
        if distance <= disk.radius:  # At the mouth of a closed edge, it has no cause to go through.
            under = [at for at in under if at.arc not in barred.arcs]
        exits = [] if stays else list(self._exits(disk, under, barred))
        if disk.overlaps:
            return self._one_way(name, disk, [] if stays else [nearest, *exits])
        if nearest.fraction not in (0, 1) and not on_closed:  # The split leads both ways already.
            exits = []
        # Others may pass through a two-way start, so it must not join one edge to another.
        foot = self._base.arcs[nearest.arc, 0]
        if exits and (on_closed or any(foot not in self._base.arcs[each.arc] for each in exits)):
            return self._one_way(name, disk, [nearest, *exits])
        limit = min((self._base.speed_limits[each.arc] for each in exits), default=math.inf)
        vertex = self._two_way(name, disk, nearest, limit)
        self._add_exits(name, vertex, exits)
        return vertex

    def roadmap(self) -> Roadmap:
        if not self._names:
            return self._base
        arcs = list(self._arcs.items())
        for arc in self._splits:
            traits = (self._base.speed_limits[arc], self._base.clearances[arc])
            arcs += [(ends, traits) for ends in self._pieces(arc)]
        roadmap = self._base.extended(
            list(self._names),
            [point for point, _ in self._vertices],
            [ends for ends, _ in arcs],
            [limit for _, (limit, _) in arcs],
            [clearance for _, (_, clearance) in arcs],
        )
        if roadmap.zones and self._splits:
            return roadmap.with_zones([self._with_pieces(z, roadmap.names) for z in roadmap.zones])
        return roadmap

    def splits(self) -> dict[int, list[int]]:
        """For each arc that has gained vertices, all that lie along it, with its ends."""
        ways = {arc: self._pieces(arc) for arc in self._splits}
        return {arc: [pieces[0][0], *(head for _, head in pieces)] for arc, pieces in ways.items()}

    def _exits(self, disk: Disk, under: list[Landing], barred: Barred) -> Iterator[Landing]:
        """The ways on along the arcs that the robot stands on."""
        for at in under:
            tail, head = self._base.arcs[at.arc].tolist()
            length = math.dist(self._base.positions[tail], self._base.positions[head])
            ahead = (1 - at.fraction) * length
            beyond_its_tail = at.fraction == 0 and (not disk.overlaps or at.arc in barred.arcs)
            if ahead <= SAME_PLACE or beyond_its_tail or head in barred.vertices:
                continue
            # It merges into a long edge, so as not to drive beside it all the way.
            merges = (
                ahead > self._reach > 0
                and math.dist(disk.point, at.position) > SAME_PLACE
                and disk.radius <= self._base.clearances[at.arc]
                and at.arc not in self._closed_to_any
            )
            fraction = at.fraction + self._reach / 2 / length if merges else 1.0
            if landing := self.landings.along(disk, at.arc, fraction):
                yield landing

    def _two_way(self, name: str, disk: Disk, landing: Landing, limit: float = math.inf) -> int:
        if 0 < landing.fraction < 1 and math.dist(disk.point, landing.position) <= SAME_PLACE:
            return self._vertex_at(name, landing._replace(position=disk.point))
        foot = self._vertex_at(f"{name}:join", landing)
        vertex = self.add_vertex(name, disk.point, foot)
        self._arcs[vertex, foot] = self._arcs[foot, vertex] = (limit, landing.clearance)
        return vertex

    def _one_way(self, name: str, disk: Disk, exits: list[Landing]) -> int:
        """A vertex of the robot's own, which nothing leads to."""
        vertex = self.add_vertex(name, disk.point, name)
        self._add_exits(name, vertex, exits)
        return vertex

    def _add_exits(self, name: str, vertex: int, exits: list[Landing]) -> None:
        for landing in exits:
            traits = (self._base.speed_limits[landing.arc], landing.clearance)
            self._arcs[vertex, self._vertex_at(f"{name}:join", landing)] = traits

    def _vertex_at(self, name: str, landing: Landing) -> int:
        """An end of the landing's arc, or a new vertex that splits the whole edge."""
        tail, head = self._base.arcs[landing.arc].tolist()
        if landing.fraction in (0, 1):
            return int(head if landing.fraction else tail)
        vertex = self.add_vertex(name, landing.position, frozenset((tail, head)))
        near = self._base._index.arcs_near(self._base.positions[tail], 0)
        tails, heads = self._base.arcs[near].T
        for arc in near[(tails == tail) & (heads == head)].tolist():
            self._splits[arc].add((landing.fraction, vertex))
        for arc in near[(tails == head) & (heads == tail)].tolist():
            self._splits[arc].add((1 - landing.fraction, vertex))
        return vertex

    def _pieces(self, arc: int) -> list[tuple[int, int]]:
        tail, head = self._base.arcs[arc].tolist()
        return list(pairwise([tail, *(vertex for _, vertex in sorted(self._splits[arc])), head]))

    def _with_pieces(self, zone: Zone, names: Sequence[str]) -> Zone:
        split = [arc for arc in self._base.arcs_between(zone.edges).tolist() if arc in self._splits]
        pieces = sorted({(min(ends), max(ends)) for arc in split for ends in self._pieces(arc)})
        return replace(zone, edges=[*zone.edges, *((names[a], names[b]) for a, b in pieces)])
