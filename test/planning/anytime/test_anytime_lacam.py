"""Dead ends and crowded lanes, and the completeness of LaCAM."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from anytime_fixtures import (
    crowd,
    distance_to_segment,
    first_plan,
    lanes,
    places,
    spaced,
)

from ccbs_planner import Closures, Edge, Problem, Roadmap, Robot
from ccbs_planner.roadmaps import grid_roadmap


def solvable_by_single_moves(vertices, edges, robots, margin):
    """Whether robots that drive one edge at a time, while the others stand, can all get home."""
    goal = tuple(robot.goal or robot.start for robot in robots)
    seen = {tuple(robot.start for robot in robots)}
    unexplored = list(seen)
    arcs = [(e.start, e.end) for e in edges] + [(e.end, e.start) for e in edges if not e.one_way]
    while unexplored and goal not in seen:
        state = unexplored.pop()
        for i, robot in enumerate(robots):
            for start, end in arcs:
                if start != state[i] or robot.goal is None or end in robot.closed.vertices:
                    continue
                after = (*state[:i], end, *state[i + 1 :])
                if after not in seen and all(
                    distance_to_segment(vertices[place], vertices[start], vertices[end])
                    >= robot.radius + other.radius + margin
                    for place, other in zip(state, robots, strict=True)
                    if other is not robot
                ):
                    seen.add(after)
                    unexplored.append(after)
    return goal in seen


def random_site(rng, margin):
    """Nearly a tree, with edges that cross, are one-way, or have no length."""
    vertices, edges = {"v0": (0.0, 0.0)}, []
    for i in range(1, rng.randint(6, 10)):
        parent = f"v{rng.randrange(max(0, i - 3), i)}"
        length, angle = rng.choice([0, 0.6, 1.5, 1.5, 2, 3]), rng.uniform(0, math.tau)
        x, y = vertices[parent]
        vertices[f"v{i}"] = (x + length * math.cos(angle), y + length * math.sin(angle))
        edges.append(Edge(parent, f"v{i}"))
    if rng.random() < 0.3:
        edges.append(Edge(f"v{len(vertices) - 1}", "v0", one_way=True))
    radii = [rng.uniform(0.1, 0.35) for _ in range(rng.randint(3, 4))]
    starts, goals = (spaced(rng, vertices, radii, margin) for _ in range(2))
    if starts is None or goals is None or starts == goals:
        return None
    robots = [
        Robot(f"r{i}", start, goal, radius, rng.uniform(0.5, 2), rng.choice([0, 0, 0, 7.5]))
        for i, (start, goal, radius) in enumerate(zip(starts, goals, radii, strict=True))
    ]
    if rng.random() < 0.2:
        spare = [name for name in vertices if name not in (starts[1], goals[1])]
        robots[1] = replace(robots[1], closed=Closures([rng.choice(spare)]))
    if starts[0] == goals[0]:
        robots[0] = replace(robots[0], goal=None)
    return vertices, edges, robots


@pytest.mark.parametrize("seed", range(4))
def test_whatever_can_be_solved_by_single_moves_gets_a_plan(seed):
    rng, solved = random.Random(seed), 0
    while solved < 40:
        margin = rng.choice([0, 0.1])
        site = random_site(rng, margin)
        if site and solvable_by_single_moves(*site, margin):
            vertices, edges, robots = site
            objective = rng.choice(["sum-of-costs", "makespan"])
            first_plan(
                Problem(Roadmap(vertices, edges), robots), margin=margin, objective=objective
            )
            solved += 1


@pytest.mark.parametrize("width", [1, 6])
@pytest.mark.parametrize("count", [2, 3, 5, 8, 20])
def test_a_queue_reverses_its_order_in_a_dead_end(count, width):
    blocked = np.ones((2 * count + 1, count + 2 + width), dtype=bool)
    blocked[count, :] = blocked[:, -width:] = False
    robots = [
        Robot(f"r{i}", f"x{i}y{count}", f"x{count - 1 - i}y{count}", 0.35) for i in range(count)
    ]
    result = first_plan(Problem(grid_roadmap(blocked, 2), robots))
    assert all(f"x{count + 2}y{count}" in places(t) for t in result.trajectories)


def test_a_queue_reverses_in_the_middle_of_a_large_fleet():
    blocked = np.zeros((20, 26), dtype=bool)
    blocked[:, :6] = True
    blocked[10, :6] = False
    hall = grid_roadmap(blocked | (np.arange(26) < 6), 3)
    queue = [Robot(f"queue{i}", f"x{i}y10", f"x{3 - i}y10", 0.35) for i in range(4)]
    result = first_plan(Problem(grid_roadmap(blocked, 3), [*crowd(hall, 80).robots, *queue]))
    assert all("x6y10" in places(t) for t in result.trajectories[80:])
    assert result.gap < 1


def test_robots_drive_at_once_where_the_order_allows():
    vertices = {"a": (-9, 0), "b": (0, 0), "c": (9, 0), "d": (0, 9)}
    robots = [Robot("east", "a", "c", 0.3), Robot("west", "c", "a", 0.3)]
    result = first_plan(Problem(lanes(vertices, "abc", "bd"), robots))
    # One after the other, they would drive at least six edges.
    assert result.makespan < 6 * 9


def test_a_full_ring_turns_though_no_robot_can_move_alone():
    ring = lanes({"a": (0, 0), "b": (2, 0), "c": (2, 2), "d": (0, 2)}, "abcda")
    robots = [Robot(start, start, goal, 0.3) for start, goal in zip("abcd", "cdab", strict=True)]
    assert first_plan(Problem(ring, robots)).cost == pytest.approx(16)
