"""What a vehicle sends, checked and cut down to what the link acts on."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from ...model.errors import UNPRINTABLE, InputError, shown
from ...model.limits import MAX_COORDINATE
from ...model.roadmap import Point
from .fields import get, number, spelt

MAX_MESSAGE_BYTES = 2**20
BROKEN = "CONNECTIONBROKEN"
_TIMESTAMP = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?")

Timestamp = tuple[str, float]  # to the second, and the fraction
_Message = TypeVar("_Message")


class Position(NamedTuple):
    x: float
    y: float
    yaw: float
    map_id: str

    @property
    def point(self) -> complex:
        return complex(self.x, self.y)


class Error(NamedTuple):
    type: str
    level: str
    description: str
    references: Mapping[str, str]

    def __str__(self) -> str:
        return _printable(f"{self.type}: {self.description}" if self.description else self.type)


class ActionState(NamedTuple):
    status: str
    result: str

    @property
    def ended(self) -> bool:
        return self.status in ("FINISHED", "FAILED")


class NodeAhead(NamedTuple):
    id: str
    point: Point | None


class VehicleState(NamedTuple):
    """`base` has the released nodes ahead, and `level` is its battery's, from 0 to 1.

    locates: it has the key for a position, though it may be lost.
    driven: the metres since its last node, if it counts them.
    instant_actions: how many it lists apart, as version 3 does. They are among `actions` too.
    """

    header_id: int
    timestamp: Timestamp
    order: tuple[str, int]
    last_node: tuple[str, int]
    base: list[NodeAhead]
    next_edge: str
    has_order: bool
    position: Position | None
    locates: bool
    driven: float | None
    driving: bool
    actions: Mapping[str, ActionState]
    instant_actions: int
    errors: list[Error]
    mode: str
    paused: bool
    charging: bool
    emergency_stop: bool
    field_violation: bool
    level: float | None

    @property
    def automatic(self) -> bool:
        return self.mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    def error_about(self, action_id: str) -> Error | None:
        return next((each for each in self.errors if action_id in each.references.values()), None)

    def why_failed(self, action_id: str) -> str:
        result = self.actions[action_id].result if action_id in self.actions else ""
        return str(self.error_about(action_id) or result or "no cause is given")


def parsed(payload: bytes, read: Callable[[Any, int], _Message], major: int) -> _Message:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_MESSAGE_BYTES >> 20} MB")
    try:
        message = json.loads(payload)
        version = str(get(message, "version", object, ""))
        # Read with the other's keys, a state would seem to have no emergency stop.
        if version.startswith("3." if major == 2 else "2."):
            raise InputError(f"its version is {shown(version)}; state that in the fleet file")
        return read(message, major)
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("it is not valid JSON") from None


def read_state(message: Any, major: int) -> VehicleState | None:
    """None while the vehicle starts up, since any field may then be wrong."""
    if (mode := _printable(get(message, "operatingMode", str).upper())) == "STARTUP":
        return None
    nodes, edges = get(message, "nodeStates", list), get(message, "edgeStates", list, ())
    safety = get(message, "safetyState", dict, {})
    battery = get(message, spelt("batteryState", major), dict, {})
    instant = get(message, "instantActionStates", list, ())
    stop = get(safety, "eStop", str, "NONE") if major == 2 else get(safety, spelt("eStop", 3), str)
    percent = _between(battery.get(spelt("batteryCharge", major)), 100)
    return VehicleState(
        get(message, "headerId", int),
        _timestamp(message),
        (get(message, "orderId", str), get(message, "orderUpdateId", int)),
        (get(message, "lastNodeId", str), get(message, "lastNodeSequenceId", int)),
        [_node_ahead(node) for node in nodes if get(node, "released", bool)],
        get(edges[0], "edgeId", str, "") if edges else "",
        bool(nodes or edges),
        _position(message, major),
        message.get(spelt("agvPosition", major)) is not None,
        _between(message.get("distanceSinceLastNode"), MAX_COORDINATE),
        get(message, "driving", bool),
        {
            get(action, "actionId", str): ActionState(
                get(action, "actionStatus", str).upper(),
                _printable(get(action, spelt("resultDescription", major), str, "")),
            )
            for action in (*get(message, "actionStates", list, ()), *instant)
        },
        len(instant),
        [_error(error) for error in get(message, "errors", list, ())],
        mode,
        get(message, "paused", bool, False),
        get(battery, "charging", bool, False),
        stop.upper() != "NONE",
        get(safety, "fieldViolation", bool, False),
        None if percent is None else percent / 100,
    )


def read_visualization(message: Any, major: int) -> tuple[Timestamp | None, Position | None]:
    """All of its fields are optional."""
    stamped = get(message, "timestamp", str, "")
    return _timestamp(message) if stamped else None, _position(message, major)


def read_connection(message: Any, _major: int) -> str:
    state = get(message, "connectionState", str).upper()
    if state.replace("_", "") not in ("ONLINE", "OFFLINE", "HIBERNATING", BROKEN):
        raise InputError(f"connectionState can't be {shown(state)}")
    return str(state.replace("_", ""))


def _between(value: Any, most: float) -> float | None:
    """A bad one is left out, and does not cost the position that came with it."""
    return float(value) if type(value) in (int, float) and 0 <= value <= most else None


def _timestamp(message: Any) -> Timestamp:
    if not (match := _TIMESTAMP.match(text := get(message, "timestamp", str))):
        raise InputError(f"timestamp can't be {shown(text)}")
    return match[1], float(match[2] or 0)


def _position(message: Any, major: int) -> Position | None:
    at = get(message, spelt("agvPosition", major), dict, None)
    if at is None or not get(at, spelt("positionInitialized", major), bool):
        return None
    return Position(number(at, "x"), number(at, "y"), number(at, "theta"), get(at, "mapId", str))


def _node_ahead(node: Any) -> NodeAhead:
    at = get(node, "nodePosition", dict, None)
    point = (number(at, "x"), number(at, "y")) if at else None
    return NodeAhead(get(node, "nodeId", str, ""), point)


def _error(error: Any) -> Error:
    return Error(
        get(error, "errorType", str),
        get(error, "errorLevel", str).upper(),
        get(error, "errorDescription", str, ""),
        {
            get(each, "referenceKey", str): str(get(each, "referenceValue", (str, int), ""))
            for each in get(error, "errorReferences", list, ())
        },
    )


def _printable(text: str) -> str:
    """A vehicle's own words, fit for a log."""
    return UNPRINTABLE.sub(" ", text[:300])
