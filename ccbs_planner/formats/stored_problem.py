"""The problem that a plan file carries: a scenario whose roadmap is packed into flat lists.

A grid is kept as its rows, and the lists then hold only the connectors added to it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.errors import located
from ..model.problem import Problem
from ..model.roadmap import Roadmap
from .document import Node
from .scenario import read_problem_parts
from .scenario_roadmap import read_grid, read_obstacles, with_stated_places, with_stated_zones
from .scenario_writer import grid_entries, obstacle_entries, request_entries, zone_entries
from .turning_entries import turning_entries, with_stated_turning

if TYPE_CHECKING:
    from numpy.typing import NDArray


def problem_entries(problem: Problem) -> dict[str, Any]:
    roadmap, grid = problem.roadmap, problem.roadmap.grid
    vertices, arcs = (grid.vertices, grid.arcs) if grid else (0, 0)
    packed: dict[str, Any] = {"frame": roadmap.frame, **(grid_entries(grid) if grid else {})}
    packed["names"] = roadmap.names[vertices:]
    packed["positions"] = roadmap.positions[vertices:].ravel().tolist()
    packed["arcs"] = roadmap.arcs[arcs:].ravel().tolist()
    for key, limits in (("speed_limits", roadmap.speed_limits), ("clearances", roadmap.clearances)):
        if np.isfinite(limits[arcs:]).any():
            packed[key] = [None if v == math.inf else v for v in limits[arcs:].tolist()]
    if roadmap.obstacles and not grid:
        packed["obstacles"] = obstacle_entries(roadmap.obstacles)
    packed |= zone_entries(roadmap) | roadmap.places | turning_entries(roadmap)
    return {"roadmap": packed, **request_entries(problem)}


def read_stored_problem(node: Node) -> Problem:
    roadmap = read_stored_roadmap(node["roadmap"])
    robots, moving, closed = read_problem_parts(node, None, None)
    with located(node):
        return Problem(roadmap, robots, moving=moving, closed=closed)


def read_stored_roadmap(node: Node) -> Roadmap:
    return with_stated_turning(
        node, with_stated_places(node, with_stated_zones(node, _graph(node)))
    )


def _graph(node: Node) -> Roadmap:
    names = [name.text() for name in node["names"].items()]
    positions, arcs = _numbers(node["positions"], 2), _numbers(node["arcs"], 2)
    if len(positions) != len(names):
        raise node["positions"].error("must hold an x and a y for each name")
    limits = []
    for key in ("speed_limits", "clearances"):
        values = _numbers(node[key], 1).ravel() if key in node else np.full(len(arcs), np.inf)
        if len(values) != len(arcs):
            raise node[key].error("must hold a value for each arc")
        limits.append(values)
    graph = (names, positions, arcs, limits[0], limits[1])
    frame = node.optional("frame", "").text()
    if "grid" in node:
        grid = read_grid(node["grid"], node["connectedness"].integer())
        grid.frame = frame
        with located(node):
            return grid.extended(*graph) if names else grid
    obstacles = read_obstacles(node)
    with located(node):
        return Roadmap.from_arrays(*graph, obstacles=obstacles, frame=frame, measured=True)


def _numbers(node: Node, columns: int) -> NDArray[np.float64]:
    """A flat list as rows. Null is infinity."""
    try:
        if isinstance(node.value, list):
            values = (math.inf if value is None else value for value in node.value)
            return np.fromiter(values, dtype=np.float64).reshape(-1, columns)
    except (TypeError, ValueError, OverflowError):
        pass
    raise node.error("must be a flat list of numbers" + (", two for each" if columns == 2 else ""))
