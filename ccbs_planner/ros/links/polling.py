"""Subscriptions and clients that are read once in each control step, and get no callbacks.

rclpy's executor spends far more on a message than DDS does, and looks at every subscription for
each. With hundreds of robots that is most of a core, for poses that would be overwritten unread.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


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


class Reader:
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


class Asker:
    """A service's client that cares only for the answer to its latest request."""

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

    def ask(self, request: Any) -> None:
        self._awaited = self._client.handle.send_request(request)

    def forget(self) -> None:
        self._awaited = None

    def answer(self) -> Any:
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
