"""What all nodes share: how they run and stop, and how they latch a topic."""

from __future__ import annotations

import logging
import signal
import sys
from collections.abc import Callable

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from ..model.errors import InputError

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_CLOCK_PATIENCE = 5.0  # seconds
NO_CLOCK = "use_sim_time is set, and nothing has come on /clock yet"


class _ToRosLog(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        # rclpy allows one severity for each line of source.
        if record.levelno >= logging.ERROR:
            self._logger.error(self.format(record))
        elif record.levelno >= logging.WARNING:
            self._logger.warning(self.format(record))
        else:
            self._logger.info(self.format(record))


def pass_on_library_log(node: Node) -> None:
    """Such as what a map states and we don't honour, or why the coordinator takes over."""
    library = logging.getLogger("ccbs_planner")
    library.addHandler(_ToRosLog(node))
    library.setLevel(logging.INFO)


def real_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """It also runs while simulated time stands still."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def lacks_clock(node: Node) -> bool:
    return not node.get_clock().now().nanoseconds


def _warn_without_clock(node: Node) -> None:
    def look() -> None:
        timer.cancel()
        if lacks_clock(node):
            node.get_logger().warning(NO_CLOCK)

    timer = real_timer(node, _CLOCK_PATIENCE, look)


def run_node(make_node: Callable[[], Node]) -> int:
    """Spin a node until SIGINT or SIGTERM, and return the exit code.

    The node is destroyed while ROS is still up, so `destroy_node` can publish a last word.
    """
    signals: list[int] = []  # an Event has a lock, on which a second signal could deadlock
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        rclpy.shutdown()
        return 2
    _warn_without_clock(node)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals:
            executor.spin_once(timeout_sec=0.1)
    finally:
        node.destroy_node()
        rclpy.shutdown()
        # A terminal and `ros2 launch` each send a SIGINT, and the second may come as Python exits.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return 0
