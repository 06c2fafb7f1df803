"""GraphML roadmaps. A node's position is its `coords` ("x,y"), or its `x` and `y`.

A graph in longitude and latitude, as OSMnx writes them, is projected to metres.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import chain

import numpy as np

from ..model.errors import InputError, checked_point, located, shown
from ..model.roadmap import Point, Roadmap
from ..roadmaps import MapOptions
from ..roadmaps.scale import doubt_of_roadmap
from .degrees import check_degrees, is_geographic, look_like_degrees, to_metres
from .document import to_number
from .source import warn, warn_of_ignored
from .xml_tree import XmlDocument

_AXES = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))


def read_graphml(xml: XmlDocument, options: MapOptions) -> Roadmap:
    source, graphs = xml.source, xml.elements["graph"]
    if len(graphs) > 1:
        raise source.error(graphs[1].line, "a second <graph>; keep one a file")
    meanings = {
        key.attributes.get("id"): key.attributes.get("attr.name", "").lower()
        for key in xml.elements["key"]
    }
    data: dict[int, dict[str, str]] = defaultdict(dict)
    for element in xml.elements["data"]:
        key = element.attributes.get("key", "")
        data[id(element.parent)][meanings.get(key) or key] = element.text

    crs = data[id(graphs[0])].get("crs", "") if graphs else ""
    first = data[id(xml.elements["node"][0])] if xml.elements["node"] else {}
    axes = next((pair for pair in _AXES if first.keys() >= set(pair)), _AXES[0])
    in_degrees = is_geographic(crs) or (axes != _AXES[0] and "coords" not in first)

    indices: dict[str | None, int] = {}
    names: list[str] = []
    positions = []
    for node in xml.elements["node"]:
        name = xml.attribute(node, "id")
        with located(f"{source.path}, line {node.line}: node {shown(name)}"):
            if name in indices:
                raise InputError("its id is repeated")
            positions.append(_position(data[id(node)], axes))
            if in_degrees:
                check_degrees(*positions[-1])
        indices[name] = len(names)
        names.append(name)

    all_two_way = bool(graphs) and graphs[0].attributes.get("edgedefault") == "undirected"
    ends: list[int] = []
    for start, end, directed, line in xml.edges:
        for role, known in (("source", start), ("target", end)):
            if known not in indices:
                cause = f"has no {role}" if known is None else f"names no node: {shown(known)}"
                raise source.error(line, f"the edge {cause}")
        ends += (indices[start], indices[end])
        if all_two_way if directed is None else directed in ("false", "0"):
            ends += (indices[end], indices[start])
    with located(source.path):
        arcs = np.array(ends, np.int32).reshape(-1, 2)
        projected = in_degrees and bool(positions)
        roadmap = Roadmap.from_arrays(names, to_metres(positions) if projected else positions, arcs)
        if not (crs or projected) and look_like_degrees(roadmap):
            raise InputError(
                "the coordinates look like degrees of longitude and latitude. Give the <graph> a "
                "<data> named crs: epsg:4326 if x is the longitude and y the latitude, or 'metres'"
            )
    if projected:
        warn(
            source.path,
            f"degrees of longitude and latitude are projected to metres east and north of node "
            f"{shown(names[0])}; give positions in those",
        )
    elif not crs:
        warn(source.path, doubt_of_roadmap(roadmap))
    of_edges = {meanings.get(key) or key for key in xml.edge_keys} - {"geometry"}
    of_nodes = {key for node in xml.elements["node"] for key in data[id(node)]}
    of_nodes -= {"coords", *chain(*_AXES)}
    ignored = [f"the edges' {shown(key)}" for key in of_edges]
    warn_of_ignored(source.path, ignored + [f"the nodes' {shown(key)}" for key in of_nodes])
    if "geometry" in meanings.values():
        warn(source.path, "edges are driven straight, whatever their geometry; add nodes at bends")
    return roadmap


def _position(data: dict[str, str], axes: tuple[str, str]) -> Point:
    if "coords" in data:
        values = data["coords"].split(",")
        if len(values) != 2:
            raise InputError(f'its coords must be "x,y", not {shown(data["coords"])}')
    elif data.keys() >= set(axes):
        values = [data[axis] for axis in axes]
    else:
        raise InputError(f"it has no position: <data> named coords, or {' and '.join(axes)}")
    with located("a coordinate"):
        point = [to_number(value) for value in values]
    return checked_point(point, "the position")
