"""Everything that shares memory between threads, at once. `make sanitize-threads` runs this."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from search_fixtures import crowd, solve

from ccbs_planner import Closures, Options, Problem, Status, plan


def test_requests_on_one_roadmap_share_its_tables_while_each_uses_several_threads():
    whole = crowd(0, size=7, robots=9)

    def cost(number):
        closed = Closures(edges=[("3,3", "3,4")] * (number % 2))
        problem = Problem(whole.roadmap, whole.robots, closed=closed)
        options = Options(mode=["anytime", "optimal"][number // 2 % 2], threads=3, time_limit=600)
        result = plan(problem, options, on_progress=lambda progress: None)
        assert result.status == Status.OPTIMAL
        return round(result.cost, 4)

    with ThreadPoolExecutor(4) as pool:
        costs = list(pool.map(cost, range(8)))
    assert costs == costs[:2] * 4


@pytest.mark.parametrize("mode", ["optimal", "anytime"])
def test_a_proof_with_a_helper_gives_the_cost_of_one_without(mode):
    for seed in (0, 3, 4):
        problem = crowd(seed, size=7, robots=15)
        helped = solve(problem, mode=mode, threads=2, time_limit=600)
        assert helped.status == Status.OPTIMAL
        assert helped.cost == pytest.approx(solve(problem, time_limit=600).cost, abs=1e-5)


def test_two_optimal_searches_end_at_the_memory_limit():
    result = solve(crowd(1, size=10, robots=60), threads=2, memory_limit=4, time_limit=600)
    assert (result.status, "memory limit" in result.message) == (Status.TIMEOUT, True)


def test_a_crowd_is_improved_on_several_threads_until_it_is_cancelled():
    crowded = crowd(1, size=10, robots=45)
    timed = [replace(robot, acceleration=1.0) for robot in crowded.robots[:12]]
    for problem in (crowded, Problem(crowded.roadmap, timed)):
        cancel, reports = threading.Event(), []

        def watch(progress, cancel=cancel, reports=reports):
            reports += [progress] * (progress.cost is not None)
            if len(reports) >= 8:
                cancel.set()

        options = Options(threads=3, time_limit=600)
        assert plan(problem, options, on_progress=watch, cancel=cancel).solved
