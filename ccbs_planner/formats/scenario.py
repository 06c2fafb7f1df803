"""The robots, moving robots and closures of a scenario or a tasks file."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from ..model.closures import lanes_named
from ..model.errors import InputError, at_most, located, shown, suggestion
from ..model.limits import MAX_ROBOTS
from ..model.problem import MOTION_FIELDS, Closures, Place, Robot
from ..model.roadmap import PLACE_KINDS, Point, Roadmap
from ..model.trajectory import Trajectory, check_motion
from ..model.vehicle import LIMITS
from . import quantities
from .document import Node
from .equipment import EQUIPMENT_KEYS
from .source import warn
from .trajectories import TRAJECTORY_KEYS, WAYPOINT_KEYS, read_vehicle, read_waypoint

_SHIFT_KEYS = ("tasks", "events")  # of a scenario for `ccbs operate`
KEYS = (
    "version",
    "roadmap",
    "robots",
    "moving",
    "closed",
    *_SHIFT_KEYS,
    "starts_at",
    "action_times",
)
VERSION = 1

_ROBOT_KEYS = ("name", "start", "goal", "parked", "radius", "speed", "start_time", "closed")


class ProblemParts(NamedTuple):
    """All of a problem but its roadmap."""

    robots: list[Robot]
    moving: list[Trajectory]
    closed: Closures


def check_scenario(document: Node) -> None:
    for key in (
        "vertices",
        "edges",
        "obstacles",
        "bounds",
        "zones",
        "no_turning",
        "facing",
        "stations",
        "groups",
        "speed_limits",
        "levels",
        "lifts",
        "doors",
        *PLACE_KINDS,
    ):
        if key in document:
            raise document[key].error("this belongs under 'roadmap'")
    if (version := document.optional("version", VERSION).integer()) != VERSION:
        raise document["version"].error(f"this release reads version {VERSION}, not {version}")
    document.keys(*KEYS)


def is_shift(document: Node) -> bool:
    return any(key in document.value for key in _SHIFT_KEYS)


def check_plannable(document: Node) -> None:
    """A shift can be planned as one problem only if each robot has a goal too."""
    if not is_shift(document):
        return
    advice = "the tasks and events of this scenario are run by `ccbs operate`"
    for entry in document["robots"].items():
        if "goal" not in entry and "parked" not in entry:
            raise entry.error(f"robot {shown(entry['name'].text())} has no 'goal'; {advice}")
    warn(document.path, f"only the robots' own goals are used; {advice}")


def read_problem_parts(document: Node, radius: float | None, speed: float | None) -> ProblemParts:
    """`radius` and `speed` are for the robots that state none."""
    entries, moving = document["robots"].items(), document.optional("moving", []).items()
    with located(document):
        at_most(len(entries) + len(moving), MAX_ROBOTS, "robots")
    robots = [read_robot(entry, radius, speed, in_shift=is_shift(document)) for entry in entries]
    trajectories = [_moving(entry) for entry in moving]
    names = set()
    for entry in (*entries, *moving):
        if (name := entry["name"].text()) in names:
            raise entry["name"].error(f"robot {name!r} is named twice")
        names.add(name)
    return ProblemParts(robots, trajectories, _listed(document.optional("closed", {})))


def placed(document: Node, robots: list[Robot], roadmap: Roadmap) -> list[Robot]:
    """With a vertex for each station. Finds an unknown name while its line can still be told."""
    entries = document["robots"].items()[: len(robots)]
    for owner in (document, *entries):
        closed = owner.optional("closed", {})
        ends = [end for edge in closed.optional("edges", []).items() for end in edge.items()]
        for vertex in (*closed.optional("vertices", []).items(), *ends):
            with located(vertex):
                roadmap.index(vertex.text())
    found = []
    for entry, robot in zip(entries, robots, strict=True):
        stations: dict[str, Any] = {}
        if "polygon" in entry.optional("closed", {}):
            stations["closed"] = read_lanes(entry["closed"], roadmap)
        for key, place in (("start", robot.start), ("goal", robot.goal)):
            if isinstance(place, str):
                with located(entry[key]), located(f"robot {robot.name!r}"):
                    if (name := vertex_named(place, roadmap, robot.closed)) != place:
                        stations[key] = name
        found.append(replace(robot, **stations) if stations else robot)
    return found


def vertex_named(name: str, roadmap: Roadmap, closed: Closures = Closures()) -> str:
    """A vertex's own name, or the first vertex of a station that is not `closed`."""
    if name not in roadmap and roadmap.stations:
        if vertices := roadmap.stations.get(name):
            return next((each for each in vertices if each not in closed.vertices), vertices[0])
        hint = suggestion(name, {*roadmap.stations, *roadmap.names})
        raise InputError(f"no node or station is named {shown(name)}{hint}")
    roadmap.index(name)
    return name


