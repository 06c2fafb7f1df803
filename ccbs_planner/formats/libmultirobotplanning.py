"""The YAML instances of libMultiRobotPlanning: a grid and its agents in one file."""

from __future__ import annotations

import numpy as np

from ..model.errors import at_most, located, shown
from ..model.limits import MAX_GRID_CELLS
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions
from ..roadmaps.grid import DEFAULT_CONNECTEDNESS, grid_roadmap
from .benchmark import Agent, cell_vertex
from .document import Node
from .source import warn


def is_instance(document: Node) -> bool:
    keys = document.value if isinstance(document.value, dict) else {}
    return isinstance(keys.get("agents"), list) or isinstance(keys.get("map"), dict)


def read_instance_map(document: Node, options: MapOptions) -> Roadmap:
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
        ends = []
        for end, node in (("start", entry["start"]), ("goal", _goal(entry, name))):
            cell = _pair(node, "a cell [x, y]")
            with located(node):
                ends.append(cell_vertex(roadmap, *cell, end))
        agents.append(Agent(name, *ends))
    return agents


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
