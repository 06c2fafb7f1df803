"""The `roadmap` of a scenario file."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model.areas import lanes_within, with_speed_limit
from ..model.errors import InputError, check_name, located, shown, suggestion, within
from ..model.graph import joined_pairs
from ..model.levels import one_level, stacked, why_unreached
from ..model.limits import SPEED_RANGE
from ..model.roadmap import PLACE_KINDS, Edge, Obstacle, Point, Roadmap, Zone
from ..model.stations import StationJoiner
from ..roadmaps import MapOptions, polygon_roadmap
from ..roadmaps.free_space import DEFAULT_RADIUS
from ..roadmaps.scale import doubt_of_roadmap
from . import quantities
from .benchmark import Row, read_rows
from .building_entries import with_stated_gates
from .document import Node
from .scenario import (
    read_edge_ends,
    read_place,
    read_polygon,
    read_vertices_and_edges,
    vertex_named,
)
from .source import warn
from .turning_entries import with_stated_turning

_BUILDING: dict[str, Callable[[Node], Any]] = {
    "connectedness": Node.integer,
    "spacing": lambda node: node.number(quantities.metres),
    "samples": Node.integer,
    "seed": Node.integer,
    "level": Node.text,
    "vehicle_type": Node.text,
    "unknown_is_free": Node.flag,
}
# The key that makes each kind of roadmap, and those that may go with it.
_KINDS = {
    "vertices": ("edges",),
    "file": tuple(_BUILDING),
    "bounds": ("connectedness", "spacing", "samples", "seed"),
    "grid": ("connectedness",),
    "levels": (),
}
_WITH_ANY_KIND = (
    "obstacles",
    "frame",
    "zones",
    "no_turning",
    "facing",
    *PLACE_KINDS,
    "stations",
    "groups",
    "speed_limits",
    "lifts",
    "doors",
)
_ON_A_VERTEX = 0.01  # metres
_ON_ANY_LEVEL = "these could be on any level; state them within one"

MapReader = Callable[[Path, MapOptions], Roadmap]


def read_scenario_roadmap(node: Node, options: MapOptions, read_map: MapReader) -> Roadmap:
    """`read_map` reads a file that the roadmap names."""
    if isinstance(node.value, str) and node.value:
        return read_map(node.file(), options)
    node.keys(*_KINDS, "edges", *_BUILDING, *_WITH_ANY_KIND)
    kinds = [key for key in _KINDS if key in node]
    if len(kinds) != 1:
        raise node.error(f"a roadmap needs exactly one of {', '.join(_KINDS)}")
    (kind,) = kinds
    for key, value in node.entries():
        if key not in (kind, *_KINDS[kind], *_WITH_ANY_KIND):
            raise value.error(f"this does not go with {kind!r}")
    if kind == "levels":
        return _read_levels(node, options, read_map)
    options = _stated_options(node, options)
    obstacles = read_obstacles(node)
    if kind == "bounds":
        if len(corners := node["bounds"].items()) != 2:
            raise node["bounds"].error("must be two corners, [[x, y], [x, y]]")
        bounds = (corners[0].point(), corners[1].point())
        with located(node):
            roadmap = polygon_roadmap(bounds, obstacles, options)
    elif kind == "vertices":
        roadmap = _listed_roadmap(node)
        warn(node.path, doubt_of_roadmap(roadmap))
    elif kind == "grid":
        roadmap = read_grid(node["grid"], options.connectedness)
    else:
        roadmap = read_map(node["file"].file(), options)
    if obstacles and roadmap.building.has_storeys:
        raise node["obstacles"].error(_ON_ANY_LEVEL)
    if obstacles and kind != "bounds":
        kept = ("generated", "stations", "groups", "turning", "building", "_split_edges")
        values = {key: getattr(roadmap, key) for key in kept}
        roadmap = _among_obstacles(node, roadmap, obstacles).with_places(**roadmap.places)
        vars(roadmap).update(values)
    return with_stated_gates(node, _with_stated_details(node, roadmap, options))


def _with_stated_details(node: Node, roadmap: Roadmap, options: MapOptions) -> Roadmap:
    roadmap.frame = node.optional("frame", "").text() or roadmap.frame
    roadmap = _with_speed_limits(node, with_stated_names(node, roadmap, options.radius))
    return with_stated_turning(node, with_stated_places(node, with_stated_zones(node, roadmap)))


def _read_levels(node: Node, options: MapOptions, read_map: MapReader) -> Roadmap:
    if "obstacles" in node:
        raise node["obstacles"].error(_ON_ANY_LEVEL)
    parts: dict[str, Roadmap] = {}
    listed_on: dict[str, str] = {}
    for name, entry in node["levels"].entries():
        part = parts[name] = read_scenario_roadmap(entry, replace(options, level=None), read_map)
        if part.building.has_storeys:
            raise entry.error(f"this has the levels {part.building.listed()}; choose one `level`")
        if type(part) is not Roadmap:
            warn(str(entry), "vehicle types and actions hold only in one LIF file for all levels")
        is_listed = isinstance(entry.value, dict) and "vertices" in entry
        for vertex, place in entry["vertices"].entries() if is_listed else ():
            if (other := listed_on.setdefault(vertex, name)) != name:
                raise place.error(f"level {other!r} has a vertex {vertex!r} too; names must differ")
    with located(node["levels"]):
        if not parts:
            raise InputError("there are none")
        roadmap = stacked(parts)
    is_generated = any(part.generated for part in parts.values())
    roadmap = with_stated_gates(node, _with_stated_details(node, roadmap, options), is_generated)
    with located(node["levels"]):
        if options.level is not None:
            return one_level(roadmap, options.level)
        if why := why_unreached(roadmap):
            raise InputError(why)
    return roadmap


def with_stated_names(owner: Node, roadmap: Roadmap, radius: float | None = None) -> Roadmap:
    """Adds the `stations` and `groups` of `owner`. `radius` must fit on the way to a station."""
    if stations := list(owner.optional("stations", {}).entries()):
        # Vehicles know a LIF layout's edges by their names, and a lattice's are short anyway.
        may_split = type(roadmap) is Roadmap and not (roadmap.generated or roadmap.grid)
        joiner = StationJoiner(roadmap, radius or DEFAULT_RADIUS, may_split)
        for name, entry in stations:
            place = read_place(entry)
            with located(entry):
                joiner.add(name, place)
        roadmap = joiner.roadmap()
    groups = dict(roadmap.groups)
    for name, entry in owner.optional("groups", {}).entries():
        groups[name] = [_vertex(place, roadmap) for place in entry.items()]
        with located(entry):
            roadmap.with_names(
                {name: roadmap.stations[name]} if name in roadmap.stations else {},
                {name: groups[name]},
            )
    return roadmap.with_names(roadmap.stations, groups) if groups else roadmap


def _with_speed_limits(owner: Node, roadmap: Roadmap) -> Roadmap:
    for entry in owner.optional("speed_limits", []).items():
        entry.keys("polygon", "speed_limit")["polygon"].items()
        polygon, limit = read_polygon(entry), entry["speed_limit"].number(quantities.speed)
        with located(entry):
            within(limit, *SPEED_RANGE, "the speed limit")
            roadmap = with_speed_limit(roadmap, polygon, limit)
    return roadmap


def with_stated_places(owner: Node, roadmap: Roadmap) -> Roadmap:
    """Each kind of place that `owner` lists replaces the roadmap's own of that kind."""
    stated = {
        kind: [_vertex(entry, roadmap) for entry in owner[kind].items()]
        for kind in PLACE_KINDS
        if kind in owner
    }
    with located(owner):
        return roadmap.with_places(**{**roadmap.places, **stated}) if stated else roadmap


