"""A building for RViz. Its levels lie above each other, and each is a namespace to tick."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np
from geometry_msgs.msg import Point, Pose
from visualization_msgs.msg import Marker

from ..fleet.reports import GateReport
from ..model.building import Building
from ..model.colours import Colour
from ..model.levels import level_of, one_level, point_of, posts
from ..model.roadmap import Roadmap
from .markers import line_marker, roadmap_markers, text_marker

_CABIN = 0.7 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]).repeat(2)[1:-1]
_LIFT, _DOOR, _TITLE = (0.68, 0.55, 0.95), (0.85, 0.87, 0.9), (1.0, 1.0, 1.0)
_STATES = {"open": (0.25, 0.8, 0.4), "here": (1.0, 1.0, 1.0), "faulty": (0.95, 0.2, 0.2)}
_HIDDEN = "names"  # RViz's configuration hides this namespace, so it stays apart


def on_level(markers: Iterable[Marker], building: Building, level: str) -> list[Marker]:
    """They are in that level's own coordinates. Without levels, they stay as they are."""
    if not building.has_storeys:
        return list(markers)
    raised, height = [], building.numbers.get(level, 0) * building.storey_height
    for marker in map(copy, markers):
        kind, at = marker.ns, marker.pose.position
        marker.ns = kind if kind == _HIDDEN else f"level {level}"
        marker.id = zlib.crc32(f"{level} {kind} {marker.id}".encode()) >> 1
        position = Point(x=at.x, y=at.y, z=at.z + height)
        marker.pose = Pose(position=position, orientation=marker.pose.orientation)
        raised.append(marker)
    return raised


def building_markers(roadmap: Roadmap, frame: str) -> list[Marker]:
    """All that does not move, on any roadmap."""
    building = roadmap.building
    if not building.has_storeys:
        return [*roadmap_markers(roadmap, frame), *_gates(roadmap, frame, "")]
    markers = []
    for level in building.levels:
        corner = level.own(complex(level.low.real, level.high.imag + 1))
        title = text_marker(frame, "title", 0, level.name, _TITLE, 0.8, corner, 1.0)
        lanes = roadmap_markers(one_level(roadmap, level.name), frame)
        markers += on_level(
            [*lanes, *_gates(roadmap, frame, level.name), title], building, level.name
        )
    return markers


def gate_markers(gates: Sequence[GateReport], roadmap: Roadmap, level: str) -> list[Marker]:
    """Green where one is open, white where a lift is and shut, and red for a fault."""

    def state(gate: GateReport) -> str:
        is_here = gate.kind == "door" or gate.level == level
        if gate.fault or not is_here:
            return "faulty" * bool(gate.fault)
        return "open" if gate.open else "here" * (gate.kind == "lift")

    shapes, markers = _shapes(roadmap, level), []
    for name, colour in _STATES.items():
        ends = [end for gate in gates if state(gate) == name for end in shapes.get(gate.name, ())]
        markers.append(line_marker(roadmap.frame, f"gates_{name}", ends, colour, 0.16, 0.03))
    return markers


def _gates(roadmap: Roadmap, frame: str, level: str) -> list[Marker]:
    shapes, building, markers = _shapes(roadmap, level), roadmap.building, []
    kinds: list[tuple[str, list[str], Colour]] = [
        ("lifts", [each.name for each in building.lifts], _LIFT),
        ("doors", [each.name for each in building.doors], _DOOR),
    ]
    for namespace, names, colour in kinds:
        if ends := [end for name in names for end in shapes.get(name, ())]:
            markers.append(line_marker(frame, namespace, ends, colour, 0.1, 0.01))
    for number, lift in enumerate(each for each in building.lifts if each.name in shapes):
        above = shapes[lift.name][0] - 0.7 + 0.4j
        at = above.real, above.imag
        markers.append(text_marker(frame, "lift_names", number, lift.name, _LIFT, 0.4, at, 0.8))
    return markers


def _shapes(roadmap: Roadmap, level: str) -> dict[str, list[complex]]:
    """The ends of the lines of each lift and door of a level, in its own coordinates."""
    building, shapes = roadmap.building, {}
    for lift in building.lifts:
        for cabin in lift.cabins:
            if (at := level_of(cabin, roadmap)).name == level:
                shapes[lift.name] = (point_of(cabin, roadmap) - at.offset + _CABIN).tolist()
    for door in building.doors:
        if (at := level_of(door.edges[0][0], roadmap)).name == level or not building.has_storeys:
            shapes[door.name] = [end - at.offset for line in posts(door, roadmap) for end in line]
    return shapes
