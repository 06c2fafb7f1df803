"""The YAML instances of libMultiRobotPlanning: a grid or a roadmap, and its agents."""

from __future__ import annotations

import numpy as np

from ..model.errors import at_most, located, shown
from ..model.limits import MAX_GRID_CELLS
from ..model.roadmap import Edge, Roadmap
from ..roadmaps import MapOptions
from ..roadmaps.grid import DEFAULT_CONNECTEDNESS, grid_roadmap
from .benchmark import Agent, cell_vertex
from .document import Node
from .scenario import read_edge_ends
from .source import warn


def is_instance(document: Node) -> bool:
    keys = document.value if isinstance(document.value, dict) else {}
    if isinstance(roadmap := keys.get("roadmap"), dict):  # A scenario has that key too.
        return "robots" not in keys and bool(roadmap.keys() & {"undirected", "allow_wait_actions"})
    is_ours = keys.keys() & {"roadmap", "robots"}
    return not is_ours and (
        isinstance(keys.get("agents"), list) or isinstance(keys.get("map"), dict)
    )


def read_instance_map(document: Node, options: MapOptions) -> Roadmap:
    return _roadmap(document["roadmap"]) if "roadmap" in document else _grid(document, options)


def _roadmap(node: Node) -> Roadmap:
    if "vertices" not in node:
        raise node.error("robots need positions: add 'vertices', with an [x, y] for each name")
    vertices = {name: entry.point() for name, entry in node["vertices"].entries()}
    one_way = not node["undirected"].flag()
    ends = map(read_edge_ends, node["edges"].items())
    edges = [Edge(start, end, one_way) for start, end in ends if start != end]  # Loops are waits.
    with located(node):
        return Roadmap(vertices, edges)


def _grid(document: Node, options: MapOptions) -> Roadmap:
    grid = document["map"].keys("dimensions", "obstacles", foreign=True)
    width, height = _pair(grid["dimensions"], "[width, height]")
    if min(width, height) < 1:
        raise grid["dimensions"].error("the width and the height must be 1 or more")
    with located(grid["dimensions"]):
        at_most(width * height, MAX_GRID_CELLS, "cells")
    blocked = np.zeros((height, width), dtype=bool)
    outside = 0
    for entry in grid.optional("obstacles", []).items():
        x, y = _pair(entry, "a cell [x, y]")
        if 0 <= x < width and 0 <= y < height:
            blocked[y, x] = True
        else:
            outside += 1
    if outside:
        warn(document.path, f"{outside} of the obstacles lie outside the {width} by {height} grid")
    if document.optional("dynamic_obstacles", {}).value:
        warn(document.path, "not honoured: dynamic_obstacles; list them as `moving` in a scenario")
    with located(grid):
        return grid_roadmap(blocked, options.connectedness or DEFAULT_CONNECTEDNESS)


def read_instance_agents(document: Node, roadmap: Roadmap, count: int | None) -> list[Agent]:
    agents = []
    for number, entry in enumerate(document["agents"].items()[:count]):
        name = entry.optional("name", f"agent{number}").text()
        ends = [
            _vertex(entry["start"], roadmap, "start"),
            _vertex(_goal(entry, name), roadmap, "goal"),
        ]
        agents.append(Agent(name, *ends))
    return agents


def _vertex(node: Node, roadmap: Roadmap, end: str) -> str:
    if isinstance(node.value, str):
        with located(node):
            return roadmap.names[roadmap.index(node.value)]
    cell = _pair(node, "a cell [x, y]")
    with located(node):
        return cell_vertex(roadmap, *cell, end)


def _goal(entry: Node, name: str) -> Node:
    if "goal" in entry or "potentialGoals" not in entry:
        return entry["goal"]
    if len(goals := entry["potentialGoals"].items()) != 1:
        raise entry["potentialGoals"].error(
            f"agent {shown(name)} has {len(goals)} goals to choose from; give it one 'goal'"
        )
    return goals[0]


def _pair(node: Node, what: str) -> tuple[int, int]:
    if not isinstance(node.value, list) or len(node.value) != 2:
        raise node.error(f"must be {what}, two whole numbers")
    first, second = node.items()
    return first.integer(), second.integer()
