import math
import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from execution_fixtures import grid, route
from timing_fixtures import LIMITS, lane, random_request

from ccbs_planner import Edge, Options, Problem, Roadmap, Robot, Status, Vehicle, plan, verify
from ccbs_planner.formats import read_plan, write_plan
from ccbs_planner.model.motion import corner_time, rest_to_rest

ENOUGH = Options(time_limit=60, threads=1)
TRACKED = replace(ENOUGH, tolerance=0.05)


def alone(roadmap, options=ENOUGH, **stated):
    robot = Robot("a", roadmap.names[0], roadmap.names[-1], 0.3, **{**LIMITS, **stated})
    return plan(Problem(roadmap, [robot]), options)


def column(result, field, robot=0):
    return np.array([getattr(each, field) for each in result.trajectories[robot].waypoints])


def test_even_moves_between_the_waypoints_are_within_a_centimetre_of_the_ramps():
    result = alone(lane((0, 0), (2, 0), (5, 0)), acceleration=0.5)
    t = np.linspace(0, 7, 1000)
    true = np.where(t < 2, t**2 / 4, np.where(t < 5, t - 1, 5 - (7 - t) ** 2 / 4))
    assert np.interp(t, column(result, "t"), column(result, "x")) == pytest.approx(true, abs=0.01)
    assert [name for name in column(result, "vertex") if name] == ["v0", "v1", "v2"]
    assert result.lower_bound == pytest.approx(7.0)


def test_turns_take_their_time_at_the_start_at_corners_and_at_the_goal():
    result = alone(lane((0, 0), (3, 0), (3, 3)), heading=math.pi / 2, goal_heading=-2.0)
    turns = [rest_to_rest(a, 1.5, 3, 3) for a in (math.pi / 2, math.pi / 2, 1.5 * math.pi - 2)]
    assert result.lower_bound == pytest.approx(8 + sum(turns))
    assert result.cost == pytest.approx(result.lower_bound, abs=0.03)
    assert column(result, "yaw")[-1] == pytest.approx(2 * math.pi - 2)


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
@pytest.mark.parametrize("angle", [0.1, 0.3, 0.45, 1.0, 3.0])
def test_a_corner_costs_what_the_model_says(angle, drive):
    straight = alone(lane((-4, 0), (0, 0), (4, 0)), TRACKED, drive=drive)
    end = (4 * math.cos(angle), 4 * math.sin(angle))
    bent = alone(lane((-4, 0), (0, 0), end), TRACKED, drive=drive)
    expected = corner_time(Vehicle("a", 0.3, drive=drive), angle)
    assert bent.cost - straight.cost == pytest.approx(expected, abs=0.15)


def test_a_curve_of_short_edges_is_driven_without_a_stop():
    angles = np.linspace(0, math.pi / 2, 13)
    result = alone(lane(*zip(3 * np.sin(angles), 3 - 3 * np.cos(angles))), TRACKED)
    assert result.cost < 6.7
    assert column(result, "yaw")[column(result, "vertex") == "v6"] == pytest.approx(0.785, abs=0.04)


def test_the_route_is_the_one_with_the_fewest_turns():
    result = alone(grid(7, 7), heading=math.pi / 2)
    assert result.cost == pytest.approx(14 + rest_to_rest(math.pi / 2, 1.5, 3, 3), abs=0.03)
    assert "0,6" in column(result, "vertex")


def test_a_robot_that_must_first_turn_round_lets_the_other_pass():
    ends = {"w": (-1, 0), "e": (3, 0), "s": (0, -1.5), "n": (0, 3)}
    roadmap = Roadmap(ends, [("w", "e"), ("s", "n")])
    plain = [Robot("near", "w", "e", 0.3), Robot("far", "s", "n", 0.3)]
    assert plan(Problem(roadmap, plain), ENOUGH).trajectories[0].arrival == pytest.approx(4)
    timed = [replace(plain[0], heading=math.pi), replace(plain[1], heading=math.pi / 2)]
    result = plan(Problem(roadmap, timed), ENOUGH)
    assert result.trajectories[1].arrival == pytest.approx(5.5, abs=0.03)


def test_only_a_plan_that_meets_its_bound_is_called_optimal():
    corner = lane((0, 0), (3, 0), (3, 3))
    proof = replace(TRACKED, mode="optimal")
    result = alone(corner, proof)
    assert (result.status, "not proved" in result.message) == (Status.FEASIBLE, True)
    assert 6 < result.lower_bound < result.cost
    sliding = alone(corner, proof, drive="holonomic", acceleration=math.inf)
    assert (sliding.status, sliding.cost) == (Status.OPTIMAL, pytest.approx(6))


