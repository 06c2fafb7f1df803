"""Plans made by hand, and a control loop with late, noisy robots, for the executor's tests."""

import itertools
import math
from collections import deque
from dataclasses import replace

import numpy as np

from ccbs_planner import Plan, Roadmap, Status, Trajectory, Waypoint
from ccbs_planner.execution import Executor, KinematicFleet, Stalls, Tracking, Vehicle
from ccbs_planner.verify.separation import separation


def route(name, *steps, radius=0.25, speed=1.0):
    """A point is driven to at full speed, and a number is a wait."""
    waypoints = [Waypoint(0.0, *steps[0])]
    for step in steps[1:]:
        last = waypoints[-1]
        if isinstance(step, tuple):
            waypoints.append(Waypoint(last.t + math.dist(last[1:3], step[:2]) / speed, *step))
        else:
            waypoints.append(last._replace(t=last.t + step))
    return Trajectory(name, radius, waypoints, speed)


def plan_of(*trajectories):
    return Plan(status=Status.FEASIBLE, trajectories=trajectories)


def crossing(margin=0.0):
    """b waits just long enough to pass behind a."""
    wait = (0.5 + margin) * math.sqrt(2)
    return plan_of(route("a", (-3, 0), (3, 0)), route("b", (0, -3), wait, (0, 3)))


def ring(sides, laps=1, margin=0.0, centre=(0, 0)):
    """A robot on each corner of a polygon with sides of 1 m. All graze halfway along each side."""
    reach = 0.5 / math.sin(math.pi / sides)
    angles = [2 * math.pi * i / sides for i in range(sides)]
    corners = [(centre[0] + reach * math.cos(a), centre[1] + reach * math.sin(a)) for a in angles]
    radius = (math.cos(math.pi / sides) - margin) / 2
    return plan_of(
        *(
            route(f"r{i}", *(corners[(i + k) % sides] for k in range(laps + 1)), radius=radius)
            for i in range(sides)
        )
    )


def grid(width, height, spacing=1.0, diagonal=False):
    cells = set(itertools.product(range(width), range(height)))
    moves = [(1, 0), (0, 1), (1, 1), (1, -1)] if diagonal else [(1, 0), (0, 1)]
    return Roadmap(
        {f"{x},{y}": (x * spacing, y * spacing) for x, y in sorted(cells)},
        [
            (f"{x},{y}", f"{x + dx},{y + dy}")
            for x, y in sorted(cells)
            for dx, dy in moves
            if (x + dx, y + dy) in cells
        ],
    )


def vehicles_of(plan, **limits):
    return [Vehicle(each.name, each.radius, each.speed, **limits) for each in plan.trajectories]


class Rig:
    """Robots that act `lag` periods late, seen with up to `noise` metres of error on each axis."""

    def __init__(
        self, vehicles, starts, tracking=Tracking(), *, lag=0, noise=0.0, stall_rate=0.0, seed=0
    ):
        self.random = np.random.default_rng(seed)
        yaws = self.random.uniform(-math.pi, math.pi, len(vehicles))
        self.robots = KinematicFleet(vehicles, np.column_stack([starts, yaws]))
        self.executor = Executor(vehicles, tracking)
        self.stalls = Stalls(len(vehicles), stall_rate, seed)
        self.blind, self.stuck = set(), set()
        self.now, self.noise = 100.0, noise
        self.commands, self.poses = [], []
        self._queue = deque(np.zeros((lag, len(vehicles), 3)))
        self._observe()

    @classmethod
    def following(cls, plan, drive="differential", tracking=Tracking(), **options):
        starts = [each.waypoints[0][1:3] for each in plan.trajectories]
        rig = cls(vehicles_of(plan, drive=drive), starts, tracking, **options)
        rig.executor.follow(plan, rig.now)
        return rig

    def run(self, seconds):
        period = self.executor.tracking.period
        for _ in range(round(seconds / period)):
            self.commands.append(self.executor.step(self.now))
            self._queue.append(self.commands[-1].copy())
            commands = self._queue.popleft()
            commands[self.stalls.step(period)] = 0
            commands[[self.executor.names.index(name) for name in self.stuck]] = 0
            self.robots.step(commands, period)
            self.poses.append(self.robots.poses.copy())
            self.now += period
            self._observe()

    def finish(self, within=120):
        for _ in range(within):
            if self.executor.finished:
                return
            self.run(1)
        raise AssertionError(f"not finished: {self.executor.progress()}")

    def position(self, name):
        return tuple(self.robots.poses[self.executor.names.index(name), :2])

    def progress(self, name):
        return self.executor.progress()[self.executor.names.index(name)]

    def clearance(self):
        i, j = np.triu_indices(len(self.executor.names), 1)
        radii = np.array([each.radius for each in self.executor.vehicles])
        poses = np.array(self.poses)[:, :, :2]
        return (np.linalg.norm(poses[:, i] - poses[:, j], axis=2) - radii[i] - radii[j]).min()

    def _observe(self):
        seen = self.robots.poses + self.random.uniform(-1, 1, self.robots.poses.shape) * self.noise
        if not self.blind:
            self.executor.observe_all(self.now, seen)
            return
        for name, pose in zip(self.executor.names, seen):
            if name not in self.blind:
                self.executor.observe(name, self.now, *pose)


def tangle(seed, robots=6):
    """Random routes and waits, with every robot grown until it grazes another."""
    random = np.random.default_rng(seed)
    routes = []
    for i in range(robots):
        steps = []
        for _ in range(random.integers(1, 6)):
            steps.append(tuple(random.uniform(0, 5, 2)))
            if random.random() < 0.4:
                steps.append(random.uniform(0, 2))
        routes.append(route(f"r{i}", *steps, radius=0.0, speed=random.uniform(0.5, 2)))
    distances = np.full((robots, robots), np.inf)
    for each in separation(routes, robots, 100.0)[1]:
        distances[each.first, each.second] = distances[each.second, each.first] = each.clearance
    radii = distances.min(axis=1) / 2
    for i in range(robots):
        radii[i] = (distances[i] - radii).min()
    return plan_of(*(replace(each, radius=float(r)) for each, r in zip(routes, radii)))
