"""Tells a repeat from a restart, for clients of `run_task` that state no name.

rclpy does not say who has sent a goal. So the action clients that are connected stand in for the
name: they change when one is restarted.
"""

from __future__ import annotations

import hashlib
import re
import uuid

from rclpy.node import Node

from ..fleet.events import FleetEvent, TaskChanged, TaskForgotten

DISCOVERY_TIME = 0.5  # seconds by which a goal may come before its client is known
_NAMED = re.compile("goals$|fleet_client_")  # our own nodes, which state their names


class UnnamedClients:
    def __init__(self, node: Node) -> None:
        self._node, self._topic = node, node.resolve_topic_name("run_task/_action/feedback")
        self._at_end: dict[str, tuple[str, str]] = {}  # each task's sender, and who was connected

    def sender_of(self, task_id: str) -> str:
        connected = self._connected()
        sender, at_end = self._at_end.get(task_id, ("", ""))
        return sender if at_end == connected else connected

    def notice(self, event: FleetEvent) -> None:
        """When a task ends, its client is known, which it may not have been when it came."""
        match event.change:
            case TaskChanged(report, receipt) if report.status.ended:
                self._at_end.pop(report.id, None)
                if receipt.sender.startswith("?"):
                    self._at_end[report.id] = receipt.sender, self._connected()
            case TaskForgotten(task_id):
                self._at_end.pop(task_id, None)

    def _connected(self) -> str:
        clients = self._node.get_subscriptions_info_by_topic(self._topic)
        ids = sorted(
            bytes(each.endpoint_gid) for each in clients if not _NAMED.match(each.node_name)
        )
        return (
            "?" + hashlib.blake2b(b"".join(ids) or uuid.uuid4().bytes, digest_size=12).hexdigest()
        )
