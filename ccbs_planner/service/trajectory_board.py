"""Each robot's timed trajectory ahead, over MQTT."""

from __future__ import annotations

import json
import math
from collections import deque
from urllib.parse import quote

from ..fleet.view import FleetView
from ..links.mqtt import MqttConnection
from ..model.levels import levels_along
from ..model.trajectory import Trajectory

_PERIOD = 1.0  # seconds
_ROBOTS_PER_STEP = 10  # Writing takes its time from between two steps of the fleet.


class TrajectoryBoard:
    """A waypoint's `t` counts from its message's `time`, as in a plan."""

    def __init__(self, connection: MqttConnection, topic: str, fleet: FleetView) -> None:
        self._connection, self._topic, self._fleet = connection, topic, fleet
        self._unpublished: deque[Trajectory] = deque()
        self._read_at, self._time_zero = -math.inf, 0.0

    def step(self, now: float) -> None:
        if not self._unpublished and abs(now - self._read_at) >= _PERIOD:
            self._read_at = now
            if (answer := self._fleet.coordinators_plan()) and answer.plan:
                self._time_zero = answer.start_time
                self._unpublished.extend(answer.plan.trajectories)
        for _ in range(min(_ROBOTS_PER_STEP, len(self._unpublished))):
            self._publish(self._unpublished.popleft())

    def _level(self, robot: str) -> str:
        return self._fleet.level(robot) if robot in self._fleet.members() else ""

    def _publish(self, trajectory: Trajectory) -> None:
        waypoints = [
            {"t": round(at.t, 3), "x": round(at.x, 4), "y": round(at.y, 4), "vertex": at.vertex}
            for at in trajectory.waypoints
        ]
        if (roadmap := self._fleet.roadmap) and roadmap.building.has_storeys:
            vertices = [at.vertex for at in trajectory.waypoints]
            levels = levels_along(vertices, roadmap, self._level(trajectory.name))
            waypoints = [each | {"level": level} for each, level in zip(waypoints, levels)]
        message = {"robot": trajectory.name, "time": self._time_zero, "waypoints": waypoints}
        topic = f"{self._topic}/{quote(trajectory.name, safe=':', errors='replace')}"
        self._connection.publish(topic, json.dumps(message).encode())
