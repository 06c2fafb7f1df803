import math
from collections import deque
from copy import deepcopy
from itertools import pairwise

import numpy as np
import pytest
import shapely

from ccbs_planner import InputError, Vehicle
from ccbs_planner.execution import KinematicFleet, Tracking
from ccbs_planner.fleet.direct import DirectDrive
from ccbs_planner.fleet.link import Route, RouteNode
from ccbs_planner.model.motion import corner_time, rest_to_rest
from ccbs_planner.model.task import Stop

CURVE = [(3 * math.sin(a), 3 - 3 * math.cos(a)) for a in np.linspace(0, math.pi / 2, 13)]
any_lag = pytest.mark.parametrize("lag", [0, 3])
both_drives = pytest.mark.parametrize("drive", ["differential", "holonomic"])


class Trip:
    """One robot, whose route grows in pieces of half a metre as a coordinator's would."""

    def __init__(self, corners, vehicle=Vehicle("a", 0.3), *, yaw=0.0, lag=0, latency=0.15, **stop):
        points = [corners[0]]
        for a, b in pairwise(corners):
            points += map(tuple, np.linspace(a, b, math.ceil(math.dist(a, b) * 2) + 1)[1:])
        self.nodes = [RouteNode(i, *point) for i, point in enumerate(points)]
        self.nodes[-1] = self.nodes[-1]._replace(stop=Stop("end", **stop))
        self.line, self.vehicle = shapely.LineString(corners), vehicle
        self.drive = DirectDrive(Tracking(latency=latency))
        self.link = self.drive.add(vehicle)
        self.robots = KinematicFleet([vehicle], [(*corners[0], yaw)])
        self.now, self.given, self.free, self.blind = 0.0, 0, len(points), False
        self.stalled = False
        self.poses, self._queue = [], deque(np.zeros((lag, 1, 3)))

    def step(self):
        if not self.blind:
            self.drive.observe("a", self.now, *self.robots.poses[0])
        seen, given, vehicle = self.link.observe(self.now), self.given, self.vehicle
        needed = vehicle.speed * (self.link.lead + vehicle.speed / (2 * vehicle.acceleration))
        while given < self.free and (
            given < 2 or math.dist(seen[1:3], self.nodes[given - 1][1:3]) < needed
        ):
            given += 1
        if given > self.given:
            self.given = given
            self.link.drive(Route(self.nodes[:given], lambda: self.nodes[given:]), self.now)
        self.command = self.drive.step(self.now)[:1]
        self._queue.append(self.command)
        self.robots.step(self._queue.popleft() * (not self.stalled), 0.05)
        self.poses.append(self.robots.poses[0].copy())
        self.now += 0.05
        return seen

    def run(self, seconds):
        return [self.step() for _ in range(round(seconds / 0.05))][-1]

    def finish(self):
        """The time of the arrival. The robot is then left to settle."""
        while self.step().arrived != self.nodes[-1].number:
            assert self.now < 120
        arrival = self.now - 0.05
        self.run(1)
        return arrival

    def miss(self):
        return math.dist(self.poses[-1][:2], self.nodes[-1][1:3])

    def stray(self):
        return shapely.distance(shapely.points(np.array(self.poses)[:, :2]), self.line).max()


@any_lag
@both_drives
def test_a_curve_of_short_edges_is_driven_as_a_curve(drive, lag):
    trip = Trip(CURVE, Vehicle("a", 0.3, drive=drive), lag=lag)
    assert trip.finish() < (7 if drive == "differential" else 8)
    assert trip.stray() < 0.035
    assert trip.miss() < 0.01


@any_lag
def test_a_route_with_corners_takes_little_more_than_the_limits_allow(lag):
    trip = Trip([(0, 0), (4, 0), (4, 3), (8, 3), (8, 8)], lag=lag, latency=lag * 0.05)
    ideal = 16 + 4 + 3 * rest_to_rest(math.pi / 2, 1.5, 3, 3)
    assert trip.finish() < 1.03 * ideal
    assert trip.stray() < 0.03


