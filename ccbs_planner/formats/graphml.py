"""GraphML roadmaps. A node's position is its `coords` ("x,y"), or its `x` and `y`."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..model.errors import InputError, checked_point, located, shown
from ..model.roadmap import Point, Roadmap
from ..roadmaps import MapOptions
from .document import to_number
from .xml_tree import XmlDocument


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

    indices: dict[str | None, int] = {}
    names: list[str] = []
    positions = []
    for node in xml.elements["node"]:
        name = xml.attribute(node, "id")
        with located(f"{source.path}, line {node.line}: node {shown(name)}"):
            if name in indices:
                raise InputError("its id is repeated")
            positions.append(_position(data[id(node)]))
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
        return Roadmap.from_arrays(names, positions, np.array(ends, np.int32).reshape(-1, 2))


def _position(data: dict[str, str]) -> Point:
    if "coords" in data:
        values = data["coords"].split(",")
        if len(values) != 2:
            raise InputError(f'its coords must be "x,y", not {shown(data["coords"])}')
    elif "x" in data and "y" in data:
        values = [data["x"], data["y"]]
    else:
        raise InputError("it has no position: <data> named coords, or x and y")
    with located("a coordinate"):
        point = [to_number(value) for value in values]
    return checked_point(point, "the position")
