"""Keeps a demo going: it sends a scenario's goals, then a new one to each robot that arrives."""

from __future__ import annotations

import itertools
import sys
import time
from functools import cache

import numpy as np
from rclpy.node import Node

from ccbs_planner.msg import FleetPlan, FleetProgress, GoalRequest, Roadmap, RobotGoal, Vertex

from ..execution import State
from ..formats.fleet_file import read_scenario
from ..model.problem import Problem
from . import conversion, fleet_parameters
from .spin import LATCHED, run_node

_VISIT = 20.0  # seconds that a robot stays where somebody else sent it
_RETRY = 2.0  # seconds after a request that failed
_ROOM = 6  # tolerances between the rims of two robots at their goals
_BAY_SHARE = 0.02  # of the vertices; fewer dead ends are the nooks of a lattice
_FIRST_LIMITS = (0.0, 3.0, 15.0)  # seconds for each try at the scenario's goals; 0: the executor's
_LOST = 30.0  # seconds of real time after which a request is given up for lost


class GoalsNode(Node):
    def __init__(self) -> None:
        super().__init__("goals")
        self._settings = fleet_parameters.declare(self, fleet_parameters.GOALS)
        self._problem, _ = read_scenario(fleet_parameters.scenario(self._settings), {})
        self._robots = {robot.name: robot for robot in self._problem.robots}
        self._random = np.random.default_rng(self._settings["seed"])
        self._stations = stations(self._problem, self._settings["tolerance"])
        self._numbers = itertools.count(1)
        self._given: dict[str, complex] = {}
        self._free_from: dict[str, float] = {}
        self._failed: set[str] = set()
        self._open: tuple[GoalRequest, float] | None = None
        self._first_limits = list(_FIRST_LIMITS)
        self._started = self._planner_is_up = False
        self._now = 0.0
        self._goals = self.create_publisher(GoalRequest, "goals", 10)
        self._results = self.create_subscription(FleetPlan, "result", self._on_result, 100)
        self.create_subscription(FleetProgress, "progress", self._on_progress, 1)
        self.create_subscription(Roadmap, "active_roadmap", self._on_roadmap, LATCHED, raw=True)

    def _on_roadmap(self, _: bytes) -> None:
        self._planner_is_up = True

    def _on_progress(self, progress: FleetProgress) -> None:
        self._now = conversion.seconds(progress.header.stamp)
        if self._open and self._open[0].id == progress.request_id:
            self._failed -= {robot.name for robot in self._open[0].robots}
            self._open, self._first_limits = None, []
        if self._open and time.monotonic() - self._open[1] < _LOST:
            return
        if not self._started:
            connected = self._goals.get_subscription_count() and self._results.get_publisher_count()
            seen = all(robot.state != State.STALE for robot in progress.robots)
            if connected and seen and self._planner_is_up:
                self._started = True
                self._send_first_goals()
        elif self._settings["new_goals"] and not progress.paused:
            self._send_new_goals(progress)

    def _on_result(self, result: FleetPlan) -> None:
        if not self._open or self._open[0].id != result.request_id or result.trajectories:
            return
        if result.status == FleetPlan.TIMEOUT and self._first_limits:
            self._send_first_goals()
            return
        for robot in self._open[0].robots:
            self._failed.add(robot.name)
            self._free_from[robot.name] = self._now + _RETRY
        self._open, self._first_limits = None, []

    def _send_first_goals(self) -> None:
        positions = self._problem.roadmap.positions
        robots = zip(self._problem.robots, self._problem.goals)
        goals = {
            each.name: complex(*positions[goal]) for each, goal in robots if each.goal is not None
        }
        self._send(goals, first=True)

    def _send_new_goals(self, progress: FleetProgress) -> None:
        taken = {
            robot.name: complex(robot.goal.position.x, robot.goal.position.y)
            for robot in progress.robots
            if robot.name in self._robots
        }
        due = []
        for robot in progress.robots:
            if robot.name not in taken or self._robots[robot.name].goal is None:
                continue
            if not robot.arrived and robot.state != State.IDLE:
                self._free_from.pop(robot.name, None)
                continue
            ours = abs(taken[robot.name] - self._given[robot.name]) < 1e-3
            rest = self._settings["rest"] if ours else _VISIT
            if self._free_from.setdefault(robot.name, self._now + rest) <= self._now:
                due.append(robot.name)
        # After a failed request each robot goes alone, so that one that is shut in stops no other.
        doubtful = sorted(self._failed.intersection(due), key=self._free_from.__getitem__)
        goals = {}
        for name in [name for name in due if name not in self._failed] or doubtful[:1]:
            if (goal := self._choose(name, taken)) is not None:
                goals[name] = taken[name] = goal
                del self._free_from[name]
        self._send(goals, first=False)

    def _choose(self, name: str, taken: dict[str, complex]) -> complex | None:
        """A random station, away from all goals, its own included."""
        places, radius = self._stations[name], self._robots[name].radius
        free, room = np.ones(len(places), dtype=bool), _ROOM * self._settings["tolerance"]
        for other, goal in taken.items():
            free &= abs(places - goal) >= radius + self._robots[other].radius + room
        return complex(self._random.choice(places[free])) if free.any() else None

    def _send(self, goals: dict[str, complex], first: bool) -> None:
        if not goals:
            return
        request = conversion.request_to_message(self._problem)
        request.time_limit = self._first_limits.pop(0) if first else 0.0
        request.id = f"demo-{next(self._numbers)}"
        request.robots = [
            RobotGoal(
                name=robot.name,
                goal=Vertex(position=conversion.points([(goal.real, goal.imag)])[0]),
                start_time=robot.start_time if first else 0.0,
                closed=robot.closed,
            )
            for robot in request.robots
            if (goal := goals.get(robot.name)) is not None
        ]
        self._given |= goals
        self._open = (request, time.monotonic())
        self._goals.publish(request)


def stations(problem: Problem, tolerance: float) -> dict[str, np.ndarray]:
    """For each robot, the places that it can drive to and come back from.

    On a site with bays enough, only those count, since a robot that rests there blocks nobody.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    roadmap, count = problem.roadmap, len(problem.roadmap.names)
    lanes = np.unique(np.sort(roadmap.arcs, axis=1), axis=0)
    bays = np.bincount(lanes.ravel(), minlength=count) == 1
    if bays.sum() <= max(len(problem.robots), _BAY_SHARE * count):
        bays[:] = True

    @cache
    def parts(radius: float) -> np.ndarray:
        tails, heads = roadmap.arcs[roadmap.fits(radius + tolerance)].T
        graph = coo_matrix((np.ones(len(tails)), (tails, heads)), shape=(count, count))
        return connected_components(graph, connection="strong")[1]

    places = roadmap.positions @ (1, 1j)
    return {
        robot.name: places[bays & (parts(robot.radius) == parts(robot.radius)[goal])]
        for robot, goal in zip(problem.robots, problem.goals)
    }


def main() -> int:
    return run_node(GoalsNode)


if __name__ == "__main__":
    sys.exit(main())
