"""One measured search."""

from __future__ import annotations

import copy
import resource
import time
from dataclasses import dataclass, replace

from ..formats.output import csv_text
from ..model.errors import PlanningError
from ..model.options import CONFLICT_RULES, Options
from ..model.plan import Plan, Progress, Status
from ..model.problem import Problem
from ..planning.planner import plan
from ..verify.verifier import verify
from .command import CommandFailed, solve_by_command
from .instances import OPEN_GRID, Instance
from .unit_cbs import unit_step_cbs

Row = dict[str, str]
UNIT_STEP = "unit-step"
BOUNDED = "bounded"
REJECTED = "rejected"
FAILED = "failed"
SETTINGS = (
    "map", "tasks", "checksum", "connectedness", "radius", "seed", "instance",
    "robots", "solver", "time_limit",
)  # fmt: skip
OUTCOME = (
    "status", "cost", "lower_bound", "solve_time", "cpu_time", "first_plan_time",
    "nodes_expanded", "sipp_calls", "clearance", "gaps", "message",
)  # fmt: skip
_MOST_GAPS = 200
_OVERRUN = 1.1  # times the limit
_GAP_ROUNDING = 1e-6


@dataclass(frozen=True)
class Trial:
    """`solver` is a mode, a conflict rule (in optimal mode), the unit-step baseline, or the name
    of a `command`. A `BOUNDED` run is in anytime mode, and solved once it is within the `gap`."""

    instance: Instance
    robots: int
    solver: str
    time_limit: float
    objective: str = Options.objective
    techniques: str = Options.techniques
    gap: float = 0.0
    command: str = ""

    def label(self) -> str:
        """The solver, and its settings that aren't the default."""
        words = (
            self.solver,
            f"gap={self.gap:g}" * (self.solver == BOUNDED),
            f"techniques={self.techniques}" * (self.techniques != Options.techniques),
            self.objective * (self.objective != Options.objective),
        )
        return " ".join(filter(None, words))

    def settings(self) -> Row:
        """The columns that tell this run from any other."""
        instance = self.instance
        values = (
            csv_text(instance.map.name) if instance.map else OPEN_GRID,
            csv_text(instance.tasks.name) if instance.tasks else None,
            instance.checksum(),
            instance.connectedness,
            " ".join(map(_text, instance.radii)) or instance.radius,
            instance.seed,
            instance.number,
            self.robots,
            self.label(),
            self.time_limit,
        )
        return dict(zip(SETTINGS, map(_text, values), strict=True))


def measure(run: Trial) -> Row | None:
    """Solves and verifies, on one thread. None if the instance has too few tasks."""
    if (problem := run.instance.problem(run.robots)) is None:
        return None
    # The planner keeps tables for each roadmap object. With a copy, no run profits from another.
    problem.roadmap = copy.copy(problem.roadmap)
    row = run.settings() | dict.fromkeys(OUTCOME, "")
    reports: list[Progress] = []
    began = _cpu_time()
    try:
        result = _solve(run, problem, reports)
    except CommandFailed as error:
        return row | {"status": FAILED, "message": csv_text(str(error))}
    except PlanningError as error:
        return row | {"status": REJECTED, "message": " ".join(str(error).split())}
    cpu_time = _cpu_time() - began
    if result.solved:
        verdict = verify(result, problem)
        if not verdict.ok:
            return row | {"status": REJECTED, "message": verdict.faults[0]}
        row["clearance"] = _text(verdict.clearance)
        if why := _falls_short(run, result):
            result = replace(result, status=Status.TIMEOUT, message=why, trajectories=())
    for name in OUTCOME:
        if hasattr(result, name):
            row[name] = " ".join(_text(getattr(result, name)).split())
    gaps = _gaps(result, reports) if run.solver == "anytime" else ""
    return row | {"cpu_time": _text(cpu_time), "gaps": gaps, "message": csv_text(row["message"])}


def is_solved(row: Row) -> bool:
    return bool(row["cost"])


def is_makespan(row: Row) -> bool:
    return row["solver"].endswith(" makespan")


def gap_history(row: Row) -> list[tuple[float, float]]:
    """The times at which an anytime run reported a new gap, each with that gap."""
    pairs = (pair.split(":") for pair in row["gaps"].split())
    return [(float(seconds), float(gap)) for seconds, gap in pairs]


def _solve(run: Trial, problem: Problem, reports: list[Progress]) -> Plan:
    if run.solver == UNIT_STEP:
        return unit_step_cbs(problem, run.time_limit)
    options = Options(
        mode="anytime" if run.solver in ("anytime", BOUNDED) else "optimal",
        objective=run.objective,
        techniques=run.techniques,
        gap=run.gap,
        conflict_rule=run.solver if run.solver in CONFLICT_RULES else Options().conflict_rule,
        time_limit=run.time_limit,
        seed=run.instance.seed,
        threads=1,
    )
    if run.command:
        return solve_by_command(run.command, problem, options)
    return plan(problem, options, on_progress=reports.append if run.solver == "anytime" else None)


def _falls_short(run: Trial, result: Plan) -> str:
    """Why a valid plan does not count."""
    if run.command and result.solve_time > _OVERRUN * run.time_limit:
        return "its plan came after the time limit"
    if run.solver == BOUNDED and (result.gap is None or result.gap > run.gap + _GAP_ROUNDING):
        return f"its best plan, of cost {_text(result.cost)}, was not proved within the gap"
    return ""


def _cpu_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _gaps(result: Plan, reports: list[Progress]) -> str:
    history: list[tuple[float, float]] = []
    for seconds, gap in [*((r.elapsed, r.gap) for r in reports), (result.solve_time, result.gap)]:
        if gap is not None and (not history or gap != history[-1][1]):
            history.append((seconds, gap))
    while len(history) > _MOST_GAPS:  # The plot's time axis is logarithmic: thin out the end.
        del history[_MOST_GAPS // 2 : -1 : 2]
    return " ".join(f"{seconds:.4g}:{gap:.4g}" for seconds, gap in history)


def _text(value: object) -> str:
    return "" if value is None else f"{value:.9g}" if isinstance(value, float) else str(value)
