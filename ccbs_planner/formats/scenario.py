"""The parts of scenario and tasks files."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.errors import at_most, check_name, located, shown, suggestion, within
from ..model.limits import MAX_ROBOTS, SPEED_RANGE
from ..model.problem import Closures, Place, Robot
from ..model.roadmap import Edge, Obstacle, Point, Roadmap
from ..model.trajectory import Trajectory, Waypoint, check_motion
from ..roadmaps import MapOptions, polygon_roadmap
from .benchmark import Row, read_rows
from .document import Node
from .source import warn

KEYS = ("version", "roadmap", "robots", "moving", "closed")
VERSION = 1

_BUILDING: dict[str, Callable[[Node], Any]] = {
    "connectedness": Node.integer,
    "spacing": Node.number,
    "samples": Node.integer,
    "seed": Node.integer,
    "level": Node.text,
    "unknown_is_free": Node.flag,
}
# The key that makes each kind of roadmap, and those that may go with it.
_KINDS = {
    "vertices": ("edges",),
    "file": tuple(_BUILDING),
    "bounds": ("connectedness", "spacing", "samples", "seed"),
    "grid": ("connectedness",),
}
_ROBOT_KEYS = ("name", "start", "goal", "parked", "radius", "speed", "start_time", "closed")

MapReader = Callable[[Path, MapOptions], Roadmap]


class Request(NamedTuple):
    """All of a problem but its roadmap."""

    robots: list[Robot]
    moving: list[Trajectory]
    closed: Closures


def check_scenario(document: Node) -> None:
    for key in ("vertices", "edges", "obstacles", "bounds"):
        if key in document:
            raise document[key].error("this belongs under 'roadmap'")
    if (version := document.optional("version", VERSION).integer()) != VERSION:
        raise document["version"].error(f"this release reads version {VERSION}, not {version}")
    document.keys(*KEYS)


def read_request(document: Node, radius: float | None, speed: float | None) -> Request:
    """`radius` and `speed` are for the robots that state none."""
    entries, moving = document["robots"].items(), document.optional("moving", []).items()
    with located(document):
        at_most(len(entries) + len(moving), MAX_ROBOTS, "robots")
    robots = [_robot(entry, radius, speed) for entry in entries]
    trajectories = [_moving(entry) for entry in moving]
    names = set()
    for entry in (*entries, *moving):
        if (name := entry["name"].text()) in names:
            raise entry["name"].error(f"robot {name!r} is named twice")
        names.add(name)
    return Request(robots, trajectories, _closures(document))


def check_places(document: Node, robots: list[Robot], roadmap: Roadmap) -> None:
    """Finds an unknown vertex while its line can still be told."""
    entries = document["robots"].items()[: len(robots)]
    for owner in (document, *entries):
        closed = owner.optional("closed", {})
        ends = [end for edge in closed.optional("edges", []).items() for end in edge.items()]
        for vertex in (*closed.optional("vertices", []).items(), *ends):
            with located(vertex):
                roadmap.index(vertex.text())
    for entry, robot in zip(entries, robots, strict=True):
        for key, place in (("start", robot.start), ("goal", robot.goal)):
            if isinstance(place, str) and place not in roadmap:
                hint = suggestion(place, roadmap.names)
                raise entry[key].error(f"robot {robot.name!r}: unknown vertex {shown(place)}{hint}")


def smallest_radius(document: Node, default: float | None) -> float | None:
    """Among the robots that are not parked. `default` is for those that state none."""
    entries = document.optional("robots", []).items()
    with located(document):
        at_most(len(entries), MAX_ROBOTS, "robots")
    robots = [_robot(entry, default, None) for entry in entries if default or "radius" in entry]
    return min((robot.radius for robot in robots if robot.goal is not None), default=default)


def _robot(entry: Node, radius: float | None, speed: float | None) -> Robot:
    entry.keys(*_ROBOT_KEYS)
    name = entry["name"].text()
    parked = entry.optional("parked", False).flag()
    if parked and "goal" in entry:
        raise entry["goal"].error("a parked robot has no goal")
    if not parked and "goal" not in entry.value:
        raise entry.error(f"robot {shown(name)} needs a 'goal', or 'parked: true'")
    if radius is None and "radius" not in entry:
        raise entry.error(f"robot {shown(name)} needs a 'radius', here or as an option")
    fields = (
        _place(entry["start"]),
        None if parked else _place(entry["goal"]),
        entry.optional("radius", radius).number(),
        entry.optional("speed", 1.0 if speed is None else speed).number(),
        entry.optional("start_time", 0.0).number(),
        _closures(entry),
    )
    with located(entry):
        return Robot(name, *fields)


def _place(node: Node) -> Place:
    return node.text() if isinstance(node.value, str) else node.point()


def _closures(owner: Node) -> Closures:
    node = owner.optional("closed", {}).keys("vertices", "edges")
    return Closures(
        [vertex.text() for vertex in node.optional("vertices", []).items()],
        [_two_names(edge) for edge in node.optional("edges", []).items()],
    )


def _two_names(node: Node) -> tuple[str, str]:
    if not isinstance(node.value, list) or len(node.value) != 2:
        raise node.error("an edge must be two vertex names, [from, to]")
    start, end = node.items()
    return start.text(), end.text()


def _moving(entry: Node) -> Trajectory:
    entry.keys("name", "radius", "speed", "waypoints")
    waypoints = [
        read_waypoint(node.keys("t", "x", "y", "vertex")) for node in entry["waypoints"].items()
    ]
    speed = entry.optional("speed", 1.0).number()
    trajectory = Trajectory(entry["name"].text(), entry["radius"].number(), tuple(waypoints), speed)
    with located(entry):
        check_motion(trajectory)
    return trajectory


def read_waypoint(node: Node) -> Waypoint:
    vertex = node.optional("vertex", "").text()
    return Waypoint(node["t"].number(), node["x"].number(), node["y"].number(), vertex)


def read_scenario_roadmap(node: Node, options: MapOptions, read_map: MapReader) -> Roadmap:
    """`read_map` reads a file that the roadmap names."""
    if isinstance(node.value, str) and node.value:
        return read_map(node.file(), options)
    node.keys(*_KINDS, "edges", *_BUILDING, "obstacles", "frame")
    kinds = [key for key in _KINDS if key in node]
    if len(kinds) != 1:
        raise node.error(f"a roadmap needs exactly one of {', '.join(_KINDS)}")
    (kind,) = kinds
    for key, value in node.entries():
        if key not in (kind, *_KINDS[kind], "obstacles", "frame"):
            raise value.error(f"this does not go with {kind!r}")
    options = _stated_options(node, options)
    obstacles = read_obstacles(node)
    frame = node.optional("frame", "").text()
    if kind == "bounds":
        if len(corners := node["bounds"].items()) != 2:
            raise node["bounds"].error("must be two corners, [[x, y], [x, y]]")
        bounds = (corners[0].point(), corners[1].point())
        with located(node):
            return polygon_roadmap(bounds, obstacles, options, frame=frame)
    if kind == "vertices":
        roadmap = _listed_roadmap(node)
    elif kind == "grid":
        roadmap = read_grid(node["grid"], options.connectedness)
    else:
        roadmap = read_map(node["file"].file(), options)
    if obstacles:
        roadmap = _among_obstacles(node, roadmap, obstacles)
    roadmap.frame = frame or roadmap.frame
    return roadmap


def _stated_options(node: Node, options: MapOptions) -> MapOptions:
    for key, read in _BUILDING.items():
        if key in node:
            stated, given = read(node[key]), getattr(options, key)
            with located(node[key]):
                options = replace(options, **{key: stated})
            if given not in (None, stated) and key != "seed":
                warn(node.path, f"the file's {key} of {stated} holds, not the option's {given}")
    return options


def read_grid(node: Node, connectedness: int | None) -> Roadmap:
    return read_rows(node, [Row(row, row.text()) for row in node.items()], ".", "@", connectedness)


def read_obstacles(owner: Node) -> tuple[Obstacle, ...]:
    def ring(node: Node) -> tuple[Point, ...]:
        return tuple(corner.point() for corner in node.items())

    obstacles = []
    for entry in owner.optional("obstacles", []).items():
        from ..model.obstacles import polygon_of

        if isinstance(entry.value, dict):
            holes = entry.keys("outline", "holes").optional("holes", []).items()
            obstacles.append(Obstacle(ring(entry["outline"]), tuple(map(ring, holes))))
        else:
            obstacles.append(Obstacle(ring(entry)))
        with located(entry):
            polygon_of(obstacles[-1])
    return tuple(obstacles)


def _listed_roadmap(node: Node) -> Roadmap:
    vertices = {}
    for name, entry in node["vertices"].entries():
        vertices[name] = entry.point()
        with located(entry):
            check_name(name, "a vertex's name")
    edges = []
    for entry in node["edges"].items():
        edges.append(edge := _edge(entry))
        for name in (edge.start, edge.end):
            if name not in vertices:
                raise entry.error(f"unknown vertex {shown(name)}{suggestion(name, vertices)}")
    with located(node):
        return Roadmap(vertices, edges)


def _edge(entry: Node) -> Edge:
    if not isinstance(entry.value, dict):
        return Edge(*_two_names(entry))
    entry.keys("from", "to", "one_way", "speed_limit", "clearance")
    edge = Edge(
        entry["from"].text(),
        entry["to"].text(),
        entry.optional("one_way", False).flag(),
        entry.optional("speed_limit", math.inf).limit(),
        entry.optional("clearance", math.inf).limit(),
    )
    if edge.speed_limit < SPEED_RANGE[0]:
        with located(entry["speed_limit"]):
            within(edge.speed_limit, *SPEED_RANGE, "a speed limit, if there is one,")
    if edge.clearance < 0:
        raise entry["clearance"].error(f"must be 0 or more, not {edge.clearance:g}")
    return edge


def _among_obstacles(node: Node, roadmap: Roadmap, obstacles: tuple[Obstacle, ...]) -> Roadmap:
    graph = (roadmap.names, roadmap.positions, roadmap.arcs, roadmap.speed_limits)
    with located(node):
        result = Roadmap.from_arrays(
            *graph, roadmap.clearances, obstacles=obstacles, frame=roadmap.frame
        )
    if roadmap.obstacles:
        together = (*roadmap.obstacles, *obstacles)
        return Roadmap.from_arrays(
            *graph, result.clearances, obstacles=together, frame=roadmap.frame, measured=True
        )
    cut = np.unique(np.sort(roadmap.arcs[result.clearances == 0], axis=1), axis=0)
    if len(cut):
        start, end = (roadmap.names[vertex] for vertex in cut[0])
        more = f" and {len(cut) - 1} more" if len(cut) > 1 else ""
        warn(node.path, f"obstacles cut the edge {start} - {end}{more}, which no robot will use")
    return result
