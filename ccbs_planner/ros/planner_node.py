"""The planner node: requests come in on a topic, a service or an action, and plans go out.

Callbacks run on one thread and never wait: each search runs on a worker, and is awaited.
"""

from __future__ import annotations

import itertools
import math
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future as Work
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.task import Future

from ccbs_planner.action import ComputeFleetPlan
from ccbs_planner.msg import FleetPlan, GoalRequest
from ccbs_planner.srv import PlanFleet

from ..model.errors import InputError, shown
from ..model.plan import Plan, Progress
from ..model.roadmap import Roadmap
from ..planning.planner import plan
from . import conversion, parameters
from .plan_topics import PlanTopics
from .planner_diagnostics import PlannerDiagnostics
from .roadmap_source import RoadmapSource
from .spin import LATCHED, pass_on_library_log, run_node

MAX_SEARCHES = 8  # at once; further requests wait their turn
MAX_REQUESTS = 100  # searching or waiting
_STATUS_NAMES = {
    getattr(FleetPlan, name.upper()): name
    for name in ("optimal", "feasible", "infeasible", "timeout", "cancelled", "invalid")
}


@dataclass(eq=False)
class PendingRequest:
    """A request, from its arrival to its answer."""

    request: GoalRequest
    publish: bool
    settings: parameters.Settings
    number: int
    on_progress: Callable[[Progress], None] | None = None
    cancel: threading.Event = field(default_factory=threading.Event)
    work: Work[FleetPlan] | None = None
    roadmap: Roadmap | None = None
    plan: Plan | None = None

    def stop(self) -> None:
        self.cancel.set()
        if self.work:
            self.work.cancel()


