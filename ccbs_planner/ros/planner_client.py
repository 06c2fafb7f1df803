"""The planner node, as the executor sees it: a service, and the roadmap that it publishes."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ccbs_planner import msg
from ccbs_planner.srv import PlanFleet

from ..fleet.plans.plan_driver import PlanningRequest
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.roadmap import Roadmap
from . import conversion
from .roadmap_source import same_roadmap
from .spin import LATCHED


class PlannerClient:
    """With a `roadmap` of the executor's own, no planner is expected until one publishes."""

    def __init__(self, node: Node, roadmap: Roadmap | None) -> None:
        self.expected = roadmap is None
        self._log, self._roadmap = node.get_logger(), roadmap
        self._client = node.create_client(PlanFleet, "plan_fleet")
        # Reading a large roadmap takes longer than a moving robot can wait.
        self._reader = ThreadPoolExecutor(1, "roadmap")
        self._reading: Future[Roadmap] | None = None
        node.create_subscription(msg.Roadmap, "active_roadmap", self._on_roadmap, LATCHED, raw=True)

    @property
    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    @property
    def roadmap_is_coming(self) -> bool:
        return self._reading is not None

    def ask(self, request: PlanningRequest) -> Future[Plan]:
        message = msg.GoalRequest(id=request.id, **request.options)
        message.time_zero.sec = 1  # any will do: the executor sets the clock at the handover
        message.robots = [conversion.robot_to_message(robot) for robot in request.robots]
        message.moving = [conversion.trajectory_to_message(each) for each in request.moving]
        call, plan = self._client.call_async(PlanFleet.Request(request=message)), Future[Plan]()

        def pass_on(_: Any) -> None:
            if not plan.cancelled():
                try:
                    plan.set_result(conversion.plan_from_message(call.result().plan))
                except InputError as error:
                    plan.set_exception(error)

        call.add_done_callback(pass_on)
        plan.add_done_callback(lambda _: self._client.remove_pending_request(call))
        return plan

    def take_roadmap(self, adopt: Callable[[Roadmap], None]) -> None:
        """Passes on a new one. A planner that was restarted sends the same again."""
        if self._reading is None or not self._reading.done():
            return
        reading, self._reading = self._reading, None
        try:
            roadmap = reading.result()
        except InputError as error:
            self._log.error(f"the message on active_roadmap was refused: {error}")
            return
        if roadmap is not self._roadmap:
            self._roadmap = roadmap
            adopt(roadmap)

    def _on_roadmap(self, data: bytes) -> None:
        self.expected = True
        if self._reading:
            self._reading.cancel()
        self._reading = self._reader.submit(_read, data, self._roadmap)


def _read(data: bytes, known: Roadmap | None) -> Roadmap:
    roadmap = conversion.roadmap_from_message(deserialize_message(data, msg.Roadmap))
    return known if known and same_roadmap(known, roadmap) else roadmap
