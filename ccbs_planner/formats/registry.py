"""The table of file formats.

To add a map format:

1. Write a module beside this one, with a function `read_x(content, options) -> Roadmap`.
   nav2_route.py is an example. `content` is the parsed file: a `Node` for YAML and JSON, an
   `XmlDocument`, or a `Source` for plain text. Raise `node.error(...)` for what is wrong, and
   `warn` of what the file states and the roadmap can't hold.
2. Add a row to `FORMATS` below. Every command, `read_roadmap` and the nodes then read it.
3. Give it a section in docs/formats.md, a file in test/formats/samples/, and tests.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions
from . import (
    ccbs_xml,
    graphml,
    libmultirobotplanning,
    lif,
    map_server,
    movingai,
    nav2_route,
    opentcs,
    rmf,
)
from .benchmark import Agent
from .document import Node
from .plan_file import is_plan
from .source import Source
from .xml_tree import XmlDocument


@dataclass(frozen=True)
class Format:
    """One kind of file. Its functions take the parsed file, which is of the type `parsed_as`.

    `read_agents` is for benchmarks, whose tasks state only starts and goals. A `benchmark` map's
    robots have the paper's radius by default.
    """

    name: str
    parsed_as: type[Node | XmlDocument | Source]
    recognises: Callable[[Any], object]
    read_map: Callable[[Any, MapOptions], Roadmap] | None = None
    read_agents: Callable[[Any, Roadmap, int | None], list[Agent]] | None = None
    benchmark: bool = False


def _has(*keys: str) -> Callable[[Node], bool]:
    """Whether a YAML or JSON file has any of these keys at its top."""
    return lambda document: (
        isinstance(document.value, dict) and any(key in document.value for key in keys)
    )


def _starts_with(pattern: str) -> Callable[[Source], object]:
    return lambda source: re.match(rf"\s*{pattern}", source.text, re.IGNORECASE)


# The package's own files can name other files, so reading.py reads them.
PLAN = Format("plan file", Node, is_plan)
SCENARIO = Format("scenario", Node, _has("roadmap"))
TASKS = Format("tasks file", Node, _has("robots", "vertices"))

# The first row that recognises a file is its format.
FORMATS = (
    PLAN,
    Format(
        "libMultiRobotPlanning instance",
        Node,
        libmultirobotplanning.is_instance,
        libmultirobotplanning.read_instance_map,
        libmultirobotplanning.read_instance_agents,
        benchmark=True,
    ),
    SCENARIO,
    TASKS,
    Format("Nav2 route graph", Node, _has("features"), nav2_route.read_nav2_route),
    Format("Open-RMF nav graph", Node, _has("levels"), rmf.read_rmf),
    Format("LIF layout", Node, _has("layouts"), lif.read_lif),
    Format("occupancy map", Node, map_server.is_map_server, map_server.read_map_server),
    Format(
        "MovingAI map",
        Source,
        _starts_with(r"(type[ \t]+\w+|(height|width)[ \t]+\d+)[ \t]*\n"),
        movingai.read_movingai_map,
        benchmark=True,
    ),
    Format(
        "MovingAI tasks file",
        Source,
        _starts_with(r"version[ \t]+[\d.]+[ \t]*(\n|$)"),
        read_agents=movingai.read_movingai_tasks,
    ),
    Format(
        "GraphML roadmap",
        XmlDocument,
        lambda xml: xml.root == "graphml",
        graphml.read_graphml,
        benchmark=True,
    ),
    Format(
        "openTCS plant model", XmlDocument, lambda xml: xml.root == "model", opentcs.read_opentcs
    ),
    Format(
        "XML grid",
        XmlDocument,
        lambda xml: xml.root == "root" and xml.elements["grid"],
        ccbs_xml.read_xml_grid,
        benchmark=True,
    ),
    Format(
        "XML tasks file",
        XmlDocument,
        lambda xml: xml.elements["agent"],
        read_agents=ccbs_xml.read_xml_tasks,
    ),
)
