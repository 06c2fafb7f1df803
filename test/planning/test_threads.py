"""Everything that shares memory between threads, at once. `make sanitize-threads` runs this."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from search_fixtures import crowd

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