@pytest.mark.parametrize("angle", [0.2, 0.49, 3.0])
@pytest.mark.parametrize(
    "vehicle",
    [
        Vehicle("a", 0.3),
        Vehicle("a", 0.3, 2.0, "differential", 0.5, 0.5, 0.5),
        Vehicle("a", 0.3, 0.3, "differential", 2.5, 3.0, 10.0),
        Vehicle("a", 0.3, drive="holonomic"),
    ],
    ids=["usual", "heavy", "nimble", "holonomic"],
)
def test_a_corner_costs_what_the_model_says(vehicle, angle):
    side = 0.5 + 1.2 * vehicle.speed**2 / vehicle.acceleration
    corners = [(-side, 0), (0, 0), (side * math.cos(angle), side * math.sin(angle))]
    trip = Trip(corners, vehicle, lag=2)
    trip.free = trip.given = len(trip.nodes)
    trip.link.drive(Route(trip.nodes), 0.0)
    straight = rest_to_rest(2 * side, vehicle.speed, *[vehicle.acceleration] * 2)
    assert trip.finish() == pytest.approx(straight + corner_time(vehicle, angle), abs=0.7, rel=0.08)
    assert trip.stray() < 0.04


@any_lag
@pytest.mark.parametrize("length", [0.0, 0.02, 0.08])
@pytest.mark.parametrize("yaw", [0.2, 2.0])
def test_a_short_route_is_driven_and_the_stops_heading_is_taken(length, yaw, lag):
    trip = Trip([(0, 0), (length + 1e-9, 0)], yaw=yaw, lag=lag, heading=-1.0)
    assert trip.finish() < 5.5
    assert trip.miss() < 0.01
    assert trip.poses[-1][2] == pytest.approx(-1.0, abs=0.03)
    assert not trip.command.any()


@any_lag
def test_a_robot_stops_at_the_end_of_what_is_free_and_faces_what_comes_next(lag):
    trip = Trip([(0, 0), (3, 0), (3, -2)], lag=lag)
    trip.free = 7
    assert trip.run(8).arrived == 6
    assert np.array(trip.poses)[:, 0].max() < 3.005
    assert trip.poses[-1] == pytest.approx((3, 0, -math.pi / 2), abs=0.03)


@pytest.mark.parametrize(
    ("drive", "corners"),
    [
        ("differential", [(-3, 0), (0, 0), (2, 0.2)]),
        ("differential", [(-3, 0), (0, 0), (2, 0.97)]),
        ("differential", [(-3, 0), *CURVE[:6]]),
        ("holonomic", [(-3, 0), (0, 0), (2, 0.2)]),
    ],
)
def test_a_robot_that_stalls_anywhere_in_a_bend_stays_within_the_tolerance(drive, corners):
    trip = Trip(corners, Vehicle("a", 0.3, 1.5, drive), lag=3)
    for x in (-0.6, -0.3, -0.15, -0.05, 0.1):
        while trip.robots.poses[0, 0] < x:
            trip.step()
        stalled = deepcopy(trip)
        stalled.stalled = True
        stalled.run(1.2)
        stalled.stalled = False
        stalled.run(1.5)
        assert stalled.stray() < 0.047


def test_a_lanes_speed_limit_holds_from_its_start():
    trip = Trip([(0, 0), (4, 0)], lag=3)
    trip.nodes[5:] = [node._replace(speed_limit=0.3) for node in trip.nodes[5:]]
    trip.finish()
    x = np.array(trip.poses)[:, 0]
    assert np.diff(x[x >= 2]).max() / 0.05 == pytest.approx(0.3)


def test_halted_is_reported_once_the_robot_rests():
    trip = Trip([(0, 0), (9, 0)], lag=3)
    trip.run(3)
    trip.free = 0
    trip.link.halt(trip.now)
    while not trip.step().halted:
        assert trip.now < 4.4
    assert not trip.robots.velocities.any()


@pytest.mark.parametrize("fault", ["stale", "pushed"])
def test_a_robot_that_is_unseen_or_off_its_route_is_stopped(fault):
    trip = Trip([(0, 0), (9, 0)])
    trip.run(2)
    push = 0.2 * (fault == "pushed")
    trip.blind, trip.robots.poses[0, 1] = not push, push
    trip.run(0.6)
    assert not trip.command.any()
    trip.blind, trip.robots.poses[0, 1] = False, 0
    trip.finish()


def test_robots_come_and_go_while_another_drives():
    trip, alone = Trip(CURVE, lag=2), Trip(CURVE, lag=2)
    trip.run(1)
    other = trip.drive.add(Vehicle("b", 0.2, drive="holonomic"))
    with pytest.raises(InputError, match="robot 'b' is in the fleet twice"):
        trip.drive.add(Vehicle("b", 0.2))
    trip.run(1)
    assert (other.observe(trip.now), other.why_unseen()) == (None, "no odometry yet")
    trip.drive.remove("b")
    other.halt(trip.now)
    assert trip.finish() == alone.finish()
    assert trip.drive.names == ("a",)
