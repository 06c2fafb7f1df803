"""What a client asks of the MQTT server, as JSON."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from ..fleet import commands
from ..formats.clock_times import WallClock
from ..formats.closure_entries import read_closure
from ..formats.document import Node, parse_document
from ..formats.live_settings import read_settings
from ..formats.source import Source
from ..formats.task_entries import read_changes, read_task
from ..links.vda5050.actions import asked_action
from ..links.vda5050.messages import MAX_MESSAGE_BYTES
from ..model.errors import InputError, located, shown, suggestion

MAP_COMMAND = "map"  # Reading a map takes long, so it is not done here.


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


def read_command(name: str, message: Node, now: float | None = None) -> commands.Command:
    """`name` is the last level of the message's topic. `now` is on the fleet's clock."""
    if name in _WITH_TIMES:
        return _WITH_TIMES[name](message, WallClock(now))
    if name not in _READERS:
        hint = suggestion(name, [*_READERS, *_WITH_TIMES, MAP_COMMAND])
        raise InputError(f"there is no command {shown(name)}{hint}")
    return _READERS[name](message)


def _submit(message: Node, clock: WallClock) -> commands.Submit:
    task = read_task(message, clock)
    _check_actions(message)
    return commands.Submit(task)


def _amend(message: Node, clock: WallClock) -> commands.Amend:
    changes = read_changes(message, clock)
    _check_actions(message)
    return commands.Amend(message["id"].text(), changes)


def _check_actions(task: Node) -> None:
    for stop in (
        each for each in task.optional("stops", []).items() if isinstance(each.value, dict)
    ):
        for action in stop.optional("actions", []).items():
            with located(action):
                asked_action(action.value)


def _evacuate(evacuating: bool, message: Node) -> commands.Evacuate:
    """It takes no keys, lest a client believe that it has ended an evacuation with `false`."""
    for key in message.value:
        raise message[key].error("this takes no keys: evacuate begins, and all_clear ends it")
    return commands.Evacuate(evacuating)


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


_WITH_TIMES: Mapping[str, Callable[[Node, WallClock], commands.Command]] = {
    "submit": _submit,
    "amend": _amend,
    "close": lambda message, clock: commands.CloseLanes(read_closure(message, clock)),
    "open": lambda message, clock: commands.OpenLanes(read_closure(message, clock, opens=True)),
}
_READERS: Mapping[str, Callable[[Node], commands.Command]] = {
    "cancel": lambda message: commands.Cancel(message.keys("id")["id"].text()),
    "release": lambda message: commands.Release(message.keys("id")["id"].text()),
    "retry": lambda message: commands.Retry(message.keys("id")["id"].text()),
    "evacuate": partial(_evacuate, True),
    "all_clear": partial(_evacuate, False),
    "settings": lambda message: commands.Configure(*read_settings(message)),
    "pin": _pin,
    "pause": partial(_pause, "pause"),
    "resume": partial(_pause, "resume"),
    "pause_robot": _pause_robot(True),
    "resume_robot": _pause_robot(False),
    "set_priority": _set_priority,
    "add_robot": lambda message: commands.Join(json.dumps(message.value)),
    "remove_robot": lambda message: commands.Leave(message.keys("robot")["robot"].text()),
}
