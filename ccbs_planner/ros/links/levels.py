"""The hook by which a robot changes its map after a ride in a lift."""

from __future__ import annotations

import math

from rclpy.node import Node
from std_msgs.msg import String

from ccbs_planner.msg import LevelChange

from ...fleet.link import RobotLink, RouteNode
from ...formats.topic_names import namespace_of
from ..conversion import set_pose
from ..spin import LATCHED
from .topics import advertise, listen

_REPEAT = 2.0  # seconds


def level_topics(robot: str) -> tuple[str, str]:
    """On which it is told of a change, and on which it says its level."""
    return f"{namespace_of(robot)}/change_level", f"{namespace_of(robot)}/level"


class LevelHooks:
    """They have no topics until they are opened, which a site with one level never does."""

    def __init__(self, node: Node) -> None:
        self._node, self._is_open = node, False
        self._waiting: dict[str, tuple[RobotLink, bool]] = {}
        self._hooks: dict[str, _Hook] = {}

    def add(self, robot: str, link: RobotLink, must_answer: bool) -> None:
        self._waiting[robot] = link, must_answer
        if self._is_open:
            self.open()

    def remove(self, robot: str) -> None:
        if not self._waiting.pop(robot, None):
            self._hooks.pop(robot).close()

    def open(self) -> None:
        self._hooks |= {
            name: _Hook(self._node, name, *each) for name, each in self._waiting.items()
        }
        self._waiting, self._is_open = {}, True


class _Hook:
    """A robot that `must_answer`, or has ever said its level, stays in the lift until it does."""

    def __init__(self, node: Node, robot: str, link: RobotLink, must_answer: bool) -> None:
        self._node, self._link, self._must_answer = node, link, must_answer
        changes, levels = level_topics(robot)
        # Not latched: a robot that restarts must not be set back into a lift.
        self._changes = advertise(node, LevelChange, changes)
        self._levels = listen(node, String, levels, self._on_level, LATCHED)
        self._sent_at = -math.inf
        link.change_level = self._change_level  # type: ignore[method-assign]

    def close(self) -> None:
        self._node.destroy_publisher(self._changes)
        self._node.destroy_subscription(self._levels)

    def _on_level(self, message: String) -> None:
        self._link.on_level = message.data

    def _change_level(self, cabin: RouteNode, now: float) -> bool:
        link = self._link
        if link.on_level == cabin.level:
            return True
        if abs(now - self._sent_at) >= _REPEAT and (seen := link.observe(now)):
            self._sent_at, change = now, LevelChange(level=cabin.level)
            set_pose(change.pose.position, change.pose.orientation, (cabin.x, cabin.y, seen.yaw))
            self._changes.publish(change)
        return not (self._must_answer or link.on_level)
