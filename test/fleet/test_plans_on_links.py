"""Optimised plans on robots that steer themselves, alone and among robots that take velocities."""

import cmath
import itertools
import math
import os
import random

import numpy as np
import pytest
import shapely
from fleet_fixtures import STEP, IdealRobot
from nav2_site import PERIOD
from nav2_site import Robot as Nav2Robot
from whole_fleet_fixtures import DrivenLinks, LocalPlanner

from ccbs_planner import Edge, Roadmap, Vehicle, Zone
from ccbs_planner.execution import State, Tracking
from ccbs_planner.fleet import Policy, Stop, Task
from ccbs_planner.fleet.commands import Join, Leave, Pause, SetRoadmap, Submit
from ccbs_planner.fleet.direct import DirectDrive
from ccbs_planner.fleet.fleet import Fleet
from ccbs_planner.fleet.goal_requests import Answer, Goal, GoalRequest
from ccbs_planner.fleet.settings import FleetSettings
from ccbs_planner.formats.fleet_file import Member
from ccbs_planner.links.nav2 import Nav2Link
from ccbs_planner.simulation import KinematicFleet

RADIUS = 0.25
TRACKING = Tracking(period=PERIOD, latency=0)
LINKS = ("direct", "nav2", "vda5050")
SEEDS = range(int(os.environ.get("CCBS_LINK_SEEDS", "2")))


class OrderedVehicle(IdealRobot):
    """With the settings of a VDA 5050 link. It checks that its route keeps to RobotLink's rules."""

    tolerance, lead, batch, timeout = 0.1, 1.0, 1.0, 5.0
    state_period = 0.0

    def __init__(self, vehicle, position):
        super().__init__(vehicle, position)
        self.nodes = []

    def drive(self, route, now):
        assert not (self.last and self.last.stop) or self.reached == self.last.number
        self.nodes += [n for n in route.nodes if self.last is None or n.number > self.last.number]
        super().drive(route, now)
        self.seen = self.seen._replace(halted=False)

    def observe(self, now):
        is_recent = self.seen and 0 <= now - self.seen.stamp < self.state_period
        return self.seen if is_recent else super().observe(now)


class Floor(DrivenLinks):
    """`robots` has each robot's link and start. Those that are `stuck` don't move."""

    def __init__(self, roadmap, robots, **settings):
        self.roadmap, self.now, self.steps = roadmap, 0.0, 0
        self.drive, self.commands, self.stuck = DirectDrive(TRACKING), {}, set()
        self.bodies, self.nav2, self.vehicles = {}, {}, {}
        self.starts = {name: self.at(start) for name, (_, start) in robots.items()}
        self.tracks, self.answers, self.planner = {n: [] for n in robots}, {}, LocalPlanner(roadmap)
        settings = FleetSettings(tracking=TRACKING, simulated=True, strict=True, **settings)
        self.fleet = Fleet(self, settings, None, self.planner, None, lambda: self.now)
        self.fleet.listen(self._notice)
        self.fleet.apply(SetRoadmap(roadmap))
        for name, (link, _) in robots.items():
            self.fleet.apply(Join(Member(Vehicle(name, RADIUS, 1.0), "", "", "", link=link)))

    def at(self, vertex):
        return complex(*self.roadmap.positions[self.roadmap.index(vertex)])

    def add(self, member):
        name, start = member.vehicle.name, self.starts[member.vehicle.name]
        if member.link == "vda5050":
            return self.vehicles.setdefault(name, OrderedVehicle(member.vehicle, start))
        self.bodies[name] = KinematicFleet([member.vehicle], [(start.real, start.imag, 0)])
        if member.link == "direct":
            return self.drive.add(member.vehicle)
        robot = self.nav2[name] = Nav2Robot(member, delay=0.05)
        return Nav2Link(member, robot, robot)

    def read_poses(self):
        for name in self.drive.names:
            self.drive.observe(name, self.now, *self.bodies[name].poses[0].tolist())

    def place(self, name):
        if name in self.vehicles:
            return self.vehicles[name].position
        return complex(*self.bodies[name].poses[0, :2])

    def step(self):
        for name, robot in self.nav2.items():
            body = self.bodies[name]
            speed, turn = robot.step(self.now, body.poses[0].tolist(), body.velocities[0, 2])
            self.commands[name] = speed, 0, turn
        self.fleet.step(self.now)
        for name, body in self.bodies.items():
            body.step(
                (0, 0, 0) if name in self.stuck else self.commands.get(name, (0,) * 3), PERIOD
            )
        for name, vehicle in self.vehicles.items():
            if self.steps % round(STEP / PERIOD) == 0 and name not in self.stuck:
                vehicle.move(self.now)
        self.now, self.steps = self.now + PERIOD, self.steps + 1
        for name, track in self.tracks.items():
            track.append(self.place(name))
        for a, b in itertools.combinations(self.tracks.values(), 2):
            assert abs(a[-1] - b[-1]) > 2 * RADIUS

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.step()

    def until(self, condition, seconds=150):
        for _ in range(round(seconds / 0.25)):
            self.run(0.25)
            if value := condition():
                return value
        raise AssertionError(self.fleet.view.statuses())

    def ask(self, **places):
        goals = [Goal(n, at if isinstance(at, Stop) else Stop(at)) for n, at in places.items()]
        self.fleet.apply(GoalRequest(request_id := f"r{len(self.answers)}", goals))
        return self.until(lambda: self.answers.get(request_id))

    def arrive(self, **places):
        self.until(lambda: all(each.arrived for each in self.fleet.view.statuses()))
        for name, vertex in places.items():
            assert abs(self.place(name) - self.at(vertex)) <= self.fleet.view.tolerance(name)

    def passes(self, name, vertex):
        """The step at which it was nearest."""
        return int(np.argmin(abs(np.array(self.tracks[name]) - self.at(vertex))))

    def _notice(self, event):
        if isinstance(event.change, Answer):
            self.answers[event.change.request_id] = event.change


