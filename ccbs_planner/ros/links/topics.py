"""The topics of a robot under direct control: its pose comes in, and its velocity goes out."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from ...formats.fleet_file import Member
from ...links.nav2_path import angle_between
from ...links.poses import StampedPose
from ..rclpy_internals import no_events
from .pose_sources import LATEST, RobotPose

STOPS = 10  # zero commands in a row, before a robot at rest is left alone
_AT_REST = 0.02  # metres and radians that a robot at rest may seem to move during those
_LOOK_AGAIN = 30.0  # seconds of real time between two looks at who else is on the command topic


def listen(
    node: Node,
    kind: Any,
    topic: str,
    callback: Callable[[Any], None],
    qos: Any = LATEST,
    raw: bool = False,
) -> Any:
    events = no_events()
    return node.create_subscription(kind, topic, callback, qos, event_callbacks=events, raw=raw)


def advertise(node: Node, kind: Any, topic: str, qos: Any = 1) -> Any:
    return node.create_publisher(kind, topic, qos, event_callbacks=no_events(publisher=True))


def has_publisher(node: Node, subscription: Any) -> bool:
    if hasattr(subscription, "get_publisher_count"):
        return bool(subscription.get_publisher_count())
    return bool(node.count_publishers(subscription.topic_name))  # Humble knows only the graph


def command_problem(node: Node, topic: str, stamped: bool) -> str:
    """Why commands on this topic would do nothing, or do harm. Empty if all is well."""
    wanted = "TwistStamped" if stamped else "Twist"
    readers = node.get_subscriptions_info_by_topic(topic)
    taken = {each.topic_type.rpartition("/")[2] for each in readers}
    if not taken:
        return f"nothing subscribes to {topic}: set cmd_vel_topic"
    if wanted not in taken:
        flip = taken & {"Twist", "TwistStamped"}
        remedy = f"set stamped_cmd_vel: {str(not stamped).lower()}" if flip else "set cmd_vel_topic"
        return f"{topic} takes {' or '.join(sorted(taken))}, and is sent {wanted}: {remedy}"
    if all(each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in readers):
        return (
            f"the QoS of {readers[0].node_name} on {topic} is transient local, and must be volatile"
        )
    for each in node.get_publishers_info_by_topic(topic):
        if "collision_monitor" in each.node_name:
            return (
                f"{topic} is the output of {each.node_name}, so commands there go round it: set "
                "cmd_vel_topic to a topic before the monitor, such as Nav2's cmd_vel_nav"
            )
    return ""


class RobotTopics:
    """Commands are sent while the robot moves, and until it is seen to have stopped.

    Zeros without end would fight a joystick, or keep a multiplexer from switching to it.
    """

    def __init__(self, node: Node, member: Member, pose: RobotPose, stamped: bool) -> None:
        self.name = member.vehicle.name
        self._node, self.pose = node, pose
        self._stamped = stamped if member.stamped_cmd_vel is None else member.stamped_cmd_vel
        self._command = TwistStamped()  # making a message costs as much as sending it
        kind = TwistStamped if self._stamped else Twist
        self.commands = advertise(node, kind, member.cmd_vel_topic)
        self._stops_left = STOPS  # an executor before this one may have left the robot moving
        self._stopping_from: StampedPose | None = None
        self._looked_at, self._problem = -math.inf, ""

    def command(self, velocity: Sequence[float], stamp: Any) -> None:
        """`velocity` is forward, leftward and turning."""
        if any(velocity):
            self._stops_left, self._stopping_from = STOPS, self.pose.latest()
            self._warn()
        elif not self._needs_stop():
            return
        command, twist = self._command, self._command.twist
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        command.header.stamp, command.header.frame_id = stamp, self.pose.body_frame
        self.commands.publish(command if self._stamped else twist)

    def stop(self) -> None:
        self.command((0.0, 0.0, 0.0), self._node.get_clock().now().to_msg())

    def let_go(self) -> None:
        """Something else is to move the robot, which is at rest."""
        self.stop()
        self._stops_left, self._stopping_from = 0, None

    def close(self) -> None:
        self._node.destroy_publisher(self.commands)

    def _needs_stop(self) -> bool:
        if not self._stops_left and (before := self._stopping_from):
            seen = self.pose.latest()
            if seen and seen.stamp != before.stamp and _is_near(before, seen):
                self._stopping_from = None
            else:
                self._stops_left, self._stopping_from = STOPS, seen or before
        if not self._stops_left or not self.commands.get_subscription_count():
            return False
        self._stops_left -= 1
        return True

    def _warn(self) -> None:
        if time.monotonic() - self._looked_at < _LOOK_AGAIN:
            return
        self._looked_at, before = time.monotonic(), self._problem
        self._problem = command_problem(self._node, self.commands.topic_name, self._stamped)
        if self._problem not in ("", before):
            self._node.get_logger().warning(f"robot {self.name!r}: {self._problem}")


def _is_near(a: StampedPose, b: StampedPose) -> bool:
    return max(abs(a.position - b.position), angle_between(a.yaw, b.yaw)) <= _AT_REST
