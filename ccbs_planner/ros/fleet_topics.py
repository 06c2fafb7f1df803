"""What the executor tells others: answers, the plan in force, progress and diagnostics.

It runs between two commands, so each step publishes only a few robots' routes, and nothing that
keeps changing is made while nobody listens.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.serialization import serialize_message
from std_msgs.msg import Header

from ccbs_planner import msg

from ..execution import State
from ..fleet.events import FleetEvent, LanesCleared
from ..fleet.goal_requests import Answer
from ..fleet.goals.service import MAX_WAITING
from ..fleet.reports import GateReport, RobotState, RobotStatus
from ..fleet.view import FleetView
from ..model.errors import InputError, shown
from ..model.levels import levels_along
from ..model.trajectory import Trajectory
from . import conversion
from .order_messages import closure_to_message
from .plan_topics import robot_messages, route_publishers
from .spin import LATCHED

_ROUTES_PER_STEP = 2
_PERIODS = {"progress": 0.2, "diagnostics": 1.0, "plan": 1.0}  # seconds on the node's clock
_MEASURED_EVERY_STEP = 100  # robots; a larger fleet's clearance is measured with its progress
_NOWHERE = (math.nan, math.nan, math.nan)


class FleetTopics:
    def __init__(self, node: Node, fleet: FleetView) -> None:
        self._node, self._fleet = node, fleet
        self._results = node.create_publisher(msg.FleetPlan, "result", MAX_WAITING)
        self._plan = node.create_publisher(msg.FleetPlan, "fleet_plan", LATCHED)
        self._progress = node.create_publisher(msg.FleetProgress, "progress", 10)
        self._cleared = node.create_publisher(msg.Closure, "lanes_cleared", 100)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._routes: dict[str, tuple[Any, Any]] = {}
        self._answers, self._new_answers = deque[Answer](), list[Answer]()
        self._unpublished: deque[Trajectory] = deque()
        self._route_header = Header()
        self._draft: msg.FleetPlan | None = None  # the coordinator's plan, a few robots at a time
        self._faults: dict[str, str] = {}
        self._stopped_at: dict[str, tuple[float, float]] = {}
        self._last = dict.fromkeys(_PERIODS, -math.inf)
        self._least_clearance = math.inf
        self._follow_members()

    def notice(self, event: FleetEvent) -> None:
        if isinstance(event.change, Answer):
            self._new_answers.append(event.change)
        elif isinstance(event.change, LanesCleared):
            self._cleared.publish(closure_to_message(event.change.closure))

    def refuse(self, request_id: str, error: InputError) -> None:
        self._new_answers.append(Answer(request_id, error))

    def step(self, now: float, at_once: bool = False) -> None:
        self._follow_members()
        # A large plan is slow to write, and so was the step that made it. Each gets its own step.
        while self._answers and not self._publish_answer(self._answers.popleft()):
            pass
        self._answers += self._new_answers
        self._new_answers.clear()
        while at_once and self._answers:
            self._publish_answer(self._answers.popleft())
        if not self._unpublished and self._fleet.coordinated and self._due("plan", now):
            self._begin_draft()
        self._publish_routes()
        due = at_once or self._due("progress", now)
        if due or len(self._routes) <= _MEASURED_EVERY_STEP:
            self._measure_clearance()
        if due:
            robots = self._fleet.statuses()
            if self._progress.get_subscription_count():
                self._publish_progress(robots, now)
            if self._log_faults(robots) | self._due("diagnostics", now) or at_once:
                self._publish_diagnostics(robots, now)

    def _follow_members(self) -> None:
        members = self._fleet.members()
        for name in self._routes.keys() - members.keys():
            for publisher in self._routes.pop(name):
                self._node.destroy_publisher(publisher)
        for name in members.keys() - self._routes.keys():
            self._routes[name] = route_publishers(self._node, name)

    def _publish_answer(self, answer: Answer) -> bool:
        """True if it has a plan."""
        if isinstance(answer.outcome, InputError):
            message = conversion.refusal(str(answer.outcome))
        else:
            message = conversion.plan_to_message(answer.outcome)
        message.request_id = answer.request_id
        if answer.plan:
            message.header = self._route_header = self._header(answer.start_time)
            self._unpublished, self._draft = deque(answer.plan.trajectories), None
            message = serialize_message(message)  # once, for both topics
            self._plan.publish(message)
        else:
            self._node.get_logger().warning(
                f"request {shown(answer.request_id)}: {message.message}"
            )
        self._results.publish(message)
        return answer.plan is not None

    def _begin_draft(self) -> None:
        publishers = (self._plan, *(each for pair in self._routes.values() for each in pair))
        if not any(each.get_subscription_count() for each in publishers):
            return
        if (answer := self._fleet.coordinators_plan()) and (plan := answer.plan):
            self._route_header = self._header(answer.start_time)
            self._unpublished = deque(plan.trajectories)
            self._draft = msg.FleetPlan(
                header=self._route_header,
                request_id=answer.request_id,
                status=msg.FleetPlan.FEASIBLE,
                sum_of_costs=plan.sum_of_costs,
                makespan=plan.makespan,
                objective=plan.objective,
            )

    def _publish_routes(self) -> None:
        for _ in range(min(_ROUTES_PER_STEP, len(self._unpublished))):
            trajectory = self._unpublished.popleft()
            publishers = self._routes.get(trajectory.name, ())
            if not self._draft or any(each.get_subscription_count() for each in publishers):
                messages = robot_messages(trajectory, self._route_header)
                for publisher, message in zip(publishers, messages):
                    publisher.publish(message)
            if self._draft:
                self._draft.trajectories.append(self._trajectory_message(trajectory))
        if self._draft and not self._unpublished:
            self._plan.publish(self._draft)
            self._draft = None

    def _trajectory_message(self, trajectory: Trajectory) -> msg.Trajectory:
        message, fleet = conversion.trajectory_to_message(trajectory), self._fleet
        if fleet.roadmap and fleet.roadmap.building.levels and trajectory.name in fleet.members():
            vertices = [each.vertex for each in trajectory.waypoints]
            levels = levels_along(vertices, fleet.roadmap, fleet.level(trajectory.name))
            for waypoint, level in zip(message.waypoints, levels, strict=True):
                waypoint.level = level
        return message

    def _publish_progress(self, robots: Sequence[RobotStatus], now: float) -> None:
        fleet = self._fleet
        self._progress.publish(
            msg.FleetProgress(
                header=self._header(now),
                request_id=fleet.request_id,
                paused=fleet.paused,
                arrived=not fleet.open_count and all(robot.arrived for robot in robots),
                least_clearance=self._least_clearance,
                robots=[_robot_message(robot) for robot in robots],
                closed=conversion.closures_to_message(fleet.closed),
                open_tasks=fleet.open_count,
                coordinated=fleet.coordinated,
                closures=list(map(closure_to_message, fleet.closures)),
                evacuating=fleet.evacuating,
                blocked=conversion.points(each.position for each in fleet.blocked),
                gates=[msg.GateState(**vars(gate)) for gate in fleet.gates()],
            )
        )

    def _publish_diagnostics(self, robots: Sequence[RobotStatus], now: float) -> None:
        if self._diagnostics.get_subscription_count():
            prefix = self._node.get_fully_qualified_name()[1:]
            statuses = [_diagnosis(robot, prefix) for robot in robots]
            statuses += [_gate_diagnosis(gate, prefix) for gate in self._fleet.gates()]
            self._diagnostics.publish(DiagnosticArray(header=self._header(now), status=statuses))

    def _due(self, what: str, now: float) -> bool:
        if due := abs(now - self._last[what]) >= 0.99 * _PERIODS[what]:
            self._last[what] = now
        return due

    def _header(self, seconds: float) -> Header:
        roadmap = self._fleet.roadmap
        return Header(stamp=conversion.stamp(seconds), frame_id=roadmap.frame if roadmap else "map")

    def _measure_clearance(self) -> None:
        fleet = self._fleet
        numbers = fleet.roadmap.building.numbers if fleet.roadmap else {}
        seen = [
            (pose[0], pose[1], member.vehicle.radius, numbers.get(fleet.level(name), 0))
            for name, member in fleet.members().items()
            if (pose := fleet.pose(name))
        ]
        if len(seen) > 1:
            x, y, radii, levels = np.array(seen).T
            gaps = np.hypot(x - x[:, None], y - y[:, None]) - radii - radii[:, None]
            gaps[levels != levels[:, None]] = np.inf
            np.fill_diagonal(gaps, np.inf)
            self._least_clearance = min(self._least_clearance, float(gaps.min()))

    def _log_faults(self, robots: Sequence[RobotStatus]) -> bool:
        """Says what has gone wrong or right since the last call, and whether anything has.

        A robot that nobody drives, as at a change of map or at the end, shows nothing of itself.
        """
        faults = {robot.name: str(robot.state) for robot in robots if robot.faulty}
        for robot in robots:
            if robot.name in self._faults and not self._has_recovered(robot):
                faults.setdefault(robot.name, self._faults[robot.name])
        before, self._faults = self._faults, faults
        for robot in robots:
            if robot.name in faults and faults[robot.name] != before.get(robot.name):
                self._stopped_at[robot.name] = (robot.pose or _NOWHERE)[:2]
                self._node.get_logger().warning(f"robot {robot.name!r} is stopped: {robot.reason}")
            elif robot.name in before and robot.name not in faults:
                self._node.get_logger().info(f"robot {robot.name!r} is in order again")
        return faults != before

    def _has_recovered(self, robot: RobotStatus) -> bool:
        """One that was stuck must have moved."""
        if self._faults[robot.name] != RobotState.STUCK or robot.pose is None:
            return True
        distance = math.dist(self._stopped_at[robot.name], robot.pose[:2])
        return distance > self._fleet.tolerance(robot.name) / 2


def _robot_message(robot: RobotStatus) -> msg.RobotProgress:
    x, y, yaw = robot.pose or _NOWHERE
    position = Point(x=float(x), y=float(y))
    goal = msg.Vertex(position=position)
    if end := robot.goal:
        goal = msg.Vertex(name=end.vertex, position=Point(x=float(end.x), y=float(end.y)))
    return msg.RobotProgress(
        name=robot.name,
        state=str(robot.state),
        message=robot.reason,
        position=position,
        goal=goal,
        arrived=robot.arrived,
        distance_remaining=float(robot.remaining),
        delay=robot.delay,
        yaw=float(yaw),
        expected_arrival=conversion.stamp(robot.expected_arrival),
        task=robot.task,
        waiting_for=robot.waiting_for,
        battery=math.nan if robot.battery is None else float(robot.battery),
        loaded=robot.loaded,
        paused=robot.paused,
        warning=robot.warning,
        level=robot.level,
    )


def _gate_diagnosis(gate: GateReport, prefix: str) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if gate.fault else DiagnosticStatus.OK,
        name=f"{prefix}: {gate.kind} {gate.name}",
        message=gate.fault or "in order",
        hardware_id=gate.name,
    )


def _diagnosis(robot: RobotStatus, prefix: str) -> DiagnosticStatus:
    level = (
        DiagnosticStatus.WARN
        if robot.state == State.PAUSED or robot.warning
        else DiagnosticStatus.OK
    )
    figures = {
        "distance_remaining": robot.remaining,
        "delay": robot.delay,
        "tracking_error": robot.tracking_error,
    }
    if robot.battery is not None:
        figures["battery"] = robot.battery
    said = "; ".join(filter(None, [robot.reason, robot.warning]))
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if robot.faulty or robot.pose is None else level,
        name=f"{prefix}: {robot.name}",
        message=f"{robot.state}: {said}" if said else str(robot.state),
        hardware_id=robot.name,
        values=[KeyValue(key=key, value=f"{value:.3f}") for key, value in figures.items()],
    )
