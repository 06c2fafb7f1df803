"""Tells a file's format from its content. Its name plays no part. registry.py lists the formats."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from ..model.errors import InputError, shown, suggestion
from .document import Node, parse_document
from .plan_file import check_version
from .registry import FORMATS, PLAN, SCENARIO, TASKS, Format
from .scenario import check_scenario
from .source import FilePath, Source, read_source
from .xml_tree import XmlDocument


class Detected(NamedTuple):
    format: Format
    path: FilePath
    content: Any  # of the type `format.parsed_as`


_KNOWN = "one of these: " + ", ".join(["scenario", *(f.name for f in FORMATS if f.read_map)])
_TELLING_KEYS = ("roadmap", "robots", "features", "levels", "layouts", "image")
_OTHER_XML = {
    "sdf": "a Gazebo world; map it, and bring the occupancy map",
    "osm": "an OpenStreetMap or Lanelet2 map; bring its lanes as a Nav2 route graph or GraphML",
    "svg": "a drawing; bring an occupancy map, or its polygons in a scenario",
    "html": "a web page; download the raw file",
}


def detect(path: FilePath) -> Detected:
    return detect_in(read_source(path), path)


def detect_in(source: Source, path: FilePath) -> Detected:
    content: Any = source if _format_of(source) else _parsed(source)
    if (found := _format_of(content)) is None:
        raise _unknown_xml(content) if isinstance(content, XmlDocument) else _unknown(content)
    if found is PLAN:
        check_version(content)
    elif found in (SCENARIO, TASKS):
        check_scenario(content)
    return Detected(found, path, content)


def _format_of(content: object) -> Format | None:
    fitting = (f for f in FORMATS if isinstance(content, f.parsed_as) and f.recognises(content))
    return next(fitting, None)


def _parsed(source: Source) -> Any:
    if re.match(r"\s*<!doctype html", source.text, re.IGNORECASE):
        raise InputError(f"{source.path}: this is {_OTHER_XML['html']}")
    return XmlDocument(source) if re.match(r"\s*<(?!<)", source.text) else parse_document(source)


def _unknown_xml(xml: XmlDocument) -> InputError:
    path = xml.source.path
    if xml.root == "root" and xml.elements["algorithm"]:
        return InputError(f"{path}: these are another solver's settings; give them as options")
    if xml.root in _OTHER_XML:
        return InputError(f"{path}: this is {_OTHER_XML[xml.root]}")
    return InputError(
        f"{path}: this XML is neither GraphML nor an openTCS model, and has no <grid> or <agent>"
    )


def _unknown(document: Node) -> InputError:
    keys = document.value if isinstance(document.value, dict) else {}
    if "schedule" in keys:
        return document.error("this is libMultiRobotPlanning's output; bring its input")
    for key in list(keys)[:20]:
        if isinstance(keys[key], dict) and "ros__parameters" in keys[key]:
            return document.error(f"these are a node's parameters; bring {_KNOWN}")
        if key not in _TELLING_KEYS and (hint := suggestion(key, _TELLING_KEYS)):
            return document[key].error(f"unknown key {shown(key)}{hint}")
    return document.error(f"the format is not recognised; bring {_KNOWN}")