def _vertex(node: Node, roadmap: Roadmap) -> str:
    """By its name, its station or its position, since a generated vertex has no name to tell."""
    if isinstance(place := read_place(node), str):
        with located(node):
            return vertex_named(place, roadmap)
    with located(node):
        roadmap.building.check_named(place)
    distances = np.hypot(*(roadmap.positions - place).T)
    nearest = int(distances.argmin())
    if distances[nearest] > _ON_A_VERTEX:
        name, (x, y) = roadmap.names[nearest], roadmap.positions[nearest]
        raise node.error(f"no vertex is there; the nearest is {name!r} at [{x:.3f}, {y:.3f}]")
    return roadmap.names[nearest]


def with_stated_zones(owner: Node, roadmap: Roadmap) -> Roadmap:
    """Adds the `zones` of `owner`. One replaces a zone of the same name."""
    zones = {zone.name: zone for zone in roadmap.zones}
    for name, entry in owner.optional("zones", {}).entries():
        (vertices, edges), polygon = read_vertices_and_edges(entry, "polygon"), read_polygon(entry)
        with located(entry):
            inside, entering = lanes_within(roadmap, polygon) if polygon else ([], [])
            zones[name] = Zone(name, vertices + inside, edges + entering)
            roadmap.with_zones([zones[name]])
    return roadmap.with_zones(list(zones.values())) if zones else roadmap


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
    # The names lie scattered through the parsed file, and would keep its memory from being freed.
    names = "\n".join(vertices).split("\n")
    with located(node):
        return Roadmap(dict(zip(names, vertices.values())), edges)


def _edge(entry: Node) -> Edge:
    if not isinstance(entry.value, dict):
        return Edge(*read_edge_ends(entry))
    entry.keys("from", "to", "one_way", "speed_limit", "clearance")
    edge = Edge(
        entry["from"].text(),
        entry["to"].text(),
        entry.optional("one_way", False).flag(),
        entry.optional("speed_limit", math.inf).limit(quantities.speed),
        entry.optional("clearance", math.inf).limit(quantities.clearance),
    )
    if edge.speed_limit < SPEED_RANGE[0]:
        with located(entry["speed_limit"]):
            within(edge.speed_limit, *SPEED_RANGE, "a speed limit, if there is one,")
    if edge.clearance < 0:
        raise entry["clearance"].error(f"must be 0 or more, not {edge.clearance:g}")
    return edge


def _among_obstacles(node: Node, roadmap: Roadmap, obstacles: tuple[Obstacle, ...]) -> Roadmap:
    graph = (roadmap.names, roadmap.positions, roadmap.arcs, roadmap.speed_limits)
    kept: dict[str, Any] = {"frame": roadmap.frame, "zones": roadmap.zones}
    with located(node):
        result = Roadmap.from_arrays(*graph, roadmap.clearances, obstacles=obstacles, **kept)
    if roadmap.obstacles:
        together = (*roadmap.obstacles, *obstacles)
        return Roadmap.from_arrays(
            *graph, result.clearances, obstacles=together, measured=True, **kept
        )
    cut = roadmap.arcs[joined_pairs(result, result.clearances == 0)[0]]
    if len(cut):
        start, end = (roadmap.names[vertex] for vertex in cut[0])
        more = f" and {len(cut) - 1} more" if len(cut) > 1 else ""
        warn(node.path, f"obstacles cut the edge {start} - {end}{more}, which no robot will use")
    return result