class PlannerNode(Node):
    def __init__(self) -> None:
        super().__init__("planner")
        self._serving = False
        pass_on_library_log(self)
        self._settings = parameters.declare(self, parameters.SETTINGS, writable=parameters.SETTINGS)
        self._jobs: set[PendingRequest] = set()
        self._goals: dict[bytes, PendingRequest] = {}
        self._numbers = itertools.count()
        self._number_in_force = -1
        self._workers = ThreadPoolExecutor(MAX_SEARCHES, "search")
        self._topics = PlanTopics(self)
        self._source = RoadmapSource(self, self._on_new_roadmap)
        try:
            self._source.configure(self._settings, read_file=True)
        except InputError:
            self._source.close()
            raise
        self.add_on_set_parameters_callback(self._on_parameters)
        self._diagnostics = PlannerDiagnostics(self, lambda: self._source.roadmap, self._jobs)

        self._results = self.create_publisher(FleetPlan, "result", MAX_REQUESTS)
        self._in_force = self.create_publisher(FleetPlan, "fleet_plan", LATCHED)
        group = ReentrantCallbackGroup()
        self.create_subscription(
            GoalRequest, "goals", self._on_goals, MAX_REQUESTS, callback_group=group
        )
        self.create_service(
            PlanFleet,
            "plan_fleet",
            self._on_call,
            qos_profile=QoSProfile(depth=2 * MAX_REQUESTS),
            callback_group=group,
        )
        self._action = ActionServer(
            self,
            ComputeFleetPlan,
            "compute_fleet_plan",
            self._on_action,
            cancel_callback=self._on_cancel,
            callback_group=group,
            result_timeout=60,
        )
        self._serving = True
        self.get_logger().info("ready")

    def destroy_node(self) -> None:
        # ROS also calls this on a node that refused its parameters halfway through __init__.
        if self._serving:
            self._stop_serving()
        super().destroy_node()

    def _stop_serving(self) -> None:
        """Ends every search, and answers its caller."""
        self._serving = False
        for job in self._jobs:
            job.stop()
        while self._jobs:
            self.executor.spin_once(timeout_sec=0.05)
        for _ in range(10):  # an action sends its result on a later turn
            self.executor.spin_once(timeout_sec=0.005)
        self._workers.shutdown()
        self._source.close()
        self._topics.close()
        self._action.destroy()

    def _on_parameters(self, changes: list[Any]) -> SetParametersResult:
        previous = self._settings
        try:
            changed = parameters.checked({change.name: change.value for change in changes})
            self._settings = {**previous, **changed}
            self._source.configure(self._settings, read_file="roadmap_file" in changed)
        except InputError as error:
            self._settings = previous
            return SetParametersResult(successful=False, reason=str(error))
        if "frame_id" in changed and (roadmap := self._source.roadmap):
            self._on_new_roadmap(roadmap)
        return SetParametersResult(successful=True)

    def _on_new_roadmap(self, roadmap: Roadmap) -> None:
        for job in self._jobs.copy():
            if job.roadmap not in (None, roadmap):
                job.cancel.set()
        self._topics.roadmap(roadmap, _frame(roadmap, self._settings))

    async def _on_goals(self, request: GoalRequest) -> None:
        self._results.publish(await self._answer(self._job(request, publish=True)))

    async def _on_call(self, call: Any, response: Any) -> Any:
        response.plan = await self._answer(self._job(call.request, call.publish))
        return response

    async def _on_action(self, goal: Any) -> Any:
        def report(progress: Progress) -> None:
            goal.publish_feedback(
                ComputeFleetPlan.Feedback(
                    cost=math.inf if progress.cost is None else float(progress.cost),
                    lower_bound=float(progress.lower_bound),
                    elapsed=float(progress.elapsed),
                    nodes_expanded=progress.nodes_expanded,
                )
            )

        key = bytes(goal.goal_id.uuid)
        job = self._goals[key] = self._job(goal.request.request, goal.request.publish)
        job.on_progress = report
        if goal.is_cancel_requested:
            job.stop()
        answer = await self._answer(job)
        del self._goals[key]
        if goal.is_cancel_requested:
            goal.canceled()
        elif answer.trajectories:
            goal.succeed()
        else:
            goal.abort()
        return ComputeFleetPlan.Result(plan=answer)

    def _on_cancel(self, goal: Any) -> Any:
        if job := self._goals.get(bytes(goal.goal_id.uuid)):
            job.stop()
        return CancelResponse.ACCEPT

    def _job(self, request: GoalRequest, publish: bool) -> PendingRequest:
        return PendingRequest(request, publish, self._settings, next(self._numbers))

    async def _answer(self, job: PendingRequest) -> FleetPlan:
        if not self._serving:
            answer = conversion.refusal("the node is shutting down", FleetPlan.CANCELLED)
        elif len(self._jobs) >= MAX_REQUESTS:
            answer = conversion.refusal(f"the node is busy with {MAX_REQUESTS} other requests")
        else:
            answer = await self._await_search(job)
        if job.roadmap not in (None, self._source.roadmap):
            answer = conversion.refusal(
                "the roadmap changed during the search", FleetPlan.CANCELLED
            )
        answer.request_id = job.request.id
        answer.header.frame_id = _frame(job.roadmap, job.settings)
        if conversion.seconds(job.request.time_zero) > 0:
            answer.header.stamp = job.request.time_zero
        else:
            delay = Duration(seconds=job.settings["start_delay"])
            answer.header.stamp = (self.get_clock().now() + delay).to_msg()
        if job.publish and answer.trajectories and not job.cancel.is_set():
            self._put_in_force(job, answer)
        self._log(answer)
        self._diagnostics.count(_STATUS_NAMES[answer.status], answer.message)
        return answer

    async def _await_search(self, job: PendingRequest) -> FleetPlan:
        executor = self.executor
        finished = Future(executor=executor)

        def wake(_: object) -> None:
            finished.set_result(None)
            executor.wake()

        self._jobs.add(job)
        job.work = self._workers.submit(self._search, job)
        job.work.add_done_callback(wake)
        await finished
        self._jobs.remove(job)
        if job.work.cancelled():
            return conversion.refusal("cancelled before the search", FleetPlan.CANCELLED)
        if isinstance(error := job.work.exception(), InputError):
            return conversion.refusal(str(error))
        if error:
            self.get_logger().error("".join(traceback.format_exception(error)))
            return conversion.refusal(f"the planner failed: {error!r}")
        return job.work.result()

    def _search(self, job: PendingRequest) -> FleetPlan:
        """Runs on a worker."""
        request, settings = job.request, job.settings
        if (count := len(request.robots) + len(request.moving)) > settings["max_robots"]:
            raise InputError(f"{count} robots are more than max_robots, {settings['max_robots']}")
        if (time_zero := conversion.seconds(request.time_zero)) < 0:
            raise InputError("time_zero must not be negative")
        options = conversion.options_from_message(request, parameters.search_options(settings))
        job.roadmap = self._source.current(job.cancel)
        if job.roadmap is None:
            return conversion.refusal("cancelled before the search", FleetPlan.CANCELLED)
        frame = _frame(job.roadmap, settings)
        if request.header.frame_id.lstrip("/") not in ("", frame):
            raise InputError(
                f"the request is in the frame {shown(request.header.frame_id)}, "
                f"and the roadmap in {frame!r}"
            )
        problem = conversion.problem_from_message(
            request,
            job.roadmap,
            settings["robot_radius"],
            settings["robot_speed"],
            settings["join_distance"],
        )
        job.plan = plan(problem, options, on_progress=job.on_progress, cancel=job.cancel)
        time_zero = time_zero or self.get_clock().now().nanoseconds / 1e9 + settings["start_delay"]
        ends = (t.waypoints[-1].t for t in (*job.plan.trajectories, *problem.moving))
        if time_zero + (end := max(ends, default=0.0)) >= conversion.LAST_STAMP:
            raise InputError(f"the plan ends after {end:g} s, later than a stamp can say")
        return conversion.plan_to_message(job.plan)

    def _put_in_force(self, job: PendingRequest, answer: FleetPlan) -> None:
        if job.number < self._number_in_force:
            answer.message = "not put in force: the plan of a later request already is"
            return
        assert job.plan and job.plan.problem
        self._number_in_force = job.number
        self._in_force.publish(answer)
        self._topics.plan((*job.plan.trajectories, *job.plan.problem.moving), answer.header)

    def _log(self, answer: FleetPlan) -> None:
        opening = f"request {shown(answer.request_id)}: {_STATUS_NAMES[answer.status]}"
        if answer.trajectories:
            self.get_logger().info(
                f"{opening}, {len(answer.trajectories)} robots, "
                f"sum of costs {answer.sum_of_costs:.3f} s, solved in {answer.solve_time:.3f} s"
                + (f"; {answer.message}" if answer.message else "")
            )
        else:
            self.get_logger().warning(f"{opening}: {answer.message}")


def _frame(roadmap: Roadmap | None, settings: parameters.Settings) -> str:
    return str(roadmap and roadmap.frame or settings["frame_id"]).lstrip("/")


def main() -> int:
    return run_node(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
