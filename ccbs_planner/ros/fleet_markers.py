"""The running fleet, drawn for RViz.

Drawing takes its time from between two commands. So each message holds the changes of only so
many robots, in turn, and nothing is drawn while nobody watches.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import takewhile

from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from ..fleet.reports import RobotStatus
from ..fleet.view import FleetView
from ..model.building import Building
from ..model.levels import levels_along
from ..model.roadmap import Roadmap
from ..model.trajectory import Trajectory, Waypoint
from .building_markers import gate_markers, on_level
from .conversion import quaternion
from .markers import (
    BODY,
    EQUIPMENT,
    ROUTE,
    closure_markers,
    equipment_markers,
    label_offset,
    removal,
    robot_markers,
    scene,
    trouble_markers,
)

_PERIOD = 0.04  # seconds of real time
_TROUBLE_PERIOD = 0.25  # the same, for closures, faults and who waits for whom
_MOVED = 20  # robots per message whose disk and label move
_REDRAWN = 2  # robots per message whose goal, path and waits are drawn anew, which costs more


class FleetMarkers:
    """A marker's id is its robot's number, in the order in which the robots joined."""

    def __init__(self, node: Node, fleet: FleetView) -> None:
        self._fleet, self._members = fleet, fleet.members()
        self._publisher = node.create_publisher(MarkerArray, "fleet_markers", 20)
        self._numbers: dict[str, int] = {}
        self._to_move, self._to_redraw = deque[str](), deque[str]()
        self._bodies: dict[str, list[Marker]] = {}
        self._levels: dict[str, str] = {}  # on which each was drawn
        self._building = Building()
        self._statuses: dict[str, RobotStatus] = {}
        self._drawn_at = self._trouble_drawn_at = -math.inf

    def step(self) -> None:
        now, roadmap = time.monotonic(), self._fleet.roadmap
        if now - self._drawn_at < _PERIOD or not self._publisher.get_subscription_count():
            return
        self._drawn_at, frame = now, roadmap.frame if roadmap else "map"
        markers = [*self._follow_building(roadmap), *self._follow_members(frame)]
        for name in _next(self._to_redraw, _REDRAWN):
            markers += self._on_its_level(name, self._redraw(name, frame), frame)
        for name in _next(self._to_move, _MOVED):
            markers += self._on_its_level(name, self._move(name), frame)
        if roadmap and now - self._trouble_drawn_at >= _TROUBLE_PERIOD:
            self._trouble_drawn_at = now
            self._statuses = {each.name: each for each in self._fleet.statuses()}
            markers += self._trouble(roadmap)
        self._publisher.publish(MarkerArray(markers=markers))

    def _trouble(self, roadmap: Roadmap) -> Iterator[Marker]:
        building, gates = roadmap.building, self._fleet.gates()
        radii = {name: each.vehicle.radius for name, each in self._members.items()}
        for level in building.numbers if building.has_storeys else [""]:
            robots = [each for each in self._statuses.values() if level in ("", each.level)]
            markers = closure_markers(self._fleet.closed, roadmap, level)
            markers += trouble_markers(robots, radii, roadmap.frame)
            markers += gate_markers(gates, roadmap, level) if gates else []
            yield from on_level(markers, building, level)

    def _follow_building(self, roadmap: Roadmap | None) -> list[Marker]:
        """With other levels, the markers have other namespaces."""
        before, self._building = self._building, roadmap.building if roadmap else Building()
        has_storeys = before.has_storeys or self._building.has_storeys
        return list(scene([]).markers) if has_storeys and before != self._building else []

    def _on_its_level(self, name: str, markers: list[Marker], frame: str) -> list[Marker]:
        if not self._building.has_storeys:
            return markers
        level = self._fleet.level(name)
        left = self._removals(name, frame) if self._levels.get(name, level) != level else []
        self._levels[name] = level
        return [*left, *on_level(markers, self._building, level)]

    def _removals(self, name: str, frame: str) -> list[Marker]:
        markers = (removal(frame, ns, self._numbers[name]) for ns in (*BODY, *EQUIPMENT, *ROUTE))
        return on_level(markers, self._building, self._levels.pop(name, ""))

    def _follow_members(self, frame: str) -> Iterator[Marker]:
        members = self._members = self._fleet.members()
        if members.keys() == set(self._to_move):
            return
        for name in set(self._to_move) - members.keys():
            self._bodies.pop(name, None)
            yield from self._removals(name, frame)
        for name in members:
            self._numbers.setdefault(name, len(self._numbers))
        self._to_move, self._to_redraw = deque(members), deque(members)

    def _redraw(self, name: str, frame: str) -> list[Marker]:
        if (pose := self._fleet.pose(name)) is None:
            return []
        radius, number = self._members[name].vehicle.radius, self._numbers[name]
        route = Trajectory(name, radius, self._way_on_its_level(name) or [Waypoint(0, *pose[:2])])
        drawn = {marker.ns: marker for marker in robot_markers([route], frame, first=number)}
        if status := self._statuses.get(name):
            drawn |= {each.ns: each for each in equipment_markers(status, radius, frame, number)}
        gone = [each.ns for each in self._bodies.get(name, ()) if each.ns not in drawn]
        self._bodies[name] = [drawn[ns] for ns in (*BODY, *EQUIPMENT) if ns in drawn]
        return [drawn.get(ns) or removal(frame, ns, number) for ns in (*ROUTE, *gone)]

    def _way_on_its_level(self, name: str) -> Sequence[Waypoint]:
        route, roadmap = self._fleet.route_ahead(name), self._fleet.roadmap
        if not (route and roadmap and roadmap.building.has_storeys):
            return route.waypoints if route else ()
        own = self._fleet.level(name)
        levels = levels_along([each.vertex for each in route.waypoints], roadmap, own)
        return route.waypoints[: sum(1 for _ in takewhile(own.__eq__, levels))]

    def _move(self, name: str) -> list[Marker]:
        if name not in self._bodies or (pose := self._fleet.pose(name)) is None:
            return []
        facing, radius = quaternion(pose[2]), self._members[name].vehicle.radius
        for marker in self._bodies[name]:
            y = pose[1] + (label_offset(radius) if marker.ns == "labels" else 0)
            marker.pose.position.x, marker.pose.position.y = float(pose[0]), float(y)
            marker.pose.orientation = facing
        return self._bodies[name]


def _next(names: deque[str], most: int) -> Iterator[str]:
    for _ in range(min(most, len(names))):
        names.rotate(-1)
        yield names[-1]
