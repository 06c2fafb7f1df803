"""The whole search, against the oracle and against itself."""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracle import optimal_cost
from search_fixtures import crowd, random_problem, solve

from ccbs_planner import Problem, Roadmap, Status, _core
from ccbs_planner.model.options import CONFLICT_RULES, OBJECTIVES

TECHNIQUES = list(_core.TECHNIQUES)


@cache
def known_answers(objective):
    """Problems with a conflict that the oracle resolves."""
    answers = []
    for seed in range(240):
        problem = random_problem(seed, robots=2 + seed % 3, busy=seed % 2)
        margin = 0.05 * (seed % 5 == 0)
        if optimal_cost(problem, objective, margin, node_limit=1) is None:
            cost = optimal_cost(problem, objective, margin, node_limit=25)
            answers += [(seed, problem, margin, cost)] * (cost is not None)
    assert len(answers) > 40
    return answers


def check_against_oracle(objective, **how):
    for seed, problem, margin, cost in known_answers(objective):
        result = solve(problem, objective=objective, margin=margin, **how)
        if math.isinf(cost):
            assert result.status == Status.INFEASIBLE, seed
        else:
            assert result.status == Status.OPTIMAL, seed
            assert result.cost == pytest.approx(cost, abs=1e-5), seed


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("without", [[], *([name] for name in TECHNIQUES), TECHNIQUES], ids=str)
def test_the_cost_is_the_oracles_with_each_technique_on_and_off(objective, without):
    check_against_oracle(objective, without=without)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("rule", CONFLICT_RULES)
def test_the_cost_is_the_oracles_with_each_conflict_rule(objective, rule):
    check_against_oracle(objective, conflict_rule=rule)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_anytime_mode_proves_the_oracles_cost(objective):
    check_against_oracle(objective, mode="anytime", threads=2)


@pytest.mark.parametrize("seed", range(6))
def test_no_technique_changes_the_cost_of_a_crowd(seed):
    problem = crowd(seed, size=7, robots=8, diagonals=seed % 2)
    costs = [solve(problem, without).cost for without in [[], *([name] for name in TECHNIQUES)]]
    assert costs == pytest.approx([costs[0]] * len(costs), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_cost_stays_when_a_problem_is_moved_turned_and_reordered(seed):
    rng, problem = random.Random(seed), crowd(seed, robots=10)
    roadmap, angle = problem.roadmap, rng.uniform(0, 7)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    positions = roadmap.positions @ turn + (500_000, -4_000_000)
    arcs = rng.sample(roadmap.arcs.tolist(), len(roadmap.arcs))
    robots = rng.sample(problem.robots, len(problem.robots))
    other = Problem(Roadmap.from_arrays(roadmap.names, positions, arcs), robots)
    assert solve(other).cost == pytest.approx(solve(problem).cost, abs=1e-5)


@pytest.mark.parametrize("metres, seconds", [(0.01, 1), (1000, 1), (1, 0.01), (1, 1000)])
def test_the_cost_follows_the_units(metres, seconds):
    problem = crowd(1, robots=10)
    roadmap = problem.roadmap
    scaled = Problem(
        Roadmap.from_arrays(roadmap.names, roadmap.positions * metres, roadmap.arcs),
        [replace(r, radius=r.radius * metres, speed=metres / seconds) for r in problem.robots],
    )
    assert solve(scaled).cost == pytest.approx(solve(problem).cost * seconds, rel=1e-5)
