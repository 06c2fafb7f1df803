"""Open-RMF nav graphs. A vertex with no name is called "v" and its index.

Each mutex group becomes a zone.
"""

from __future__ import annotations

import math
from collections import defaultdict

from ..model.errors import located, shown, suggestion
from ..model.roadmap import Edge, Point, Roadmap, Zone
from ..model.turning import Turning
from ..roadmaps import MapOptions
from ..roadmaps.scale import doubt_of_roadmap
from . import quantities
from .document import Node
from .place_flags import FLAGS, flagged_kinds, marked_places
from .source import warn, warn_of_ignored

_NOT_HONOURED = {
    "door_name": "doors",
    "lift": "lifts",
    "lift_cabin": "lifts",
    "dock_name": "docking",
}
_READ = ("name", "mutex", "speed_limit", "bidirectional", "orientation_constraint", *FLAGS.values())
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
    level = _level(document, options.level)
    ignored = {key for key in ("doors", "lifts") if document.optional(key, {}).value}

    def parameters(entry: Node) -> Node:
        found = entry.items()[2] if len(entry.value) > 2 else Node({}, entry.path)
        ignored.update(
            feature
            for key, feature in _NOT_HONOURED.items()
            if key in found and found[key].value not in ("", "none")
        )
        ignored.update(found.other_keys(*_READ, *_NOT_HONOURED, *_OF_NO_EFFECT))
        return found

    entries = level["vertices"].items()
    points = [entry.point(extra=1) for entry in entries]
    given = [parameters(entry).optional("name", "").text() for entry in entries]
    taken = set(given)
    vertices: dict[str, Point] = {}
    for index, name in enumerate(given):
        if not name:
            name = f"v{index}"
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
    listed = {(edge.start, edge.end) for edge in edges}
    edges += [edge for edge in ways_back if (edge.start, edge.end) not in listed]
    kinds = {name: flagged_kinds(parameters(entry)) for name, entry in zip(names, entries)}
    places = marked_places(kinds, document.path)
    with located(document):
        zones = [Zone(name, at, list(dict.fromkeys(on))) for name, (at, on) in groups.items()]
        roadmap = Roadmap(vertices, edges, zones=zones).with_places(**places)
        faced = ([arc for arc in backwards if backwards[arc] == each] for each in (False, True))
        roadmap = roadmap.with_turning(Turning((), (), next(faced), next(faced)))
    warn(document.path, doubt_of_roadmap(roadmap))
    warn_of_ignored(document.path, ignored)
    return roadmap


def _is_backward(parameters: Node) -> bool | None:
    node = parameters.optional("orientation_constraint", "")
    if (word := node.text()) not in ("", "none", "forward", "backward"):
        raise node.error(f"must be forward or backward, not {shown(word)}")
    return word == "backward" if word in ("forward", "backward") else None


def _level(document: Node, name: str | None) -> Node:
    levels = dict(document["levels"].entries())
    if any(map(_is_editors, levels.values())):
        raise document.error(
            "this is an Open-RMF building file, in pixels. Bring a nav graph, as written by "
            "`ros2 run rmf_building_map_tools building_map_generator nav FILE FOLDER`"
        )
    if not levels:
        raise document["levels"].error("there are none")
    listed = ", ".join(map(shown, list(levels)[:30]))
    if name is None and len(levels) > 1:
        raise document.error(f"choose a level with the `level` option; it has {listed}")
    if name is not None and name not in levels:
        hint = suggestion(name, levels)
        raise document.error(f"no level is named {shown(name)}; it has {listed}{hint}")
    return levels[name] if name is not None else next(iter(levels.values()))


def _is_editors(level: Node) -> bool:
    """The editor's vertices are [x, y, z, name, ...]."""
    vertices = level.optional("vertices", []).items()[:1]
    return any(key in level for key in _EDITOR_KEYS) or any(len(v.items()) > 3 for v in vertices)
