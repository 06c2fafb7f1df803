"""Finds the vertex of each start and goal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .closures import Closures
from .connectors import Barred, Connectors
from .errors import located
from .landings import SAME_PLACE
from .roadmap import FIT_TOLERANCE, Point, Roadmap
from .robot import Robot

if TYPE_CHECKING:
    from numpy.typing import NDArray


def place_robots(
    roadmap: Roadmap, robots: Sequence[Robot], closed: Closures, join_distance: float
) -> tuple[Roadmap, tuple[int, ...], tuple[int, ...]]:
    """The roadmap with any connectors that are needed, and the robots' starts and goals on it."""
    with located("closed"):
        closed_to_all = closed.arcs(roadmap)
    closed_arcs: dict[Closures, NDArray[np.intp]] = {}
    for robot in robots:
        if robot.closed not in closed_arcs:
            with located(f"robot {robot.name!r}: closed"):
                closed_arcs[robot.closed] = robot.closed.arcs(roadmap)
    closed_to_any = np.concatenate([closed_to_all, *closed_arcs.values()])
    connectors = Connectors(roadmap, join_distance, closed_to_any)

    def candidates(robot: Robot, place: str | Point, end: str) -> list[int]:
        with located(f"robot {robot.name!r}: {end}"):
            found = (
                [roadmap.index(place)]
                if isinstance(place, str)
                else roadmap._index.vertices_near(place, SAME_PLACE)
            )
            if found and (robot.goal is None or _has_arc_for(roadmap, found[0], robot.radius)):
                return found
            x, y = roadmap.positions[found[0]].tolist() if isinstance(place, str) else place
            name = f"{robot.name[:150]}:{end}"
            if robot.goal is None:
                return [connectors.add_vertex(name, (x, y))]
            disk = connectors.landings.disk((x, y), robot.radius)
            stays = robot.goal == robot.start
            if found and not (disk.overlaps_deeply if stays else disk.overlaps):
                return found
            called = f"vertex {roadmap.names[found[0]]!r}" if found else str(disk)
            barred = Barred(
                np.append(closed_to_all, closed_arcs[robot.closed]),
                [roadmap.index(v) for v in (*closed.vertices, *robot.closed.vertices)],
            )
            if end == "goal":
                return [connectors.join_goal(name, disk, barred, called)]
            return [connectors.join_start(name, disk, barred, called, stays=stays)]

    choices = []
    for robot in robots:
        starts = candidates(robot, robot.start, "start")
        if robot.goal is None or robot.goal == robot.start:
            goals = starts
        else:
            goals = candidates(robot, robot.goal, "goal")
        choices.append((starts, goals))
    joined = connectors.roadmap()
    ends = [
        _nearest_pair(joined, robot, closed, starts, goals)
        for robot, (starts, goals) in zip(robots, choices, strict=True)
    ]
    return joined, tuple(start for start, _ in ends), tuple(goal for _, goal in ends)


def _has_arc_for(roadmap: Roadmap, vertex: int, radius: float) -> bool:
    """If so, the robot fits there, and no obstacle need be measured."""
    return not roadmap.obstacles or radius <= roadmap._index.widest_arc[vertex] + FIT_TOLERANCE


def _nearest_pair(
    roadmap: Roadmap, robot: Robot, closed: Closures, starts: list[int], goals: list[int]
) -> tuple[int, int]:
    """Among vertices that coincide, the start and goal with the quickest route between them."""
    if starts is goals or len(starts) == len(goals) == 1:
        return starts[0], goals[0]
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    usable = roadmap.fits(robot.radius)
    usable[closed.arcs(roadmap)] = usable[robot.closed.arcs(roadmap)] = False
    tails, heads = roadmap.arcs[usable].T
    lengths = np.hypot(*(roadmap.positions[heads] - roadmap.positions[tails]).T)
    # A sparse matrix would drop a time of zero, and add up those of a repeated arc.
    times = lengths / np.minimum(robot.speed, roadmap.speed_limits[usable]) + 1e-12
    count = len(roadmap.names)
    order = times.argsort()
    _, first = np.unique((tails.astype(np.int64) * count + heads)[order], return_index=True)
    rows = order[first]
    graph = csr_matrix((times[rows], (tails[rows], heads[rows])), shape=(count, count))
    arrivals, _, sources = dijkstra(graph, indices=starts, min_only=True, return_predecessors=True)
    goal = goals[arrivals[goals].argmin()]
    return (int(sources[goal]) if np.isfinite(arrivals[goal]) else starts[0]), goal
