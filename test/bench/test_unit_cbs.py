"""The baseline is held against a search of all joint states."""

import heapq
import random
from itertools import combinations, product

import numpy as np
import pytest

from ccbs_planner import Options, Problem, Robot, Status, plan
from ccbs_planner.bench.unit_cbs import unit_step_cbs
from ccbs_planner.formats.benchmark import PAPER_RADIUS
from ccbs_planner.roadmaps import grid_roadmap
from ccbs_planner.verify.verifier import verify


def problem_on(rows, tasks):
    roadmap = grid_roadmap([[cell == "#" for cell in row] for row in rows], 2)
    return Problem(roadmap, [Robot(f"r{i}", *task, PAPER_RADIUS) for i, task in enumerate(tasks)])


def least_cost(problem):
    """A robot pays for each step until it chooses to stay at its goal for good."""
    arcs, robots = problem.roadmap.arcs.tolist(), range(len(problem.robots))
    queue, seen = [(0, tuple(problem.starts), ())], set()
    while True:
        cost, places, done = heapq.heappop(queue)
        if len(done) == len(robots):
            return cost
        if (places, done) in seen:
            continue
        seen.add((places, done))
        for i in robots:
            if i not in done and places[i] == problem.goals[i]:
                heapq.heappush(queue, (cost, places, tuple(sorted((*done, i)))))
        choices = [
            [here, *(b for a, b in arcs if a == here and i not in done)]
            for i, here in enumerate(places)
        ]
        for after in product(*choices):
            if not any(
                after[i] == after[j] or (after[i], after[j]) == (places[j], places[i])
                for i, j in combinations(robots, 2)
            ):
                heapq.heappush(queue, (cost + len(robots) - len(done), after, done))


@pytest.mark.parametrize("seed", range(15))
def test_its_plans_are_safe_and_the_cheapest_in_whole_steps(seed):
    cells = [f"x{x}y{y}" for x, y in np.ndindex(3, 2)]
    sample = random.Random(seed).sample
    problem = problem_on(["...", "..."], zip(sample(cells, 3), sample(cells, 3)))
    result = unit_step_cbs(problem, 30)
    assert verify(result).faults == ()
    assert result.sum_of_costs == least_cost(problem)


def test_ccbs_is_cheaper_where_a_follower_waits_a_fraction_of_a_step():
    tasks = [("x1y1", "x4y1"), ("x0y1", "x3y1"), ("x2y0", "x2y2")]
    crossroads = problem_on(["##.##", ".....", "##.##"], tasks)
    assert unit_step_cbs(crossroads, 30).sum_of_costs == 10
    ours = plan(crossroads, Options(mode="optimal", time_limit=30))
    assert ours.sum_of_costs == pytest.approx(9 + 2 * PAPER_RADIUS)


def test_it_gives_up_at_its_limit():
    swap = problem_on(["..."], [("x0y0", "x2y0"), ("x2y0", "x0y0")])
    assert unit_step_cbs(swap, 0.01).status == Status.TIMEOUT


def test_a_goal_behind_a_wall_is_infeasible():
    assert unit_step_cbs(problem_on(["..#.."], [("x0y0", "x4y0")]), 30).status == Status.INFEASIBLE
