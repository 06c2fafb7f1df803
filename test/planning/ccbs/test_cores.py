"""The core-guided search by itself: every plan hits every core, and the hitting set is least."""

import math
import random
from dataclasses import replace
from itertools import product

import pytest
from oracle import optimal_cost
from search_fixtures import crowd, random_problem, solve

from ccbs_planner import Options, Problem, _core
from ccbs_planner.planning.planner import _map_of, _Search


def probe_of(problem, margin=0.0):
    request = _Search(problem, Options(margin=margin))._request(_map_of(problem.roadmap).result())
    return _core.probes.Cores(request)


def some_plans(problem, rng):
    """The robots' costs in a few good plans, which the constraint trees found."""
    for delay in (0, 0.3, 0.3, 1):
        robots = [replace(r, start_time=delay * rng.random() ** 2) for r in problem.robots]
        best = solve(Problem(problem.roadmap, robots), without=["cores"])
        yield [trajectory.arrival for trajectory in best.trajectories]


def test_every_plan_hits_every_core():
    cores = large = close = 0
    for seed in range(36):
        rng, problem = random.Random(seed), crowd(seed, size=5, robots=7, diagonals=seed % 3)
        plans, probe = list(some_plans(problem, rng)), probe_of(problem)
        # A plan's own costs can't be refuted, and a little less often is, by a long proof.
        for plan in plans:
            assert probe.refute(plan) is None
            limits = [
                max(least, cost - rng.choice([0, 0.01, 0.5]))
                for least, cost in zip(probe.least_costs, plan, strict=True)
            ]
            while core := probe.refute(limits):
                assert all(cost > limits[agent] for agent, cost in core)
                spare = [max(other[agent] - cost for agent, cost in core) for other in plans]
                assert min(spare) > -1e-6
                cores, large = cores + 1, large + (len(core) > 2)
                close += min(spare) < 1e-6
                agent, cost = min(core, key=lambda each: each[1] - limits[each[0]])
                limits[agent] = cost
    assert cores > 200 and large > 50 and close > 100, (cores, large, close)


@pytest.mark.parametrize("diagonals", [False, True])
def test_the_cores_alone_give_the_cost_that_the_trees_give(diagonals):
    delayed = 0
    for seed in range(20):
        problem = crowd(seed, size=5, robots=9, diagonals=diagonals)
        probe, wanted = probe_of(problem), solve(problem, without=["cores"]).cost
        assert probe.solve(2000) == pytest.approx(wanted, abs=1e-5)
        delayed += wanted > sum(probe.least_costs) + 0.1
    assert delayed > 15


def test_two_searches_that_trade_cores_keep_their_bounds_sound_and_share_the_work():
    long_proofs = shared = 0
    for seed in range(20):
        problem = crowd(seed, size=5, robots=9, diagonals=seed % 2)
        wanted, bounds = solve(problem, without=["cores"]).cost, probe_of(problem).solve_as_team()
        assert max(bounds) == pytest.approx(wanted, abs=1e-5)
        if len(bounds) > 20:
            long_proofs += 1
            shared += probe_of(problem).solve(len(bounds) * 2 // 3) is None
    assert long_proofs > 5
    assert shared > long_proofs / 2, "each took half the steps, where one alone needs far more"


def test_the_cores_alone_give_the_oracles_cost():
    compared = 0
    for seed in range(140):
        problem = random_problem(seed, robots=2 + seed % 3, busy=seed % 2)
        margin = 0.05 * (seed % 5 == 0)
        if optimal_cost(problem, "sum-of-costs", margin, node_limit=1) is not None:
            continue
        wanted = optimal_cost(problem, "sum-of-costs", margin, node_limit=25)
        if wanted is not None and math.isfinite(wanted):
            assert probe_of(problem, margin).solve(2000) == pytest.approx(wanted, abs=1e-5), seed
            compared += 1
    assert compared > 20


@pytest.mark.parametrize("effort, exact", [(10**9, True), (10, False)])
def test_the_hitting_set_is_the_cheapest_and_its_bound_holds_when_cut_short(effort, exact):
    rng, cut_short = random.Random(0), 0
    for _ in range(40):
        least = [rng.random() for _ in range(5)]
        steps = [[low, *(low + rng.uniform(0.1, 3) for _ in range(3))] for low in least]
        cores = [
            [(agent, rng.choice(steps[agent][1:])) for agent in rng.sample(range(5), size)]
            for size in rng.choices([1, 2, 3, 4], [1, 8, 8, 4], k=14)
        ]
        candidates = list(product(*steps))
        answers = _core.probes.hitting_sets(least, cores, effort)
        for core, (bound, costs) in zip(cores, answers, strict=True):
            candidates = [c for c in candidates if any(c[agent] >= x for agent, x in core)]
            assert tuple(costs) in candidates
            assert bound <= min(map(sum, candidates)) + 1e-9
            cut_short += bound < sum(costs) - 1e-9
    assert cut_short == 0 if exact else cut_short > 50