def grid(size, spacing=2.0):
    places = {f"{x}{y}": (spacing * x, spacing * y) for x in range(size) for y in range(size)}
    pairs = itertools.combinations(places, 2)
    return Roadmap(places, [p for p in pairs if math.dist(*map(places.get, p)) < 1.1 * spacing])


CROSS = {"w": (-4, 0), "x": (0, 0), "e": (4, 0), "s": (0, -4), "n": (0, 4), "far": (-7, 0)}
CROSSING = Roadmap(CROSS, [*(("x", end) for end in "wesn"), ("w", "far")])


def time_at(trajectory, vertex):
    return next(each.t for each in trajectory.waypoints if each.vertex == vertex)


@pytest.mark.parametrize("links", [LINKS, ("nav2",) * 3, ("vda5050",) * 3])
def test_the_routes_and_the_order_of_passing_are_kept_though_the_first_robot_is_late(links):
    floor = Floor(CROSSING, dict(zip("abc", zip(links, ("w", "s", "far")))))
    plan = floor.ask(a="e", b="n", c="s").plan
    order = [each.name for each in sorted(plan.trajectories, key=lambda each: time_at(each, "x"))]
    floor.stuck = {order[0]}
    floor.run(4)
    floor.stuck = set()
    floor.arrive(a="e", b="n", c="s")
    assert not floor.fleet.view.coordinated
    assert sorted("abc", key=lambda name: floor.passes(name, "x")) == order
    for each in plan.trajectories:
        assert each.radius == RADIUS
        route = shapely.LineString([point[1:3] for point in each.waypoints])
        track = shapely.points([(at.real, at.imag) for at in floor.tracks[each.name]])
        assert shapely.distance(track, route).max() <= floor.fleet.view.tolerance(each.name)


@pytest.mark.parametrize("links", [("nav2",), ("vda5050",), LINKS])
def test_a_full_ring_moves_on_all_at_once(links):
    corners = {f"v{i}": cmath.rect(2.0, i * math.tau / 6) for i in range(6)}
    lanes = [Edge(f"v{i}", f"v{(i + 1) % 6}", one_way=True) for i in range(6)]
    ring = Roadmap({name: (at.real, at.imag) for name, at in corners.items()}, lanes)
    floor = Floor(ring, {f"r{i}": (links[i % len(links)], f"v{i}") for i in range(6)})
    goals = {f"r{i}": f"v{(i + 2) % 6}" for i in range(6)}
    assert floor.ask(**goals).plan
    floor.arrive(**goals)
    assert not floor.fleet.view.coordinated


