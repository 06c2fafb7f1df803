"""Simulated batteries, and what their links report of them."""

import math

import numpy as np
import pytest

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.execution.settings import Tracking
from ccbs_planner.formats.fleet_file import Member
from ccbs_planner.model.battery import Battery
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.simulation.batteries import SimulatedBatteries
from ccbs_planner.simulation.kinematics import KinematicFleet
from ccbs_planner.simulation.links import SimulatedLinks

SITE = Roadmap({"plug": (0, 0), "far": (50, 0)}, [("plug", "far")]).with_places(chargers=["plug"])
BATTERY = Battery(level=0.5, range=100, standby=200, charge_time=40)


def test_a_battery_fills_only_at_rest_on_a_charger_and_drains_by_way_and_time():
    starts = [(0.04, 0, 0), (0.2, 0, 0), (-5, 0, 0), (0, 0, 0)]
    robots = KinematicFleet([Vehicle(name, 0.3) for name in "abcd"], starts)
    batteries = SimulatedBatteries([BATTERY] * 3 + [None], SITE, 0.05)
    for _ in range(500):
        robots.step([(0, 0, 0), (0, 0, 0), (1, 0, 0), (0, 0, 0)], 0.02)
        batteries.step(robots, 0.02)
    driven = 0.5 - BATTERY.used(robots.poses[2, 0] + 5, 10)
    assert batteries.levels == pytest.approx([0.75, 0.45, driven, math.nan], nan_ok=True)
    assert batteries.lowest[:3] == pytest.approx([0.5, 0.45, driven])
    batteries.step(robots, 1000)
    assert batteries.levels[:2].tolist() == [1, 0]
    assert batteries.flat.tolist() == [False, True, True, False]


def test_a_flat_robot_stops_and_says_so():
    robot = ShiftRobot(Vehicle("a", 0.3), "plug", battery=Battery(range=3, charge_time=1e9))
    links = SimulatedLinks(Shift(SITE, [robot]), Tracking(), 0, 0)
    link = links.add(Member(robot.vehicle, "", "", ""))
    stamps = set()
    while links.now < 10:
        links.read_poses()
        stamps.add(link.battery.stamp)
        links._commands = np.array([[1.0, 0, 0]])
        links.move()
    braking = 1 / (2 * robot.vehicle.acceleration)
    assert links.poses[0, 0] == pytest.approx(3 + braking, abs=0.1)
    assert (link.battery.level, sorted(stamps)) == (0, list(range(10)))
