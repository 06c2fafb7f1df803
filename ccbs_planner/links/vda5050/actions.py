"""A stop's actions, such as a pick: what a task asks for, and how far the vehicle has come."""

from __future__ import annotations

import itertools
import json
import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...formats.lif_layout import Rules
from ...model.errors import InputError, check_name, shown
from ...model.task import Stop
from .messages import VehicleState

_BLOCKING = ("HARD", "SOFT", "NONE")
# Counting on from the time in milliseconds, no id of an earlier run comes again.
_ids = itertools.count(time.time_ns() // 10**6 * 100)


def new_id() -> str:
    return str(next(_ids))


class Action(NamedTuple):
    id: str
    type: str
    blocking: str = "HARD"
    parameters: Mapping[str, Any] = {}

    def json(self) -> dict[str, Any]:
        entry: dict[str, Any] = {
            "actionId": self.id,
            "actionType": self.type,
            "blockingType": self.blocking,
        }
        if self.parameters:
            entry["actionParameters"] = [{"key": k, "value": v} for k, v in self.parameters.items()]
        return entry


def asked_action(asked: Any, rules: Rules = Rules()) -> Action:
    """One of `Stop.actions`. What the layout states of that action fills in the rest."""
    if not isinstance(asked, Mapping) or not asked.keys() <= {"type", "parameters", "blocking"}:
        raise InputError(f"an action has a type, parameters and blocking, unlike {shown(asked)}")
    check_name(asked.get("type"), "an action's type")
    offered = next((each for each in rules.actions if each.type == asked["type"]), None)
    blocking = str(asked.get("blocking", offered.blocking if offered else "HARD")).upper()
    if blocking not in _BLOCKING:
        raise InputError(f"blocking must be HARD, SOFT or NONE, not {shown(asked['blocking'])}")
    try:
        parameters = {**(offered.parameters if offered else {}), **asked.get("parameters", {})}
        json.dumps(parameters, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        raise InputError("an action's parameters must map names to JSON values") from None
    return Action(new_id(), asked["type"], blocking, parameters)


def required_actions(rules: Rules) -> list[Action]:
    required = (each for each in rules.actions if each.requirement == "REQUIRED")
    return [Action(new_id(), each.type, each.blocking, each.parameters) for each in required]


class StopActions:
    """The actions at one stop. If it was `earlier` cut short, what had finished is not repeated."""

    def __init__(
        self, stop: Stop, rules: Rules, required: list[Action], earlier: StopActions | None
    ) -> None:
        self.stop, self.failure = stop, ""
        self.over_at = math.inf  # when the dwell ends
        self.cut_short = False
        resumed = earlier is not None and earlier.stop is stop and earlier.cut_short
        self._finished: set[int] = set(earlier._finished) if earlier and resumed else set()
        try:
            asked = [asked_action(action, rules) for action in stop.actions]
        except InputError as error:
            asked, self.failure = [], str(error)
        types = {action.type for action in asked}
        before = [action for action in required if action.type not in types]
        numbered = enumerate(before + asked, -len(before))
        self._open = {i: action for i, action in numbered if i not in self._finished}

    @property
    def actions(self) -> list[Action]:
        """Those that have not ended."""
        return list(self._open.values())

    def give_up(self, failure: str) -> None:
        self._open.clear()
        self.failure = self.failure or failure

    def update(self, state: VehicleState) -> None:
        for index, action in list(self._open.items()):
            if (found := state.actions.get(action.id)) is None or not found.ended:
                continue
            del self._open[index]
            if found.status == "FINISHED":
                self._finished.add(index)
            elif not self.failure:
                errors = (e for e in state.errors if action.id in e.references.values())
                cause = next((str(error) for error in errors), found.result or "no cause is given")
                self.failure = f"the action {action.type!r} failed: {cause}"
