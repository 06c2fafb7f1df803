"""One measured search."""

from __future__ import annotations

import copy
import time
from dataclasses import dataclass

from ..formats.output import csv_text
from ..model.errors import PlanningError
from ..model.options import CONFLICT_RULES, Options
from ..model.plan import Plan, Progress
from ..model.problem import Problem
from ..planning.planner import plan
from ..verify.verifier import verify
from .instances import OPEN_GRID, Instance
from .unit_cbs import unit_step_cbs

Row = dict[str, str]
UNIT_STEP = "unit-step"
REJECTED = "rejected"
SETTINGS = (
    "map", "tasks", "checksum", "connectedness", "radius", "seed", "instance",
    "robots", "solver", "time_limit",
)  # fmt: skip
OUTCOME = (
    "status", "cost", "lower_bound", "solve_time", "cpu_time", "first_plan_time",
    "nodes_expanded", "sipp_calls", "clearance", "gaps", "message",
)  # fmt: skip
_MOST_GAPS = 200


@dataclass(frozen=True)
class Trial:
    """`solver` is a mode, a conflict rule (in optimal mode), or the unit-step baseline."""

    instance: Instance
    robots: int
    solver: str
    time_limit: float

    def settings(self) -> Row:
        """The columns that tell this run from any other."""
        instance = self.instance
        values = (
            csv_text(instance.map.name) if instance.map else OPEN_GRID,
            csv_text(instance.tasks.name) if instance.tasks else None,
            instance.checksum(),
            instance.connectedness,
            instance.radius,
            instance.seed,
            instance.number,
            self.robots,
            self.solver,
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
    began = time.process_time()
    try:
        result = _solve(run, problem, reports)
    except PlanningError as error:
        return row | {"status": REJECTED, "message": " ".join(str(error).split())}
    cpu_time = time.process_time() - began
    if result.solved:
        verdict = verify(result, problem)
        if not verdict.ok:
            return row | {"status": REJECTED, "message": verdict.faults[0]}
        row["clearance"] = _text(verdict.clearance)
    for name in OUTCOME:
        if hasattr(result, name):
            row[name] = " ".join(_text(getattr(result, name)).split())
    gaps = _gaps(result, reports) if run.solver == "anytime" else ""
    return row | {"cpu_time": _text(cpu_time), "gaps": gaps, "message": csv_text(row["message"])}


def is_solved(row: Row) -> bool:
    return bool(row["cost"])


def gap_history(row: Row) -> list[tuple[float, float]]:
    """The times at which an anytime run reported a new gap, each with that gap."""
    pairs = (pair.split(":") for pair in row["gaps"].split())
    return [(float(seconds), float(gap)) for seconds, gap in pairs]


def _solve(run: Trial, problem: Problem, reports: list[Progress]) -> Plan:
    if run.solver == UNIT_STEP:
        return unit_step_cbs(problem, run.time_limit)
    options = Options(
        mode="anytime" if run.solver == "anytime" else "optimal",
        conflict_rule=run.solver if run.solver in CONFLICT_RULES else Options().conflict_rule,
        time_limit=run.time_limit,
        seed=run.instance.seed,
        threads=1,
    )
    return plan(problem, options, on_progress=reports.append if run.solver == "anytime" else None)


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
