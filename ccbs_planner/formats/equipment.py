"""A robot's `capabilities` and `battery`, in a scenario and in a fleet file."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

from ..model.battery import Battery
from ..model.errors import located
from ..model.task import capability_names
from . import quantities
from .document import Node

EQUIPMENT_KEYS = ("capabilities", "battery", "reverses", "actions")


def read_capabilities(node: Node) -> tuple[str, ...]:
    names = [name.text() for name in node.items()]
    with located(node):
        return capability_names(names)


def read_battery(node: Node, defaults: Battery | None = None) -> Battery:
    """What it does not state is taken from `defaults`."""
    node.keys("level", "range", "standby", "charge_time")
    values = asdict(defaults) if defaults else {}
    for key, quantity in (("range", quantities.metres), ("charge_time", quantities.seconds)):
        if key in node or not defaults:
            values[key] = node[key].number(quantity)
    if "standby" in node:
        values["standby"] = node["standby"].limit(quantities.seconds)
    if "level" in node:
        values["level"] = _level(node["level"])
    with located(node):
        return Battery(**values)


def _level(node: Node) -> float:
    level = node.number(quantities.fraction)
    if 1 < level <= 100 and "%" not in str(node.value):
        raise node.error(
            f"must be from 0 to 1, not {level:g}; if it is in percent, write {level:g}%"
        )
    return level


def battery_entry(battery: Battery) -> dict[str, Any]:
    return {key: value for key, value in asdict(battery).items() if value < math.inf}
