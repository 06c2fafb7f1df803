"""The solvers that an experiment sets side by side."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..model.errors import InputError, located, non_negative
from ..model.options import CONFLICT_RULES, MODES, OBJECTIVES, techniques_in
from .command import check_command
from .runs import BOUNDED, UNIT_STEP

_OURS = (*MODES, *CONFLICT_RULES, *OBJECTIVES, BOUNDED, UNIT_STEP)


def solver_settings(
    names: Sequence[str],
    *,
    objectives: Sequence[str],
    techniques: Sequence[str],
    gaps: Sequence[float],
    commands: Sequence[str],
    runs_here: bool,
) -> list[dict[str, Any]]:
    """For each, the fields of its `Trial`. A command is written as NAME=COMMAND."""
    lists = dict.fromkeys("".join(each.split()) for each in techniques)
    for each in lists:
        techniques_in(each)
    ours: list[dict[str, Any]] = [{"solver": name} for name in names]
    ours += [{"solver": BOUNDED, "gap": non_negative(gap, "--gap")} for gap in dict.fromkeys(gaps)]
    solvers = [solver | {"techniques": each} for solver in ours for each in lists]
    named: dict[str, str] = {}
    for text in commands:
        name, _, command = text.partition("=")
        if not re.fullmatch(r"\w[\w.-]*", name) or not command:
            raise InputError(f"--command: write it as NAME=COMMAND, not as {text!r}")
        with located(f"--command {name}"):
            if name in _OURS or name in named:
                raise InputError("another solver has that name")
            check_command(command, runs_here=runs_here)
        named[name] = command
    solvers += [{"solver": name, "command": command} for name, command in named.items()]
    return [
        solver | {"objective": each} for each in dict.fromkeys(objectives) for solver in solvers
    ]
