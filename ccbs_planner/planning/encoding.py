"""A problem as the arrays that the search takes, and its answer as trajectories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ..model.problem import Closures, Problem
from ..model.roadmap import Roadmap
from ..model.tolerances import FIXED_SLACK, search_margin
from ..model.tracks import Floats, Tracks
from ..model.trajectory import PackedWaypoints, Trajectory, Waypoint, packed_trajectory

AgentRow = tuple[int, int, float, float, float, int]
# The count of zones. Each vertex in one, and which. Each arc that meets one, which, and from and to
# what share of the arc. For parked and moving robots: a zone, two times, and whether it entered.
ZoneRows = tuple[
    int,
    Sequence[tuple[int, int]],
    Sequence[tuple[int, int, float, float]],
    Sequence[tuple[int, float, float, bool]],
]


def origin(roadmap: Roadmap) -> Floats:
    """The search works around this point, where floats are finest."""
    base = roadmap._base or roadmap  # so that cached tables are found by their goals' positions
    return cast(Floats, np.median(base.positions[:: len(base.names) // 100 + 1], axis=0))


def core_margin(problem: Problem, margin: float) -> float:
    """The margin that the search keeps. It allows for rounding, so it can be just under 0."""
    robots = [robot for robot in problem.robots if robot.goal is not None]
    fastest = max((robot.speed for robot in robots), default=0.0)
    latest = max((robot.start_time for robot in robots), default=0.0)
    return search_margin(margin, problem.roadmap.positions, fastest, latest)


def movers(problem: Problem) -> list[int]:
    """The indices of the robots that are not parked. These are the search's agents."""
    return [i for i, robot in enumerate(problem.robots) if robot.goal is not None]


def standing(problem: Problem, index: int, vertex: int) -> Trajectory:
    """The robot at `index`, staying at `vertex`."""
    robot, roadmap = problem.robots[index], problem.roadmap
    x, y = roadmap.positions[vertex].tolist()
    place = Waypoint(0.0, x, y, roadmap.names[vertex])
    return Trajectory(robot.name, robot.radius, (place,), robot.speed)


def parked(problem: Problem) -> list[Trajectory]:
    return [
        standing(problem, i, problem.starts[i])
        for i, robot in enumerate(problem.robots)
        if robot.goal is None
    ]


def agent_rows(
    problem: Problem, also_closed: NDArray[np.intp] | None = None
) -> tuple[list[AgentRow], list[NDArray[np.intp]]]:
    """The agents, and the lists of closed arcs that their last fields point into."""
    common = problem.closed.arcs(problem.roadmap)
    if also_closed is not None:
        common = np.append(common, also_closed)
    lists: dict[Closures, int] = {}
    rows = []
    for i in movers(problem):
        robot = problem.robots[i]
        closed = lists.setdefault(robot.closed, len(lists)) if robot.closed or len(common) else -1
        ends = int(problem.starts[i]), int(problem.goals[i])
        rows.append((*ends, robot.radius, robot.speed, robot.start_time, closed))
    return rows, [np.concatenate([common, own.arcs(problem.roadmap)]) for own in lists]


def fixed_legs(problem: Problem) -> Floats:
    """The legs of parked and moving robots, as rows of x, y, vx, vy, start, duration, radius."""
    if not (others := [*parked(problem), *problem.moving]):
        return np.empty((0, 7))
    legs, (x, y) = Tracks(others), origin(problem.roadmap)
    durations, radii = legs.until - legs.t, legs.radii[legs.robot] - FIXED_SLACK
    rows = np.column_stack([legs.x - x, legs.y - y, legs.vx, legs.vy, legs.t, durations, radii])
    return rows[durations > 0]


def trajectories(
    problem: Problem, counts: Sequence[int], numbers: Floats, vertices: NDArray[np.intp]
) -> tuple[Trajectory, ...]:
    """Every robot's, given the agents' waypoints end to end.

    `numbers` has the rows of PackedWaypoints, and becomes theirs. Its positions are counted from
    the origin, and are read only where there is no vertex.
    """
    roadmap, timed = problem.roadmap, len(numbers) > 3
    for row, own, offset in zip(numbers[1:3], roadmap.positions.T, origin(roadmap), strict=True):
        row[:] = np.where(vertices < 0, row + offset, own[vertices])
    spans = (slice(*ends) for ends in pairwise(accumulate(counts, initial=0)))
    found = []
    for i, robot in enumerate(problem.robots):
        vehicle = robot.vehicle if timed else None
        if robot.goal is not None:
            span = next(spans)
            packed = PackedWaypoints(numbers[:, span], vertices[span], roadmap.names)
            found.append(packed_trajectory(robot.name, robot.radius, packed, robot.speed, vehicle))
            continue
        still = standing(problem, i, problem.starts[i])
        if timed:
            here = still.waypoints[0]._replace(yaw=robot.heading or 0.0, speed=0.0, yaw_rate=0.0)
            still = replace(still, waypoints=(here,), vehicle=vehicle)
        found.append(still)
    return tuple(found)
