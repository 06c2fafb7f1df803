"""What a vehicle sends, checked and cut down to what the link acts on."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from ...model.errors import UNPRINTABLE, InputError, shown
from ...model.limits import MAX_COORDINATE
from ...model.roadmap import Point

MAX_MESSAGE_BYTES = 2**20
_TIMESTAMP = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?")
_NUMBER = (int, float)
_NEEDED: Any = object()

Timestamp = tuple[str, float]  # to the second, and the fraction
_Message = TypeVar("_Message")


class Position(NamedTuple):
    x: float
    y: float
    yaw: float
    map_id: str


class Error(NamedTuple):
    type: str
    fatal: bool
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


class VehicleState(NamedTuple):
    """`base` has the positions of the released nodes ahead, or None where it states none.

    `level` is its battery's, from 0 to 1.
    """

    header_id: int
    timestamp: Timestamp
    order: tuple[str, int]
    last_node: tuple[str, int]
    base: list[Point | None]
    has_order: bool
    position: Position | None
    driving: bool
    actions: Mapping[str, ActionState]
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


class Factsheet(NamedTuple):
    """0 stands for what is not stated. `optional` has the last word of each name, in lower case."""

    max_nodes: int = 0
    order_interval: float = 0.0
    optional: frozenset[str] = frozenset()
    speed: float = 0.0
    half_diagonal: float = 0.0
    numerical_ids: bool = False


def parsed(payload: bytes, read: Callable[[Any], _Message]) -> _Message:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_MESSAGE_BYTES >> 20} MB")
    try:
        return read(json.loads(payload))
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("it is not valid JSON") from None


def read_state(message: Any) -> VehicleState:
    nodes, safety = _get(message, "nodeStates", list), _get(message, "safetyState", dict, {})
    return VehicleState(
        _get(message, "headerId", int),
        _timestamp(message),
        (_get(message, "orderId", str), _get(message, "orderUpdateId", int)),
        (_get(message, "lastNodeId", str), _get(message, "lastNodeSequenceId", int)),
        [_node_position(node) for node in nodes if _get(node, "released", bool)],
        bool(nodes or _get(message, "edgeStates", list, ())),
        _position(message),
        _get(message, "driving", bool),
        {
            _get(action, "actionId", str): ActionState(
                _get(action, "actionStatus", str).upper(),
                _printable(_get(action, "resultDescription", str, "")),
            )
            for action in _get(message, "actionStates", list, ())
        },
        [_error(error) for error in _get(message, "errors", list, ())],
        _printable(_get(message, "operatingMode", str).upper()),
        _get(message, "paused", bool, False),
        _get(_get(message, "batteryState", dict, {}), "charging", bool, False),
        _get(safety, "eStop", str, "NONE").upper() != "NONE",
        _get(safety, "fieldViolation", bool, False),
        _level(_get(message, "batteryState", dict, {}).get("batteryCharge")),
    )


def read_visualization(message: Any) -> tuple[Timestamp | None, Position | None]:
    """All of its fields are optional."""
    stamped = _get(message, "timestamp", str, "")
    return _timestamp(message) if stamped else None, _position(message)


def read_connection(message: Any) -> str:
    state = _get(message, "connectionState", str).upper()
    if state not in ("ONLINE", "OFFLINE", "CONNECTIONBROKEN"):
        raise InputError(f"connectionState can't be {shown(state)}")
    return str(state)


def read_factsheet(message: Any) -> Factsheet:
    limits = _get(message, "protocolLimits", dict, {})
    lengths, body = (
        _get(limits, "maxArrayLens", dict, {}),
        _get(message, "physicalParameters", dict, {}),
    )
    most = (_get(lengths, "order.nodes", int, 0), _get(lengths, "order.edges", int, 0) + 1)
    optional = _get(_get(message, "protocolFeatures", dict, {}), "optionalParameters", list, ())
    return Factsheet(
        min((count for count in most if count > 1), default=0),
        min(_number(_get(limits, "timing", dict, {}), "minOrderInterval", 0), 5),
        frozenset(_get(each, "parameter", str).rpartition(".")[2].lower() for each in optional),
        _number(body, "speedMax", 0),
        math.hypot(_number(body, "width", 0), _number(body, "length", 0)) / 2,
        _get(_get(limits, "maxStringLens", dict, {}), "idNumericalOnly", bool, False),
    )


def _get(owner: Any, key: str, kind: type | tuple[type, ...], default: Any = _NEEDED) -> Any:
    if not isinstance(owner, dict):
        raise InputError(f"{key} should be in an object, not in {shown(owner)}")
    value = owner.get(key)
    if isinstance(value, kind):
        return value
    if value is None and default is not _NEEDED:
        return default
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    raise InputError(f"{key} is missing" if value is None else f"{key} can't be {shown(value)}")


def _number(owner: Any, key: str, default: float = _NEEDED) -> float:
    if not abs(value := _get(owner, key, _NUMBER, default)) <= MAX_COORDINATE:
        raise InputError(f"{key} is out of range")
    return float(value)


def _level(percent: Any) -> float | None:
    """A bad one is left out, and does not cost the position that came with it."""
    return percent / 100 if type(percent) in _NUMBER and 0 <= percent <= 100 else None


def _timestamp(message: Any) -> Timestamp:
    if not (match := _TIMESTAMP.match(text := _get(message, "timestamp", str))):
        raise InputError(f"timestamp can't be {shown(text)}")
    return match[1], float(match[2] or 0)


def _position(message: Any) -> Position | None:
    at = _get(message, "agvPosition", dict, None)
    if at is None or not _get(at, "positionInitialized", bool):
        return None
    return Position(
        _number(at, "x"), _number(at, "y"), _number(at, "theta"), _get(at, "mapId", str)
    )


def _node_position(node: Any) -> Point | None:
    at = _get(node, "nodePosition", dict, None)
    return (_number(at, "x"), _number(at, "y")) if at else None


def _error(error: Any) -> Error:
    return Error(
        _get(error, "errorType", str),
        _get(error, "errorLevel", str).upper() == "FATAL",
        _get(error, "errorDescription", str, ""),
        {
            _get(each, "referenceKey", str): str(_get(each, "referenceValue", (str, int), ""))
            for each in _get(error, "errorReferences", list, ())
        },
    )


def _printable(text: str) -> str:
    """A vehicle's own words, fit for a log."""
    return UNPRINTABLE.sub(" ", text[:300])
