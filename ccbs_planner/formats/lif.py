"""Layouts in VDMA's Layout Interchange Format (LIF) 1.0, as VDA 5050 sites exchange them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ..model.errors import at_most, check_name, located, shown, suggestion
from ..model.levels import spread_out, with_gates
from ..model.limits import MAX_NAME_LENGTH, MAX_VERTICES, SPEED_RANGE
from ..model.roadmap import Edge, Point
from ..roadmaps import MapOptions
from ..roadmaps.scale import doubt_of_edges
from . import quantities
from .document import Node
from .lif_curves import inner_points, read_point, read_trajectory
from .lif_layout import (
    DEFAULT_TYPE,
    PLACE_WORDS,
    START_CHARGING,
    TURNS,
    Layout,
    LayoutAction,
    Rules,
    checked_type,
)
from .lif_lifts import Crossing, lifts_of
from .lif_turning import turning_of
from .place_flags import marked_places
from .source import warn, warn_of_ignored


def _word(*choices: str) -> Callable[[Node], str]:
    def read(value: Node) -> str:
        if (word := value.text().upper()) not in choices:
            raise value.error(f"must be one of {', '.join(choices)}, not {shown(value.text())}")
        return word

    return read


def _angle(value: Node) -> float:
    if abs(angle := value.number()) > math.tau + 0.01:
        raise value.error(f"must be an angle in radians, not {angle:g}")
    return math.remainder(angle, math.tau)


def _size(value: Node) -> float:
    if (size := value.number()) < 0:
        raise value.error(f"must be 0 or more, not {size:g}")
    return size


_Fields = Mapping[str, Callable[[Node], Any]]
_NODE_FIELDS: _Fields = {"theta": _angle}
_EDGE_FIELDS: _Fields = {
    "vehicleOrientation": _angle,
    "orientationType": _word("GLOBAL", "TANGENTIAL"),
    "rotationAllowed": Node.flag,
    "maxRotationSpeed": _size,
    "minHeight": _size,
    "maxHeight": _size,
}
_NODE_TYPES, _EDGE_TYPES = "vehicleTypeNodeProperties", "vehicleTypeEdgeProperties"
_NODE_KEYS = ("nodeId", "nodeName", "nodeDescription", "mapId", "nodePosition", _NODE_TYPES)
_EDGE_KEYS = ("edgeId", "edgeName", "edgeDescription", "startNodeId", "endNodeId", _EDGE_TYPES)
_OTHER_EDGE_KEYS = (*TURNS, "maxSpeed", "loadRestriction", "reentryAllowed", "trajectory")

_NO_NAME = "map"  # of a level

# The way that an edge takes: its start, the corners between, and its end.
_Way = tuple[str, tuple[Point, ...], str]


def read_lif(document: Node, options: MapOptions) -> Layout:
    reader = _LifReader(document, options.level, options.vehicle_type or DEFAULT_TYPE)
    with located(document):
        types = list(dict.fromkeys(each for rules in reader.nodes.values() for each in rules))
        if options.vehicle_type is not None:
            types = [checked_type(options.vehicle_type, types)]
        layout = reader.layout(types)
    warn(document.path, doubt_of_edges(reader.edge_ends))
    warn_of_ignored(document.path, reader.ignored)
    return layout


class _LifReader:
    def __init__(self, document: Node, level: str | None, any_type: str) -> None:
        """`any_type` is the one vehicle type of a file that names none."""
        self.edge_ends: list[tuple[Point, Point]] = []
        self.ignored: set[str] = set()
        self.nodes: dict[str, dict[str, Rules]] = {}
        self._points: dict[str, Point] = {}
        self._map_ids: dict[str, str] = {}
        self._ways: dict[_Way, dict[str, Rules]] = {}
        self._chains: dict[_Way, list[str]] = {}
        self._stations: dict[str, list[str]] = {}
        self._kinds: dict[str, set[str]] = {}
        self._turn_limits: dict[str, set[str]] = {}  # that its edges state for each node
        self._path = document.path
        self._check_version(document)
        self._crossings: list[Crossing] = []
        levels = _levels_of(document, level)
        layouts = [layout for each in levels.values() for layout in each]
        self._level_names = list(levels) if len(levels) > 1 else []
        self._all_nodes: set[str] = set()
        for layout in document["layouts"].items():
            layout.keys("nodes", "edges", "stations", foreign=True)
            for node in layout["nodes"].items():
                self._all_nodes.add(_new_id(node["nodeId"], self._all_nodes))
        nodes = [node for layout in layouts for node in layout["nodes"].items()]
        edges = [edge for layout in layouts for edge in layout["edges"].items()]
        of_edges = [name for edge in edges for name in _by_type(edge, _EDGE_TYPES)]
        named = [name for node in nodes for name in _by_type(node, _NODE_TYPES)] + of_edges
        self._names_types, self._edges_name_types = bool(named), bool(of_edges)
        self._all_types = list(dict.fromkeys(named)) or [any_type]
        for node in nodes:
            self._add_node(node)
        self._level_of = {
            node["nodeId"].text(): name
            for name, each in levels.items()
            for layout in each
            for node in layout["nodes"].items()
        }
        for edge in edges:
            self._add_edge(edge)
        for layout in layouts:
            for station in layout.optional("stations", []).items():
                names = [self._node_named(each) for each in station["interactionNodeIds"].items()]
                self._stations[_new_id(station["stationId"], self._stations)] = [
                    name for name in names if name in self.nodes
                ]
                for name in self._kinds.keys() & names:
                    self._kinds[name] |= _described_kinds(station, "stationDescription")

    @staticmethod
    def _check_version(document: Node) -> None:
        version = document.optional("metaInformation", {}).optional("lifVersion", "1")
        major = version.text().partition(".")[0]
        if major.isdecimal() and major not in ("0", "1"):
            raise version.error(f"LIF {shown(version.text())} can't be read; export version 1.0")

    def _add_node(self, node: Node) -> None:
        name = node["nodeId"].text()
        self._points[name] = read_point(node["nodePosition"])
        self._map_ids[name] = node.optional("mapId", "").text()
        self._kinds[name] = _described_kinds(node, "nodeDescription")
        self.ignored |= node.other_keys(*_NODE_KEYS)
        rules = {t: _rules(entry, _NODE_FIELDS) for t, entry in _by_type(node, _NODE_TYPES).items()}
        self.nodes[name] = rules or dict.fromkeys(self._all_types, Rules())

    def _node_named(self, value: Node) -> str:
        if (name := value.text()) not in self._all_nodes:
            raise value.error(f"unknown node {shown(name)}{suggestion(name, self._all_nodes)}")
        return name

    def _add_edge(self, edge: Node) -> None:
        edge_id = _new_id(edge["edgeId"], ())
        start, end = (self._node_named(edge[key]) for key in ("startNodeId", "endNodeId"))
        if start not in self.nodes or end not in self.nodes:
            self.ignored.add("edges to other levels")
            return
        self.ignored |= edge.other_keys(*_EDGE_KEYS)
        entries = _by_type(edge, _EDGE_TYPES)
        if not self._edges_name_types:
            entries = {t: Node({}, edge.path) for t in self.nodes[start] if t in self.nodes[end]}
        if not entries:  # Beside edges that name their types, this one may be meant to be shut.
            self.ignored.add(f"the edge {shown(edge_id)} (it is open to no vehicle type)")
        if self._level_of[start] != self._level_of[end]:
            self._crossings += [Crossing(edge_id, start, end)] * bool(entries)
            if any(entry.optional("actions", []).items() for entry in entries.values()):
                self.ignored.add("actions on edges between levels (the fleet calls the lift)")
            return
        self.edge_ends.append((self._points[start], self._points[end]))
        for vehicle_type, entry in entries.items():
            rules = _rules(entry, _EDGE_FIELDS, *_OTHER_EDGE_KEYS)
            rules = replace(rules, speed_limit=_speed_limit(entry), edge_id=edge_id)
            self._note_ignored(entry)
            for node, key in zip((start, end), TURNS):
                limit = entry.optional(key, "BOTH").text().upper()
                self._turn_limits.setdefault(node, set()).add(limit)
            corners: list[Point] = []
            if "trajectory" in entry:
                corners = inner_points(entry["trajectory"], self._points[start], self._points[end])
                rules = replace(rules, trajectory=read_trajectory(entry["trajectory"]))
            if vehicle_type not in self.nodes[start] or vehicle_type not in self.nodes[end]:
                self.ignored.add("edges of a vehicle type that may not use their nodes")
            elif corners or start != end:
                # Parallel edges differ by load, which is not known here, so the slowest holds.
                way = self._ways.setdefault((start, tuple(corners), end), {})
                if vehicle_type not in way or rules.speed_limit < way[vehicle_type].speed_limit:
                    way[vehicle_type] = rules

    def _note_ignored(self, entry: Node) -> None:
        if not entry.optional("reentryAllowed", True).flag():
            self.ignored.add("edges on which a vehicle may not re-enter")
        load = entry.optional("loadRestriction", {})
        allowed = [load.optional(key, True).flag() for key in ("loaded", "unloaded")]
        if not all(allowed) or load.optional("loadSetNames", []).items():
            self.ignored.add("load restrictions")

    def _arcs(self) -> Iterator[tuple[tuple[str, str], dict[str, Rules]]]:
        """Each straight piece of each way. Adds the vertices between the pieces."""
        chains = self._chains
        for (start, corners, end), rules in self._ways.items():
            back = (end, corners[::-1], start)
            alike = self._ways.get(back, rules).keys() == rules.keys()
            if alike and back in chains:
                chain = chains[back][::-1]
            else:
                points = list(corners)
                if not alike and not corners:
                    # A closure holds both ways. A vertex of its own sets each direction apart.
                    (x0, y0), (x1, y1) = self._points[start], self._points[end]
                    points = [((x0 + x1) / 2, (y0 + y1) / 2)]
                chain = [start, *self._new_vertices(points, start, rules), end]
            chains[start, corners, end] = chain
            yield from ((arc, rules) for arc in pairwise(chain))

    def _new_vertices(self, points: list[Point], start: str, rules: dict[str, Rules]) -> list[str]:
        at_most(len(self._points) + len(points), MAX_VERTICES, "vertices")
        edge_id = next(iter(rules.values())).edge_id[: MAX_NAME_LENGTH - 10]
        names, number = [], 0
        for point in points:
            number += 1
            while (name := f"{edge_id}.{number}") in self._points or name in self._stations:
                number += 1
            self._points[name], self._map_ids[name] = point, self._map_ids[start]
            self._level_of[name] = self._level_of[start]
            self.nodes[name] = dict.fromkeys(rules, Rules())
            names.append(name)
        return names

    def layout(self, types: list[str]) -> Layout:
        def kept(entries: Mapping[Any, dict[str, Rules]]) -> dict[Any, dict[str, Rules]]:
            narrowed = {k: {t: r[t] for t in r if t in types} for k, r in entries.items()}
            return {key: rules for key, rules in narrowed.items() if rules}

        arcs = kept(dict(self._arcs()))
        nodes = kept(self.nodes)
        edges = [
            Edge(start, end, True, min(each.speed_limit for each in rules.values()))
            for (start, end), rules in arcs.items()
        ]
        layout = Layout({name: self._points[name] for name in nodes}, edges)
        layout.vehicle_types, layout.node_rules, layout.arc_rules = types, nodes, arcs
        layout.names_types = self._names_types
        layout.map_ids = {name: self._map_ids[name] for name in nodes}
        ways: dict[str, list[list[str]]] = {name: [] for name in nodes if name in self._all_nodes}
        for chain in self._chains.values():
            if (chain[0], chain[1]) in arcs:
                ways[chain[0]].append(chain)
        layout.ways = ways
        stations = {key: [n for n in names if n in nodes] for key, names in self._stations.items()}
        layout.stations = {key: names for key, names in stations.items() if names}
        kinds = {name: self._kinds.get(name, set()) | _offered_kinds(nodes[name]) for name in nodes}
        fixed = [name for name, limits in self._turn_limits.items() if limits == {"NONE"}]
        if any(limits not in ({"NONE"}, {"BOTH"}) for limits in self._turn_limits.values()):
            self.ignored.add("limits on turning at a node, unless all its edges forbid it")
        layout = layout.with_turning(turning_of(layout, self._all_nodes, fixed))
        return self._as_building(layout.with_places(**marked_places(kinds, self._path)))

    def _as_building(self, layout: Layout) -> Layout:
        vertices: dict[str, list[str]] = {level: [] for level in self._level_names}
        for name in layout.names if vertices else ():
            vertices[self._level_of[name]].append(name)
        if len(vertices := {level: names for level, names in vertices.items() if names}) < 2:
            return layout
        layout = spread_out(layout, vertices)
        return with_gates(layout, lifts_of(layout, self._crossings, self.ignored))


def _described_kinds(owner: Node, key: str) -> set[str]:
    """Only a whole part between commas counts, so that "no parking" is no place to park."""
    parts = re.split("[,;]", str(owner.optional(key, "").value).lower())
    words = {" ".join(re.split(r"[-_\s]+", part.strip())) for part in parts}
    return {kind for kind, word in PLACE_WORDS.items() if word in words}


def _offered_kinds(rules: Mapping[str, Rules]) -> set[str]:
    actions = (action for each in rules.values() for action in each.actions)
    return {"chargers"} if any(action.type == START_CHARGING for action in actions) else set()


def _levels_of(document: Node, name: str | None) -> dict[str, list[Node]]:
    """The layouts of each level, or of the one named.

    Those that state no level are on one if they are on one map.
    """
    levels: dict[str, list[Node]] = {}
    layouts = document["layouts"].items()
    for layout in layouts:
        maps = (node.optional("mapId", "").text() for node in layout["nodes"].items())
        level = layout.optional("layoutLevelId", "").text() or next(maps, "")
        levels.setdefault(level or _NO_NAME, []).append(layout)
    if not levels:
        raise document["layouts"].error("there are none")
    if name is None:
        return levels
    choices = {layout.optional("layoutId", "").text(): [layout] for layout in layouts} | levels
    if name not in choices:
        fault = f"no level or layout is named {shown(name)}"
        listed = ", ".join(map(shown, list(levels)[:30]))
        raise document.error(f"{fault}; it has {listed}{suggestion(name, choices)}")
    return {name: choices[name]}


def _new_id(value: Node, taken: Container[str]) -> str:
    name = value.text()
    with located(value):
        check_name(name, "an id")
    if name in taken:
        raise value.error(f"{shown(name)} is named twice")
    return name


def _by_type(owner: Node, key: str) -> dict[str, Node]:
    if key not in owner:  # A misspelt key must not open a lane to every type.
        owner.keys(key, foreign=True)
    entries: dict[str, Node] = {}
    for entry in owner.optional(key, []).items():
        entries[_new_id(entry["vehicleTypeId"], entries)] = entry
    return entries


def _speed_limit(entry: Node) -> float:
    if (limit := entry.optional("maxSpeed", math.inf).limit(quantities.speed)) < SPEED_RANGE[0]:
        raise entry["maxSpeed"].error(f"must be above 0, not {limit:g}; leave it out for no limit")
    return limit


def _rules(entry: Node, fields: _Fields, *other_keys: str) -> Rules:
    entry.keys("vehicleTypeId", "actions", *fields, *other_keys, foreign=True)
    return Rules(
        {key: read(entry[key]) for key, read in fields.items() if key in entry},
        tuple(map(_action, entry.optional("actions", []).items())),
    )


def _action(entry: Node) -> LayoutAction:
    usual = "REQUIRED" if entry.optional("required", False).flag() else "OPTIONAL"  # before 1.0
    parameters = entry.optional("actionParameters", []).items()
    return LayoutAction(
        entry["actionType"].text(),
        _word("REQUIRED", "CONDITIONAL", "OPTIONAL")(entry.optional("requirementType", usual)),
        _word("NONE", "SOFT", "HARD")(entry.optional("blockingType", "HARD")),
        {each["key"].text(): each["value"].value for each in parameters},
    )
