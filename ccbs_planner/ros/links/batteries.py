"""What robots say of their batteries, on `sensor_msgs/BatteryState` topics."""

from __future__ import annotations

from collections import OrderedDict
from typing import NamedTuple

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from ...fleet.link import BatteryReading, RobotLink
from ...links.battery_gauge import BatteryGauge
from ..rclpy_internals import PolledSubscription
from .pose_sources import LATEST

_READ_PER_STEP = 10  # robots, in turn; a level changes slowly


class _Source(NamedTuple):
    messages: PolledSubscription
    gauge: BatteryGauge
    link: RobotLink


class BatteryTopics:
    """Sets each link's `battery`. A reading is dated when it is read: many drivers stamp none."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._sources = OrderedDict[str, _Source]()
        self._warned: set[str] = set()

    def add(self, name: str, topic: str, link: RobotLink) -> None:
        messages = PolledSubscription(self._node, BatteryState, topic, LATEST)
        self._sources[name] = _Source(messages, BatteryGauge(), link)

    def remove(self, name: str) -> None:
        self._warned.discard(name)
        if source := self._sources.pop(name, None):
            source.messages.close()

    def read(self) -> None:
        for _ in range(min(_READ_PER_STEP, len(self._sources))):
            name, source = next(iter(self._sources.items()))
            self._sources.move_to_end(name)
            for data in source.messages.messages():
                self._take(name, source, deserialize_message(data, BatteryState))

    def _take(self, name: str, source: _Source, state: BatteryState) -> None:
        capacity = state.capacity if state.capacity > 0 else state.design_capacity
        if (level := source.gauge.level(state.percentage, state.charge, capacity)) is not None:
            now = self._node.get_clock().now().nanoseconds / 1e9
            source.link.battery = BatteryReading(now, level)
        elif name not in self._warned:
            self._warned.add(name)
            self._node.get_logger().warning(
                f"robot {name!r}: {source.messages.topic} tells no level, with percentage "
                f"{state.percentage:g}, charge {state.charge:g} and capacity {capacity:g}; "
                "it is estimated instead"
            )
