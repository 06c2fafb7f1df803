"""Reads single fields of a vehicle's JSON, and refuses those of the wrong kind."""

from __future__ import annotations

from typing import Any

from ...model.errors import InputError, shown
from ...model.limits import MAX_COORDINATE

_NEEDED: Any = object()


def get(owner: Any, key: str, kind: type | tuple[type, ...], default: Any = _NEEDED) -> Any:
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


def number(owner: Any, key: str, default: float = _NEEDED) -> float:
    if not abs(value := get(owner, key, (int, float), default)) <= MAX_COORDINATE:
        raise InputError(f"{key} is out of range")
    return float(value)


_IN_VERSION_3 = {
    "agvPosition": "mobileRobotPosition",
    "positionInitialized": "localized",
    "batteryState": "powerSupply",
    "batteryCharge": "stateOfCharge",
    "eStop": "activeEmergencyStop",
    "resultDescription": "actionResult",
    "maxSpeed": "maximumSpeed",
    "maxHeight": "maximumMobileRobotHeight",
    "minHeight": "minimumLoadHandlingDeviceHeight",
    "maxRotationSpeed": "maximumRotationSpeed",
    "maxStringLens": "maximumStringLengths",
    "maxArrayLens": "maximumArrayLengths",
    "msgLen": "maximumMessageLength",
    "idLen": "maximumIdLength",
    "minOrderInterval": "minimumOrderInterval",
    "minStateInterval": "minimumStateInterval",
    "speedMax": "maximumSpeed",
    "decelerationMax": "maximumDeceleration",
    "agvActions": "mobileRobotActions",
    "agvClass": "mobileRobotClass",
    "agvGeometry": "mobileRobotGeometry",
    "polygonPoints": "vertices",
}


def spelt(key: str, major: int) -> str:
    """A key of version 2, as that version has it."""
    return _IN_VERSION_3.get(key, key) if major > 2 else key
