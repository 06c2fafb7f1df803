"""The PerformAction servers of simulated robots. An action only takes its time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from ccbs_planner.action import PerformAction

from ..formats.fleet_file import Member


class ActionServers:
    """A robot that has a type of action with no time in `times` is left to a server of its own."""

    def __init__(self, node: Node, members: Iterable[Member], times: Mapping[str, float]) -> None:
        self._node, self._times, self._now = node, times, 0.0
        self._running: list[tuple[float, Any, Future]] = []
        self._servers = [
            ActionServer(
                node,
                PerformAction,
                member.action_server,
                self._perform,
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                callback_group=ReentrantCallbackGroup(),
            )
            for member in members
            if member.actions and times.keys() >= set(member.actions)
        ]

    def step(self, now: float) -> None:
        self._now = now
        for each in self._running.copy():
            ends_at, goal, ended = each
            if now >= ends_at or goal.is_cancel_requested:
                self._running.remove(each)
                ended.set_result(None)

    def close(self) -> None:
        for server in self._servers:
            server.destroy()

    async def _perform(self, goal: Any) -> Any:
        ended = Future(executor=self._node.executor)
        self._running.append((self._now + self._times.get(goal.request.type, 0.0), goal, ended))
        await ended
        if goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.succeed()
        return PerformAction.Result()
