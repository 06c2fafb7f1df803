"""The action `run_task`, and the topic `tasks`. They tell nothing that is not on disk."""

from __future__ import annotations

import math
import time
import uuid
from collections import deque
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.task import Future

from ccbs_planner import msg
from ccbs_planner.action import RunTask

from ..fleet.commands import Cancel, Submit
from ..fleet.events import FleetEvent, TaskChanged
from ..fleet.fleet import Fleet
from ..fleet.refusals import NotOnDisk
from ..fleet.reports import Cause, TaskReport, TaskStatus
from ..model.errors import InputError
from .awaiting import carried_out, stored
from .conversion import stamp
from .order_messages import report_to_message, task_from_message
from .rclpy_internals import finish_goal, mark_executing
from .spin import LATCHED
from .unnamed_clients import DISCOVERY_TIME, UnnamedClients

_SOONEST, _REFRESH = 0.2, 1.0  # seconds between two messages: after a change, and without one
_LISTED_OPEN, _LISTED_ENDED = 1000, 200


class _Follower:
    """One goal of the action. It is told nothing until rclpy has answered its latest request."""

    def __init__(self, report: TaskReport) -> None:
        self.report, self.is_told = report, False
        self.goal: Any = None


class TaskServer:
    """A goal has no coroutine while its task is open, since rclpy would poll it at every spin."""

    def __init__(self, node: Node, fleet: Fleet) -> None:
        self._log, self._fleet, self._unnamed = node.get_logger(), fleet, UnnamedClients(node)
        self._held: deque[tuple[float, Future]] = deque()  # goals, until their clients are known
        self._executor_id = uuid.uuid4().hex
        self._followers: dict[str, list[_Follower]] = {}  # a task that was sent again has several
        self._accepted: _Follower | None = None  # from `_on_request` to `_on_goal`
        self._changes: list[tuple[TaskReport, list[_Follower]]] = []
        self._messages: dict[str, tuple[TaskReport, msg.TaskState]] = {}
        self._published_at, self._changed, self._is_publishing = -math.inf, True, False
        self._states = node.create_publisher(msg.TaskStates, "tasks", LATCHED)
        deep = QoSProfile(depth=_LISTED_OPEN)  # or a burst of goals would overwrite each other
        self._server = ActionServer(
            node,
            RunTask,
            "run_task",
            lambda _: RunTask.Result(),
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._on_request,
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
        while self._held and (at_once or self._held[0][0] <= time.monotonic()):
            self._held.popleft()[1].set_result(None)
        changes, self._changes = self._changes, []
        for report, followers in changes:
            if report.status is TaskStatus.FAILED:
                self._log.warning(f"task {report.id!r} has failed: {report.message}")
            self._tell(followers, report)
        self._changed |= bool(changes)
        view, age = self._fleet.view, abs(now - self._published_at)
        is_due = (self._changed and age >= _SOONEST) or (view.open_count and age >= _REFRESH)
        if at_once or (is_due and not self._is_publishing):
            listed = view.open_tasks(_LISTED_OPEN)
            reports = [*view.ended_tasks()[-_LISTED_ENDED:], *listed]
            self._published_at, self._changed, self._is_publishing = now, False, True
            unlisted = view.open_count - len(listed)
            self._fleet.once_stored(partial(self._publish, reports, unlisted, now))

    def close(self) -> None:
        self._server.destroy()

    def _notice(self, event: FleetEvent) -> None:
        if isinstance(event.change, TaskChanged):
            report = event.change.report
            take = self._followers.pop if report.status.ended else self._followers.get
            change = report, list(take(report.id, []))
            self._fleet.once_stored(lambda: self._changes.append(change))

    def _publish(self, reports: list[TaskReport], unlisted: int, now: float) -> None:
        known, self._messages, self._is_publishing = self._messages, {}, False
        for report in reports:
            entry = known.get(report.id)
            if entry is None or entry[0] != report:
                entry = report, report_to_message(report)
                if report.status is TaskStatus.ACTIVE:
                    self._tell(self._followers.get(report.id, []), report)
            self._messages[report.id] = entry
        states = msg.TaskStates(executor_id=self._executor_id, unlisted=unlisted)
        states.header.stamp, states.tasks = stamp(now), [m for _, m in self._messages.values()]
        self._states.publish(states)

    async def _on_request(self, request: Any) -> Any:
        """Every goal is accepted, since a rejection could not say why: once its task is on disk."""
        message = request.task
        message.id = message.id or f"task-{uuid.uuid4().hex[:12]}"
        known = self._fleet.view.task(message.id)
        if not request.client and (self._held or (known and known.status.ended)):
            self._held.append((time.monotonic() + DISCOVERY_TIME, turn := Future()))
            await turn
        try:
            follower = await self._submit(message, request.client)
        except InputError as error:
            self._log.warning(f"a task was refused: {error}")
            failed = TaskReport(message.id, message.robot, TaskStatus.FAILED)
            follower = _Follower(replace(failed, message=str(error), cause=Cause.REFUSED))
        self._accepted = follower
        return GoalResponse.ACCEPT

    async def _submit(self, message: msg.Task, client: str) -> _Follower:
        sender, report = client[:100] or self._unnamed.sender_of(message.id), None
        # A task that waits for the disk is being done, so its client must not hear of a refusal.
        with suppress(NotOnDisk):
            report = (
                await carried_out(self._fleet, Submit(task_from_message(message), sender))
            ).task
        if (report := self._fleet.view.task(message.id) or report) is None:
            raise InputError("it has ended while the journal could not be written")
        follower = _Follower(report)
        if not report.status.ended:
            self._followers.setdefault(report.id, []).append(follower)
        await stored(self._fleet)
        return follower

    def _on_goal(self, goal: Any) -> None:
        """rclpy calls this right after `_on_request`, with no other callback in between."""
        follower, self._accepted = self._accepted, None
        assert follower
        mark_executing(goal)
        follower.goal, follower.is_told = goal, True
        self._deliver(follower)

    async def _on_cancel(self, goal: Any) -> Any:
        task_id = goal.request.task.id
        follower = next((f for f in self._followers.get(task_id, ()) if f.goal is goal), None)
        if follower is None or not follower.is_told:
            return CancelResponse.REJECT
        follower.is_told = False  # or the goal would end before it is marked as cancelling
        try:
            await carried_out(self._fleet, Cancel(task_id))
        except InputError as error:
            self._log.warning(f"cancelling task {task_id!r}: {error}")
            return CancelResponse.REJECT
        finally:
            follower.is_told = True
            self._deliver(follower)
        return CancelResponse.ACCEPT

    def _tell(self, followers: list[_Follower], report: TaskReport) -> None:
        for follower in followers:
            if not follower.report.status.ended:
                follower.report = report
                if follower.is_told:
                    self._deliver(follower)

    def _deliver(self, follower: _Follower) -> None:
        goal, report = follower.goal, follower.report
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
