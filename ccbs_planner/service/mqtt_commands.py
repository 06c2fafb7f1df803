"""What a client asks of the MQTT server, as JSON."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from ..fleet import commands
from ..formats.document import Node, parse_document
from ..formats.scenario import read_closures
from ..formats.source import Source
from ..formats.task_entries import read_task
from ..links.vda5050.actions import asked_action
from ..links.vda5050.messages import MAX_MESSAGE_BYTES
from ..model.errors import InputError, located, shown, suggestion


def read_message(payload: bytes, name: str = "message.json") -> Node:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_MESSAGE_BYTES >> 20} MB")
    try:
        text = payload.decode("utf-8-sig").strip() or "{}"
    except UnicodeError:
        raise InputError("it is not UTF-8") from None
    if not text.startswith("{"):
        raise InputError(f"it must be a JSON object, not {shown(text)}")
    return parse_document(Source(Path(name), text), numbers_as_text=False)


def read_command(name: str, message: Node) -> commands.Command:
    """`name` is the last level of the message's topic."""
    if name not in _READERS:
        raise InputError(f"there is no command {shown(name)}{suggestion(name, _READERS)}")
    return _READERS[name](message)


def _submit(message: Node) -> commands.Submit:
    task = read_task(message)
    for stop in (each for each in message["stops"].items() if isinstance(each.value, dict)):
        for action in stop.optional("actions", []).items():
            with located(action):
                asked_action(action.value)
    return commands.Submit(task)


def _pin(message: Node) -> commands.Pin:
    message.keys("robot", "pinned")
    return commands.Pin(message["robot"].text(), message.optional("pinned", True).flag())


def _pause(name: str, message: Node) -> commands.Pause:
    if "robot" in message:
        raise message["robot"].error(f"{name} is for the whole fleet; for one, send {name}_robot")
    return commands.Pause(name == "pause")


def _pause_robot(paused: bool) -> Callable[[Node], commands.PauseRobot]:
    return lambda message: commands.PauseRobot(message.keys("robot")["robot"].text(), paused)


def _set_priority(message: Node) -> commands.SetPriority:
    message.keys("id", "priority")
    return commands.SetPriority(message["id"].text(), message["priority"].integer())


_READERS: Mapping[str, Callable[[Node], commands.Command]] = {
    "submit": _submit,
    "cancel": lambda message: commands.Cancel(message.keys("id")["id"].text()),
    "close": lambda message: commands.CloseLanes(read_closures(message)),
    "open": lambda message: commands.OpenLanes(read_closures(message)),
    "pin": _pin,
    "pause": partial(_pause, "pause"),
    "resume": partial(_pause, "resume"),
    "pause_robot": _pause_robot(True),
    "resume_robot": _pause_robot(False),
    "set_priority": _set_priority,
    "add_robot": lambda message: commands.Join(json.dumps(message.value)),
    "remove_robot": lambda message: commands.Leave(message.keys("robot")["robot"].text()),
}
