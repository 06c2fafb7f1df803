"""The running fleet, drawn for RViz.

Drawing takes its time from between two commands. So each message holds the changes of only so
many robots, in turn, and nothing is drawn while nobody watches.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from itertools import cycle, islice

from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from ..execution import Executor
from ..model.trajectory import Trajectory, Waypoint
from .links.topics import RobotTopics
from .markers import robot_markers

_PERIOD = 0.04  # seconds of real time
_MOVED = 20  # robots per message whose disk and label move
_REDRAWN = 2  # robots per message whose goal, path and waits are drawn anew, which costs more


class FleetMarkers:
    """A marker's id is its robot's index in the fleet."""

    def __init__(self, node: Node, executor: Executor, links: Mapping[str, RobotTopics]) -> None:
        self._executor, self._links = executor, list(links.values())
        self._publisher = node.create_publisher(MarkerArray, "fleet_markers", 20)
        self._to_move, self._to_redraw = cycle(range(len(links))), cycle(range(len(links)))
        self._bodies: dict[int, list[Marker]] = {}
        self._drawn_at = -math.inf

    def turn(self) -> None:
        now = time.monotonic()
        if now - self._drawn_at < _PERIOD or not self._publisher.get_subscription_count():
            return
        self._drawn_at, count, markers = now, len(self._links), []
        for row in islice(self._to_redraw, min(_REDRAWN, count)):
            markers += self._redraw(row)
        for row in islice(self._to_move, min(_MOVED, count)):
            markers += self._move(row)
        self._publisher.publish(MarkerArray(markers=markers))

    def _redraw(self, row: int) -> list[Marker]:
        vehicle, link = self._executor.vehicles[row], self._links[row]
        if link.sighting is None:
            return []
        here = Waypoint(0.0, link.sighting.position.real, link.sighting.position.imag)
        ahead = self._executor.remaining(vehicle.name) or [here]
        drawn = robot_markers(
            [Trajectory(vehicle.name, vehicle.radius, ahead)], link.frame, first=row
        )
        markers = {marker.ns: marker for marker in drawn}
        for ns in {"paths", "waits"} - markers.keys():
            markers[ns] = Marker(header=drawn[0].header, ns=ns, id=row, action=Marker.DELETE)
        self._bodies[row] = [markers.pop("robots"), markers.pop("labels")]
        return list(markers.values())

    def _move(self, row: int) -> list[Marker]:
        seen = self._links[row].sighting
        if seen is None or row not in self._bodies:
            return []
        for marker in self._bodies[row]:
            marker.pose.position.x, marker.pose.position.y = seen.position.real, seen.position.imag
        return self._bodies[row]
