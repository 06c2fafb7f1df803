import math

import numpy as np
import pytest

from ccbs_planner import InputError
from ccbs_planner.execution import KinematicFleet, Stalls, Tracking, Vehicle


def driven(vehicle, command, seconds, yaw=0.0):
    robots = KinematicFleet([vehicle], [(0, 0, yaw)])
    for _ in range(round(seconds * 100)):
        robots.step([command], 0.01)
    return robots


def test_a_robot_speeds_up_at_its_limit_to_its_top_speed():
    robots = driven(Vehicle("a", 0.2, speed=1.0, acceleration=0.5), (9, 0, 0), 4)
    assert robots.velocities[0] == pytest.approx([1, 0, 0])
    assert robots.poses[0] == pytest.approx([3, 0, 0], abs=0.01)


def test_a_robot_turns_within_its_limits():
    robots = driven(Vehicle("a", 0.2, turn_rate=1.0, turn_acceleration=2.0), (0, 0, -9), 1)
    assert robots.poses[0] == pytest.approx([0, 0, -0.75], abs=0.01)


@pytest.mark.parametrize(("drive", "x"), [("differential", 0), ("holonomic", -0.5)])
def test_only_a_holonomic_robot_moves_sideways(drive, x):
    vehicle = Vehicle("a", 0.2, drive=drive, acceleration=math.inf)
    assert driven(vehicle, (0, 0.5, 0), 1, math.pi / 2).poses[0, :2] == pytest.approx([x, 0])


def test_a_command_that_is_not_finite_is_a_stop():
    assert not driven(Vehicle("a", 0.2), (1, 0, math.nan), 0.1).poses.any()


def test_stalls_come_at_their_rate_and_last_one_to_five_seconds():
    stalls = Stalls(200, 0.1, seed=3)
    stalled = np.array([stalls.step(0.1) for _ in range(2000)])
    assert stalls.count / ((~stalled).sum() * 0.1) == pytest.approx(0.1, rel=0.06)
    assert stalled.sum() * 0.1 / stalls.count == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Vehicle("a", 0.2, drive="tank"), "robot 'a': the drive must be"),
        (lambda: Vehicle("a", 0.2, turn_rate=0), "robot 'a': the turn rate must be above 0"),
        (lambda: Vehicle("a", 0.2, acceleration=math.nan), "acceleration must be a finite"),
        (lambda: Tracking(period=0), "period must be above 0"),
        (lambda: Stalls(1, 1.5), "from 0 to 1"),
        (lambda: Stalls(1, 0.1, seed=-1), "seed must be 0 or more"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
