"""The planner's entry on /diagnostics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sized

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..model.roadmap import Roadmap
from .spin import NO_CLOCK, lacks_clock, real_timer

_PERIOD = 1.0  # seconds
_GOOD = ("optimal", "feasible", "cancelled")


class PlannerDiagnostics:
    def __init__(self, node: Node, roadmap: Callable[[], Roadmap | None], pending: Sized) -> None:
        self._node, self._roadmap, self._pending = node, roadmap, pending
        self._answers, self._trouble = Counter[str](), ""
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        real_timer(node, _PERIOD, self._publish)

    def count(self, status: str, message: str) -> None:
        self._answers[status] += 1
        self._trouble = "" if status in _GOOD else f"the last answer was {status}: {message}"

    def _publish(self) -> None:
        node, roadmap = self._node, self._roadmap()
        trouble = self._trouble if roadmap else "there is no roadmap yet"
        trouble = NO_CLOCK if lacks_clock(node) else trouble
        figures = {"vertices": len(roadmap.names) if roadmap else 0, "pending": len(self._pending)}
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK,
            name=f"{node.get_fully_qualified_name()[1:]}: requests",
            message=trouble or "ready",
            values=[KeyValue(key=k, value=str(n)) for k, n in (figures | self._answers).items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)
