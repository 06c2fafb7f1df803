"""Parked robots, moving obstacles, start times and closures, in each search."""

import math
import random
from dataclasses import replace

import pytest
from anytime_fixtures import ALONE, ANY_GAP, checked, crowd, first_plan, lanes, open_grid, places

from ccbs_planner import Closures, Edge, Problem, Roadmap, Robot, Trajectory, Waypoint

# A straight lane a-b-c, a detour by d that is 2 m longer, and a lane d-b-e across it.
SITE = lanes(
    {"a": (0, 0), "b": (4, 0), "c": (8, 0), "d": (4, 3), "e": (4, -3)}, "abc", "adc", "dbe"
)
LANE = lanes({"a": (0, 0), "b": (4, 0), "c": (8, 0), "e": (4, -3)}, "abc", "be")
DRIVER = Robot("driver", "a", "c", 0.5)


@pytest.fixture(
    params=[{"mode": "optimal"}, {"mode": "anytime"}, {**ALONE, "gap": ANY_GAP}],
    ids=["optimal", "anytime", "first plan"],
)
def solve(request):
    return lambda problem, **options: checked(problem, **request.param, **options)


def moving(*waypoints, radius=0.5):
    return [Trajectory("other", radius, [Waypoint(*point) for point in waypoints])]


def test_a_parked_robot_is_driven_round_and_never_moves(solve):
    driver, parked = solve(Problem(SITE, [DRIVER, Robot("parked", "b", None, 0.5)])).trajectories
    assert places(driver) == ["a", "d", "c"]
    assert places(parked) == ["b"]


@pytest.mark.parametrize(("margin", "cost"), [(0, 8), (0.01, 10)])
def test_a_robot_parked_beside_the_lane_may_be_touched_but_for_a_margin(solve, margin, cost):
    problem = Problem(SITE, [DRIVER, Robot("parked", (4, -1), None, 0.5)])
    assert solve(problem, margin=margin).cost == pytest.approx(cost)


def test_a_robot_waits_no_longer_than_a_moving_obstacle_needs(solve):
    crossing = moving((0, 4, 4), (8, 4, -4))
    assert solve(Problem(LANE, [DRIVER], moving=crossing)).cost == pytest.approx(8 + math.sqrt(2))


def test_a_moving_obstacle_stays_where_it_ends(solve):
    stopping = moving((0, 4, -2), (2, 4, 0))
    assert solve(Problem(SITE, [DRIVER], moving=stopping)).cost == pytest.approx(10)


def test_a_robot_leaves_its_goal_for_a_moving_obstacle_and_returns(solve):
    passing = moving((0, -10, 0), (30, 20, 0))
    result = solve(Problem(LANE, [Robot("resting", "b", "b", 0.5)], moving=passing))
    assert result.cost == pytest.approx(14 + math.sqrt(2))
    assert "e" in places(result.trajectories[0])


def test_a_robot_stands_at_its_start_until_its_start_time(solve):
    (trajectory,) = solve(Problem(SITE, [replace(DRIVER, start_time=2.5)])).trajectories
    assert [(w.t, w.vertex) for w in trajectory.waypoints] == [
        (0, "a"),
        (2.5, "a"),
        (6.5, "b"),
        (10.5, "c"),
    ]


def test_a_robot_that_starts_late_is_in_the_way_until_then(solve):
    late = Robot("late", "b", "e", 0.5, start_time=20)
    driver, late = solve(Problem(LANE, [DRIVER, late])).trajectories
    assert late.arrival == pytest.approx(23)
    assert driver.arrival == pytest.approx(24 + math.sqrt(2))


@pytest.mark.parametrize("closed", [Closures(vertices=["b"]), Closures(edges=[("c", "b")])])
def test_closures_hold_for_everyone_or_for_one_robot(solve, closed):
    robots = [DRIVER, Robot("other", "c", "a", 0.5)]
    assert solve(Problem(SITE, [DRIVER], closed=closed)).cost == pytest.approx(10)
    for barred in (0, 1):
        own = [replace(r, closed=closed) if i == barred else r for i, r in enumerate(robots)]
        trajectories = solve(Problem(SITE, own)).trajectories
        assert "d" in places(trajectories[barred])
        assert "b" in places(trajectories[1 - barred])


def test_speed_limits_clearances_and_edges_of_no_length(solve):
    roadmap = Roadmap(
        {"a": (0, 0), "b": (4, 0), "twin": (4, 0), "c": (8, 0)},
        [
            Edge("a", "c", clearance=0.4),
            Edge("a", "b", speed_limit=0.5),
            ("b", "twin"),
            ("twin", "c"),
        ],
    )
    assert solve(Problem(roadmap, [DRIVER])).cost == pytest.approx(12)


@pytest.mark.parametrize("objective", ["sum-of-costs", "makespan"])
@pytest.mark.parametrize("seed", range(3))
def test_all_of_them_together_in_a_fleet(seed, objective):
    rng, grid = random.Random(seed), open_grid(14)
    fleet = crowd(grid, 45, seed, radii=(0.2, 0.45), speeds=(0.5, 2)).robots
    ends = {place for robot in fleet for place in (robot.start, robot.goal)}
    spare = rng.sample([name for name in grid.names if name not in ends], 12)
    parked = [Robot(f"parked{i}", name, None, 0.3) for i, name in enumerate(spare[:4])]
    waiting = [replace(robot, start_time=rng.uniform(0, 8)) for robot in fleet[10:25]]
    barred = [replace(robot, closed=Closures(spare[8:])) for robot in fleet[25:]]
    robots, closed = [*fleet[:10], *waiting, *barred, *parked], Closures(spare[4:8])
    # The first ten are under way, on a plan that had room for the rest.
    running = first_plan(Problem(grid, robots, closed=closed), margin=0.05).trajectories[:10]
    problem = Problem(grid, robots[10:], moving=running, closed=closed)
    first = first_plan(problem, margin=0.05, objective=objective)
    later = checked(problem, margin=0.05, objective=objective, gap=first.gap * 0.99, **ALONE)
    assert later.cost <= first.cost
    for robot, trajectory in zip(problem.robots, later.trajectories, strict=True):
        assert not {*closed.vertices, *robot.closed.vertices} & set(places(trajectory))
        assert all(w.t >= robot.start_time for w in trajectory.waypoints[1:])
