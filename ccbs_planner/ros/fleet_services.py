"""The executor's services. Each is one command, whose InputError becomes the answer's message."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import SetBool, Trigger

from ccbs_planner.srv import (
    AddRobot,
    AmendTask,
    CancelTask,
    ChangeClosures,
    ChangeSettings,
    ContinueTask,
    PinRobot,
    RemoveRobot,
)
from ccbs_planner.srv import PauseRobot as PauseRobotService
from ccbs_planner.srv import SetPriority as SetPriorityService

from ..fleet.commands import (
    Amend,
    Cancel,
    CloseLanes,
    Command,
    Configure,
    Evacuate,
    Join,
    Leave,
    OpenLanes,
    Pause,
    PauseRobot,
    Pin,
    Release,
    Retry,
    SetPriority,
)
from ..fleet.fleet import Fleet
from ..formats.document import parse_document
from ..formats.live_settings import read_settings
from ..formats.source import Source
from ..model.errors import InputError, at_most
from .awaiting import carried_out
from .order_messages import changes_from_message
from .order_messages import closure_from_request as lanes

_LONGEST_ENTRY = 10_000  # characters; YAML is slow to parse


def _join(request: Any) -> Join:
    at_most(len(request.robot), _LONGEST_ENTRY, "characters")
    return Join(request.robot)


def _amend(request: Any) -> Amend:
    return Amend(request.task.id, changes_from_message(request.task, request.fields))


def _configure(request: Any) -> Configure:
    at_most(len(request.settings), _LONGEST_ENTRY, "characters")
    source = Source(Path("the settings"), request.settings.strip() or "{}")
    values, robot = read_settings(parse_document(source))
    return Configure(values, request.robot or robot)


def offer_services(node: Node, fleet: Fleet) -> None:
    services: dict[str, tuple[Any, str, Callable[[Any], Command]]] = {
        "pause": (Trigger, "paused", lambda _: Pause()),
        "resume": (Trigger, "resumed", lambda _: Pause(False)),
        "cancel_task": (CancelTask, "cancelled", lambda r: Cancel(r.id)),
        "close_lanes": (ChangeClosures, "closed", lambda r: CloseLanes(lanes(r))),
        "open_lanes": (ChangeClosures, "opened", lambda r: OpenLanes(lanes(r))),
        "add_robot": (AddRobot, "added", _join),
        "remove_robot": (RemoveRobot, "removed", lambda r: Leave(r.name)),
        "pin_robot": (PinRobot, "done", lambda r: Pin(r.name, r.pinned)),
        "pause_robot": (PauseRobotService, "done", lambda r: PauseRobot(r.name, r.paused)),
        "set_priority": (SetPriorityService, "done", lambda r: SetPriority(r.id, r.priority)),
        "release_task": (ContinueTask, "released", lambda r: Release(r.id)),
        "retry_task": (ContinueTask, "opened again", lambda r: Retry(r.id)),
        "amend_task": (AmendTask, "amended", _amend),
        "evacuate": (SetBool, "done", lambda r: Evacuate(r.data)),
        "change_settings": (ChangeSettings, "changed", _configure),
    }

    async def serve(name: str, request: Any, response: Any) -> Any:
        _, done, command_of = services[name]
        try:
            await carried_out(fleet, command_of(request))
        except InputError as error:
            response.message = str(error)
            node.get_logger().warning(f"{name}: {error}")
        else:
            response.success, response.message = True, done
            node.get_logger().info(f"{name}: {done}")
        return response

    options = {"qos_profile": QoSProfile(depth=1000), "callback_group": ReentrantCallbackGroup()}
    for name, (kind, *_) in services.items():
        node.create_service(kind, name, partial(serve, name), **options)
