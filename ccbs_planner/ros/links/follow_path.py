"""A client of Nav2's FollowPath action, made of the action's three services.

rclpy's ActionClient would also subscribe to the feedback, which Nav2 sends with every command.
"""

from __future__ import annotations

import math
import random
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from ...formats.fleet_file import Member
from ...links.nav2 import ServerReply
from ...links.nav2_path import Pose
from ..conversion import set_pose
from ..rclpy_internals import PolledClient
from .optional import follow_path, speed_limit
from .pose_sources import PoseSources
from .topics import advertise

# Seconds of real time until the next look for the server. Each look searches the whole ROS graph.
_LOOK_AGAIN = {True: 120.0, False: 1.0}
_STATUS = {
    GoalStatus.STATUS_UNKNOWN: "no longer knows its goal, as after a restart",
    GoalStatus.STATUS_CANCELED: "had its goal cancelled by another client",
}
_poses: list[Any] = []  # kept for all goals, since making them takes longer than sending them


class FollowPathServices:
    """The `FollowPathClient` of links/nav2.py, over DDS."""

    def __init__(self, node: Node, member: Member, sources: PoseSources) -> None:
        action, self._limit = follow_path().Impl, speed_limit()()
        self._node, self._sources = node, sources
        self.name: str = node.resolve_topic_name(member.follow_path_action)
        self._send = PolledClient(node, action.SendGoalService, f"{self.name}/_action/send_goal")
        self._result = PolledClient(
            node, action.GetResultService, f"{self.name}/_action/get_result"
        )
        self._cancel = PolledClient(node, CancelGoal, f"{self.name}/_action/cancel_goal")
        self._clients = (self._send, self._result, self._cancel)
        self._limits = advertise(node, speed_limit(), member.speed_limit_topic)
        self._request = action.SendGoalService.Request()
        self._result_request = action.GetResultService.Request()
        for key in ("controller_id", "goal_checker_id", "progress_checker_id"):
            if hasattr(self._request.goal, key):  # Humble has one progress checker, and no id
                setattr(self._request.goal, key, getattr(member, key))
        self._ready, self._look_at = False, -math.inf

    def ready(self) -> bool:
        if time.monotonic() >= self._look_at:
            self._ready = self._send.ready()
            # At random, so that a fleet's looks don't all fall into one step.
            self._look_at = time.monotonic() + random.uniform(0.5, 1) * _LOOK_AGAIN[self._ready]
        return self._ready

    def send_goal(self, path: Sequence[Pose]) -> None:
        _poses.extend(PoseStamped() for _ in range(len(path) - len(_poses)))
        message = self._request.goal.path
        # A stamp of zero makes Nav2 use its latest transform, whatever the two clocks say.
        message.header.frame_id, message.poses = self._sources.frame, _poses[: len(path)]
        for each, pose in zip(_poses, path):
            each.header = message.header
            set_pose(each.pose.position, each.pose.orientation, pose)
        self._request.goal_id.uuid = np.frombuffer(uuid.uuid4().bytes, dtype=np.uint8).copy()
        self._result_request.goal_id = self._request.goal_id
        self._send_only(self._send, self._request)

    def ask_result(self) -> None:
        self._result.send(self._result_request)

    def cancel_all(self) -> None:
        """A request with no goal and no stamp means every goal, whoever has sent it."""
        self._send_only(self._cancel, CancelGoal.Request())

    def limit_speed(self, limit: float) -> None:
        self._limit.speed_limit = float(limit) if limit < math.inf else 0.0
        self._limits.publish(self._limit)

    def answers(self) -> Iterator[tuple[ServerReply, str]]:
        if (sent := self._send.take_response()) is not None:
            refusal = f"{self.name} refuses its goal: is Nav2's controller_server active?"
            yield (ServerReply.ACCEPTED, "") if sent.accepted else (ServerReply.FAILED, refusal)
        if (ended := self._result.take_response()) is not None:
            done = ended.status == GoalStatus.STATUS_SUCCEEDED
            yield (ServerReply.SUCCEEDED, "") if done else (ServerReply.FAILED, self._cause(ended))
        if (cancelled := self._cancel.take_response()) is not None:
            for goal in cancelled.goals_canceling:  # Nav2 ends them all at once
                self._result_request.goal_id = goal.goal_id
            yield ServerReply.CANCELLING if cancelled.goals_canceling else ServerReply.NO_GOALS, ""

    def stop(self) -> None:
        self.cancel_all()
        if self._limit.speed_limit:
            self.limit_speed(math.inf)

    def close(self) -> None:
        for client in self._clients:
            client.close()
        self._node.destroy_publisher(self._limits)

    def _send_only(self, client: PolledClient, request: Any) -> None:
        if client.awaiting and self._ready:  # no answer has come, so the server may be gone
            self._look_at = min(self._look_at, time.monotonic() + _LOOK_AGAIN[False])
        for each in self._clients:
            each.forget()
        client.send(request)

    def _cause(self, ended: Any) -> str:
        if ended.status in _STATUS:
            return f"{self.name} {_STATUS[ended.status]}"
        result = ended.result  # Humble's has neither a code nor a message
        code, text = getattr(result, "error_code", 0), getattr(result, "error_msg", "")
        constants = (name for name in dir(type(result)) if name.isupper())
        names = [name for name in constants if code and getattr(result, name) == code]
        return ": ".join(filter(None, (f"{self.name} aborted its goal", *names, text)))
