"""Nav2 route graphs, in GeoJSON. A vertex is named by its node's id."""

from __future__ import annotations

import json
import math
from itertools import chain
from typing import Any

from ..model.errors import InputError, located, shown
from ..model.roadmap import Edge, Point, Roadmap
from ..roadmaps import MapOptions
from ..roadmaps.scale import doubt_of_roadmap
from . import quantities
from .degrees import look_like_degrees
from .document import Node
from .place_flags import FLAGS, flagged_kinds, kinds_by_vertex, marked_places
from .source import warn, warn_of_ignored

_NOTICEABLE_BEND = 0.05  # metres
_IDS = 2**16  # Nav2's messages hold an id in 16 bits, and nodes and edges share one range.
_PROPERTIES = ("id", "frame", "startid", "endid", "cost", "overridable", "operations", "metadata")
_METADATA = ("vertex_name", "abs_speed_limit", "speed_limit", "clearance", *FLAGS.values())


def read_nav2_route(document: Node, options: MapOptions) -> Roadmap:
    names: dict[int, str] = {}
    vertices: dict[str, Point] = {}
    kinds: dict[str, list[str]] = {}
    lanes: list[Node] = []
    bent: list[Node] = []
    ignored: set[str] = set()
    frame = ""
    for feature in document["features"].items():
        geometry, properties = feature["geometry"], feature.optional("properties", {})
        kind = geometry["type"].text()
        metadata = properties.optional("metadata", {})
        if kind == "Point":
            number = properties["id"].integer()
            name = metadata.optional("vertex_name", str(number)).text()
            if number in names or name in vertices:
                raise properties["id"].error(f"node {shown(name)} is repeated")
            names[number], vertices[name] = name, geometry["coordinates"].point(extra=1)
            kinds[name] = flagged_kinds(metadata)
            stated = properties.optional("frame", "").text()
            if stated and frame and stated != frame:
                raise properties["frame"].error(
                    f"this node is in {shown(stated)} and others in {shown(frame)}; use one frame"
                )
            frame = frame or stated
        elif kind in ("LineString", "MultiLineString"):
            lanes.append(properties)
            if _bend(geometry) > _NOTICEABLE_BEND:
                bent.append(properties)
        else:
            ignored.add(f"{shown(kind)} features")
        if properties.optional("operations", {}).value:
            ignored.add("operations")
        if properties.optional("cost", 0).number():
            ignored.add("edge costs")
        if "speed_limit" in metadata:
            ignored.add("speed_limit (a percentage; give abs_speed_limit in m/s)")
        ignored |= properties.other_keys(*_PROPERTIES) | metadata.other_keys(*_METADATA)
    if not vertices:
        raise document.error("this GeoJSON has no Point features, so it is no Nav2 route graph")
    edges = [_edge(lane, names) for lane in lanes]
    with located(document):
        roadmap = Roadmap(vertices, edges, frame=frame).with_places(
            **marked_places(kinds, document.path)
        )
    if bent:
        ends = " to ".join(names[bent[0][key].integer()] for key in ("startid", "endid"))
        which = f" and {len(bent) - 1} more are" if len(bent) > 1 else " is"
        warn(
            document.path,
            f"the edge from {ends}{which} drawn bent, but driven straight, as in Nav2; put a node "
            "at each bend",
        )
    if look_like_degrees(roadmap):
        warn(document.path, "the coordinates look like degrees, but are read as metres, as in Nav2")
    warn(document.path, doubt_of_roadmap(roadmap))
    warn_of_ignored(document.path, ignored)
    return roadmap


def _bend(geometry: Node) -> float:
    """How far a drawn line strays from straight. Nav2 never reads it, so it may be malformed."""
    try:
        lines = geometry["coordinates"].items()
        if geometry["type"].text() == "MultiLineString":
            lines = [point for line in lines for point in line.items()]
        points = [complex(*point.point(extra=2)) for point in lines] if len(lines) > 2 else []
    except InputError:
        return 0.0
    if not points:
        return 0.0
    start, chord = points[0], points[-1] - points[0]
    along = [((p - start) / chord).real if abs(chord) > 1e-9 else 0.0 for p in points]
    nearest = (start + chord * min(max(fraction, 0), 1) for fraction in along)
    return max(abs(p - q) for p, q in zip(points, nearest, strict=True))


def _edge(properties: Node, names: dict[int, str]) -> Edge:
    ends = []
    for key in ("startid", "endid"):
        if (number := properties[key].integer()) not in names:
            raise properties[key].error(f"no node has the id {number}")
        ends.append(names[number])
    metadata = properties.optional("metadata", {})
    speed_limit = metadata.optional("abs_speed_limit", 0).limit(quantities.speed) or math.inf
    clearance = metadata.optional("clearance", "inf").limit(quantities.clearance)
    return Edge(ends[0], ends[1], True, speed_limit, clearance)


def nav2_route_text(roadmap: Roadmap, radius: float) -> str:
    """The roadmap as GeoJSON. Nav2 knows no clearance, so edges too narrow for `radius` go."""
    names, positions = roadmap.names, roadmap.positions.tolist()
    fits = roadmap.fits(radius) & (roadmap.clearances > 0)
    if len(names) + (arcs := int(fits.sum())) > _IDS:
        raise InputError(
            f"{len(names):,} nodes and {arcs:,} one-way edges are too many for Nav2, whose 16-bit "
            f"ids number {_IDS:,} in all; use a wider spacing, or write .json"
        )
    numbered = all(n.isdecimal() and str(int(n)) == n and int(n) < _IDS for n in names)
    ids = [int(name) for name in names] if numbered else list(range(len(names)))
    features, kinds = [], kinds_by_vertex(roadmap)
    for number, name, position in zip(ids, names, positions, strict=True):
        properties: dict[str, Any] = {"id": number, "frame": roadmap.frame or "map"}
        flags = {FLAGS[kind]: True for kind in kinds.get(name, ())}
        if about := flags if numbered else {"vertex_name": name, **flags}:
            properties["metadata"] = about
        features.append(_feature(properties, "Point", position))
    edge_ids = chain(range(max(ids) + 1, _IDS), sorted(set(range(max(ids))) - set(ids)))
    columns = (a[fits].tolist() for a in (roadmap.arcs, roadmap.speed_limits, roadmap.clearances))
    rows = zip(*columns, strict=True)
    for number, ((start, end), speed_limit, clearance) in zip(edge_ids, rows, strict=False):
        properties = {"id": number, "startid": ids[start], "endid": ids[end]}
        limits = {"abs_speed_limit": speed_limit, "clearance": clearance}
        if metadata := {key: value for key, value in limits.items() if value < math.inf}:
            properties["metadata"] = metadata
        line = [positions[start], positions[end]]
        features.append(_feature(properties, "MultiLineString", [line]))
    listed = ",\n".join(features)
    return f'{{"type": "FeatureCollection", "name": "graph", "features": [\n{listed}\n]}}\n'


def _feature(properties: dict[str, Any], kind: str, coordinates: list[Any]) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})
