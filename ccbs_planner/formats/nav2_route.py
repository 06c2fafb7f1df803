"""Nav2 route graphs, in GeoJSON. A vertex is named by its node's id."""

from __future__ import annotations

import json
import math
from typing import Any

from ..model.errors import located, shown
from ..model.roadmap import Edge, Point, Roadmap
from ..roadmaps import MapOptions
from .document import Node
from .source import warn


def read_nav2_route(document: Node, options: MapOptions) -> Roadmap:
    names: dict[int, str] = {}
    vertices: dict[str, Point] = {}
    lanes: list[Node] = []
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
            stated = properties.optional("frame", "").text()
            if stated and frame and stated != frame:
                raise properties["frame"].error(
                    f"this node is in {shown(stated)} and others in {shown(frame)}; use one frame"
                )
            frame = frame or stated
        elif kind in ("LineString", "MultiLineString"):
            lanes.append(properties)
        else:
            ignored.add(f"{shown(kind)} features")
        if properties.optional("operations", {}).value:
            ignored.add("operations")
        if properties.optional("cost", 0).number():
            ignored.add("edge costs")
        if "speed_limit" in metadata:
            ignored.add("speed_limit (a percentage; give abs_speed_limit in m/s)")
    if not vertices:
        raise document.error("this GeoJSON has no Point features, so it is no Nav2 route graph")
    edges = [_edge(lane, names) for lane in lanes]
    with located(document):
        roadmap = Roadmap(vertices, edges, frame=frame)
    if ignored:
        warn(document.path, f"not honoured: {', '.join(sorted(ignored))}")
    return roadmap


def _edge(properties: Node, names: dict[int, str]) -> Edge:
    ends = []
    for key in ("startid", "endid"):
        if (number := properties[key].integer()) not in names:
            raise properties[key].error(f"no node has the id {number}")
        ends.append(names[number])
    metadata = properties.optional("metadata", {})
    speed_limit = metadata.optional("abs_speed_limit", 0).limit() or math.inf
    return Edge(ends[0], ends[1], True, speed_limit, metadata.optional("clearance", "inf").limit())


def nav2_route_text(roadmap: Roadmap, radius: float) -> str:
    """The roadmap as GeoJSON. Nav2 knows no clearance, so edges too narrow for `radius` go."""
    names, positions = roadmap.names, roadmap.positions.tolist()
    numbered = all(n.isdecimal() and str(int(n)) == n and int(n) < 2**31 for n in names)
    ids = [int(name) for name in names] if numbered else list(range(len(names)))
    features = []
    for number, name, position in zip(ids, names, positions, strict=True):
        properties: dict[str, Any] = {"id": number, "frame": roadmap.frame or "map"}
        if not numbered:
            properties["metadata"] = {"vertex_name": name}
        features.append(_feature(properties, "Point", position))
    fits = roadmap.fits(radius) & (roadmap.clearances > 0)
    columns = (a[fits].tolist() for a in (roadmap.arcs, roadmap.speed_limits, roadmap.clearances))
    rows = zip(*columns, strict=True)
    for number, ((start, end), speed_limit, clearance) in enumerate(rows, max(ids) + 1):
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
