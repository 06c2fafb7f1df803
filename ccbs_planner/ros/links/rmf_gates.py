"""The topics of Open-RMF's lifts and doors."""

from __future__ import annotations

from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ...fleet.gate_link import GateLink
from ...formats.gate_settings import GateSettings
from ...links.rmf_gates import DoorStatus, LiftStatus, RmfDoor, RmfLift
from ...model.building import Door, Lift
from ..conversion import seconds, stamp
from ..spin import LATCHED
from .optional import interface
from .topics import advertise, listen

# States are repeated, and such a reader matches every writer.
_STATES = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
_DOOR_REQUESTS = 100


class RmfGates:
    """Raises InputError at once if the message packages are missing."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._lifts: dict[str, RmfLift] = {}
        self._doors: dict[str, tuple[RmfDoor, str]] = {}
        self._door_requests: dict[bool, Any] = {}
        self.publishers: list[Any] = []
        listen(node, _kind("lift", "LiftState"), "lift_states", self._on_lift, _STATES)
        listen(node, _kind("door", "DoorState"), "door_states", self._on_door, _STATES)
        heartbeat = _kind("door", "SupervisorHeartbeat")
        listen(node, heartbeat, "door_supervisor_heartbeat", self._on_heartbeat, _STATES)

    def link(self, gate: Lift | Door, settings: GateSettings) -> GateLink:
        prefix = "adapter_" * settings.supervised
        if isinstance(gate, Lift):
            # Lifts take only latched requests. Each has a publisher, which keeps its last alone.
            requests = self._advertise("lift", "LiftRequest", f"{prefix}lift_requests", LATCHED)
            lift = self._lifts[settings.name] = RmfLift(
                settings, partial(_call, requests, settings)
            )
            return lift
        if settings.supervised not in self._door_requests:
            self._door_requests[settings.supervised] = self._advertise(
                "door", "DoorRequest", f"{prefix}door_requests", _DOOR_REQUESTS
            )
        door = RmfDoor(settings, partial(_ask, self._door_requests[settings.supervised], settings))
        self._doors[settings.name] = door, settings.session
        return door

    def _advertise(self, package: str, kind: str, topic: str, qos: Any) -> Any:
        self.publishers.append(advertise(self._node, _kind(package, kind), topic, qos))
        return self.publishers[-1]

    def _on_lift(self, state: Any) -> None:
        if lift := self._lifts.get(state.lift_name):
            # Some adapters never know the motion. A door is open only at rest anyway.
            moves = state.motion_state in (state.MOTION_UP, state.MOTION_DOWN)
            stands_open = state.door_state == state.DOOR_OPEN and not moves
            floors, modes = (state.current_floor, state.destination_floor), state.available_modes
            lift.news = LiftStatus(
                *floors, stands_open, state.session_id, state.current_mode, modes
            )

    def _on_door(self, state: Any) -> None:
        if state.door_name in self._doors:
            mode = state.current_mode
            status = DoorStatus(mode.value == mode.MODE_OPEN, mode.value == mode.MODE_OFFLINE)
            self._doors[state.door_name][0].news = status

    def _on_heartbeat(self, heartbeat: Any) -> None:
        listed = {
            (door.door_name, session.requester_id): seconds(session.request_time)
            for door in heartbeat.all_sessions
            for session in door.sessions
        }
        for name, (door, session) in self._doors.items():
            door.hear_supervisor(listed.get((name, session)))


def _kind(package: str, name: str) -> Any:
    return interface(f"rmf_{package}_msgs.msg.{name}", "`link: rmf`")


def _call(requests: Any, settings: GateSettings, floor: str, ends: bool, now: float) -> None:
    kind = requests.msg_type
    requests.publish(
        kind(
            lift_name=settings.name,
            request_time=stamp(now),
            session_id=settings.session,
            request_type=kind.REQUEST_END_SESSION if ends else kind.REQUEST_AGV_MODE,
            destination_floor=floor,
            door_state=kind.DOOR_CLOSED if ends else kind.DOOR_OPEN,
        )
    )


def _ask(requests: Any, settings: GateSettings, opens: bool, time: float) -> None:
    request = requests.msg_type(
        request_time=stamp(time), requester_id=settings.session, door_name=settings.name
    )
    mode = request.requested_mode
    mode.value = mode.MODE_OPEN if opens else mode.MODE_CLOSED
    requests.publish(request)
