"""Roadmaps and requests as a scenario file states them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..model.graph import edge_rows
from ..model.levels import one_level
from ..model.problem import MOTION_FIELDS, Closures, Problem
from ..model.roadmap import GridSource, Obstacle, Roadmap
from .building_entries import gate_entries
from .trajectories import trajectory_entry
from .turning_entries import turning_entries


def roadmap_text(roadmap: Roadmap, *, as_json: bool) -> str:
    """A scenario file with a roadmap alone, one vertex or edge a line. Every name is quoted."""
    parts: dict[str, Any] = {"frame": roadmap.frame} if roadmap.frame else {}
    if roadmap.grid and roadmap.grid.vertices == len(roadmap.names):
        parts |= grid_entries(roadmap.grid)
    else:
        parts |= graph_entries(roadmap)
    parts |= zone_entries(roadmap) | roadmap.places | turning_entries(roadmap)
    parts |= name_entries(roadmap) | gate_entries(roadmap)
    if as_json:
        return block({"roadmap": parts}, 5 if "levels" in parts else 3) + "\n"
    return "\n".join(["roadmap:", *_yaml_lines(parts, "  ")]) + "\n"


def _yaml_lines(parts: dict[str, Any], indent: str) -> Iterator[str]:
    for key, value in parts.items():
        if not (value and isinstance(value, (dict, list))):
            yield f"{indent}{key}: {flow(value)}"
            continue
        yield f"{indent}{key}:"
        if key == "levels":
            for name, level in parts[key].items():
                yield f"{indent}  {flow(name)}:"
                yield from _yaml_lines(level, f"{indent}    ")
        elif isinstance(value, dict):
            yield from (f"{indent}  {flow(k)}: {flow(v)}" for k, v in value.items())
        else:
            yield from (f"{indent}  - {flow(item)}" for item in value)


def graph_entries(roadmap: Roadmap) -> dict[str, Any]:
    """Its vertices, edges and obstacles, under `levels` if it has several."""
    if not roadmap.building.has_storeys:
        return listed_entries(roadmap)
    names = roadmap.building.numbers
    return {"levels": {name: listed_entries(one_level(roadmap, name)) for name in names}}


def listed_entries(roadmap: Roadmap) -> dict[str, Any]:
    vertices = dict(zip(roadmap.names, roadmap.positions.tolist(), strict=True))
    obstacles = {"obstacles": obstacle_entries(roadmap.obstacles)} if roadmap.obstacles else {}
    return {"vertices": vertices, "edges": _edges(roadmap), **obstacles}


def flow(value: Any) -> str:
    # YAML takes two characters as line ends that JSON does not, and spells infinity its own way.
    text = json.dumps(value, ensure_ascii=False)
    if "Infinity" in text:
        text = re.sub(r'("(?:[^"\\]|\\.)*")|Infinity', lambda match: match[1] or ".inf", text)
    return text.replace("\u2028", "\\u2028").replace("\u2029", "\\u2029")


def block(value: Any, depth: int, indent: str = "") -> str:
    """JSON with one entry a line down to `depth`. Lists of numbers stay on one line."""
    inner = indent + "  "
    if depth and value and isinstance(value, dict):
        rows = [f"{inner}{json.dumps(k)}: {block(v, depth - 1, inner)}" for k, v in value.items()]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if depth and value and isinstance(value, list) and isinstance(value[0], (dict, list, str)):
        return "[\n" + ",\n".join(inner + block(item, 0) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False, check_circular=False, default=float)


def _edges(roadmap: Roadmap) -> list[Any]:
    rows, one_way = edge_rows(roadmap)
    columns = (*roadmap.arcs[rows].T, roadmap.speed_limits[rows], roadmap.clearances[rows], one_way)
    edges: list[Any] = []
    for tail, head, speed_limit, clearance, directed in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        start, end = roadmap.names[tail], roadmap.names[head]
        traits: dict[str, Any] = {"one_way": True} if directed else {}
        for key, value in (("speed_limit", speed_limit), ("clearance", clearance)):
            if value < math.inf:
                traits[key] = value
        edges.append({"from": start, "to": end, **traits} if traits else [start, end])
    return edges


def grid_entries(grid: GridSource) -> dict[str, Any]:
    cells = np.where(grid.blocked, ord("@"), ord(".")).astype(np.uint8)
    return {"connectedness": grid.connectedness, "grid": [row.tobytes().decode() for row in cells]}


def zone_entries(roadmap: Roadmap) -> dict[str, Any]:
    zones = {zone.name: {"vertices": zone.vertices, "edges": zone.edges} for zone in roadmap.zones}
    return {"zones": zones} if zones else {}


def name_entries(roadmap: Roadmap) -> dict[str, Any]:
    """A station is given by its first vertex, unless that has the station's own name."""
    stations = {name: at[0] for name, at in roadmap.stations.items() if name not in roadmap}
    named = {"stations": stations, "groups": dict(roadmap.groups)}
    return {key: names for key, names in named.items() if names}


def obstacle_entries(obstacles: Sequence[Obstacle]) -> list[Any]:
    def ring(points: Any) -> Any:
        return np.asarray(points, dtype=float).tolist()

    return [
        {"outline": ring(o.outline), "holes": list(map(ring, o.holes))}
        if len(o.holes)
        else ring(o.outline)
        for o in obstacles
    ]


def request_entries(problem: Problem) -> dict[str, Any]:
    """Starts and goals are the names of the vertices that they came to stand for."""
    names, robots = problem.roadmap.names, []
    for robot, start, goal in zip(problem.robots, problem.starts, problem.goals, strict=True):
        entry: dict[str, Any] = {"name": robot.name, "start": names[start]}
        entry |= {"parked": True} if robot.goal is None else {"goal": names[goal]}
        entry |= {"radius": robot.radius, "speed": robot.speed}
        if robot.start_time:
            entry["start_time"] = robot.start_time
        for key in MOTION_FIELDS:
            if (value := getattr(robot, key)) is not None:
                entry[key] = "inf" if value == math.inf else value
        robots.append(entry | _closed_entry(robot.closed))
    moving = {"moving": list(map(trajectory_entry, problem.moving))} if problem.moving else {}
    return {"robots": robots, **moving, **_closed_entry(problem.closed)}


def _closed_entry(closed: Closures) -> dict[str, Any]:
    return {"closed": {"vertices": closed.vertices, "edges": closed.edges}} if closed else {}