def smallest_radius(document: Node, default: float | None) -> float | None:
    """Among the robots that are not parked. `default` is for those that state none."""
    entries = document.optional("robots", []).items()
    with located(document):
        at_most(len(entries), MAX_ROBOTS, "robots")
    in_shift = is_shift(document)
    robots = [
        read_robot(entry, default, None, in_shift=in_shift)
        for entry in entries
        if (default or "radius" in entry) and not entry.optional("parked", False).flag()
    ]
    return min((robot.radius for robot in robots), default=default)


def read_robot(
    entry: Node, radius: float | None, speed: float | None, *, in_shift: bool = False
) -> Robot:
    """`radius` and `speed` are defaults. In a shift it needs no goal, and may be `pinned`."""
    entry.keys(*_ROBOT_KEYS, *MOTION_FIELDS, *EQUIPMENT_KEYS, *(["pinned"] if in_shift else []))
    name = entry["name"].text()
    parked = entry.optional("parked", False).flag()
    if parked and "goal" in entry:
        raise entry["goal"].error("a parked robot has no goal")
    if not parked and not in_shift and "goal" not in entry.value:
        raise entry.error(f"robot {shown(name)} needs a 'goal', or 'parked: true'")
    if radius is None and "radius" not in entry:
        raise entry.error(f"robot {shown(name)} needs a 'radius', here or as an option")
    speed = 1.0 if speed is None else speed
    fields = (
        read_place(entry["start"]),
        None if parked or (in_shift and "goal" not in entry) else read_place(entry["goal"]),
        entry["radius"].number(quantities.robot_size) if "radius" in entry else radius or 0.0,
        entry["speed"].number(quantities.speed) if "speed" in entry else speed,
        entry.optional("start_time", 0.0).number(quantities.seconds),
        _listed(entry.optional("closed", {})),
    )
    motion: dict[str, Any] = {
        key: _motion(key, entry[key]) for key in MOTION_FIELDS if key in entry
    }
    with located(entry):
        return Robot(name, *fields, **motion)


def _motion(key: str, node: Node) -> str | float:
    if key == "drive":
        return node.text().lower()
    if key in LIMITS:
        return node.limit(quantities.OF_LIMITS[key])
    return node.number(quantities.heading)


def read_place(node: Node) -> Place:
    return node.text() if type(node.value) is int or isinstance(node.value, str) else node.point()


def read_closures(node: Node) -> Closures:
    return _listed(node, others=())


def read_lanes(node: Node, roadmap: Roadmap, *others: str) -> Closures:
    """Those that it names, and those in its `polygon`. It may have `others` as keys too."""
    listed, polygon = _listed(node, ("polygon", *others)), read_polygon(node)
    with located(node):
        return lanes_named(listed, polygon, roadmap)


def read_polygon(owner: Node) -> tuple[Point, ...]:
    return tuple(corner.point() for corner in owner.optional("polygon", []).items())


def _listed(node: Node, others: tuple[str, ...] = ("polygon",)) -> Closures:
    return Closures(*read_vertices_and_edges(node, *others))


def read_vertices_and_edges(node: Node, *others: str) -> tuple[list[str], list[tuple[str, str]]]:
    """The names in `{vertices: [...], edges: [[from, to], ...]}`."""
    node.keys("vertices", "edges", *others)
    return (
        [vertex.text() for vertex in node.optional("vertices", []).items()],
        [read_edge_ends(edge) for edge in node.optional("edges", []).items()],
    )


def read_edge_ends(node: Node) -> tuple[str, str]:
    if not isinstance(node.value, list) or len(node.value) != 2:
        raise node.error("an edge must be two vertex names, [from, to]")
    start, end = node.items()
    return start.text(), end.text()


def _moving(entry: Node) -> Trajectory:
    entry.keys(*TRAJECTORY_KEYS)
    waypoints = [read_waypoint(node.keys(*WAYPOINT_KEYS)) for node in entry["waypoints"].items()]
    speed = entry.optional("speed", 1.0).number(quantities.speed)
    name, radius = entry["name"].text(), entry["radius"].number(quantities.robot_size)
    vehicle = read_vehicle(entry, name, radius, speed)
    trajectory = Trajectory(name, radius, tuple(waypoints), speed, vehicle)
    with located(entry):
        check_motion(trajectory)
    return trajectory
