import math
import random

import numpy as np
import pytest
from execution_fixtures import Rig, grid, plan_of, route

import ccbs_planner
from ccbs_planner import InputError, Options, Plan, Status
from ccbs_planner.execution import State, Tracking, Vehicle
from ccbs_planner.verify.verifier import verify

ROADMAP = grid(9, 5)


def position(vertex):
    return tuple(ROADMAP.positions[ROADMAP.index(vertex)])


def fleet(starts, drive="holonomic", **options):
    vehicles = [Vehicle(name, 0.2, drive=drive) for name in starts]
    return Rig(vehicles, [position(each) for each in starts.values()], **options)


def solve(handover):
    options = Options(margin=handover.margin, threads=1, gap=0.5, time_limit=2.0)
    return ccbs_planner.plan(handover.problem(), options)


def send(rig, goals, planning_time=0.2, lead=0.5):
    handover = rig.executor.begin_handover(rig.now, ROADMAP, goals, lead)
    plan = solve(handover)
    rig.run(planning_time)
    rig.executor.finish_handover(plan, rig.now)
    return handover


def under_way(**options):
    """a and b drive along two rows, and c rests."""
    rig = fleet({"a": "0,0", "b": "0,2", "c": "4,4"}, **options)
    send(rig, {"a": "8,0", "b": "8,2"})
    rig.run(2.5)
    return rig


def assert_at(rig, goals):
    for name, goal in goals.items():
        assert math.dist(rig.position(name), position(goal)) < 0.03


def test_the_first_goals_start_where_the_robots_stand():
    rig = Rig([Vehicle("a", 0.2), Vehicle("b", 0.2)], [(0.02, -0.01), (2.4, -0.7)])
    handover = send(rig, {"a": "4,0", "b": (0, 2)})
    assert [each.start for each in handover.robots] == ["0,0", (2.4, -0.7)]
    rig.finish()
    assert_at(rig, {"a": "4,0", "b": "0,2"})


def test_the_request_holds_what_the_others_are_committed_to():
    rig = under_way()
    handover = rig.executor.begin_handover(rig.now, ROADMAP, {"a": "0,4"}, lead=0.5)
    assert [(each.name, each.start, each.goal) for each in handover.robots] == [
        ("a", "4,0", "0,4"),
        ("c", "4,4", None),
    ]
    (b,) = handover.moving
    assert (b.name, b.waypoints[0][:3], b.waypoints[-1][:3]) == (
        "b",
        pytest.approx((0, 4, 2)),
        pytest.approx((4, 8, 2)),
    )


def test_no_robot_slows_down_for_a_handover_that_goes_straight_on():
    rig = under_way()
    steps = len(rig.commands)
    send(rig, {"a": "7,0", "c": "0,4"})
    rig.run(3)
    assert np.hypot(*np.array(rig.commands)[steps:, :2, :2].T) == pytest.approx(1.0)
    assert [each.name for each in rig.executor.plan.trajectories] == ["a", "b", "c"]
    assert verify(rig.executor.plan).ok
    rig.finish()
    assert_at(rig, {"a": "7,0", "b": "8,2", "c": "0,4"})


def test_the_fleet_waits_for_a_slow_planner():
    rig = under_way()
    handover = rig.executor.begin_handover(rig.now, ROADMAP, {"a": "4,3"}, lead=0.5)
    rig.run(10)
    assert_at(rig, {"a": "4,0", "b": "4,2"})
    assert rig.progress("b").reason == "waiting for the planner"
    rig.executor.finish_handover(solve(handover), rig.now)
    rig.finish()
    assert_at(rig, {"a": "4,3", "b": "8,2"})
    assert rig.clearance() > 0.09


def test_a_late_robot_is_not_handed_over_in_the_way_of_another():
    rig = fleet({"a": "1,0", "b": "0,0", "c": "0,4"})
    lanes = [("a", 1, 8, 0), ("b", 0, 5, 0), ("c", 0, 8, 4)]
    rig.executor.follow(
        plan_of(
            *(route(n, *((x, y) for x in range(a, b + 1)), radius=0.2) for n, a, b, y in lanes)
        ),
        rig.now,
    )
    rig.stuck = {"a"}
    rig.run(7)
    handover = send(rig, {"a": "2,3"})
    assert handover.robots[0].start == (6, 0)  # b is to drive up to (5, 0).
    rig.stuck = set()
    rig.finish()
    assert_at(rig, {"a": "2,3", "b": "5,0", "c": "8,4"})
    assert rig.clearance() > 0.09


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Plan(status=Status.TIMEOUT, message="too crowded"), "no plan to drive: too crowded"),
        (plan_of(route("c", (4, 4))), "no trajectory for robot 'a'"),
        (plan_of(route("a", (3, 0), (3, 1))), "robot 'a': the new plan starts 1 m from"),
        (plan_of(route("a", (4, 0), (4, 4))), "robots 'a' and 'c' overlap"),
    ],
)
def test_the_running_plan_goes_on_when_a_handover_fails(answer, message):
    rig = under_way()
    rig.executor.begin_handover(rig.now, ROADMAP, {"a": "0,4"}, lead=0.5)
    rig.run(4)
    with pytest.raises(InputError, match=message):
        rig.executor.finish_handover(answer, rig.now)
    rig.finish()
    assert_at(rig, {"a": "8,0", "b": "8,2"})


