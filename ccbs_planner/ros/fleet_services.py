"""The executor's services. Each is one call, whose InputError becomes the answer's message."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from ccbs_planner.srv import AddRobot, CancelTask, ChangeClosures, PinRobot, RemoveRobot

from ..fleet.supervisor import Supervisor
from ..model.errors import InputError, at_most
from .conversion import closures_from_message as lanes

_LONGEST_ENTRY = 10_000  # characters; YAML is slow to parse


def offer_services(node: Node, fleet: Supervisor) -> None:
    def add_robot(request: Any) -> None:
        at_most(len(request.robot), _LONGEST_ENTRY, "characters")
        fleet.add_robot(request.robot)

    services: dict[str, tuple[Any, str, Callable[[Any], None]]] = {
        "pause": (Trigger, "paused", lambda _: fleet.pause()),
        "resume": (Trigger, "resumed", lambda _: fleet.resume()),
        "cancel_task": (CancelTask, "cancelled", lambda r: fleet.cancel(r.id)),
        "close_lanes": (ChangeClosures, "closed", lambda r: fleet.close_lanes(lanes(r.closures))),
        "open_lanes": (ChangeClosures, "opened", lambda r: fleet.open_lanes(lanes(r.closures))),
        "add_robot": (AddRobot, "added", add_robot),
        "remove_robot": (RemoveRobot, "removed", lambda r: fleet.remove_robot(r.name)),
        "pin_robot": (PinRobot, "done", lambda r: fleet.pin(r.name, r.pinned)),
    }

    def serve(name: str, request: Any, response: Any) -> Any:
        _, done, call = services[name]
        try:
            call(request)
        except InputError as error:
            response.message = str(error)
            node.get_logger().warning(f"{name}: {error}")
        else:
            response.success, response.message = True, done
            node.get_logger().info(f"{name}: {done}")
        return response

    for name, (kind, *_) in services.items():
        node.create_service(kind, name, partial(serve, name), qos_profile=QoSProfile(depth=1000))
