"""All that rests on parts of rclpy that are private or undocumented, or on the layout of CDR.

A new ROS distribution may change any of them, and test/ros/test_rclpy_internals.py then fails.

- Polled subscriptions and clients are read once in each control step, and get no callbacks.
  rclpy's executor spends far more on a message than DDS does, and looks at every subscription for
  each. With hundreds of robots that is most of a core, for poses that would be overwritten unread.
- Poses are read straight from serialised messages, several times faster than building those.
- An action's goal stays open without a coroutine, which rclpy would poll at every spin.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from struct import Struct
from typing import Any, NamedTuple

from rclpy.action.server import GoalEvent
from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node

from ..links.poses import StampedPose

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

_LAYOUTS = [tuple(Struct(order + each) for each in ("iII", "I", "7d")) for order in "><"]


def mark_executing(goal_handle: Any) -> None:
    """Makes an accepted goal an executing one, without running the server's execute callback."""
    goal_handle._update_state(GoalEvent.EXECUTE)  # Humble and Kilted have no goal.executing()


def finish_goal(
    action_server: Any, goal_handle: Any, result_callback: Callable[[Any], Any]
) -> None:
    """At the next spin, `result_callback` gets the handle, ends the goal and returns its result."""
    action_server.notify_execute(goal_handle, result_callback)


def no_events(publisher: bool = False) -> Any:
    """Leaves out the default event handlers, which every spin would poll."""
    kind = PublisherEventCallbacks if publisher else SubscriptionEventCallbacks
    return kind(use_default_callbacks=False)


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class PolledSubscription:
    """A subscription whose messages stay serialised."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: Any) -> None:
        self._node, self._kind, self._depth = node, kind, qos.depth
        options = {"callback_group": _NeverExecuted(), "event_callbacks": no_events(), "raw": True}
        self._subscription = node.create_subscription(kind, topic, lambda _: None, qos, **options)
        self.topic: str = self._subscription.topic_name

    def messages(self) -> Iterator[bytes]:
        """At most one queue's worth, or a flood could hold up the step for good."""
        handle = self._subscription.handle
        for _ in range(self._depth):
            if (taken := handle.take_message(self._kind, True)) is None:
                return
            yield taken[0]

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)


class PolledClient:
    """A service's client that cares only for the response to its latest request."""

    def __init__(self, node: Node, kind: Any, service: str) -> None:
        self._node, self._kind = node, kind
        self._client = node.create_client(kind, service, callback_group=_NeverExecuted())
        self._awaited: int | None = None
        self.name: str = self._client.srv_name

    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    @property
    def awaiting(self) -> bool:
        return self._awaited is not None

    def send(self, request: Any) -> None:
        self._awaited = self._client.handle.send_request(request)

    def forget(self) -> None:
        self._awaited = None

    def take_response(self) -> Any:
        while self._awaited is not None:
            header, response = self._client.handle.take_response(self._kind.Response)
            if header is None:
                break
            if header.request_id.sequence_number == self._awaited:
                self._awaited = None
                return response
        return None

    def close(self) -> None:
        self._node.destroy_client(self._client)


class FramedPose(NamedTuple):
    frame: str
    child: str
    pose: StampedPose


def read_pose(data: bytes, has_child: bool) -> FramedPose:
    """That of an Odometry, which `has_child`, or of a PoseWithCovarianceStamped."""
    return _read(data, 4, has_child)[0]


def read_transforms(data: bytes) -> list[FramedPose]:
    """Those of a TFMessage."""
    transforms, at = [], 8
    for _ in range(_LAYOUTS[data[1] & 1][1].unpack_from(data, 4)[0]):
        transform, at = _read(data, at, True)
        transforms.append(transform)
    return transforms


def _read(data: bytes, at: int, has_child: bool) -> tuple[FramedPose, int]:
    """Odometry and TransformStamped begin alike: a header, a child frame, a position and a
    quaternion. CDR aligns them from the fifth byte on, and its second byte gives the byte order.
    """
    header, count, numbers = _LAYOUTS[data[1] & 1]
    seconds, nanoseconds, length = header.unpack_from(data, at)
    at += 12 + length
    frame, child = data[at - length : at - 1], b""
    if has_child:
        at += -at % 4
        (length,) = count.unpack_from(data, at)
        at += 4 + length
        child = data[at - length : at - 1]
    at += (4 - at) % 8
    x, y, _, qx, qy, qz, qw = numbers.unpack_from(data, at)
    yaw = math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)
    pose = StampedPose(seconds + nanoseconds / 1e9, complex(x, y), yaw)
    names = frame.decode(errors="replace").lstrip("/"), child.decode(errors="replace")
    return FramedPose(*names, pose), at + numbers.size