def test_one_handover_at_a_time_and_only_for_robots_that_are_seen():
    rig = under_way()
    executor = rig.executor
    with pytest.raises(InputError, match="robot 'x' is not in the fleet"):
        executor.begin_handover(rig.now, ROADMAP, {"x": "0,0"})
    with pytest.raises(InputError, match="robot 'a': no odometry for 3.0 s"):
        executor.begin_handover(rig.now + 3, ROADMAP, {"a": "0,0"})
    executor.begin_handover(rig.now, ROADMAP, {"a": "0,0"})
    with pytest.raises(InputError, match="still being planned"):
        executor.begin_handover(rig.now, ROADMAP, {"b": "0,0"})
    executor.cancel_handover()
    with pytest.raises(InputError, match="no handover is open"):
        executor.finish_handover(plan_of(), rig.now)
    rig.finish()
    assert_at(rig, {"a": "8,0", "b": "8,2"})


def test_new_goals_recover_a_fleet_that_stopped_for_a_robot_off_its_path():
    rig = under_way(drive="differential")
    rig.robots.poses[0, 1] -= 0.4
    rig.run(3)
    assert rig.progress("a").state == State.OFF_PATH
    send(rig, {"c": "0,4"})
    rig.finish()
    assert_at(rig, {"a": "8,0", "b": "8,2", "c": "0,4"})


def test_a_queue_that_stopped_closer_than_the_margin_is_planned_from_rest():
    rig = fleet({"a": "3,0", "b": "2,0", "c": "1,0", "d": "0,0", "e": "0,4"}, noise=0.003)
    goals = {"a": "8,0", "b": "7,0", "c": "6,0", "d": "5,0"}
    assert send(rig, goals).margin == Tracking().margin
    rig.stuck = {"a"}
    rig.run(6)
    rig.robots.poses[4, 1] -= 0.3
    rig.run(0.5)
    assert send(rig, {"e": "3,4"}).margin == pytest.approx(0.125, abs=0.01)
    rig.stuck = set()
    rig.finish()
    assert_at(rig, goals | {"e": "3,4"})
    assert rig.clearance() > 0.09
    assert send(rig, {"e": "0,4"}).margin == Tracking().margin


def test_robots_that_stand_too_close_to_be_driven_are_named():
    rig = Rig([Vehicle("a", 0.2), Vehicle("b", 0.2)], [(0.3, 0), (0.75, 0)])
    with pytest.raises(InputError, match="'a' and 'b' are 0.050 m apart; move them to 0.15 m"):
        send(rig, {"a": "0,4"})


def test_goals_sent_during_a_pause_are_driven_after_it():
    rig = under_way()
    rig.executor.pause()
    rig.run(60)
    handover = send(rig, {"a": "0,0"})
    assert handover.robots[0].start == "3,0"
    rig.executor.resume()
    rig.finish()
    assert_at(rig, {"a": "0,0", "b": "8,2"})


@pytest.mark.parametrize("seed", range(4))
def test_a_late_fleet_that_keeps_getting_goals_stays_safe_and_arrives(seed):
    draw = random.Random(seed)
    goals = {f"r{i}": vertex for i, vertex in enumerate(draw.sample(ROADMAP.names, 8))}
    drive = ("differential", "holonomic")[seed % 2]
    rig = fleet(goals, drive, lag=2, noise=0.003, stall_rate=0.05, seed=seed)
    handed_over = 0
    for _ in range(25):
        free = draw.sample(sorted(set(ROADMAP.names) - set(goals.values())), draw.randint(1, 3))
        new = dict(zip(draw.sample(sorted(goals), len(free)), free))
        handover = rig.executor.begin_handover(rig.now, ROADMAP, new, lead=0.3)
        plan = solve(handover)
        rig.run(draw.choice([0, 0.2, 2]))
        if plan.solved:
            rig.executor.finish_handover(plan, rig.now)
            goals |= new
            handed_over += 1
        else:
            rig.executor.cancel_handover()
        rig.run(draw.uniform(0, 4))
    rig.finish(within=400)
    assert_at(rig, goals)
    assert rig.clearance() > 0.05
    assert handed_over >= 20
