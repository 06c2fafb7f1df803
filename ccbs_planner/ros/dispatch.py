"""Goals for a running fleet: each request is planned from where the robots are, and handed over."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rclpy.node import Node

from ccbs_planner.msg import FleetPlan, GoalRequest, RobotGoal, Vertex
from ccbs_planner.srv import PlanFleet

from ..execution import Executor, Handover, State
from ..model.errors import InputError, located, non_negative, shown, within
from ..model.problem import Place, Robot
from ..model.roadmap import Roadmap
from . import conversion
from .links.topics import RobotTopics

MAX_WAITING = 100
PATIENCE = 10.0  # seconds of real time for the planner, its roadmap or odometry to turn up
_ROUND_TRIP = 0.25  # seconds that a request takes beyond its search


@dataclass
class _Order:
    request: GoalRequest
    deadline: float = field(default_factory=lambda: time.monotonic() + PATIENCE)
    answer: Any = None  # a future, once the planner has been asked


class Dispatch:
    """Serves the requests on `goals` one at a time, in order. Each gets one message on `result`.

    `on_plan` is called with a request's id when its plan has taken over, and returns its message.
    """

    def __init__(
        self,
        node: Node,
        executor: Executor,
        links: Mapping[str, RobotTopics],
        time_limit: float,
        on_plan: Callable[[str], FleetPlan],
    ) -> None:
        self.roadmap: Roadmap | None = None
        self._node, self._executor, self._links = node, executor, links
        self._time_limit, self._on_plan = time_limit, on_plan
        self._vehicles = {vehicle.name: vehicle for vehicle in executor.vehicles}
        self._orders: deque[_Order] = deque()
        self._planner = node.create_client(PlanFleet, "plan_fleet")
        self._results = node.create_publisher(FleetPlan, "result", MAX_WAITING)
        node.create_subscription(GoalRequest, "goals", self.submit, MAX_WAITING)

    @property
    def awaited(self) -> set[str]:
        """The robots that a request is waiting for or being planned for."""
        return {robot.name for order in self._orders for robot in order.request.robots}

    def submit(self, request: GoalRequest) -> None:
        try:
            if len(self._orders) >= MAX_WAITING:
                raise InputError(f"the executor is busy with {MAX_WAITING} other requests")
            self._check(request)
        except InputError as error:
            self.report(request.id, conversion.refusal(str(error)))
        else:
            self._orders.append(_Order(request))

    def advance(self, now: float) -> None:
        """Takes the first request one step further, if it can be."""
        if not self._orders:
            return
        order = self._orders[0]
        try:
            if order.answer is None:
                self._ask(order, now)
            elif outcome := self._collect(order, now):
                self._close(outcome)
        except InputError as error:
            self._close(conversion.refusal(str(error)))

    def close(self) -> None:
        while self._orders:
            self._close(conversion.refusal("the executor is shutting down", FleetPlan.CANCELLED))

    def report(self, request_id: str, outcome: FleetPlan) -> None:
        outcome.request_id = request_id
        if not outcome.trajectories:
            self._node.get_logger().warning(f"request {shown(request_id)}: {outcome.message}")
        self._results.publish(outcome)

    def _close(self, outcome: FleetPlan) -> None:
        order = self._orders.popleft()
        if order.answer:
            self._planner.remove_pending_request(order.answer)
            self._executor.cancel_handover()
        self.report(order.request.id, outcome)

    def _check(self, request: GoalRequest) -> None:
        if not request.robots:
            raise InputError("the request has no robots")
        if request.moving or conversion.seconds(request.time_zero):
            raise InputError("leave out moving and time_zero: the executor fills them in")
        within(request.time_limit, 0, 86400, "time_limit")
        non_negative(request.margin, "margin")
        named = set()
        for robot in request.robots:
            if (vehicle := self._vehicles.get(robot.name)) is None:
                raise InputError(f"robot {shown(robot.name)} is not in the fleet")
            if robot.name in named:
                raise InputError(f"robot {robot.name!r} is named twice")
            named.add(robot.name)
            for key in ("radius", "speed"):
                stated, known = getattr(robot, key), getattr(vehicle, key)
                if stated and not math.isclose(stated, known, rel_tol=1e-6):
                    raise InputError(
                        f"robot {robot.name!r}: its {key} is {known:g}, not {stated:g}"
                    )

    def _ask(self, order: _Order, now: float) -> None:
        request = order.request
        if missing := self.missing():
            if time.monotonic() > order.deadline:
                raise InputError(missing)
            return
        assert self.roadmap
        goals = self._goals(request, self.roadmap)
        time_limit = request.time_limit or self._time_limit
        handover = self._executor.begin_handover(now, self.roadmap, goals, time_limit + _ROUND_TRIP)
        call = PlanFleet.Request(request=self._filled_in(request, handover, time_limit))
        order.answer = self._planner.call_async(call)
        order.deadline = time.monotonic() + time_limit + PATIENCE

    def missing(self) -> str:
        """What a request would have to wait for, if anything."""
        if not self._planner.service_is_ready():
            return "no planner offers the service plan_fleet"
        if self.roadmap is None:
            return "the planner has no roadmap yet"
        unseen = (link for link in self._links.values() if link.sighting is None)
        return next((f"robot {link.name!r}: {link.why_unseen}" for link in unseen), "")

    def _goals(self, request: GoalRequest, roadmap: Roadmap) -> dict[str, Place]:
        """Checks what the request says of each robot's present, and returns the goals."""
        resting = (State.IDLE, State.ARRIVED)
        under_way = {each.name for each in self._executor.progress() if each.state not in resting}
        goals = {}
        for message in request.robots:
            vehicle = self._vehicles[message.name]
            robot = conversion.robot_from_message(message, vehicle.radius, vehicle.speed)
            with located(f"robot {robot.name!r}"):
                if message.start != Vertex():
                    self._check_start(robot, roadmap)
                if robot.goal is None and robot.name in under_way:
                    raise InputError("it is under way, so it can't be parked; give it a goal")
                if isinstance(robot.goal, str):
                    roadmap.index(robot.goal)
            if robot.goal is not None:
                goals[robot.name] = robot.goal
        if not goals:
            raise InputError("no robot of the request has a goal")
        return goals

    def _check_start(self, robot: Robot, roadmap: Roadmap) -> None:
        start, seen = robot.start, self._links[robot.name].sighting
        assert seen
        x, y = roadmap.positions[roadmap.index(start)] if isinstance(start, str) else start
        if (distance := abs(seen.position - complex(x, y))) > self._executor.tracking.tolerance:
            raise InputError(f"it is {distance:.2f} m from the start; leave the start out")

    def _filled_in(self, request: GoalRequest, handover: Handover, limit: float) -> GoalRequest:
        """Each disk grows by the tolerance, so that a robot that strays misses the walls too."""
        tracking = self._executor.tracking
        stated = {robot.name: robot for robot in request.robots}
        filled = GoalRequest(**{key: getattr(request, key) for key in _PASSED_ON})
        filled.time_limit = limit
        margin = max(request.margin, handover.margin) - 2 * tracking.tolerance
        filled.margin = max(margin, math.ulp(0))  # zero would mean the planner's own
        # Its value doesn't matter: the executor sets the clock when the plan takes over.
        filled.time_zero.sec = 1
        for robot in handover.robots:
            message = conversion.robot_to_message(robot)
            message.radius += tracking.tolerance
            wishes = stated.get(robot.name, RobotGoal())
            message.closed = wishes.closed
            message.start_time = max(message.start_time, wishes.start_time)
            filled.robots.append(message)
        filled.moving = [
            conversion.trajectory_to_message(replace(each, radius=each.radius + tracking.tolerance))
            for each in handover.moving
        ]
        return filled

    def _collect(self, order: _Order, now: float) -> FleetPlan | None:
        if not order.answer.done():
            if time.monotonic() > order.deadline:
                return conversion.refusal("the planner did not answer", FleetPlan.TIMEOUT)
            return None
        answer = order.answer.result().plan
        tolerance = self._executor.tracking.tolerance
        if not answer.trajectories:
            if answer.status == FleetPlan.INFEASIBLE or "radius" in answer.message:
                answer.message += f" (each radius includes the tolerance, {tolerance:g} m)"
            return answer
        plan = conversion.plan_from_message(answer)
        margin = plan.margin + 2 * tolerance
        self._executor.finish_handover(replace(plan, margin=margin), now)
        return self._on_plan(order.request.id)


_PASSED_ON = (
    "header",
    "id",
    "mode",
    "objective",
    "gap",
    "threads",
    "seed",
    "conflict_rule",
    "closed",
)
