"""A trajectory as scenarios and plan files have it."""

from __future__ import annotations

import math
from typing import Any

from ..model.errors import located
from ..model.trajectory import Trajectory, Waypoint
from ..model.vehicle import LIMITS, Vehicle
from . import quantities
from .document import Node

_MOTION = {"yaw": quantities.radians, "speed": quantities.speed, "yaw_rate": quantities.turn_rate}
MOTION_KEYS = tuple(_MOTION)
TRAJECTORY_KEYS = ("name", "radius", "speed", "drive", *LIMITS, "waypoints")
WAYPOINT_KEYS = (*Waypoint._fields, *MOTION_KEYS)


def read_waypoint(node: Node) -> Waypoint:
    vertex = node.optional("vertex", "").text()
    motion = [node[key].number(_MOTION[key]) if key in node else None for key in MOTION_KEYS]
    x, y = node["x"].number(quantities.metres), node["y"].number(quantities.metres)
    return Waypoint(node["t"].number(quantities.seconds), x, y, vertex, *motion)


def read_vehicle(entry: Node, name: str, radius: float, speed: float) -> Vehicle | None:
    """What a trajectory was timed for, if it states a drive. A limit that it lacks is infinite."""
    if "drive" not in entry:
        return None
    drive = entry["drive"].text()
    limits = [entry.optional(key, math.inf).limit(quantities.OF_LIMITS[key]) for key in LIMITS]
    with located(entry):
        return Vehicle(name, radius, speed, drive, *limits)


def trajectory_entry(trajectory: Trajectory) -> dict[str, Any]:
    entry: dict[str, Any] = {key: getattr(trajectory, key) for key in ("name", "radius", "speed")}
    if vehicle := trajectory.vehicle:
        entry["drive"] = vehicle.drive
        entry |= {key: limit for key in LIMITS if (limit := getattr(vehicle, key)) < math.inf}
    rows = [{"t": t, "x": x, "y": y, "vertex": v} for t, x, y, v in trajectory.waypoints]
    if any(getattr(each, "yaw", None) is not None for each in trajectory.waypoints):
        for row, each in zip(rows, trajectory.waypoints, strict=True):
            row |= {key: value for key in MOTION_KEYS if (value := getattr(each, key)) is not None}
    return {**entry, "waypoints": rows}
