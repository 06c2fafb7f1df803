"""Tells a file's format from its content. Its name plays no part."""

from __future__ import annotations

import re
from enum import Enum
from typing import Any, NamedTuple

from ..model.errors import InputError, shown, suggestion
from . import map_server, scenario
from .document import Node, parse_document
from .plan_file import check_version, is_plan
from .source import FilePath, read_source
from .xml_tree import XmlDocument


class Format(Enum):
    SCENARIO = "scenario"
    TASKS = "tasks file"
    PLAN = "plan file"
    NAV2_ROUTE = "Nav2 route graph"
    RMF = "Open-RMF nav graph"
    MAP_SERVER = "occupancy map"
    MOVINGAI_MAP = "MovingAI map"
    MOVINGAI_TASKS = "MovingAI tasks file"
    GRAPHML = "GraphML roadmap"
    XML_GRID = "XML grid"
    XML_TASKS = "XML tasks file"


class Detected(NamedTuple):
    format: Format
    path: FilePath
    content: Any  # a Node, an XmlDocument, or a Source for the formats of plain lines


_KNOWN = (
    "a scenario, a Nav2 route graph, an Open-RMF nav graph, a map_server YAML file, "
    "a MovingAI .map or .scen, GraphML, or a benchmark's XML grid or tasks"
)
_OTHER_XML = {
    "sdf": "a Gazebo world; map it, and bring the occupancy map",
    "osm": "an OpenStreetMap or Lanelet2 map; bring its lanes as a Nav2 route graph or GraphML",
    "svg": "a drawing; bring an occupancy map, or its polygons in a scenario",
    "html": "a web page; download the raw file",
}


def detect(path: FilePath) -> Detected:
    source = read_source(path)
    start = source.text.lstrip()[:200]
    if start.startswith("<") and not start.startswith("<<"):
        if re.match(r"<!doctype html", start, re.IGNORECASE):
            raise InputError(f"{path}: this is {_OTHER_XML['html']}")
        xml = XmlDocument(source)
        return Detected(_xml_format(xml), path, xml)
    if re.match(r"(type[ \t]+\w+|(height|width)[ \t]+\d+)[ \t]*\n", start, re.IGNORECASE):
        return Detected(Format.MOVINGAI_MAP, path, source)
    if re.match(r"version[ \t]+[\d.]+[ \t]*(\n|$)", start, re.IGNORECASE):
        return Detected(Format.MOVINGAI_TASKS, path, source)
    document = parse_document(source)
    return Detected(_document_format(document), path, document)


def _xml_format(xml: XmlDocument) -> Format:
    path = xml.source.path
    if xml.root == "graphml":
        return Format.GRAPHML
    if xml.elements["grid"] and xml.root == "root":
        return Format.XML_GRID
    if xml.elements["agent"]:
        return Format.XML_TASKS
    if xml.root == "root" and xml.elements["algorithm"]:
        raise InputError(f"{path}: these are another solver's settings; give them as options")
    if xml.root in _OTHER_XML:
        raise InputError(f"{path}: this is {_OTHER_XML[xml.root]}")
    raise InputError(f"{path}: this XML is not GraphML, and has no <grid> or <agent>")


def _document_format(document: Node) -> Format:
    keys = document.value if isinstance(document.value, dict) else {}
    if is_plan(document):
        check_version(document)
        return Format.PLAN
    if keys.keys() & {"roadmap", "robots", "vertices"}:
        scenario.check_scenario(document)
        return Format.SCENARIO if "roadmap" in keys else Format.TASKS
    marks = {"features": Format.NAV2_ROUTE, "levels": Format.RMF, "image": Format.MAP_SERVER}
    for key, kind in marks.items():
        if key in keys:
            return kind
    if len(keys.keys() & set(map_server.KEYS)) > 1:
        return Format.MAP_SERVER
    for key in list(keys)[:20]:
        if isinstance(keys[key], dict) and "ros__parameters" in keys[key]:
            raise document.error(f"these are a node's parameters; bring {_KNOWN}")
        if hint := suggestion(key, ("roadmap", "robots", *marks)):
            raise document[key].error(f"unknown key {shown(key)}{hint}")
    raise document.error(f"the format is not recognised; bring {_KNOWN}")
