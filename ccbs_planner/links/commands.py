"""What a client asks of the MQTT server, as JSON."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path

from ..fleet.supervisor import Supervisor
from ..formats.document import Node, parse_document
from ..formats.scenario import read_closures, read_place
from ..formats.source import Source
from ..model.errors import InputError, located, shown
from ..model.task import Stop, Task
from .vda5050.actions import asked_action
from .vda5050.messages import MAX_MESSAGE_BYTES


def read_message(payload: bytes) -> Node:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_MESSAGE_BYTES >> 20} MB")
    try:
        text = payload.decode("utf-8-sig").strip() or "{}"
    except UnicodeError:
        raise InputError("it is not UTF-8") from None
    if not text.startswith("{"):
        raise InputError(f"it must be a JSON object, not {shown(text)}")
    return parse_document(Source(Path("message.json"), text), numbers_as_text=False)


def read_task(message: Node) -> Task:
    message.keys("id", "robot", "at", "stops", "pin")
    fields = (
        message["id"].text(),
        [_stop(entry) for entry in message["stops"].items()],
        message.optional("robot", "").text(),
        message.optional("at", 0).number(),
        message.optional("pin", False).flag(),
    )
    with located(message):
        return Task(*fields)


def _stop(entry: Node) -> Stop:
    entry.keys("goal", "heading", "dwell", "actions")
    actions = entry.optional("actions", []).items()
    for action in actions:
        with located(action):
            asked_action(action.value)
    heading = entry["heading"].number() if "heading" in entry else None
    fields = (read_place(entry["goal"]), heading, entry.optional("dwell", 0).number())
    with located(entry):
        return Stop(*fields, [action.value for action in actions])


def _pin(fleet: Supervisor, message: Node) -> None:
    message.keys("robot", "pinned")
    fleet.pin(message["robot"].text(), message.optional("pinned", True).flag())


# All but `submit`, by the last level of their topic.
COMMANDS: Mapping[str, Callable[[Supervisor, Node], object]] = {
    "cancel": lambda fleet, message: fleet.cancel(message.keys("id")["id"].text()),
    "close": lambda fleet, message: fleet.close_lanes(read_closures(message)),
    "open": lambda fleet, message: fleet.open_lanes(read_closures(message)),
    "pin": _pin,
    "pause": lambda fleet, _: fleet.pause(),
    "resume": lambda fleet, _: fleet.resume(),
    "add_robot": lambda fleet, message: fleet.add_robot(json.dumps(message.value)),
    "remove_robot": lambda fleet, message: fleet.remove_robot(
        message.keys("robot")["robot"].text()
    ),
}
