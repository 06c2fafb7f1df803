import math
from dataclasses import replace

import pytest
from timing_fixtures import LIMITS, lane

from ccbs_planner import Options, Problem, Robot, Waypoint, plan, verify

CORNER = ((0, 0), (4, 0), (4, 4))
ROBOT = Robot("a", "v0", "v2", 0.3, heading=1.0, goal_heading=3.0, **LIMITS)


@pytest.fixture(scope="module")
def timed():
    return plan(Problem(lane(*CORNER), [ROBOT]), Options(time_limit=60, threads=1))


def faults(timed, change=lambda each: each, robot=ROBOT, roadmap=None):
    (own,) = timed.trajectories
    waypoints = [changed for each in own.waypoints if (changed := change(each))]
    own = replace(own, waypoints=waypoints, vehicle=robot.vehicle, speed=robot.speed)
    problem = Problem(roadmap or lane(*CORNER), [robot])
    return " ".join(verify(replace(timed, trajectories=[own], lower_bound=0), problem).faults)


@pytest.mark.parametrize("limit", ["speed", "acceleration", "turn_rate", "turn_acceleration"])
def test_each_limit_is_checked(timed, limit):
    assert not faults(timed)
    weaker = replace(ROBOT, **{limit: 0.99 * getattr(ROBOT, limit)})
    assert f"it breaks its {limit.replace('_', ' ')}" in faults(timed, robot=weaker)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda w: w._replace(speed=0.0), "breaks its acceleration"),
        (lambda w: w._replace(yaw_rate=0.0), "breaks its turn acceleration"),
        (lambda w: w._replace(yaw=w.yaw + math.pi), "does not face its way"),
        (lambda w: w._replace(yaw=w.yaw + 0.01), "does not start with its heading"),
        (lambda w: w._replace(yaw=w.yaw + 0.01), "does not end with its goal heading"),
        (lambda w: w._replace(speed=w.speed or 0.01), "does not stop for the sharp corner at 'v1'"),
        (lambda w: w._replace(speed=w.speed or 0.01), "does not start at rest"),
        (lambda w: w if w.vertex else w._replace(x=w.x + 1e-3), "leaves its edge"),
        (lambda w: w._replace(vertex="") if w.vertex == "v1" else w, "no edge leads"),
        (lambda w: Waypoint(*w), "needs a finite yaw"),
    ],
)
def test_a_motion_that_the_robot_can_not_drive_is_found(timed, change, fault):
    assert fault in faults(timed, change)


def test_a_lanes_limit_holds_at_every_moment_and_not_only_on_average(timed):
    assert "breaks the speed limit" in faults(timed, roadmap=lane(*CORNER, limit=0.95))


def test_a_plan_at_constant_speed_does_not_do_for_a_robot_with_limits(timed):
    plain = plan(Problem(lane(*CORNER), [Robot("a", "v0", "v2", 0.3)]))
    assert "not timed for its drive and limits" in verify(plain, timed.problem).faults[0]
