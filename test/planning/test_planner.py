"""What `plan` promises besides the cost."""

import gc
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from search_fixtures import crowd, lane, solve

from ccbs_planner import (
    Edge,
    InputError,
    Options,
    PlanningError,
    Problem,
    Roadmap,
    Robot,
    Status,
    Trajectory,
    Waypoint,
    _core,
    plan,
)
from ccbs_planner.planning import encoding, planner

LANE = Roadmap(*lane(6))


def hopeless():
    return crowd(0, size=10, robots=70)


def test_waypoints_list_every_vertex_and_a_wait_is_two_at_one_place():
    roadmap = Roadmap(
        {"a": (0, 0), "b": (4, 0), "c": (4, 3)}, [("a", "b"), Edge("b", "c", speed_limit=0.5)]
    )
    result = plan(Problem(roadmap, [Robot("r", "a", "c", 0.25, start_time=1)]))
    assert list(result.trajectories[0].waypoints) == [
        (0, 0, 0, "a"),
        (1, 0, 0, "a"),
        (5, 4, 0, "b"),
        (11, 4, 3, "c"),
    ]
    assert (result.status, result.cost, result.lower_bound) == (Status.OPTIMAL, 11, 11)


@pytest.mark.parametrize(
    "robots", [[], [Robot("p", "c1", None, 0.2)], [Robot("r", "c1", "c1", 0.2)]]
)
def test_nothing_to_do_costs_nothing(robots):
    result = plan(Problem(LANE, robots))
    assert (result.status, result.cost, len(result.trajectories)) == (
        Status.OPTIMAL,
        0,
        len(robots),
    )


@pytest.mark.parametrize(
    "robots, margin, message",
    [
        (
            [("c0", "c3", 0.6), ("c1", "c6", 0.6)],
            0,
            "the starts of robots 'r0' and 'r1' overlap by 0.2 m",
        ),
        (
            [("c0", "c5", 0.6), ("c2", "c6", 0.6)],
            0,
            "the goals of robots 'r0' and 'r1' overlap by 0.2 m",
        ),
        (
            [("c0", "c3", 0.4), ("c1", "c6", 0.4)],
            0.3,
            "leave 0.2 m between them, under the margin of 0.3 m",
        ),
        (
            [("c0", "c6", 0.2), ("c3", None, 0.2)],
            0,
            "unreachable for robot 'r0': parked or moving robots",
        ),
    ],
)
def test_an_impossible_request_names_the_robots_and_the_cause(robots, margin, message):
    fleet = [Robot(f"r{i}", *task) for i, task in enumerate(robots)]
    result = plan(Problem(LANE, fleet), Options(margin=margin))
    assert (result.status, result.trajectories, result.cost) == (Status.INFEASIBLE, (), None)
    assert message in result.message


def test_a_goal_against_a_one_way_edge_is_unreachable():
    roadmap = Roadmap({"a": (0, 0), "b": (1, 0)}, [Edge("a", "b", one_way=True)])
    result = plan(Problem(roadmap, [Robot("r", "b", "a", 0.2)]))
    assert result.message == "the goal is unreachable for robot 'r'"


def test_a_robot_under_way_that_hits_a_parked_one_is_named():
    passer = Trajectory("passer", 0.2, [Waypoint(0, 3, -2), Waypoint(4, 3, 2)])
    result = plan(Problem(LANE, [Robot("p", "c3", None, 0.2)], moving=[passer]))
    assert result.status == Status.INFEASIBLE
    assert "'p' and 'passer' overlap" in result.message


def test_robots_may_touch_all_the_way():
    result = solve(Problem(LANE, [Robot("a", "c0", "c5", 0.5), Robot("b", "c1", "c6", 0.5)]))
    assert result.cost == pytest.approx(10)


def test_a_timeout_gives_a_bound_and_names_robots():
    result = solve(hopeless(), time_limit=1)
    assert (result.status, result.cost) == (Status.TIMEOUT, None)
    assert result.lower_bound > 0 and result.sipp_calls > 0
    assert result.message.startswith("no plan was proved optimal in 1 s; robots 'r")


def test_the_memory_limit_ends_the_search_with_its_bound():
    result = solve(hopeless(), memory_limit=1)
    assert result.status == Status.TIMEOUT
    assert result.message.startswith("the search tree reached its memory limit of 1 MB")
    assert 0 < result.lower_bound < math.inf