def test_waiting_between_vertices_can_beat_the_optimum_at_constant_speed():
    """`crosser` bars the far end of a's lane for long, and `follower` needs a's start."""
    points = {"s": (0, 0), "e": (6, 0), "f": (0, -1), "g": (0, 1)}
    roadmap = Roadmap(points, [Edge("s", "e", one_way=True), ("f", "g")])
    crosser = route("crosser", (5, 0), 20.0, (5, 5), radius=0.3)
    plain = [Robot("a", "s", "e", 0.3), Robot("follower", "f", "g", 0.3)]
    optimum = plan(Problem(roadmap, plain, moving=[crosser]), ENOUGH)
    timed = [replace(each, **LIMITS) for each in plain]
    result = plan(Problem(roadmap, timed, moving=[crosser]), ENOUGH)
    assert (optimum.status, result.status) == (Status.OPTIMAL, Status.FEASIBLE)
    assert result.lower_bound == pytest.approx(10)
    assert result.cost < optimum.cost - 5


def test_a_search_that_ends_early_gives_the_same_plan_every_time():
    robots = [Robot(f"r{i}", f"0,{i}", f"4,{3 - i}", 0.3, heading=i) for i in range(3)]
    first, second = (plan(Problem(grid(5, 4), robots), ENOUGH) for _ in range(2))
    assert first.solve_time < ENOUGH.time_limit
    assert first.trajectories == second.trajectories


def test_progress_is_of_the_timed_cost_and_a_cancel_keeps_the_plan():
    robots = [Robot(f"r{i}", f"0,{i}", f"7,{7 - i}", 0.3, heading=0.0) for i in range(8)]
    cancel, reports = threading.Event(), []

    def on_progress(progress):
        reports.append(progress)
        if progress.cost:
            cancel.set()

    options = replace(ENOUGH, gap=0.3)
    result = plan(Problem(grid(8, 8), robots), options, on_progress=on_progress, cancel=cancel)
    costs = [each.cost for each in reports if each.cost]
    assert (result.status, result.message) == (Status.FEASIBLE, "cancelled")
    assert costs[0] >= costs[-1] == pytest.approx(result.cost)


def test_a_robot_too_slow_to_pass_before_a_moving_one_passes_behind_it():
    passer = route("passer", (1, -3.3), (1, 3), radius=0.3)
    roadmap, robot = lane((0, 0), (4, 0)), Robot("a", "v0", "v1", 0.3)
    assert plan(Problem(roadmap, [robot], moving=[passer]), ENOUGH).cost == pytest.approx(4)
    timed = plan(Problem(roadmap, [replace(robot, heading=2.0)], moving=[passer]), ENOUGH)
    assert np.interp(1, column(timed, "x"), column(timed, "t")) > 3.3


def test_a_robot_that_can_not_get_out_of_the_way_in_time_gets_no_plan():
    passer = route("passer", (0, -1.5), (0, 3), radius=0.3)
    robot = Robot("a", "v0", "v1", 0.3, heading=3.0)
    problem = Problem(lane((0, 0), (4, 0)), [robot], moving=[passer])
    result = plan(problem, replace(ENOUGH, time_limit=0.5))
    assert (result.status, result.trajectories) == (Status.TIMEOUT, ())


def test_a_ring_that_grazes_all_round_is_timed():
    corners = ["0,0", "1,0", "1,1", "0,1", "0,0"]
    robots = [Robot(a, a, b, math.sqrt(2) / 4, **LIMITS) for a, b in pairwise(corners)]
    assert plan(Problem(grid(2, 2), robots), replace(ENOUGH, time_limit=0.5)).solved


def test_the_tolerance_keeps_robots_from_walls_but_lets_them_leave_a_tight_start():
    points = {"dock": (0, 0), "a": (1, 0), "b": (3, 0), "round": (2, 2)}
    edges = [Edge("dock", "a", clearance=0.31), Edge("a", "b", clearance=0.33)]
    problem = Problem(
        Roadmap(points, [*edges, ("a", "round"), ("round", "b")]), [Robot("r", "dock", "b", 0.3)]
    )
    assert list(column(plan(problem, ENOUGH), "vertex")) == ["dock", "a", "b"]
    result = plan(problem, TRACKED)
    assert list(column(result, "vertex")) == ["dock", "a", "round", "b"]
    assert (result.margin, result.problem) == (pytest.approx(0.15), problem)


def test_a_plan_file_keeps_the_motion(tmp_path):
    result = alone(lane((0, 0), (3, 0), (3, 3)), TRACKED, turn_acceleration=math.inf, heading=1.0)
    write_plan(result, tmp_path / "plan.json")
    again = read_plan(tmp_path / "plan.json")
    assert (again, verify(again).faults) == (result, ())
    for field in ("yaw", "speed", "yaw_rate"):
        assert (column(again, field) == column(result, field)).all()
    write_plan(result, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().startswith("robot,t,x,y,vertex,yaw,speed,yaw_rate\n")


def test_random_fleets_on_crooked_sites_pass_the_verifier():
    """`plan` raises unless the verifier accepts each limit, the separation and the bound."""
    results = [plan(*random_request(seed)) for seed in range(40)]
    assert sum(each.solved and len(each.trajectories) > 2 for each in results) >= 10
