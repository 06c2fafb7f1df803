"""One robot's topics: its pose in the map comes in, and its velocity goes out."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ...formats.fleet_file import Member
from ..conversion import seconds

# A best-effort reader hears reliable and best-effort publishers alike.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_HISTORY = 500  # odometry messages; a localiser's pose is for a moment that lies a little back
_LONGEST_RECKONING = 2.0  # metres; AMCL is silent at rest, so no time can tell that it has died
_NEAR = 0.2  # seconds between a localiser's pose and the odometry that it is matched with


def listen(
    node: Node,
    kind: Any,
    topic: str,
    callback: Callable[[Any], None],
    qos: Any = LATEST,
    raw: bool = False,
) -> Any:
    """A subscription without the default event handlers, which every spin would poll."""
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(kind, topic, callback, qos, raw=raw, event_callbacks=quiet)


def advertise(node: Node, kind: Any, topic: str, qos: Any = 1) -> Any:
    quiet = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, qos, event_callbacks=quiet)


class Sighting(NamedTuple):
    stamp: float
    position: complex
    yaw: float

    @classmethod
    def of(cls, message: Odometry | PoseWithCovarianceStamped) -> Sighting:
        at, q = message.pose.pose.position, message.pose.pose.orientation
        cosine = q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), cosine)
        return cls(seconds(message.header.stamp), complex(at.x, at.y), yaw)

    @property
    def finite(self) -> bool:
        return cmath.isfinite(self.position) and math.isfinite(self.yaw)


class RobotTopics:
    """Odometry in the map's `frame` is taken as it is. In another, a localiser anchors it."""

    def __init__(self, node: Node, member: Member, stamped: bool) -> None:
        self.name = member.vehicle.name
        self.frame = "map"
        self.sighting: Sighting | None = None
        self.was_seen = False
        self._taken: Sighting | None = None
        self._node, self._member, self._stamped = node, member, stamped
        self._odometry_frame = self._body_frame = ""
        self._history: deque[Sighting] = deque(maxlen=_HISTORY)
        self._anchor: tuple[Sighting, Sighting] | None = None  # by odometry, and in the map
        self._poses = None
        self._command = TwistStamped()  # making a message costs as much as sending it
        self.commands = advertise(node, TwistStamped if stamped else Twist, member.cmd_vel_topic)
        self._odometry = listen(node, Odometry, member.odom_topic, self._on_odometry)

    @property
    def why_unseen(self) -> str:
        if self._poses is None:
            return f"no odometry yet on {self._odometry.topic_name}"
        return (
            f"its odometry is in the frame {self._odometry_frame!r}, and no fresh pose in "
            f"{self.frame!r} has come on {self._poses.topic_name}"
        )

    def take(self) -> Sighting | None:
        """The latest sighting, unless it has been taken before."""
        before, self._taken = self._taken, self.sighting
        self.was_seen |= self.sighting is not None
        return None if self.sighting is before else self.sighting

    def command(self, velocity: Sequence[float], stamp: Any) -> None:
        """`velocity` is forward, leftward and turning."""
        command, twist = self._command, self._command.twist
        twist.linear.x, twist.linear.y, twist.angular.z = velocity
        command.header.stamp, command.header.frame_id = stamp, self._body_frame
        self.commands.publish(command if self._stamped else twist)

    def _on_odometry(self, message: Odometry) -> None:
        if not (seen := Sighting.of(message)).finite:
            return
        self._body_frame = message.child_frame_id
        self._odometry_frame = message.header.frame_id.lstrip("/")
        if self._odometry_frame in ("", self.frame):
            self.sighting = seen
            return
        if self._poses is None:
            topic = self._member.pose_topic
            self._poses = listen(self._node, PoseWithCovarianceStamped, topic, self._on_pose)
        if self._history and seen.stamp < self._history[-1].stamp:
            self._history.clear()  # the clock was set back
        self._history.append(seen)
        if self._anchor and abs(seen.position - self._anchor[0].position) > _LONGEST_RECKONING:
            self._anchor = self.sighting = None
        if self._anchor:
            then, in_map = self._anchor
            turn = in_map.yaw - then.yaw
            position = in_map.position + (seen.position - then.position) * cmath.rect(1, turn)
            self.sighting = Sighting(seen.stamp, position, seen.yaw + turn)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        in_map = Sighting.of(message)
        usable = in_map.finite and message.header.frame_id.lstrip("/") in ("", self.frame)
        if usable and (then := self._odometry_at(in_map.stamp)):
            self._anchor = (then, in_map)

    def _odometry_at(self, stamp: float) -> Sighting | None:
        history = self._history
        row = bisect_left(history, stamp, key=lambda seen: seen.stamp)
        before, after = history[max(row - 1, 0)], history[min(row, len(history) - 1)]
        if before is after:
            return before if abs(before.stamp - stamp) <= _NEAR else None
        share = (stamp - before.stamp) / (after.stamp - before.stamp)
        return Sighting(
            stamp,
            before.position + share * (after.position - before.position),
            before.yaw + share * math.remainder(after.yaw - before.yaw, math.tau),
        )