@pytest.mark.parametrize("link", LINKS)
def test_a_late_robot_in_a_zone_keeps_the_next_one_out(link):
    places = {name: (4 * column, 0) for column, name in enumerate("abcdef")}
    aisle = Roadmap(places, list(itertools.pairwise(places)), zones=[Zone("z", [], [("c", "d")])])
    floor = Floor(aisle, {"first": (link, "b"), "next": (link, "a")}, policy=Policy(stuck_after=30))
    floor.ask(first="f", next="e")
    floor.until(lambda: floor.place("first").real > 11)
    floor.stuck = {"first"}
    floor.run(8)
    assert 6 < floor.place("next").real < 8.15
    floor.stuck = set()
    floor.arrive(first="f", next="e")
    assert not floor.fleet.view.coordinated


def test_a_vehicle_gets_the_names_and_limits_of_its_lanes_and_its_heading():
    slow = Roadmap(CROSS, [("w", "x"), Edge("x", "n", speed_limit=0.4)])
    floor = Floor(slow, {"a": ("vda5050", "w")})
    floor.ask(a=Stop("n", heading=1.0))
    floor.arrive(a="n")
    nodes = floor.vehicles["a"].nodes
    assert [node.vertex for node in nodes if node.vertex] == ["w", "x", "n"]
    assert {(n.lane, n.speed_limit) for n in nodes[1:]} == {
        (("w", "x"), math.inf),
        (("x", "n"), 0.4),
    }
    assert nodes[-1].stop == Stop("n", heading=1.0)


def test_a_nav2_robot_turns_on_the_spot_to_a_new_heading():
    floor = Floor(CROSSING, {"a": ("nav2", "w")})
    for heading in (2.0, -1.0):
        floor.ask(a=Stop("x", heading))
        floor.arrive(a="x")
        assert floor.bodies["a"].poses[0, 2] == pytest.approx(heading, abs=0.3)
    assert not floor.fleet.view.coordinated


@pytest.mark.parametrize("link", LINKS[1:])
def test_a_pause_stops_it_and_the_plan_goes_on_afterwards(link):
    floor = Floor(CROSSING, {"a": (link, "far")})
    floor.ask(a="n")
    floor.run(3)
    floor.fleet.apply(Pause())
    floor.run(2)
    place = floor.place("a")
    floor.run(10)
    assert floor.place("a") == place and floor.fleet.view.statuses()[0].state is State.PAUSED
    floor.fleet.apply(Pause(False))
    floor.arrive(a="n")
    assert not floor.fleet.view.coordinated


def test_goals_that_one_plan_cannot_serve_become_tasks():
    floor = Floor(CROSSING, {"a": ("nav2", "w"), "idle": ("nav2", "x")})
    assert floor.ask(a="e").plan and floor.fleet.view.coordinated
    floor.arrive(a="e")


def test_a_silent_vehicle_keeps_what_it_was_given_when_the_coordinator_takes_over():
    floor = Floor(CROSSING, {"a": ("vda5050", "far"), "b": ("direct", "s")})
    floor.ask(a="e")
    floor.until(lambda: floor.place("a").real > -1.5)
    floor.vehicles["a"].silent = True
    floor.fleet.apply(Submit(Task("t", [Stop("n")], "b")))
    floor.run(20)
    assert floor.place("a").real > -0.5 and floor.place("b").imag < 0
    floor.vehicles["a"].silent = False
    floor.arrive(a="e", b="n")


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_a_robot_that_rejoins_keeps_clear_of_what_a_silent_one_may_still_drive(names):
    lanes = [Edge(*ends, one_way=True) for ends in ("wx", "xe", "sp", "px", "xn")]
    roadmap = Roadmap(CROSS | {"s": (0, -5), "p": (0, -0.8)}, lanes)
    robots = {"a": ("vda5050", "w"), "b": ("direct", "s")}
    floor = Floor(roadmap, {name: robots[name] for name in names})
    floor.ask(a="e", b="n")
    floor.until(lambda: floor.place("a").real > -1.3)
    floor.vehicles["a"].silent, floor.stuck = True, {"a"}
    floor.until(lambda: floor.fleet.view.coordinated)
    floor.run(6)
    floor.stuck = set()
    floor.run(6)
    assert floor.place("a").real > 0 > floor.place("b").imag


