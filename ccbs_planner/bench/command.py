"""Runs somebody else's solver: any command that reads a scenario and writes a plan file."""

from __future__ import annotations

import re
import shlex
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from ..formats.plan_file import read_plan
from ..formats.scenario_writer import block, listed_entries, request_entries, zone_entries
from ..model.errors import InputError, PlanningError
from ..model.options import Options
from ..model.plan import Plan, Status
from ..model.problem import Problem

_FIELDS = ("scenario", "plan", "time_limit", "objective", "seed")
_FIELD = re.compile(r"\{(\w+)\}")
_LONGEST_MESSAGE = 300
_START_UP = 5.0  # seconds beyond the limit, for starting, reading and writing
# Kills the command and all that it started once our end of the pipe closes, even if we are killed.
_LIFELINE = 'exec 3<&0; (read -r _ <&3; kill -KILL 0) & exec "$@" 3<&- </dev/null'


class CommandFailed(Exception):
    """It ended without a plan file."""


def check_command(command: str, *, runs_here: bool) -> None:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(str(error).lower()) from None
    fields = set(_FIELD.findall(command))
    if unknown := sorted(fields - set(_FIELDS)):
        known = ", ".join(f"{{{field}}}" for field in _FIELDS)
        raise InputError(f"{{{unknown[0]}}} stands for nothing; there are {known}")
    if not {"scenario", "plan"} <= fields:
        raise InputError("it needs {scenario} as the file to read, and {plan} as the one to write")
    if runs_here and not shutil.which(words[0]):
        raise InputError(f"there is no program {words[0]!r}")


def solve_by_command(command: str, problem: Problem, options: Options) -> Plan:
    """Its plan is not verified yet. Raises PlanningError for a plan file that can't be read."""
    with tempfile.TemporaryDirectory(prefix="ccbs-bench-") as folder:
        scenario, answer, log = (Path(folder, n) for n in ("scenario.json", "plan.json", "log"))
        roadmap = listed_entries(problem.roadmap) | zone_entries(problem.roadmap)
        text = block({"roadmap": roadmap, **request_entries(problem)}, 3)
        scenario.write_text(text + "\n", encoding="utf-8")
        values = (scenario, answer, f"{options.time_limit:g}", options.objective, options.seed)
        fields = dict(zip(_FIELDS, map(str, values), strict=True))
        words = [_FIELD.sub(lambda found: fields[found[1]], word) for word in shlex.split(command)]
        began = time.monotonic()
        code = _run(words, log, options.time_limit + _START_UP)
        seconds = time.monotonic() - began
        if code is None:
            return Plan(status=Status.TIMEOUT, message="it was killed", solve_time=seconds)
        if not answer.exists():
            last = log.read_text(errors="replace").strip().splitlines()[-1:]
            why = ": ".join([f"it exited with {code}, and wrote no plan", *last])
            raise CommandFailed(why[:_LONGEST_MESSAGE])
        try:
            return _without_claims(read_plan(answer), options.objective, seconds)
        except InputError as error:
            raise PlanningError(str(error).replace(str(answer), "its plan file")) from None


def _run(words: list[str], log: Path, seconds: float) -> int | None:
    """The exit code, or None if it took too long."""
    with (
        log.open("wb") as output,
        subprocess.Popen(
            ["sh", "-c", _LIFELINE, "sh", *words],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        ) as process,
    ):
        try:
            return process.wait(seconds)
        except subprocess.TimeoutExpired:
            return None


def _without_claims(plan: Plan, objective: str, seconds: float) -> Plan:
    """The verifier can check a plan, but not that it is optimal, nor a bound."""
    if plan.status == Status.OPTIMAL:
        plan = replace(plan, status=Status.FEASIBLE, message="its solver calls it optimal")
    return replace(
        plan,
        objective=objective,
        lower_bound=0.0,
        solve_time=min(plan.solve_time or seconds, seconds),
        problem=None,
    )
