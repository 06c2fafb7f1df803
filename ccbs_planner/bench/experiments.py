"""What each experiment runs and reports. The defaults are the paper's, but for the time limit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..model.options import CONFLICT_RULES
from .report import Report, beside_unit_steps, by_robots, gap_by_time, robots_by_time
from .runs import UNIT_STEP, Row


@dataclass(frozen=True)
class Experiment:
    """`robots` are the counts to run; with `climb` each count is a step, taken until it fails."""

    about: str
    robots: Sequence[int]
    solvers: Sequence[str] = ("optimal",)
    connectedness: Sequence[int | None] = (None,)
    instances: int = 250
    on_open_grid: bool = False
    fixed_connectedness: bool = False
    climb: bool = False
    fixed_solvers: bool = False
    takes_rivals: bool = True  # bounded runs of our own, and commands
    report: Callable[[Sequence[Row], float], Report] = by_robots


EXPERIMENTS = {
    "grid": Experiment(
        "success and cost on the open 10x10 grid, for k = 2 to 5",
        robots=range(4, 21, 2),
        connectedness=(2, 3, 4, 5),
        on_open_grid=True,
    ),
    "cbs": Experiment(
        "CCBS beside unit-step CBS on the open 10x10 grid, for k = 2",
        robots=range(4, 21, 2),
        solvers=("optimal", UNIT_STEP),
        connectedness=(2,),
        on_open_grid=True,
        fixed_connectedness=True,
        fixed_solvers=True,
        takes_rivals=False,
        report=beside_unit_steps,
    ),
    "map": Experiment("success and cost on any map or roadmap", robots=(10, 15, 20, 25)),
    "rules": Experiment(
        "the four rules for choosing a conflict", robots=(25,), solvers=CONFLICT_RULES
    ),
    "solved": Experiment(
        "robots solved optimally against time",
        robots=(2,),
        instances=10,
        climb=True,
        report=robots_by_time,
    ),
    "gap": Experiment(
        "the gap of anytime mode against time",
        robots=(100,),
        solvers=("anytime",),
        instances=10,
        takes_rivals=False,
        report=gap_by_time,
    ),
}
