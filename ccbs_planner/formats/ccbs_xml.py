"""The XML grids and tasks of the CCBS authors' benchmarks."""

from __future__ import annotations

from ..model.errors import InputError, located
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions
from .benchmark import Agent, Row, cell_vertex, read_rows, to_index
from .xml_tree import XmlDocument


def read_xml_grid(xml: XmlDocument, options: MapOptions) -> Roadmap:
    path = xml.source.path
    rows = [
        Row(f"{path}, line {row.line}", "".join(row.text.split())) for row in xml.elements["row"]
    ]
    # The attributes of <grid> are left alone: one published map has them swapped.
    for tag, found in (("height", len(rows)), ("width", len(rows[0].cells) if rows else 0)):
        for element in xml.elements[tag]:
            with located(f"{path}, line {element.line}"):
                if to_index(element.text, f"the {tag}") != found:
                    raise InputError(f"the {tag} is {element.text}, but the grid's is {found}")
    return read_rows(path, rows, "0", "1", options.connectedness)


def read_xml_tasks(xml: XmlDocument, roadmap: Roadmap, count: int | None) -> list[Agent]:
    tasks = []
    for number, agent in enumerate(xml.elements["agent"][:count]):
        by_index = "start_id" in agent.attributes or "goal_id" in agent.attributes
        suffixes = ("id",) if by_index else ("j", "i")
        ends = []
        for end in ("start", "goal"):
            texts = {f"{end}_{s}": xml.attribute(agent, f"{end}_{s}") for s in suffixes}
            with located(f"{xml.source.path}, line {agent.line}"):
                values = [to_index(text, name) for name, text in texts.items()]
                if by_index:
                    ends.append(_node(roadmap, values[0], end))
                else:
                    ends.append(cell_vertex(roadmap, values[0], values[1], end))
        tasks.append(Agent(f"r{agent.attributes.get('id', number)}", *ends))
    return tasks


def _node(roadmap: Roadmap, index: int, end: str) -> str:
    if roadmap.grid is not None:
        raise InputError(f"{end}_id is the index of a roadmap's node, but the map is a grid")
    if index >= len(roadmap.names):
        raise InputError(f"{end}_id is {index}, but the roadmap has {len(roadmap.names)} nodes")
    return roadmap.names[index]
