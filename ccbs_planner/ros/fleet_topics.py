"""What the executor tells others: the plan in force, progress and diagnostics.

It runs between two commands, so each turn publishes only a few robots' routes.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ccbs_planner import msg

from ..execution import Executor, RobotProgress, State
from ..model.trajectory import Trajectory
from .conversion import plan_to_message
from .links.topics import RobotTopics, advertise
from .plan_topics import robot_messages
from .spin import LATCHED

_ROUTES_PER_TURN = 2
_PROGRESS_PERIOD, _DIAGNOSTICS_PERIOD = 0.2, 1.0  # seconds on the node's clock
_FAULTS = (State.STALE, State.OFF_PATH)


def goal_of(trajectory: Trajectory) -> msg.Vertex:
    end = trajectory.waypoints[-1]
    return msg.Vertex(name=end.vertex, position=Point(x=float(end.x), y=float(end.y)))


class FleetTopics:
    def __init__(self, node: Node, executor: Executor, links: Mapping[str, RobotTopics]) -> None:
        self.frame = "map"
        self.paused = False
        self._node, self._executor, self._links = node, executor, links
        self._plan = node.create_publisher(msg.FleetPlan, "fleet_plan", LATCHED)
        self._progress = node.create_publisher(msg.FleetProgress, "progress", 10)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._routes = {
            name: (
                advertise(node, MultiDOFJointTrajectory, f"{name}/trajectory", LATCHED),
                advertise(node, Path, f"{name}/path", LATCHED),
            )
            for name in links
        }
        self._in_force = msg.FleetPlan()
        self._trajectories: dict[str, Trajectory] = {}
        self._unpublished: deque[str] = deque()
        self._faults: dict[str, State] = {}
        self._last = dict.fromkeys(("progress", "diagnostics"), -math.inf)
        self._radii = np.array([vehicle.radius for vehicle in executor.vehicles])
        self._pairs = np.triu_indices(len(links), 1)
        self._least_clearance = math.inf

    def plan(self, request_id: str) -> msg.FleetPlan:
        """Publishes the executor's new plan, and returns its message."""
        plan = self._executor.plan
        assert plan
        message = self._in_force = plan_to_message(plan)
        message.request_id, message.header = request_id, self._header(self._executor.start_time)
        self._plan.publish(message)
        self._trajectories = {trajectory.name: trajectory for trajectory in plan.trajectories}
        self._unpublished += [name for name in self._links if name not in self._unpublished]
        return message

    def turn(self, now: float, awaited: Collection[str]) -> None:
        self._measure_clearance()
        for _ in range(min(_ROUTES_PER_TURN, len(self._unpublished))):
            name = self._unpublished.popleft()
            messages = robot_messages(self._trajectories[name], self._in_force.header)
            for publisher, message in zip(self._routes[name], messages):
                publisher.publish(message)
        if self._due("progress", now, _PROGRESS_PERIOD):
            self.status(now, awaited, self._due("diagnostics", now, _DIAGNOSTICS_PERIOD))

    def status(self, now: float, awaited: Collection[str], with_diagnostics: bool) -> None:
        robots = [
            each
            if (link := self._links[each.name]).sighting
            else replace(each, reason=link.why_unseen)
            for each in self._executor.progress()
        ]
        messages = [self._robot_message(robot, robot.name in awaited) for robot in robots]
        self._progress.publish(
            msg.FleetProgress(
                header=self._header(now),
                request_id=self._in_force.request_id,
                paused=self.paused,
                arrived=self._executor.finished and not awaited,
                least_clearance=self._least_clearance,
                robots=messages,
            )
        )
        if self._log_faults(robots) or with_diagnostics:
            statuses = [self._diagnosis(robot) for robot in robots]
            self._diagnostics.publish(DiagnosticArray(header=self._header(now), status=statuses))

    def _due(self, what: str, now: float, period: float) -> bool:
        if due := abs(now - self._last[what]) >= 0.99 * period:
            self._last[what] = now
        return due

    def _header(self, seconds: float) -> Header:
        stamp = Time(nanoseconds=round(max(seconds, 0) * 1e9)).to_msg()
        return Header(stamp=stamp, frame_id=self.frame)

    def _position(self, name: str) -> complex:
        seen = self._links[name].sighting
        return seen.position if seen else complex(math.nan, math.nan)

    def _measure_clearance(self) -> None:
        positions = np.array([self._position(name) for name in self._links])
        a, b = self._pairs
        gaps = abs(positions[a] - positions[b]) - self._radii[a] - self._radii[b]
        self._least_clearance = float(np.fmin.reduce(gaps, initial=self._least_clearance))

    def _robot_message(self, robot: RobotProgress, awaited: bool) -> msg.RobotProgress:
        here = self._position(robot.name)
        trajectory = self._trajectories.get(robot.name)
        position = Point(x=here.real, y=here.imag)
        return msg.RobotProgress(
            name=robot.name,
            state=str(robot.state),
            message=robot.reason,
            position=position,
            goal=goal_of(trajectory) if trajectory else msg.Vertex(position=position),
            arrived=robot.state is State.ARRIVED and not awaited,
            distance_remaining=robot.remaining,
            delay=robot.delay,
        )

    def _log_faults(self, robots: Sequence[RobotProgress]) -> bool:
        """Says what has gone wrong or right since the last call, and whether anything has."""
        faults = {robot.name: robot.state for robot in robots if robot.state in _FAULTS}
        before, self._faults = self._faults, faults
        for robot in robots:
            # Until a robot is first seen, it is only the start-up that isn't over.
            if not self._links[robot.name].was_seen:
                faults.pop(robot.name, None)
            elif robot.name in faults and faults[robot.name] != before.get(robot.name):
                self._node.get_logger().warning(f"robot {robot.name!r} is stopped: {robot.reason}")
            elif robot.name in before and robot.name not in faults:
                self._node.get_logger().info(f"robot {robot.name!r} is in order again")
        return faults != before

    def _diagnosis(self, robot: RobotProgress) -> DiagnosticStatus:
        level = DiagnosticStatus.WARN if robot.state is State.PAUSED else DiagnosticStatus.OK
        figures = {
            "distance_remaining": robot.remaining,
            "delay": robot.delay,
            "tracking_error": robot.tracking_error,
        }
        return DiagnosticStatus(
            level=DiagnosticStatus.ERROR if robot.state in _FAULTS else level,
            name=f"{self._node.get_fully_qualified_name()[1:]}: {robot.name}",
            message=f"{robot.state}: {robot.reason}" if robot.reason else str(robot.state),
            hardware_id=robot.name,
            values=[KeyValue(key=key, value=f"{value:.3f}") for key, value in figures.items()],
        )
