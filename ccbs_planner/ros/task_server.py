"""The action `run_task`, and the topic `tasks`."""

from __future__ import annotations

import math
import uuid
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import GoalEvent
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ccbs_planner import msg
from ccbs_planner.action import RunTask

from ..fleet.reports import TaskReport, TaskStatus
from ..fleet.supervisor import Supervisor
from ..fleet.supervisor.task_book import MAX_OPEN
from ..model.errors import InputError, shown
from .conversion import stamp
from .order_messages import report_to_message, task_from_message
from .spin import LATCHED

_SOONEST, _REFRESH = 0.2, 1.0  # seconds between two messages: after a change, and without one


class TaskServer:
    """A goal has no coroutine while its task is open, since rclpy would poll it at every spin."""

    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._log, self._supervisor = node.get_logger(), supervisor
        self._executor_id = uuid.uuid4().hex
        self._goals: dict[str, Any] = {}
        self._messages: dict[str, tuple[TaskReport, msg.TaskState]] = {}
        self._published_at, self._changed = -math.inf, True
        self._states = node.create_publisher(msg.TaskStates, "tasks", LATCHED)
        deep = QoSProfile(depth=MAX_OPEN)  # or a burst of goals would overwrite each other
        self._server = ActionServer(
            node,
            RunTask,
            "run_task",
            lambda _: RunTask.Result(),
            handle_accepted_callback=self._on_goal,
            cancel_callback=self._on_cancel,
            goal_service_qos_profile=deep,
            result_service_qos_profile=deep,
            cancel_service_qos_profile=deep,
            result_timeout=60,
        )

    def step(self, now: float, at_once: bool = False) -> None:
        for report in self._supervisor.take_reports():
            self._changed = True
            if report.status is TaskStatus.FAILED:
                self._log.warning(f"task {report.id!r} has failed: {report.message}")
            if report.status.ended and report.id in self._goals:
                self._finish(self._goals.pop(report.id), report)
            else:
                self._feed_back(report)
        age, book = abs(now - self._published_at), self._supervisor.book
        if at_once or (self._changed and age >= _SOONEST) or (book.open and age >= _REFRESH):
            self._publish(now)

    def close(self) -> None:
        self._server.destroy()

    def _publish(self, now: float) -> None:
        book, known, self._messages = self._supervisor.book, self._messages, {}
        for report in (*book.ended.values(), *book.open.values()):
            entry = known.get(report.id)
            if entry is None or entry[0] != report:
                entry = report, report_to_message(report)
                if report.status is TaskStatus.ACTIVE:
                    self._feed_back(report)
            self._messages[report.id] = entry
        states = msg.TaskStates(executor_id=self._executor_id)
        states.header.stamp, states.tasks = stamp(now), [m for _, m in self._messages.values()]
        self._states.publish(states)
        self._published_at, self._changed = now, False

    def _on_goal(self, goal: Any) -> None:
        """Every goal is accepted, since a rejection could not say why."""
        goal._update_state(GoalEvent.EXECUTE)  # Humble and Kilted have no goal.executing()
        message = goal.request.task
        message.id = message.id or f"task-{bytes(goal.goal_id.uuid).hex()[:8]}"
        try:
            if message.id in self._goals:
                raise InputError(f"task {shown(message.id)} is open already")
            self._supervisor.submit(task_from_message(message))
        except InputError as error:
            self._log.warning(f"a task was refused: {error}")
            refusal = TaskReport(message.id, message.robot, TaskStatus.FAILED, message=str(error))
            self._finish(goal, refusal)
        else:
            self._goals[message.id] = goal

    def _on_cancel(self, goal: Any) -> Any:
        task_id = goal.request.task.id
        if self._goals.get(task_id) is not goal or task_id not in self._supervisor.book.open:
            return CancelResponse.REJECT
        self._supervisor.cancel(task_id)
        return CancelResponse.ACCEPT

    def _feed_back(self, report: TaskReport) -> None:
        if goal := self._goals.get(report.id):
            state = report_to_message(report)
            goal.publish_feedback(RunTask.Feedback(state=state, executor_id=self._executor_id))

    def _finish(self, goal: Any, report: TaskReport) -> None:
        def result(_: Any) -> RunTask.Result:
            if report.status is TaskStatus.DONE:
                goal.succeed()
            elif goal.is_cancel_requested:
                goal.canceled()
            else:
                goal.abort()
            return RunTask.Result(state=report_to_message(report))

        self._server.notify_execute(goal, result)