def test_cancel_ends_a_search():
    cancel = threading.Event()
    options = Options(mode="optimal", time_limit=600)
    result = plan(hopeless(), options, cancel=cancel, on_progress=lambda _: cancel.set())
    assert result.status == Status.CANCELLED


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        plan(hopeless(), Options(mode="optimal", time_limit=600), on_progress=lambda _: 1 / 0)


@pytest.mark.parametrize("mode", ["optimal", "anytime"])
def test_searches_side_by_side_on_one_roadmap_give_the_same_plan(mode):
    problem = crowd(3)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: solve(problem, mode=mode), range(4)))
    assert results[0].status == Status.OPTIMAL
    assert len({result.trajectories for result in results}) == 1


def test_distance_tables_are_kept_within_a_bound_while_the_roadmap_lives(monkeypatch):
    problem = crowd(0, robots=6)
    solve(problem)
    assert planner._maps[problem.roadmap].result().cache.size == 6
    gc.collect()
    count = len(planner._maps)
    del problem
    gc.collect()
    assert len(planner._maps) == count - 1

    monkeypatch.setattr(planner, "_CACHE_BYTES", 2000)
    problem = crowd(0, robots=6)
    solve(problem)
    assert 0 < planner._maps[problem.roadmap].result().cache.size < 6


def test_a_request_whose_tables_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(planner, "_MOST_TABLE_ENTRIES", 100)
    with pytest.raises(InputError, match="14 robots on 64 vertices need too much memory"):
        plan(crowd(0))


def test_a_faulty_plan_never_leaves_the_library(monkeypatch):
    monkeypatch.setattr(encoding, "fixed_legs", lambda problem: [])
    problem = Problem(LANE, [Robot("r", "c0", "c6", 0.2), Robot("p", "c3", None, 0.2)])
    with pytest.raises(PlanningError, match="'r' and 'p' overlap"):
        plan(problem)


class FailingRequest:
    """A real request that ends as if a part of the search had thrown."""

    outcome = SimpleNamespace(ending=_core.Ending.FAULT, fault="std::bad_alloc", culprits=[])

    def __init__(self, request):
        self.request = request

    def __getattr__(self, name):
        return getattr(self.request, name)


def test_a_plan_is_kept_when_a_part_of_the_search_fails(monkeypatch):
    real = _core.Request
    monkeypatch.setattr(_core, "Request", lambda *arguments: FailingRequest(real(*arguments)))
    result = plan(hopeless(), Options(gap=1e9, time_limit=600))
    assert result.status == Status.FEASIBLE
    assert result.message == "a part of the search failed: std::bad_alloc"
    with pytest.raises(PlanningError, match="bad_alloc"):
        plan(hopeless(), Options(mode="optimal", memory_limit=1e-9))


def test_a_cancel_of_a_large_plan_answers_with_one_that_is_verified_already(monkeypatch):
    monkeypatch.setattr(planner, "_LONGEST_CANCEL", 0)
    cancel, verified, real = threading.Event(), [], planner.verify_in_steps

    def verify(result, *rest):
        assert threading.current_thread() is not threading.main_thread()
        verified.append(result.trajectories)
        if len(verified) == 2:  # So the first is on standby.
            cancel.set()
        return real(result, *rest)

    monkeypatch.setattr(planner, "verify_in_steps", verify)
    result = plan(hopeless(), Options(time_limit=600), cancel=cancel)
    assert (result.status, result.message) == (Status.FEASIBLE, "cancelled")
    assert result.trajectories in verified
    assert result.lower_bound < result.cost


def test_a_cancel_before_a_large_plan_is_verified_gives_none(monkeypatch):
    monkeypatch.setattr(planner, "_LONGEST_CANCEL", 0)
    cancel, answered, real = threading.Event(), threading.Event(), planner.verify_in_steps

    def verify(result, *rest):
        cancel.set()
        answered.wait()
        return real(result, *rest)

    monkeypatch.setattr(planner, "verify_in_steps", verify)
    try:
        result = plan(hopeless(), Options(time_limit=600), cancel=cancel)
    finally:
        answered.set()
    assert (result.status, result.trajectories) == (Status.CANCELLED, ())
