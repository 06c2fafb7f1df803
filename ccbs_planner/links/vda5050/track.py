"""The layout as one vehicle may use it, and where on it a guided vehicle is."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from ...fleet.link import RouteNode
from ...formats.lif_layout import Layout, Rules
from ...model.errors import InputError
from .messages import Position, VehicleState

_NO_RULES = Rules()
_Way = Sequence[str]  # an edge, as its start, its bends and its end


class Track:
    """With no layout, there are no nodes and no rules."""

    def __init__(self, layout: Layout | None, vehicle_type: str, tolerance: float) -> None:
        self._type, self._tolerance = vehicle_type, tolerance
        self.level = ""  # of its route, in a building whose levels overlap
        self._way: _Way = ()  # on which it is, so many metres from the start
        self._along = 0.0
        self._yaw: float | None = None
        self._orientations: dict[tuple[str, str], float] = {}  # as last ordered, by an edge's ends
        self._headings: dict[str, float] = {}  # ordered, and not yet taken
        self._before: VehicleState | None = None
        self._has_left = False  # it has driven since its last node
        self.use(layout)

    def use(self, layout: Layout | None) -> None:
        self._layout, self._ways = layout, layout.ways if layout else {}
        self._positions = layout.building.own(layout.positions) if layout else np.empty((0, 2))
        if self._way and self._way not in self._ways.get(self._way[0], ()):
            self._way = ()

    def curves(self) -> list[_Way]:
        return [way for ways in self._ways.values() for way in ways if len(way) > 2]

    def is_node(self, name: str) -> bool:
        return name in self._ways

    def point(self, name: str) -> complex:
        assert self._layout
        return complex(*self._positions[self._layout.index(name)])

    def map_of(self, place: RouteNode) -> str:
        name = place.vertex or (place.lane[0] if place.lane else "")
        return self._layout.map_ids.get(name, "") if self._layout else ""

    def node_rules(self, place: RouteNode) -> Rules:
        by_type = self._layout.node_rules.get(place.vertex, {}) if self._layout else {}
        return by_type.get(self._type, _NO_RULES)

    def edge_rules(self, lane: tuple[str, str] | None) -> Rules:
        by_type = self._layout.arc_rules.get(lane, {}) if self._layout and lane else {}
        return by_type.get(self._type, _NO_RULES)

    def orientation(self, lane: tuple[str, str] | None, course: complex) -> float | None:
        """The angle between the vehicle and its course, if the layout states it."""
        fields = self.edge_rules(lane).fields
        if (angle := fields.get("vehicleOrientation")) is None:
            return None
        return float(angle - cmath.phase(course) * (fields.get("orientationType") == "GLOBAL"))

    def will_face(self, start: str, end: str, orientation: float) -> None:
        self._orientations[start, end] = orientation

    def will_turn(self, node: str, heading: float) -> None:
        self._headings[node] = heading

    def lane_along(self, start: complex, end: complex) -> tuple[str, str] | None:
        """The straight piece that a drive follows, such as one back to a vertex after a halt."""
        if not self._layout:
            return None
        arcs = self._layout.arcs
        if self.level:
            arcs = arcs[self._on_its_level()[arcs[:, 0]]]
        tails, heads = self._positions.view(np.complex128).ravel()[arcs].T
        lengths = abs(heads - tails)
        turn = (heads - tails).conjugate() / np.maximum(lengths, 1e-9)
        aside = np.zeros(len(arcs))
        for local in ((start - tails) * turn, (end - tails) * turn):
            aside = np.maximum(aside, abs(local - local.real.clip(0, lengths)))
        aside[((end - start) * turn).real <= 0] = np.inf
        if not len(arcs) or aside[best := aside.argmin()] > self._tolerance:
            return None
        tail, head = arcs[best].tolist()
        return self._layout.names[tail], self._layout.names[head]

    def whole_edges(self, start: str, places: Iterable[RouteNode]) -> list[RouteNode]:
        """The places that are nodes, each with the lane by which it is reached."""
        found = []
        for place in (each for each in places if self.is_node(each.vertex)):
            if place.vertex != start and not place.lane:
                if not (ways := self._leaving(start, place.vertex)):
                    raise InputError(f"its layout has no edge from {start!r} to {place.vertex!r}")
                place = place._replace(lane=(ways[0][-2], place.vertex))
            found.append(place)
            start = place.vertex
        return found

    def edge_under(self, point: complex, end: str = "") -> _Way:
        """One that leads to `end`, if that is given."""
        here = shapely.Point(point.real, point.imag)
        if not self._layout:
            return ()
        positions, index, is_here = self._positions, self._layout.index, self._on_its_level()
        starts = (start for start in self._ways if is_here[index(start)])
        ways = [way for start in starts for way in self._leaving(start, end)]
        lines = [shapely.LineString(positions[[index(name) for name in way]]) for way in ways]
        distances = shapely.distance(lines, here) if lines else np.array([np.inf])
        return ways[distances.argmin()] if distances.min() <= self._tolerance else ()

    def holds(self, state: VehicleState) -> list[complex] | None:
        """The way of its base, if that is all in the layout."""
        points, start = [], state.last_node[0]
        for node in state.base:
            if not (ways := self._leaving(start, node.id)):
                return None
            for way in ways:  # there and back, on each edge that it may take
                points += [self.point(name) for name in (*way, *way[::-1])]
            points.append(self.point(start := node.id))
        return points

    def is_astray(self, state: VehicleState) -> bool:
        """It has left its last node, and nothing tells by which edge, or how far."""
        if state.base:
            return False
        if state.driven is None:
            return self._has_left
        return not self._way and state.driven > self._tolerance

    def around(self, node: str) -> list[complex]:
        return [self.point(name) for way in self._leaving(node) for name in (*way, *way[::-1])]

    def locate(self, state: VehicleState) -> Position | None:
        """By its last node, and the distance since. Only its own word puts it on the next."""
        if not self.is_node(last := state.last_node[0]):
            return None
        assert self._layout
        before, earlier, self._before = self._way, self._before or state, state
        if earlier.last_node[0] != last or not state.automatic or self._yaw is None:
            self._has_left = False
            self._yaw = self._yaw_on_coming(earlier.last_node[0], last)
        if not state.driving:
            self._yaw = self._headings.pop(last, self._yaw)
        self._has_left |= state.driving and bool(state.base)
        ways = self._leaving(last, state.base[0].id if state.base else "")
        if state.base:
            named = (w for w in ways if self.edge_rules((w[0], w[1])).edge_id == state.next_edge)
            self._way = next(named, ways[0] if ways else ())
        elif not before or before[0] != last:
            self._way = ways[0] if len(ways) == 1 else ()
        points = [self.point(name) for name in self._way or [last]]
        length = sum(abs(end - start) for start, end in pairwise(points))
        driven, counted = state.driven or 0.0, earlier.driven or 0.0
        if self._way == before and state.automatic:
            # A new order may set its count back.
            self._along += driven - counted if driven >= counted else driven
        elif self._along > self._tolerance and not earlier.base and self._way[::-1] == before:
            self._along = length - self._along  # It is sent back from where it was halted.
        else:
            self._along = driven
        here, left = points[0], min(self._along, length - self._tolerance)
        for start, end in pairwise(points):
            if left > 0 and (metres := abs(end - start)):
                here = start + (end - start) * min(left / metres, 1)
                self._yaw, left = self._yaw_on(self._way, end - start), left - metres
        return Position(here.real, here.imag, self._yaw, self._layout.map_ids[last])

    def _on_its_level(self) -> NDArray[np.bool_]:
        assert self._layout
        building = self._layout.building
        return building.numbers_at(self._layout.positions) == building.numbers.get(self.level, 0)

    def _yaw_on(self, way: _Way, course: complex) -> float:
        stated = self.orientation((way[0], way[1]), course) or 0.0
        return cmath.phase(course) + self._orientations.get((way[0], way[-1]), stated)

    def _yaw_on_coming(self, start: str, node: str) -> float:
        """If it is not known from where, it has come by the first edge that leads there."""
        ways = self._leaving(start, node) or [
            way for each in self._ways for way in self._leaving(each, node)
        ]
        if not ways:
            return 0.0
        return self._yaw_on(ways[0], self.point(node) - self.point(ways[0][-2]))

    def _leaving(self, start: str, end: str = "") -> list[_Way]:
        return [
            way
            for way in self._ways.get(start, ())
            if end in ("", way[-1]) and self.edge_rules((way[0], way[1])) is not _NO_RULES
        ]
