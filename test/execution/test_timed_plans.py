import math
import random
from dataclasses import replace

import numpy as np
import pytest
from execution_fixtures import Rig, crossing, grid, plan_of, route, vehicles_of
from timing_fixtures import LIMITS, lane, random_request

from ccbs_planner import InputError, Options, Problem, Robot, Vehicle, plan, verify
from ccbs_planner.execution import State, Tracking, simulate

OPTIONS = Options(tolerance=0.05, threads=1, gap=0.5, time_limit=60)


def started(roadmap, trips, **options):
    """Each trip is a start, a goal and a goal heading. The rig draws the headings at the start."""
    vehicles = [Vehicle(f"r{i}", 0.3) for i in range(len(trips))]
    rig = Rig(vehicles, [roadmap.positions[roadmap.index(each[0])] for each in trips], **options)
    robots = [
        Robot(vehicle.name, start, goal, 0.3, heading=pose[2], goal_heading=last, **LIMITS)
        for vehicle, (start, goal, last), pose in zip(vehicles, trips, rig.robots.poses)
    ]
    rig.executor.follow(plan(Problem(roadmap, robots), OPTIONS), rig.now)
    return rig


def crowd(layout, **options):
    roadmap, draw = grid(6, 5, diagonal=True), random.Random(layout)
    ends = zip(draw.sample(roadmap.names, 8), draw.sample(roadmap.names, 8))
    return started(roadmap, [(*each, draw.choice([None, 1.0])) for each in ends], **options)


def arrivals(rig):
    return np.array([each.expected_arrival for each in rig.executor.progress()])


@pytest.mark.parametrize("lag", [2, 3])
def test_robots_arrive_when_the_plan_says_and_face_their_goal_headings(lag):
    rig = crowd(lag, lag=lag)
    timed = rig.executor.plan
    planned = rig.now + np.array([each.arrival for each in timed.trajectories])
    rig.finish()
    assert arrivals(rig) == pytest.approx(planned, abs=0.7)
    for robot, pose in zip(timed.problem.robots, rig.robots.poses):
        assert robot.goal_heading is None or pose[2] == pytest.approx(1.0, abs=0.03)


@pytest.mark.parametrize("seed", range(2))
def test_stalled_noisy_robots_keep_clear_of_each_other_and_arrive(seed):
    rig = crowd(seed, lag=3 * seed, noise=0.005, stall_rate=0.1, seed=seed)
    rig.finish()
    assert rig.stalls.count > 5
    assert rig.clearance() > 0.09


def test_the_expected_arrival_follows_a_delay_to_those_who_wait_for_it():
    roadmap = lane(*((x, 0) for x in range(9)))
    rig = started(roadmap, [("v1", "v8", None), ("v0", "v6", None)], lag=2)
    rig.run(1)
    before = arrivals(rig)
    rig.stuck = {"r0"}
    rig.run(10)
    rig.stuck = set()
    rig.run(1)
    expected = arrivals(rig)
    assert (expected > before + 8).all()
    rig.finish()
    assert arrivals(rig) == pytest.approx(expected, abs=0.7)


def test_the_expected_arrival_of_a_plan_at_constant_speed_counts_ramps_and_turns():
    rig = Rig.following(plan_of(route("a", (0, 0), (3, 0), (3, 3), (0, 3))), lag=2)
    rig.run(0.05)
    expected = arrivals(rig)
    rig.finish()
    assert expected > 100 + 9 + 5
    assert arrivals(rig) == pytest.approx(expected, abs=0.7)


@pytest.mark.parametrize("seed", [3, 8, 11])
def test_a_timed_plan_is_simulated_with_its_own_vehicles(seed):
    problem, options = random_request(seed)
    timed = plan(problem, replace(options, tolerance=0.05, gap=9.0, time_limit=60))
    outcome = simulate(timed)
    assert outcome.ok
    assert outcome.duration == pytest.approx(timed.makespan, abs=0.5, rel=0.02)


def test_a_handover_can_be_timed():
    roadmap = grid(8, 4)
    rig = started(roadmap, [("0,0", "7,0", None), ("0,3", "7,2", 2.0)], lag=2)
    rig.run(4)
    handover = rig.executor.begin_handover(rig.now, roadmap, {"r0": "0,1"}, timed=True)
    (robot,) = handover.robots
    assert (robot.start in roadmap, robot.heading, robot.turn_rate) == (True, 0.0, 1.5)
    rig.executor.finish_handover(plan(handover.problem(), handover.options(OPTIONS)), rig.now)
    assert verify(rig.executor.plan).ok
    planned = [rig.executor.start_time + each.arrival for each in rig.executor.plan.trajectories]
    rig.finish()
    assert arrivals(rig) == pytest.approx(planned, abs=0.7)
    assert math.dist(rig.position("r0"), (0, 1)) < 0.02
    assert rig.robots.poses[1, 2] == pytest.approx(2.0, abs=0.03)


def test_a_plan_for_a_smaller_robot_is_refused():
    small = crossing(0.5)
    rig = Rig([replace(each, radius=0.3) for each in vehicles_of(small)], [(-3, 0), (0, -3)])
    with pytest.raises(InputError, match=r"'a' has a radius of 0.3 m, but was planned with 0.25 m"):
        rig.executor.follow(small, rig.now)


def test_a_dead_robot_does_not_make_the_others_keep_their_history():
    roadmap, tracking = grid(4, 3), Tracking(period=0.1)
    vehicles = [Vehicle(name, 0.3, drive="holonomic") for name in ("dead", "busy", "behind")]
    rig = Rig(vehicles, [(1, 2), (0, 0), (0, 2)], tracking)
    rig.stuck, sizes = {"dead"}, []
    for lap in range(20):
        goals = {"busy": "0,0" if lap % 2 else "3,0"}
        goals |= {} if lap else {"dead": "3,2", "behind": "2,2"}
        handover = rig.executor.begin_handover(rig.now, roadmap, goals)
        rig.executor.finish_handover(plan(handover.problem(), handover.options()), rig.now)
        sizes.append(len(rig.executor.plan.trajectories[1].waypoints))
        rig.run(7)
        assert rig.progress("busy").state == State.ARRIVED
    assert max(sizes[10:]) <= min(max(sizes[:10]), 20)
    assert rig.progress("behind").waiting_for == "dead"
    rig.stuck = set()
    rig.finish()
    assert rig.clearance() > 0.09
