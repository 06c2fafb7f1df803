"""Open-RMF nav graphs. Each mutex group becomes a zone.

A vertex with no name is called "v" and its index, and among several levels "L1/v" and its index.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import accumulate
from statistics import fmean

from ..model.building import Door, Lift
from ..model.errors import located, shown, suggestion
from ..model.levels import stacked, with_gates
from ..model.roadmap import Edge, Point, Roadmap, Zone
from ..model.turning import Turning
from ..roadmaps import MapOptions
from ..roadmaps.scale import doubt_of_roadmap
from . import quantities
from .document import Node
from .place_flags import FLAGS, flagged_kinds, marked_places
from .source import warn, warn_of_ignored

_NOT_HONOURED = {"dock_name": "docking"}
_OF_A_CABIN = ("lift", "lift_cabin")
_READ = (
    *("name", "mutex", "speed_limit", "bidirectional", "orientation_constraint", "door_name"),
    *_OF_A_CABIN,
    *FLAGS.values(),
)
# These serve the editor and its simulations, and say nothing of traffic.
_OF_NO_EFFECT = (
    "graph_idx",
    "spawn_robot_name",
    "spawn_robot_type",
    "demo_mock_floor_name",
    "demo_mock_lift_name",
)
_EDITOR_KEYS = ("drawing", "walls", "floors", "measurements", "fiducials", "layers")


def read_rmf(document: Node, options: MapOptions) -> Roadmap:
    levels, ignored = _levels(document, options.level), set[str]()
    cabins: dict[str, list[tuple[str, int, Point]]] = defaultdict(list)
    for name, level in levels.items():
        for index, entry in enumerate(level["vertices"].items()):
            point, stated = entry.point(extra=1), _parameters(entry)
            if lift := _named(stated, "lift") or _named(stated, "lift_cabin"):
                cabins[lift].append((name, index, point))
    moved: dict[str, dict[int, Point]] = defaultdict(dict)
    for members in cabins.values() if len(levels) > 1 else ():
        x, y = (fmean(point[axis] for _, _, point in members) for axis in (0, 1))
        for name, index, _ in members:
            moved[name][index] = x, y
    parts = {
        name: _read_level(document, level, f"{name}/" * (len(levels) > 1), moved[name], ignored)
        for name, level in levels.items()
    }
    with located(document):
        roadmap = next(iter(parts.values())) if options.level is not None else stacked(parts)
        firsts = dict(zip(parts, accumulate((len(p.names) for p in parts.values()), initial=0)))
        lifts = []
        for lift, members in cabins.items():
            rows = [(level, firsts[level] + index) for level, index, _ in members]
            served = {level: row for level, row in rows[::-1] if row in roadmap.arcs}
            if len(served) > 1:
                lifts.append(Lift(lift, [roadmap.names[row] for row in served.values()]))
            if len(served) < 2 or len(served) < sum(row in roadmap.arcs for _, row in rows):
                ignored.add("lifts" if len(levels) == 1 else _why_odd(lift, len(served)))
        roadmap = with_gates(roadmap, lifts)
    warn(document.path, doubt_of_roadmap(roadmap))
    warn_of_ignored(document.path, ignored)
    return roadmap


def _why_odd(lift: str, levels: int) -> str:
    if levels < 2:
        return f"the lift {shown(lift)} (lanes lead into it on fewer than two levels)"
    return f"a second cabin of the lift {shown(lift)} on one level"


def _parameters(entry: Node) -> Node:
    return entry.items()[2] if len(entry.value) > 2 else Node({}, entry.path)


def _named(parameters: Node, key: str) -> str:
    name = parameters.optional(key, "").text()
    return "" if name == "none" else name


def _read_level(
    document: Node, level: Node, prefix: str, moved: Mapping[int, Point], ignored: set[str]
) -> Roadmap:
    """`prefix` is for the vertices that have no name, and `moved` has new places for some."""

    def parameters(entry: Node) -> Node:
        found = _parameters(entry)
        ignored.update(
            feature
            for key, feature in _NOT_HONOURED.items()
            if key in found and found[key].value not in ("", "none")
        )
        ignored.update(found.other_keys(*_READ, *_NOT_HONOURED, *_OF_NO_EFFECT))
        return found

    entries = level["vertices"].items()
    points = [moved.get(index) or entry.point(extra=1) for index, entry in enumerate(entries)]
    given = [parameters(entry).optional("name", "").text() for entry in entries]
    taken = set(given)
    vertices: dict[str, Point] = {}
    for index, name in enumerate(given):
        if not name:
            name = f"{prefix}v{index}"
            while name in taken:
                name += "_"
        if name in vertices:
            raise entries[index].error(f"vertex {shown(name)} is named twice")
        vertices[name] = points[index]

    names, edges, ways_back = list(vertices), [], []
    groups: dict[str, tuple[list[str], list[tuple[str, str]]]] = defaultdict(lambda: ([], []))
    for name, entry in zip(names, entries, strict=True):
        if group := parameters(entry).optional("mutex", "").text():
            groups[group][0].append(name)
    backwards: dict[tuple[str, str], bool] = {}
    doors: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for lane in level["lanes"].items():
        if len(fields := lane.items()) not in (2, 3):
            raise lane.error("a lane must be [from, to, {parameters}]")
        for end in fields[:2]:
            if not 0 <= end.integer() < len(names):
                raise end.error(f"no vertex has that index; the level has {len(names)}")
        speed_limit = (
            parameters(lane).optional("speed_limit", 0).limit(quantities.speed) or math.inf
        )
        start, goal = names[fields[0].integer()], names[fields[1].integer()]
        edges.append(Edge(start, goal, True, speed_limit))
        if (is_backward := _is_backward(parameters(lane))) is not None:
            backwards[start, goal] = is_backward
        if parameters(lane).optional("bidirectional", False).flag():
            ways_back.append(Edge(goal, start, True, speed_limit))
            if is_backward is not None:  # The robot faces the same way on its way back.
                backwards.setdefault((goal, start), not is_backward)
        if group := parameters(lane).optional("mutex", "").text():
            groups[group][1].append((min(start, goal), max(start, goal)))
        if door := _named(parameters(lane), "door_name"):
            doors[door].append((start, goal))
    listed = {(edge.start, edge.end) for edge in edges}
    edges += [edge for edge in ways_back if (edge.start, edge.end) not in listed]
    kinds = {name: flagged_kinds(parameters(entry)) for name, entry in zip(names, entries)}
    places = marked_places(kinds, document.path)
    lines = {name: _line(document, name, vertices, on) for name, on in doors.items()}
    with located(document):
        zones = [Zone(name, at, list(dict.fromkeys(on))) for name, (at, on) in groups.items()]
        roadmap = Roadmap(vertices, edges, zones=zones).with_places(**places)
        faced = ([arc for arc in backwards if backwards[arc] == each] for each in (False, True))
        roadmap = roadmap.with_turning(Turning((), (), next(faced), next(faced)))
        return with_gates(roadmap, doors=[Door(k, on, line=lines[k]) for k, on in doors.items()])


def _line(
    document: Node, door: str, vertices: Mapping[str, Point], edges: list[tuple[str, str]]
) -> list[Point]:
    """The door's posts, unless they are nowhere near its lanes."""
    stated = document.optional("doors", {})
    if not isinstance(stated.value, dict):
        return []
    line = [each.point() for each in stated.optional(door, {}).optional("endpoints", []).items()]
    start, end = (vertices[name] for name in edges[0])
    if len(line) != 2 or math.dist(line[0], start) > math.dist(start, end) + math.dist(*line):
        return []
    return line


