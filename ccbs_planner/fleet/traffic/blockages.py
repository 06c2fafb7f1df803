"""What keeps robots off the lanes: closures, and robots that the plan can't move."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ...model.closures import Closure, Closures
from ...model.roadmap import FIT_TOLERANCE
from ...model.vehicle import Vehicle
from ...planning.lifelong import NO_PARKING, Network, RobotType, TurnRule
from .closed_areas import closed_area
from .lanes import Lanes

if TYPE_CHECKING:
    from numpy.typing import NDArray

    # Which arcs are usable, and what it costs to come to rest at each vertex.
    _ArcsAndVertices = tuple[NDArray[np.bool_], NDArray[np.float32]]

IN_ZONE = 0.1  # metres from a zone's lanes within which a robot is inside it
_ZONE_PARKING = 20.0  # A robot with nothing to do leaves a zone, if that takes under two minutes.
TOUCHING = 1e-6  # metres


class _RobotInTheWay(NamedTuple):
    shape: shapely.Geometry
    radius: float
    arcs: NDArray[np.intp]
    arc_room: NDArray[np.float64]  # the radius of the widest robot that may still use each
    vertices: NDArray[np.intp]
    vertex_room: NDArray[np.float64]


class Blockages:
    """Keeps, for each type of robot, the arcs that it may use and where it may come to rest.

    A robot may always leave: a closure is only shut at its entrances, and a robot that is too near
    an obstacle may drive away from it. So is a `crowded` zone, which holds several robots.
    """

    def __init__(self, lanes: Lanes) -> None:
        self._lanes = lanes
        self._closed = Closures()
        self.shut: dict[str, list[int]] = {}  # the arcs of lifts and doors, by each one's fault
        self._obstacles: dict[str, _RobotInTheWay] = {}
        self._kinds: list[tuple[Vehicle, float, Closures, bool]] = []
        self._type_of: dict[str, int] = {}
        self._widest = 0.0
        self._types: list[RobotType] = []
        self._network = lanes.network
        self._fixed: list[_ArcsAndVertices] = []
        self.crowded: list[int] = []
        self._without_crowded: Network | None = None
        self._passable: dict[tuple[int, Closures, bool], NDArray[np.bool_]] = {}
        self._widths = np.unique(lanes.clearances + FIT_TOLERANCE)
        self.changed = False  # since the flag was last cleared

    def __bool__(self) -> bool:
        return bool(self._obstacles or self._closed or self.shut)

    def set_type(self, vehicle: Vehicle, tolerance: float, closed: Closures, reverses: bool) -> int:
        """Gives the index of the robot's type. Robots that differ only by name share one."""
        kind = (replace(vehicle, name="any"), tolerance, closed, reverses)
        self._type_of.pop(vehicle.name, None)
        if kind not in self._kinds:
            in_use = set(self._type_of.values())
            index = min(set(range(len(self._kinds) + 1)) - in_use)
            self._kinds[index : index + 1] = [kind]
            self._widest = max(self._widest, vehicle.radius + tolerance)
            self._measure_all()
        return self._type_of.setdefault(vehicle.name, self._kinds.index(kind))

    def forget(self, name: str) -> None:
        self.lift(name)
        del self._type_of[name]

    def set_closed(self, closed: Closures) -> None:
        if closed != self._closed:
            self._closed, self._fixed = closed, []
            self._outdate()

    def set_shut(self, shut: dict[str, list[int]]) -> None:
        if shut != self.shut:
            self.shut, self._fixed = shut, []
            self._outdate()

    def set_crowded(self, zones: list[int]) -> None:
        if zones != self.crowded:
            self.crowded, self._without_crowded = zones, None
            self._outdate()

    def network(self) -> Network:
        """For the search, in which robots that share a zone could never move."""
        if self._network is not self._lanes.network:
            self._measure_all()
        if self.crowded and not self._without_crowded:
            zones = [zone for at, zone in enumerate(self._network.zones) if at not in self.crowded]
            self._without_crowded = self._network._replace(zones=zones)
        return self._without_crowded or self._network

    def crowded_zone_on(self, arc: int) -> str | None:
        zones = (self._lanes.zones[index] for index in self.crowded)
        return next((zone.name for zone in zones if arc in zone.entrances), None)

    def place(self, name: str, shape: shapely.Geometry, radius: float) -> None:
        """Makes a robot an obstacle: a disk that may be anywhere on `shape`."""
        lanes = self._lanes
        # Part by part, since an arc may lead away from one and straight through another.
        found = [self._beside(part, radius) for part in shapely.get_parts(shape)]
        arcs, distances, at_tail, at_head = map(np.concatenate, zip(*found))
        ends = lanes.arcs[arcs]
        leads_away = (distances >= at_tail - TOUCHING) & (at_head > at_tail + TOUCHING)
        zones = [zone for zone in lanes.zones if zone.shape.distance(shape) <= IN_ZONE]
        shut = np.concatenate([arcs[:0], *(zone.entrances for zone in zones)])
        inside = np.concatenate([arcs[:0], *(zone.vertices for zone in zones)])
        self._obstacles[name] = _RobotInTheWay(
            shape,
            radius,
            np.append(arcs[~leads_away], shut),
            np.append(distances[~leads_away] - radius + TOUCHING, np.zeros(len(shut))),
            np.append(ends.T, inside),
            np.append(np.append(at_tail, at_head) - radius + TOUCHING, np.zeros(len(inside))),
        )
        self._outdate()

    def _beside(self, shape: shapely.Geometry, radius: float) -> tuple[NDArray[Any], ...]:
        """The arcs near it, with their distances from it, and those of their tails and heads."""
        arcs, distances = self._lanes.near(shape, radius + self._widest)
        return arcs, distances, *self._lanes.distances(self._lanes.arcs[arcs], shape).T

    def lift(self, name: str) -> None:
        if self._obstacles.pop(name, None):
            self._outdate()

    def is_in_a_lane(self, name: str) -> bool:
        obstacle = self._obstacles[name]
        return bool((obstacle.arc_room < self._widest).any())

    def types(self) -> list[RobotType]:
        """The same objects as before, unless something has changed."""
        if self._network is not self._lanes.network:
            self._measure_all()
        if len(self._types) < len(self._kinds):
            self._types = self._make_types()
        return self._types

    def open_arcs(self, type_index: int) -> NDArray[np.bool_]:
        """What walls and closures leave to a type of robot, whatever obstacles there are."""
        return self._fixed_part(type_index)[0]

    def closed_vertices(self, type_index: int) -> NDArray[np.bool_]:
        """For each vertex, whether it is closed, or lies within a closed lane."""
        return self._fixed_part(type_index)[1] >= NO_PARKING

    def with_closed(
        self, type_index: int, closed: Closures
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Its `open_arcs` and `closed_vertices`, if these were the closures."""
        vehicle, tolerance, own, reverses = self._kinds[type_index]
        usable, parking = self._without_obstacles(vehicle.radius + tolerance, reverses, closed, own)
        usable[[arc for arcs in self.shut.values() for arc in arcs]] = False
        return usable, parking >= NO_PARKING

    def arcs_barred_by(self, name: str, radius: float) -> NDArray[np.intp]:
        self.network()
        obstacle = self._obstacles[name]
        return obstacle.arcs[obstacle.arc_room < radius]

    def is_closed(self, type_index: int, vertex: int) -> bool:
        return bool(self._fixed_part(type_index)[1][vertex] >= NO_PARKING)

    def obstacle_on(self, arc: int, radius: float) -> str | None:
        for name, obstacle in self._obstacles.items():
            if (obstacle.arc_room[obstacle.arcs == arc] < radius).any():
                return name
        return None

    def needs_reversing(self, arc: int) -> bool:
        rules = self._lanes.turn_rules
        return bool(rules and not rules.without_reversing[arc])

    def closure_on(self, arc: int, closures: Sequence[Closure]) -> str | None:
        """Of those that cover it, it names the one that lasts longest."""
        if fault := next((fault for fault, arcs in self.shut.items() if arc in arcs), None):
            return fault
        head, edge = self._lanes.name(self._lanes.arcs[arc, 1]), self._lanes.edge_names(arc)
        for closure in sorted(closures, key=lambda each: -each.end):
            if edge and not {edge, edge[::-1]}.isdisjoint(closure.lanes.edges):
                return f"the lane from {edge[0]!r} to {edge[1]!r} is closed{closure.terms()}"
            if head in closure.lanes.vertices:
                return f"the vertex {head!r} is closed{closure.terms()}"
        return None

    def _outdate(self) -> None:
        self._types, self.changed = [], True

    def _measure_all(self) -> None:
        if self._network is not self._lanes.network:
            self._widths = np.unique(self._lanes.clearances + FIT_TOLERANCE)
        self._network, self._fixed, self._passable = self._lanes.network, [], {}
        self._without_crowded = None
        self._outdate()
        for name, obstacle in self._obstacles.items():
            self.place(name, obstacle.shape, obstacle.radius)

    def _make_types(self) -> list[RobotType]:
        """Types that differ in nothing that matters here share their arrays."""
        rooms = [
            room for each in self._obstacles.values() for room in (each.arc_room, each.vertex_room)
        ]
        limits, shared, types = np.unique(np.concatenate([[], *rooms])), {}, []
        for index, (vehicle, tolerance, own, reverses) in enumerate(self._kinds):
            radius = vehicle.radius + tolerance
            fit = self._fit(radius), own, reverses
            if (key := (fit, int(limits.searchsorted(radius)))) not in shared:
                shared[key] = self._with_obstacles(index, radius)
            if fit not in self._passable:
                # What is closed to it is no part in which it could stay.
                fits, closed = self._without_obstacles(radius, reverses, own)
                self._passable[fit] = fits & (closed < NO_PARKING)[self._lanes.arcs[:, 0]]
            types.append(RobotType(vehicle, tolerance, *shared[key], self._passable[fit], reverses))
        return types

    def _fit(self, radius: float) -> int:
        """The same for all radii that fit on the same lanes."""
        return int(self._widths.searchsorted(radius))

    def _with_obstacles(self, index: int, radius: float) -> _ArcsAndVertices:
        usable, parking = self._fixed_part(index)
        usable, parking = usable.copy(), parking.copy()
        parking[list(self._lanes.no_waiting)] = NO_PARKING
        if rules := self._lanes.turn_rules:  # There it could not make way in both directions.
            goes_back = (rules.at_vertices == TurnRule.ON_OR_BACK) & self._kinds[index][3]
            parking[~(rules.may_turn | goes_back)] = NO_PARKING
        for obstacle in self._obstacles.values():
            usable[obstacle.arcs[obstacle.arc_room < radius]] = False
            parking[obstacle.vertices[obstacle.vertex_room < radius]] = NO_PARKING
        for zone in (self._lanes.zones[each] for each in self.crowded):
            usable[zone.entrances], parking[zone.vertices] = False, NO_PARKING
        return usable, parking

    def _fixed_part(self, index: int) -> _ArcsAndVertices:
        if self._network is not self._lanes.network:
            self._measure_all()
        if not self._fixed:
            shared = {}
            for vehicle, tolerance, own, reverses in self._kinds:
                radius = vehicle.radius + tolerance
                if (key := (self._fit(radius), own, reverses)) not in shared:
                    shared[key] = self._without_obstacles(radius, reverses, self._closed, own)
                    shared[key][0][[arc for arcs in self.shut.values() for arc in arcs]] = False
                self._fixed.append(shared[key])
        return self._fixed[index]

    def _without_obstacles(
        self, radius: float, reverses: bool, *closed: Closures
    ) -> _ArcsAndVertices:
        lanes = self._lanes
        usable = lanes.fits(radius, reverses)
        parking = np.zeros(len(lanes.points), dtype=np.float32)
        for zone in lanes.zones:
            parking[zone.vertices] = _ZONE_PARKING
        for closures in filter(None, closed):
            inside, entrances = closed_area(lanes, closures)
            usable &= ~entrances
            parking[inside] = NO_PARKING
        return usable, parking
