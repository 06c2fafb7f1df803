"""Keeps a demo going: it sends a scenario's goals or tasks, and then random tasks."""

from __future__ import annotations

import itertools
import math
import sys
import uuid
from dataclasses import replace
from typing import Any

from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import SetBool

from ccbs_planner.action import RunTask
from ccbs_planner.msg import FleetPlan, FleetProgress, GoalRequest, Roadmap, RobotGoal
from ccbs_planner.srv import CancelTask, ChangeClosures, ContinueTask, PauseRobot, PinRobot

from ..fleet import RobotState, commands
from ..formats.fleet_file import read_shift_fleet
from ..model.closures import Closure
from ..simulation.demo_work import DemoWork, first_goals, random_tasks
from ..simulation.shift_tasks import command_for
from . import conversion, fleet_parameters
from .links.topics import has_publisher
from .order_messages import closure_to_request, task_to_message
from .parameters import declare
from .spin import LATCHED, run_node

_TIME_LIMITS = (0.0, 3.0, 15.0)  # seconds for each try at the scenario's goals; 0: the executor's
_SERVICES: dict[str, Any] = {
    "pin_robot": PinRobot,
    "pause_robot": PauseRobot,
    "cancel_task": CancelTask,
    "close_lanes": ChangeClosures,
    "open_lanes": ChangeClosures,
    "release_task": ContinueTask,
    "retry_task": ContinueTask,
    "evacuate": SetBool,
}
_UNPLAYED = (type(None), commands.Amend, commands.Configure)


class GoalsNode(Node):
    def __init__(self) -> None:
        super().__init__("goals")
        settings = declare(self, fleet_parameters.GOALS)
        scenario = fleet_parameters.scenario(settings)
        shift, _ = read_shift_fleet(scenario, {})
        self._problem, extra = first_goals(scenario), None
        if self._problem and settings["new_goals"]:
            extra = random_tasks(shift, settings["tolerance"], settings["rest"], settings["seed"])
            extra = itertools.islice(extra, settings["task_count"] or None)
        self._work = DemoWork(replace(shift, tasks=()) if self._problem else shift, extra)
        self._has_work = bool(extra or not self._problem)
        if skipped := {e.kind.value for e in shift.events if isinstance(command_for(e), _UNPLAYED)}:
            self.get_logger().warning(f"only `ccbs operate` plays {', '.join(sorted(skipped))}")

        self._tries, self._name = 0, uuid.uuid4().hex
        self._planned_at = math.inf  # when the plan for the first goals begins
        self._has_roadmap = self._is_working = False
        self._goals = self.create_publisher(GoalRequest, "goals", 10)
        self._results = self.create_subscription(FleetPlan, "result", self._on_result, 100)
        deep = QoSProfile(depth=1000)
        self._tasks = ActionClient(self, RunTask, "run_task", goal_service_qos_profile=deep)
        self._calls = {n: self.create_client(k, n, qos_profile=deep) for n, k in _SERVICES.items()}
        self.create_subscription(FleetProgress, "progress", self._on_progress, 1)
        self.create_subscription(Roadmap, "active_roadmap", self._on_roadmap, LATCHED, raw=True)

    def _on_roadmap(self, _: bytes) -> None:
        self._has_roadmap = True

    def _on_progress(self, progress: FleetProgress) -> None:
        if not self._is_connected() or any(math.isnan(robot.yaw) for robot in progress.robots):
            return
        if self._problem and not self._tries:
            self._send_first_goals()
            return
        # Others may send goals too. An executor that was restarted is coordinated.
        now = conversion.seconds(progress.header.stamp)
        is_ours = now > self._planned_at or progress.coordinated
        self._is_working |= not self._problem or (is_ours and progress.arrived)
        if self._is_working and self._has_work and not progress.paused:
            staying = [each.name for each in progress.robots if each.state == RobotState.PINNED]
            for command in self._work.due(now, progress.open_tasks, staying):
                self._send(command)

    def _is_connected(self) -> bool:
        topics = self._goals.get_subscription_count() and has_publisher(self, self._results)
        services = all(client.service_is_ready() for client in self._calls.values())
        return bool(self._has_roadmap and topics and services and self._tasks.server_is_ready())

    def _on_result(self, result: FleetPlan) -> None:
        if result.request_id != f"demo-{self._tries}":
            return
        if result.trajectories:
            self._planned_at = conversion.seconds(result.header.stamp)
        elif result.status == FleetPlan.TIMEOUT and self._tries < len(_TIME_LIMITS):
            self._send_first_goals()
        else:
            self._is_working = True

    def _send_first_goals(self) -> None:
        assert self._problem
        request = conversion.request_to_message(self._problem)
        kept = ("name", "goal", "start_time", "closed", "goal_heading", "has_goal_heading")
        request.robots = [
            RobotGoal(**{key: getattr(robot, key) for key in kept})
            for robot in request.robots
            if not robot.parked
        ]
        request.time_limit, self._tries = _TIME_LIMITS[self._tries], self._tries + 1
        request.id = f"demo-{self._tries}"
        self._goals.publish(request)

    def _send(self, command: commands.Command) -> None:
        """The executor logs whatever it refuses."""
        match command:
            case commands.Submit(task):
                self._tasks.send_goal_async(
                    RunTask.Goal(task=task_to_message(task), client=self._name)
                )
            case commands.Pin(robot, pinned):
                self._call("pin_robot", name=robot, pinned=pinned)
            case commands.PauseRobot(robot, paused):
                self._call("pause_robot", name=robot, paused=paused)
            case commands.Cancel(task_id):
                self._call("cancel_task", id=task_id)
            case commands.Release(task_id):
                self._call("release_task", id=task_id)
            case commands.Retry(task_id):
                self._call("retry_task", id=task_id)
            case commands.Evacuate(evacuating):
                self._call("evacuate", data=evacuating)
            case commands.CloseLanes(closure):
                self._call("close_lanes", **closure_to_request(Closure.of(closure)))
            case commands.OpenLanes(closure):
                self._call("open_lanes", **closure_to_request(Closure.of(closure)))

    def _call(self, service: str, **fields: Any) -> None:
        self._calls[service].call_async(_SERVICES[service].Request(**fields))


def main() -> int:
    return run_node(GoalsNode)


if __name__ == "__main__":
    sys.exit(main())
