"""What a simulated robot shows to ROS: odometry, TF, its battery, and a FollowPath server."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from ccbs_planner.msg import LevelChange

from ..formats.fleet_file import Member
from ..formats.topic_names import namespace_of
from ..model.building import Building
from ..model.tracks import Floats
from ..simulation.batteries import REPORT_PERIOD, SimulatedBatteries
from ..simulation.controller_server import ControllerServer, GoalResult, PathGoal
from .conversion import seconds, set_pose, yaw_of
from .links.levels import level_topics
from .links.optional import follow_path, speed_limit, tf_message
from .links.pose_sources import SHARED_TF
from .links.topics import advertise, listen
from .spin import LATCHED

_LOCALISER_PERIOD, _POSTDATING = 0.5, 1.0  # seconds; AMCL dates its transform that far ahead
_UNMEASURED = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")


class _Transform:
    def __init__(self, parent: str, child: str) -> None:
        self.message = TransformStamped(child_frame_id=child)
        self.message.header.frame_id = parent

    def set(self, stamp: Any, pose: Sequence[float]) -> None:
        self.message.header.stamp, transform = stamp, self.message.transform
        set_pose(transform.translation, transform.rotation, pose)


class SharedTree:
    """Every robot as `<name>/base_link` on one TF topic, for RViz and other tools."""

    def __init__(self, node: Node, members: Sequence[Member], frame: str) -> None:
        self._bodies = [
            _Transform(frame, f"{namespace_of(each.vehicle.name)}/base_link") for each in members
        ]
        self._message = tf_message()(transforms=[each.message for each in self._bodies])
        self._topic = advertise(node, tf_message(), SHARED_TF, 10)

    def publish(self, stamp: Any, poses: Sequence[Sequence[float]]) -> None:
        if self._topic.get_subscription_count():
            for body, pose in zip(self._bodies, poses):
                body.set(stamp, pose)
            self._topic.publish(self._message)


class OdometryTopic:
    def __init__(self, node: Node, topic: str, frame: str, body: str) -> None:
        self.topic = advertise(node, Odometry, topic)
        self._message = Odometry(child_frame_id=body)
        self._message.header.frame_id = frame

    def publish(self, stamp: Any, pose: Sequence[float], velocity: Sequence[float]) -> None:
        message, twist = self._message, self._message.twist.twist
        message.header.stamp = stamp
        set_pose(message.pose.pose.position, message.pose.pose.orientation, pose)
        twist.linear.x, twist.linear.y, twist.angular.z = velocity
        self.topic.publish(message)


class BatteryReports:
    """The robots are in the order of `batteries`."""

    def __init__(
        self, node: Node, members: Sequence[Member], batteries: SimulatedBatteries
    ) -> None:
        self._batteries, self._published_at = batteries, -math.inf
        self._topics = {
            row: advertise(node, BatteryState, member.battery_topic)
            for row, member in enumerate(members)
            if member.battery
        }
        self._message = BatteryState(present=True, **dict.fromkeys(_UNMEASURED, math.nan))

    def publish(self, stamp: Any) -> None:
        if abs(seconds(stamp) - self._published_at) < REPORT_PERIOD:
            return
        message, self._published_at = self._message, seconds(stamp)
        message.header.stamp = stamp
        for row, topic in self._topics.items():
            message.percentage = float(self._batteries.levels[row])
            message.power_supply_status = (
                BatteryState.POWER_SUPPLY_STATUS_CHARGING
                if self._batteries.charging[row]
                else BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
            )
            topic.publish(message)


class LevelReports:
    """In a building, robots say their level, and move to the one that they are told of."""

    def __init__(
        self, node: Node, members: Sequence[Member], building: Building, poses: Floats
    ) -> None:
        self._building, self._poses, self._topics = building, poses, list[Any]()
        for row, member in enumerate(members if building.has_storeys else ()):
            changes, levels = level_topics(member.vehicle.name)
            listen(node, LevelChange, changes, partial(self._on_change, row), 10)
            self._topics.append(advertise(node, String, levels, LATCHED))
            self._say_level(row)

    def _on_change(self, row: int, change: LevelChange) -> None:
        if change.level != self._level(row) and change.level in self._building.numbers:
            at = change.pose.position
            point = self._building.in_plane((at.x, at.y), change.level)
            self._poses[row, :2] = point.real, point.imag
        self._say_level(row)

    def _level(self, row: int) -> str:
        return self._building.level_at(complex(*self._poses[row, :2])).name

    def _say_level(self, row: int) -> None:
        self._topics[row].publish(String(data=self._level(row)))


class Nav2Robot:
    """Looks like a namespaced Nav2 robot: its own TF tree, and odometry that begins at zero."""

    def __init__(self, node: Node, member: Member, frame: str, start: Sequence[float]) -> None:
        self.controller = ControllerServer(member)
        self._node, self._start = node, tuple(start)
        # If a whole fleet's localisers spoke at once, DDS's queue would overflow.
        self._beat, self._phase = -1, random.Random(member.vehicle.name).random()
        self._odometry = OdometryTopic(node, member.odom_topic, "odom", "base_link")
        self._tf = advertise(node, tf_message(), f"{namespace_of(member.vehicle.name)}/tf", 10)
        self._origin, self._body = _Transform(frame, "odom"), _Transform("odom", "base_link")
        self._origin_message, self._body_message = (
            tf_message()(transforms=[each.message]) for each in (self._origin, self._body)
        )
        listen(node, speed_limit(), member.speed_limit_topic, self._on_speed_limit, 10)
        self.server = ActionServer(
            node,
            follow_path(),
            member.follow_path_action,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=10,
        )

    def publish(self, stamp: Any, pose: Sequence[float], velocity: Sequence[float]) -> None:
        x, y, yaw = self._start
        moved = complex(pose[0] - x, pose[1] - y) * cmath.rect(1, -yaw)
        own, now = (moved.real, moved.imag, pose[2] - yaw), seconds(stamp)
        if (beat := int(now / _LOCALISER_PERIOD + self._phase)) != self._beat:
            self._beat = beat
            self._origin.set(Time(seconds=now + _POSTDATING).to_msg(), self._start)
            self._tf.publish(self._origin_message)
        self._body.set(stamp, own)
        self._tf.publish(self._body_message)
        if self._odometry.topic.get_subscription_count():
            self._odometry.publish(stamp, own, velocity)

    def _on_speed_limit(self, message: Any) -> None:
        self.controller.speed_limit = message.speed_limit

    async def _execute(self, handle: Any) -> Any:
        poses = (each.pose for each in handle.request.path.poses)
        path = [(pose.position.x, pose.position.y, yaw_of(pose.orientation)) for pose in poses]
        ended = Future(executor=self._node.executor)
        self.controller.accept(PathGoal(path, ended.set_result, lambda: handle.is_cancel_requested))
        ending, result = await ended, follow_path().Result()
        if ending is GoalResult.SUCCEEDED:
            handle.succeed()
        elif ending is GoalResult.CANCELLED:
            handle.canceled()
        else:
            if code := getattr(result, ending.value, 0):
                result.error_code = code
            handle.abort()
        return result
