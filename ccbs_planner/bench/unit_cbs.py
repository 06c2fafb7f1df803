"""The baseline: Conflict-Based Search in whole time steps (Sharon et al., AIJ 2015).

Every move and every wait takes one second, and the sum of costs is the least under that rule.
On a 4-connected unit grid its plans are safe for disks of radius up to sqrt(2)/4.
"""

from __future__ import annotations

import heapq
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, count, pairwise

from ..model.plan import Plan, Status
from ..model.problem import Problem
from ..model.trajectory import Trajectory, Waypoint

Path = tuple[int, ...]  # The vertex at each step.
Ban = tuple[int, int, int]  # Arriving at this step, from this vertex, at that one.
_ANYWHERE = -1


def unit_step_cbs(problem: Problem, time_limit: float) -> Plan:
    """The plan's status is at best `feasible`, since fractional waits may beat it."""
    began = time.perf_counter()
    neighbours: list[list[int]] = [[vertex] for vertex in range(len(problem.roadmap.names))]
    for source, target in problem.roadmap.arcs.tolist():
        neighbours[source].append(target)
    distances = [_distances(neighbours, goal) for goal in problem.goals]

    def route(robot: int, bans: frozenset[Ban], others: Sequence[Path]) -> Path:
        return _route(neighbours, distances[robot], problem.starts[robot], bans, others)

    order = count()
    queue: list[tuple[int, int, int, list[Path], list[frozenset[Ban]]]] = []

    def push(paths: list[Path], bans: list[frozenset[Ban]]) -> None:
        if all(paths):
            conflicts = sum(1 for _ in _conflicts(paths))
            heapq.heappush(queue, (sum(map(len, paths)), conflicts, next(order), paths, bans))

    paths: list[Path] = []
    for robot in range(len(problem.robots)):
        paths.append(route(robot, frozenset(), [path for path in paths if path]))
    push(paths, [frozenset()] * len(paths))
    expanded, status = 0, Status.INFEASIBLE
    while queue:
        _, conflicts, _, paths, bans = heapq.heappop(queue)
        if not conflicts or time.perf_counter() - began > time_limit:
            status = Status.TIMEOUT if conflicts else Status.FEASIBLE
            break
        expanded += 1
        for robot, ban in next(_conflicts(paths)):
            new_paths, new_bans = list(paths), list(bans)
            new_bans[robot] |= {ban}
            new_paths[robot] = route(robot, new_bans[robot], paths[:robot] + paths[robot + 1 :])
            push(new_paths, new_bans)
    return Plan(
        status=status,
        trajectories=_trajectories(problem, paths) if status == Status.FEASIBLE else (),
        solve_time=time.perf_counter() - began,
        nodes_expanded=expanded,
        problem=problem,
    )


def _distances(neighbours: list[list[int]], goal: int) -> dict[int, int]:
    steps, frontier = {goal: 0}, [goal]
    for vertex in frontier:
        for neighbour in neighbours[vertex]:
            if neighbour not in steps:
                steps[neighbour] = steps[vertex] + 1
                frontier.append(neighbour)
    return steps


def _route(
    neighbours: list[list[int]],
    distances: dict[int, int],
    start: int,
    bans: frozenset[Ban],
    others: Sequence[Path],
) -> Path:
    """A* over vertex and step; of equal paths it takes the one that meets `others` least."""
    if start not in distances:
        return ()
    crowd = Counter(visit for path in others for visit in enumerate(path))
    resting = {path[-1]: len(path) for path in others}
    settle = max(
        (step for step, source, to in bans if source == _ANYWHERE and not distances[to]), default=-1
    )
    queue: list[tuple[int, int, int, Path]] = [(0, 0, 0, (start,))]
    seen = set()
    while queue:
        _, met, _, path = heapq.heappop(queue)
        step, here = len(path), path[-1]
        if (step, here) in seen:
            continue
        seen.add((step, here))
        if not distances[here] and step - 1 > settle:
            return path
        for to in neighbours[here]:
            if (step, _ANYWHERE, to) not in bans and (step, here, to) not in bans:
                meets = met + crowd[step, to] + (resting.get(to, step + 1) <= step)
                estimate = max(step + distances[to], settle + 1)
                heapq.heappush(queue, (estimate, meets, -step, (*path, to)))
    return ()


def _conflicts(paths: list[Path]) -> Iterator[tuple[tuple[int, Ban], tuple[int, Ban]]]:
    """In order of time, the two bans that would each end a conflict."""
    length = max(map(len, paths), default=0)
    steps = zip(*(path + path[-1:] * (length - len(path)) for path in paths), strict=True)
    for step, (before, after) in enumerate(pairwise(steps), start=1):
        moves = {move: robot for robot, move in enumerate(zip(before, after, strict=True))}
        for (source, target), robot in moves.items():
            if source < target and (other := moves.get((target, source))) is not None:
                yield (robot, (step, source, target)), (other, (step, target, source))
        if len(set(after)) < len(after):
            for robot, other in combinations(range(len(after)), 2):
                if after[robot] == after[other]:
                    ban = step, _ANYWHERE, after[robot]
                    yield (robot, ban), (other, ban)


def _trajectories(problem: Problem, paths: list[Path]) -> list[Trajectory]:
    points, names = problem.roadmap.positions.tolist(), problem.roadmap.names
    return [
        Trajectory(
            robot.name,
            robot.radius,
            [Waypoint(float(t), points[v][0], points[v][1], names[v]) for t, v in enumerate(path)],
            robot.speed,
        )
        for robot, path in zip(problem.robots, paths, strict=True)
    ]
