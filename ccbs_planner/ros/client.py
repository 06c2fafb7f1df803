"""A Python client for a running fleet, which hides the action and the services."""

from __future__ import annotations

import json
import math
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import rclpy
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import SetBool, Trigger

from ccbs_planner import msg
from ccbs_planner.action import RunTask
from ccbs_planner.srv import (
    AddRobot,
    AmendTask,
    CancelTask,
    ChangeClosures,
    ChangeSettings,
    ContinueTask,
    PauseRobot,
    PinRobot,
    RemoveRobot,
    SetPriority,
)

from ..fleet.reports import Cause, TaskReport, TaskStatus
from ..model.closures import Closure, Closures
from ..model.errors import InputError, shown, whole
from ..model.roadmap import Point
from ..model.task import MAX_PRIORITY, Stop, Task
from .conversion import seconds
from .order_messages import closure_to_request, report_from_message, task_to_message
from .spin import LATCHED

_T = TypeVar("_T")
_LOST = "the executor was restarted, and no longer knows this task"


class FleetClient:
    """Talks to the executor node in `namespace`. Use it from one thread, in a `with` block.

    It has a ROS context and a `node` of its own, which it spins only during its calls. What the
    executor refuses raises InputError. A call that gets no answer within `timeout` seconds raises
    TimeoutError. `progress` is the latest FleetProgress message, or None. `args` are ROS's own.
    """

    def __init__(
        self, namespace: str = "", timeout: float = 30.0, args: Sequence[str] = ()
    ) -> None:
        self.progress: msg.FleetProgress | None = None
        self._timeout, self._context = timeout, rclpy.Context()
        rclpy.init(
            args=list(args), context=self._context, signal_handler_options=SignalHandlerOptions.NO
        )
        name = f"fleet_client_{uuid.uuid4().hex[:6]}"  # ROS wants nodes to differ by name
        self.node = rclpy.create_node(name, namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._action = ActionClient(
            self.node, RunTask, "run_task", result_service_qos_profile=QoSProfile(depth=1000)
        )
        self._services: dict[str, Any] = {}
        self._reports: dict[str, TaskReport] = {}
        self._executor_of: dict[str, str] = {}  # which run of the executor has each open task
        self._reused: dict[str, TaskReport] = {}  # the last report under an id that is used again
        self._unconfirmed: dict[str, str] = {}  # the name under which each such task was sent
        self._executor_id = ""
        self.node.create_subscription(msg.TaskStates, "tasks", self._on_tasks, LATCHED)
        self.node.create_subscription(msg.FleetProgress, "progress", self._on_progress, 1)

    def __enter__(self) -> FleetClient:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Tasks go on without their client."""
        self._action.destroy()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def wait_until_ready(self) -> None:
        """Until the executor answers, and has seen every robot."""

        def ready() -> bool:
            robots = self.progress.robots if self.progress else ()
            seen = bool(robots) and not any(math.isnan(robot.yaw) for robot in robots)
            return seen and self._is_connected()

        self.spin_until(ready, self._timeout, "the executor and a pose of every robot")

    def submit(self, task: Task) -> str:
        """Returns the task's id, once the executor has accepted it.

        After a TimeoutError, submit the same task again: it is not done twice.
        """
        self.spin_until(self._is_connected, self._timeout, "the executor")
        if task.id not in self._unconfirmed:
            if task.id in self._executor_of:
                raise InputError(f"task {task.id!r} is open already")
            if earlier := self._reports.pop(task.id, None):
                self._reused[task.id] = earlier
        key = self._unconfirmed.setdefault(task.id, uuid.uuid4().hex)
        goal = RunTask.Goal(task=task_to_message(task), client=key)
        sent = self._action.send_goal_async(goal, self._on_feedback)
        self.spin_until(sent.done, self._timeout, f"the executor to take task {task.id!r}")
        result = sent.result().get_result_async()
        result.add_done_callback(lambda done: self._on_result(done.result().result.state))
        self.spin_until(
            lambda: result.done() or task.id in self._executor_of, self._timeout, "its state"
        )
        del self._unconfirmed[task.id]
        if result.done():
            report = report_from_message(result.result().result.state)
            if report.cause is Cause.REFUSED:
                raise InputError(report.message)
            self._reports[task.id] = report
        return task.id

    def state(self, task_id: str) -> TaskReport:
        """The latest report of a task, whoever has submitted it."""
        self._catch_up()
        if task_id not in self._reports:
            raise InputError(f"task {shown(task_id)} is not known")
        return self._reports[task_id]

    def tasks(self) -> list[TaskReport]:
        """The latest report of each task that this client knows of."""
        self._catch_up()
        return list(self._reports.values())

    def wait(self, task_id: str, timeout: float | None = None) -> TaskReport:
        """Until the task has ended. It fails if a restarted executor has lost it."""
        self.spin_until(lambda: self._executor_id, self._timeout, "the executor")
        self.state(task_id)
        self.spin_until(lambda: self._reports[task_id].status.ended, timeout, f"task {task_id!r}")
        return self._reports[task_id]

    def cancel(self, task_id: str) -> None:
        self._call(CancelTask, "cancel_task", id=task_id)

    def set_priority(self, task_id: str, priority: int) -> None:
        """Of an open task. One with a higher priority is begun first."""
        priority = whole(priority, -MAX_PRIORITY, MAX_PRIORITY, "the priority")
        self._call(SetPriority, "set_priority", id=task_id, priority=priority)

    def release(self, task_id: str) -> None:
        """Ends the wait at the stop where its robot is."""
        self._call(ContinueTask, "release_task", id=task_id)

    def amend(self, task_id: str, **changes: Any) -> None:
        """`changes` are fields of the open Task. Its `stops` include those that are done."""
        stand_ins: dict[str, Any] = {
            "stops": [Stop("")],
            "every": 1.0 if changes.get("until") else None,
        }
        message = task_to_message(Task(task_id, **stand_ins | changes))
        self._call(AmendTask, "amend_task", task=message, fields=list(changes))

    def retry(self, task_id: str) -> None:
        """Opens a failed task again, from the stop that failed. `wait` then awaits its new end."""
        self._catch_up()
        failed = self._reports.get(task_id)
        self._call(ContinueTask, "retry_task", id=task_id)
        self.spin_until(lambda: self._reports.get(task_id) != failed, self._timeout, "its state")

    def close_lanes(
        self,
        closures: Closures = Closures(),
        *,
        polygon: Sequence[Point] = (),
        owner: str = "",
        until: float | None = None,
        reason: str = "",
    ) -> None:
        """Until their `owner` opens them, or `until` on the fleet's clock."""
        closure = Closure(closures, polygon, owner, until, reason)
        self._call(ChangeClosures, "close_lanes", **closure_to_request(closure))

    def open_lanes(
        self, closures: Closures = Closures(), *, polygon: Sequence[Point] = (), owner: str = ""
    ) -> None:
        closure = Closure(closures, polygon, owner)
        self._call(ChangeClosures, "open_lanes", **closure_to_request(closure))

    def evacuate(self, evacuating: bool = True) -> None:
        """Every robot goes to the nearest free parking, and stays there with its task."""
        self._call(SetBool, "evacuate", data=evacuating)

    def change_settings(self, robot: str = "", **values: float | None) -> None:
        """Such as `patience`, or the `speed_limit` of all or one `robot`. None sets one back."""
        self._call(ChangeSettings, "change_settings", settings=json.dumps(values), robot=robot)

    def add_robot(self, entry: str) -> None:
        """`entry` is like one of a fleet file's robots: "{name: r3, radius: 0.3, speed: 1}"."""
        self._call(AddRobot, "add_robot", robot=entry)

    def remove_robot(self, name: str) -> None:
        self._call(RemoveRobot, "remove_robot", name=name)

    def pin(self, name: str, pinned: bool = True) -> None:
        """A pinned robot does not make way when it is idle."""
        self._call(PinRobot, "pin_robot", name=name, pinned=pinned)

    def pause_robot(self, name: str) -> None:
        """It stops, keeps the task that it has begun, and takes no other."""
        self._call(PauseRobot, "pause_robot", name=name, paused=True)

    def resume_robot(self, name: str) -> None:
        self._call(PauseRobot, "pause_robot", name=name, paused=False)

    def pause(self) -> None:
        self._call(Trigger, "pause")

    def resume(self) -> None:
        self._call(Trigger, "resume")

    def spin_until(
        self, condition: Callable[[], _T], timeout: float | None = None, what: str = "a condition"
    ) -> _T:
        """Returns the first true value of `condition()`."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not (value := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"gave up waiting for {what}")
            self._executor.spin_once(timeout_sec=0.05)
        return value

    def _catch_up(self) -> None:
        for _ in range(10):
            self._executor.spin_once(timeout_sec=0)

    def _is_connected(self) -> bool:
        return bool(self._executor_id and self._action.server_is_ready())

    def _call(self, kind: Any, service: str, **fields: Any) -> None:
        if service not in self._services:
            self._services[service] = self.node.create_client(kind, service)
        client = self._services[service]
        self.spin_until(client.service_is_ready, self._timeout, f"the service {service}")
        answer = client.call_async(kind.Request(**fields))
        self.spin_until(answer.done, self._timeout, f"an answer from {service}")
        if not answer.result().success:
            raise InputError(answer.result().message)

    def _on_progress(self, message: msg.FleetProgress) -> None:
        self.progress = message

    def _on_feedback(self, message: Any) -> None:
        report = report_from_message(message.feedback.state)
        if report.id not in self._reports:  # later ones could overtake those on the topic
            self._note(report, message.feedback.executor_id)

    def _on_result(self, state: msg.TaskState) -> None:
        if (report := report_from_message(state)).cause is not Cause.REFUSED:
            self._note(report, self._executor_id)

    def _on_tasks(self, message: msg.TaskStates) -> None:
        self._executor_id, sent = message.executor_id, seconds(message.header.stamp)
        for state in message.tasks:
            report, known = report_from_message(state), self._reports.get(state.id)
            # The topic may lag behind a result, and behind a task that has reused an id.
            ended_since = known and known.finished is not None and known.finished > sent
            if not ended_since and report != self._reused.get(state.id):
                self._note(report, message.executor_id)
        for task_id, executor_id in list(self._executor_of.items()):
            if executor_id != message.executor_id and not message.unlisted:
                lost = replace(self._reports[task_id], status=TaskStatus.FAILED, cause=Cause.LOST)
                self._note(replace(lost, message=_LOST), message.executor_id)

    def _note(self, report: TaskReport, executor_id: str) -> None:
        self._reports[report.id] = report
        if report.status.ended:
            self._executor_of.pop(report.id, None)
        else:
            self._executor_of[report.id] = executor_id
