"""Has a ROS robot do a stop's actions, through its PerformAction server."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node

from ccbs_planner.action import PerformAction

from ...model.task import Stop, action_type
from ..conversion import place_to_message

PATIENCE = 10.0  # seconds for which the server may be missing


class ActionPerformer:
    """A `Performer`. `let_go` is called before each action, which may then move the robot."""

    def __init__(self, node: Node, server: str, let_go: Callable[[], None]) -> None:
        self._client = ActionClient(node, PerformAction, server)
        self._name: str = node.resolve_topic_name(server)
        self._let_go, self._seen_at = let_go, 0.0
        self._goal: Any = None  # until it is sent
        self._sent: Any = None
        self._result: Any = None

    def begin(self, key: str, action: Mapping[str, Any], stop: Stop, now: float) -> None:
        self._let_go()
        self._goal = PerformAction.Goal(
            id=key,
            type=action_type(action),
            parameters=json.dumps(action.get("parameters") or {}),
            place=place_to_message(stop.goal),
        )
        self._sent, self._result, self._seen_at = None, None, now

    def outcome(self, now: float) -> str | None:
        if self._result and self._result.done():
            return _cause(self._result.result())
        if self._client.server_is_ready():
            self._seen_at = now
            if self._goal:
                self._sent, self._goal = self._client.send_goal_async(self._goal), None
        elif now - self._seen_at > PATIENCE:
            self.cancel()
            return f"nothing serves {self._name}"
        if self._sent and self._sent.done() and not self._result:
            if not (handle := self._sent.result()).accepted:
                return f"{self._name} refuses it"
            self._result = handle.get_result_async()
        return None

    def cancel(self) -> None:
        if self._sent and self._sent.done():
            _cancel(self._sent)
        elif self._sent:
            self._sent.add_done_callback(_cancel)
        self._goal = self._sent = self._result = None

    def close(self) -> None:
        self._client.destroy()


def _cancel(sent: Any) -> None:
    if (handle := sent.result()).accepted:
        handle.cancel_goal_async()


def _cause(ended: Any) -> str:
    if ended.status == GoalStatus.STATUS_SUCCEEDED:
        return ""
    usual = "it was cancelled" if ended.status == GoalStatus.STATUS_CANCELED else "it was aborted"
    return str(ended.result.message) or usual
