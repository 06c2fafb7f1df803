"""The action `run_task`, and the topic `tasks`."""

from __future__ import annotations

import math
import time
import uuid
from collections import deque
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ccbs_planner import msg
from ccbs_planner.action import RunTask

from ..fleet.commands import Cancel, Submit
from ..fleet.events import FleetEvent, TaskChanged
from ..fleet.fleet import Fleet
from ..fleet.reports import Cause, TaskReport, TaskStatus
from ..model.errors import InputError
from .conversion import stamp
from .order_messages import report_to_message, task_from_message
from .rclpy_internals import finish_goal, mark_executing
from .spin import LATCHED
from .unnamed_clients import DISCOVERY_TIME, UnnamedClients

_SOONEST, _REFRESH = 0.2, 1.0  # seconds between two messages: after a change, and without one
_LISTED_OPEN, _LISTED_ENDED = 1000, 200


class TaskServer:
    """A goal has no coroutine while its task is open, since rclpy would poll it at every spin."""

    def __init__(self, node: Node, fleet: Fleet) -> None:
        self._log, self._fleet, self._unnamed = node.get_logger(), fleet, UnnamedClients(node)
        self._held: deque[tuple[float, Any]] = deque()  # goals, until their clients are known
        self._executor_id = uuid.uuid4().hex
        self._goals: dict[str, list[Any]] = {}  # a task that was sent again has more than one
        self._changes: list[tuple[TaskReport, list[Any]]] = []
        self._messages: dict[str, tuple[TaskReport, msg.TaskState]] = {}
        self._published_at, self._changed = -math.inf, True
        self._states = node.create_publisher(msg.TaskStates, "tasks", LATCHED)
        deep = QoSProfile(depth=_LISTED_OPEN)  # or a burst of goals would overwrite each other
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
        fleet.listen(self._notice)
        fleet.listen(self._unnamed.notice)

    def step(self, now: float, at_once: bool = False) -> None:
        while self._held and self._held[0][0] <= time.monotonic():
            self._submit(self._held.popleft()[1])
        changes, self._changes = self._changes, []
        for report, goals in changes:
            if report.status is TaskStatus.FAILED:
                self._log.warning(f"task {report.id!r} has failed: {report.message}")
            self._tell(goals, report)
        self._changed |= bool(changes)
        age, any_open = abs(now - self._published_at), self._fleet.view.open_count
        if at_once or (self._changed and age >= _SOONEST) or (any_open and age >= _REFRESH):
            self._publish(now)

    def close(self) -> None:
        self._server.destroy()

    def _notice(self, event: FleetEvent) -> None:
        if isinstance(event.change, TaskChanged):
            report = event.change.report
            take = self._goals.pop if report.status.ended else self._goals.get
            self._changes.append((report, take(report.id, [])))

    def _publish(self, now: float) -> None:
        view, known, self._messages = self._fleet.view, self._messages, {}
        listed = view.open_tasks(_LISTED_OPEN)
        for report in (*view.ended_tasks()[-_LISTED_ENDED:], *listed):
            entry = known.get(report.id)
            if entry is None or entry[0] != report:
                entry = report, report_to_message(report)
                if report.status is TaskStatus.ACTIVE:
                    self._tell(self._goals.get(report.id, []), report)
            self._messages[report.id] = entry
        states = msg.TaskStates(
            executor_id=self._executor_id, unlisted=view.open_count - len(listed)
        )
        states.header.stamp, states.tasks = stamp(now), [m for _, m in self._messages.values()]
        self._states.publish(states)
        self._published_at, self._changed = now, False

    def _on_goal(self, goal: Any) -> None:
        """Every goal is accepted, since a rejection could not say why."""
        mark_executing(goal)
        message = goal.request.task
        message.id = message.id or f"task-{bytes(goal.goal_id.uuid).hex()[:8]}"
        known = self._fleet.view.task(message.id)
        if not goal.request.client and (self._held or (known and known.status.ended)):
            self._held.append((time.monotonic() + DISCOVERY_TIME, goal))
        else:
            self._submit(goal)

    def _submit(self, goal: Any) -> None:
        message = goal.request.task
        try:
            sender = goal.request.client[:100] or self._unnamed.sender_of(message.id)
            self._fleet.apply(Submit(task_from_message(message), sender))
            report = self._fleet.view.task(message.id)
            assert report
        except InputError as error:
            self._log.warning(f"a task was refused: {error}")
            report = TaskReport(
                message.id,
                message.robot,
                TaskStatus.FAILED,
                message=str(error),
                cause=Cause.REFUSED,
            )
        if not report.status.ended:
            self._goals.setdefault(report.id, []).append(goal)
        self._tell([goal], report)

    def _on_cancel(self, goal: Any) -> Any:
        if not any(each is goal for each in self._goals.get(goal.request.task.id, ())):
            return CancelResponse.REJECT
        self._fleet.apply(Cancel(goal.request.task.id))
        return CancelResponse.ACCEPT

    def _tell(self, goals: list[Any], report: TaskReport) -> None:
        for goal in goals:
            if report.status.ended:
                self._finish(goal, report)
            else:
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

        finish_goal(self._server, goal, result)