@pytest.mark.parametrize("link", LINKS)
def test_a_robot_that_waits_at_a_zone_stays_out_when_the_coordinator_takes_over(link):
    places = {name: (4 * column, 0) for column, name in enumerate("abcdef")}
    lanes = [Edge(*ends, one_way=True) for ends in itertools.pairwise(places)]
    aisle = Roadmap(places, lanes, zones=[Zone("z", ["c", "d"], [("c", "d")])])
    floor = Floor(aisle, {"next": (link, "a"), "first": (link, "b")}, policy=Policy(piece_length=1))
    floor.ask(first="f", next="e")
    floor.until(lambda: floor.place("first").real > 11)
    floor.stuck = {"first"}
    floor.until(lambda: floor.fleet.view.coordinated)
    floor.run(10)
    assert floor.place("next").real < 7.75
    floor.stuck = set()
    floor.arrive(first="f", next="e")


def test_a_robot_that_is_removed_keeps_its_route_until_it_has_stopped():
    floor = Floor(CROSSING, {"a": ("vda5050", "w"), "b": ("direct", "s")})
    floor.ask(a="e")
    floor.until(lambda: floor.vehicles["a"].last.x > 0.9)
    floor.stuck, floor.vehicles["a"].halt = {"a"}, lambda now: None
    floor.fleet.apply(Leave("a"))
    floor.fleet.apply(Submit(Task("t", [Stop("n")], "b")))
    floor.run(15)
    assert floor.place("b").imag < 0


@pytest.mark.parametrize("after", [3.0, 3.3, 3.6])
def test_a_vehicle_that_seldom_reports_goes_on_in_its_own_lane_after_a_pause(after):
    places = {"w": (-2, 0), "x": (0, 0), "y": (0.5, 0), "e": (4, 0)}
    roadmap = Roadmap(places, [Edge("w", "x", speed_limit=0.3), ("x", "y"), ("y", "e")])
    floor = Floor(roadmap, {"a": ("vda5050", "w")})
    floor.vehicles["a"].state_period = 1.0
    floor.ask(a="e")
    floor.run(2 * after - 1.5)
    floor.fleet.apply(Pause())
    floor.run(3)
    assert floor.fleet.view.statuses()[0].state is State.PAUSED
    floor.vehicles["a"].nodes.clear()
    floor.fleet.apply(Pause(False))
    floor.arrive(a="e")
    node = floor.vehicles["a"].nodes[1]
    assert (node.lane, node.speed_limit) == (("w", "x"), 0.3)


def test_the_goals_go_on_when_the_clock_is_set_back():
    floor = Floor(CROSSING, {"a": ("vda5050", "far")})
    floor.now = 1000.0
    floor.ask(a="n")
    floor.run(2)
    floor.now = 5.0
    floor.arrive(a="n")


@pytest.mark.parametrize("seed", SEEDS)
def test_new_goals_pauses_stalls_and_tasks_in_any_order(seed):
    chance, roadmap = random.Random(seed), grid(4)
    starts = dict(zip("abcd", chance.sample(list(roadmap.names), 4)))
    floor, goals = (
        Floor(roadmap, {n: (chance.choice(LINKS), at) for n, at in starts.items()}),
        starts,
    )
    planned = 0
    for number in range(8):
        free = [name for name in roadmap.names if name not in goals.values()]
        new = dict(zip(chance.sample("abcd", chance.randint(1, 3)), chance.sample(free, 3)))
        if floor.ask(**new).plan:
            goals |= new
            planned += not floor.fleet.view.coordinated
        floor.stuck = set(chance.sample("abcd", chance.random() < 0.3))
        floor.run(chance.uniform(0, 4))
        floor.fleet.apply(Pause(chance.random() < 0.2))
        floor.run(chance.uniform(0, 2))
        floor.fleet.apply(Pause(False))
        floor.stuck = set()
        if number == 5:
            floor.fleet.apply(Submit(Task("t", [Stop(goals["a"])], "a", pin=True)))
            floor.until(lambda: not floor.fleet.view.open_count)
    floor.until(lambda: all(each.arrived for each in floor.fleet.view.statuses()))
    assert planned
    for name, vertex in goals.items():
        assert abs(floor.place(name) - floor.at(vertex)) < 0.4 or floor.fleet.view.coordinated