def _is_backward(parameters: Node) -> bool | None:
    node = parameters.optional("orientation_constraint", "")
    if (word := node.text()) not in ("", "none", "forward", "backward"):
        raise node.error(f"must be forward or backward, not {shown(word)}")
    return word == "backward" if word in ("forward", "backward") else None


def _levels(document: Node, name: str | None) -> dict[str, Node]:
    """The one that is named, or all that have vertices."""
    levels = dict(document["levels"].entries())
    if any(map(_is_editors, levels.values())):
        raise document.error(
            "this is an Open-RMF building file, in pixels. Bring a nav graph, as written by "
            "`ros2 run rmf_building_map_tools building_map_generator nav FILE FOLDER`"
        )
    if not levels:
        raise document["levels"].error("there are none")
    listed = ", ".join(map(shown, list(levels)[:30]))
    if name is None:
        return {key: level for key, level in levels.items() if level["vertices"].items()} or levels
    if name not in levels:
        hint = suggestion(name, levels)
        raise document.error(f"no level is named {shown(name)}; it has {listed}{hint}")
    return {name: levels[name]}


def _is_editors(level: Node) -> bool:
    """The editor's vertices are [x, y, z, name, ...]."""
    vertices = level.optional("vertices", []).items()[:1]
    return any(key in level for key in _EDITOR_KEYS) or any(len(v.items()) > 3 for v in vertices)
