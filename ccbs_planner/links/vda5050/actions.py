"""The actions of an order: those that a task asks for, and those that the layout requires."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...formats.lif_layout import Rules
from ...model.errors import InputError, check_name, shown

ID_LENGTH = 15  # digits
_BLOCKING = ("HARD", "SOFT", "NONE")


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
        # No version has null, so such a parameter counts as not given.
        if given := [{"key": k, "value": v} for k, v in self.parameters.items() if v is not None]:
            entry["actionParameters"] = given
        return entry


def asked_action(asked: Any, rules: Rules = Rules(), version: str = "") -> Action:
    """One of `Stop.actions`, with no id yet. What the layout states of it fills in the rest."""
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
    for key, value in parameters.items():
        if isinstance(value, Mapping) and version.startswith("2.0"):
            raise InputError(f"the parameter {shown(key)} is an object, which needs version 2.1")
    return Action("", asked["type"], blocking, parameters)


def required_actions(rules: Rules) -> list[Action]:
    required = (each for each in rules.actions if each.requirement == "REQUIRED")
    return [Action("", each.type, each.blocking, each.parameters) for each in required]
