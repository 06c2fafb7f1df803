"""The settings that may change while a fleet runs."""

from __future__ import annotations

from . import quantities
from .document import Node

LIVE_SETTINGS = {
    "speed_limit": quantities.speed,
    "patience": quantities.seconds,
    "stuck_after": quantities.seconds,
    "back_out_after": quantities.seconds,
    "blocked_for": quantities.seconds,
}


def read_settings(node: Node) -> tuple[dict[str, float | None], str]:
    """The values, of which None sets one back, and the robot that they are for, if any."""
    node.keys("robot", *LIVE_SETTINGS)
    values = {
        key: node[key].number(quantity) if key in node else None
        for key, quantity in LIVE_SETTINGS.items()
        if key in node.value
    }
    return values, node.optional("robot", "").text()
