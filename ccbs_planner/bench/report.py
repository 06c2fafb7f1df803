"""Turns the rows of an experiment into a table, and the curves of its plots."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median

from .runs import UNIT_STEP, Row, gap_history, is_makespan, is_solved

_COST_TOLERANCE = 1e-4  # seconds
_POINTS_PER_DECADE = 20


@dataclass(frozen=True)
class Panel:
    """One plot: a curve of (x, y) for each label. Curves against time are drawn as steps."""

    x_label: str
    y_label: str
    curves: dict[str, list[tuple[float, float]]]
    against_time: bool = False


@dataclass(frozen=True)
class Report:
    header: Sequence[str]
    lines: Sequence[Sequence[str]]
    panels: Sequence[Panel]
    note: str = ""

    def table(self) -> str:
        rows = [self.header, *self.lines]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def by_robots(rows: Sequence[Row], time_limit: float) -> Report:
    """Success, cost and effort for each number of robots."""
    lines = []
    success, costs, nodes = defaultdict(list), defaultdict(list), defaultdict(list)
    for robots in sorted({int(row["robots"]) for row in rows}):
        series = _series(row for row in rows if int(row["robots"]) == robots)
        common = set.intersection(
            *({row["instance"] for row in runs if is_solved(row)} for runs in series.values())
        )
        for label, runs in series.items():
            solved = [row for row in runs if is_solved(row)]
            shared = [row for row in solved if row["instance"] in common]
            times = [float(row["solve_time"]) if is_solved(row) else math.inf for row in runs]
            lines.append(
                [
                    str(robots),
                    label,
                    f"{len(solved)}/{len(runs)}",
                    _number(1000 * median(times), ".1f"),
                    _number(_mean(solved, "cost"), ".2f"),
                    _number(_mean(shared, "cost"), ".2f"),
                    _number(_mean(shared, "nodes_expanded"), ".1f"),
                ]
            )
            success[label].append((float(robots), 100 * len(solved) / len(runs)))
            sharers = 1 if is_makespan(runs[0]) else robots
            costs[label].append((float(robots), _mean(shared, "cost") / sharers))
            nodes[label].append((float(robots), _mean(shared, "nodes_expanded")))
    kinds = {"makespan" if is_makespan(row) else "cost per robot" for row in rows}
    return Report(
        ["robots", "solver", "solved", "median ms", "mean cost", "cost*", "nodes*"],
        lines,
        [
            Panel("robots", f"solved in {time_limit:g} s (%)", success),
            Panel("robots", f"{' or '.join(sorted(kinds))} (s), where all solved", costs),
            Panel("robots", "nodes expanded, where all solved", nodes),
        ],
        "* Means over the instances that every solver solved for that many robots.",
    )


def beside_unit_steps(rows: Sequence[Row], time_limit: float) -> Report:
    """Also counts the problems on which CCBS is cheaper, since the means hardly show them."""
    costs: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for row in filter(is_solved, rows):
        costs[row["instance"], row["robots"]][row["solver"]] = float(row["cost"])
    savings = [both[UNIT_STEP] - both["optimal"] for both in costs.values() if len(both) == 2]
    cheaper = [saving for saving in savings if saving > _COST_TOLERANCE]
    dearer = [saving for saving in savings if saving < -_COST_TOLERANCE]
    by = f" (by up to {max(cheaper):.3f} s)" if cheaper else ""
    report = by_robots(rows, time_limit)
    return replace(
        report,
        note=f"{report.note}\nOf the {len(savings)} problems that both solved, CCBS is cheaper "
        f"on {len(cheaper)}{by} and dearer on {len(dearer)}.",
    )


def robots_by_time(rows: Sequence[Row], time_limit: float) -> Report:
    """The most robots that an instance climbs to, with every step solved within a time."""
    times, curves = _times(time_limit), {}
    for label, runs in _series(rows).items():
        ladders = defaultdict(list)
        for row in sorted(runs, key=lambda row: int(row["robots"])):
            ladders[row["instance"]].append(row)
        curves[label] = [
            (time, fmean(_height(ladder, time, time_limit) for ladder in ladders.values()))
            for time in times
        ]
    proved = all(row["status"] == "optimal" for row in filter(is_solved, rows))
    return _against_time(curves, "mean robots solved" + " optimally" * proved, ".1f")


def gap_by_time(rows: Sequence[Row], time_limit: float) -> Report:
    """The median gap of anytime mode. A run with no plan yet counts as an infinite gap."""
    times, curves = _times(time_limit), {}
    for robots in sorted({int(row["robots"]) for row in rows}):
        for label, runs in _series(row for row in rows if int(row["robots"]) == robots).items():
            histories = [gap_history(row) for row in runs]
            curves[f"{robots} robots, {label}"] = [
                (time, 100 * median(_gap_at(history, time, time_limit) for history in histories))
                for time in times
            ]
    return _against_time(curves, "median gap to the lower bound (%)", ".2f")


def _height(ladder: list[Row], time: float, time_limit: float) -> int:
    height = 0
    for row in ladder:
        if not is_solved(row) or min(float(row["solve_time"]), time_limit) > time:
            break
        height = int(row["robots"])
    return height


def _gap_at(history: list[tuple[float, float]], time: float, time_limit: float) -> float:
    # A search returns a moment after its limit; that answer counts as the one at the limit.
    return min((gap for at, gap in history if min(at, time_limit) <= time), default=math.inf)


def _times(time_limit: float) -> list[float]:
    """Three decades, up to the limit."""
    steps = range(-3 * _POINTS_PER_DECADE, 1)
    return [time_limit * 10 ** (step / _POINTS_PER_DECADE) for step in steps]


def _against_time(curves: dict[str, list[tuple[float, float]]], what: str, form: str) -> Report:
    decades = {label: curve[::_POINTS_PER_DECADE] for label, curve in curves.items()}
    return Report(
        ["solver", *(f"{time:g} s" for time, _ in next(iter(decades.values())))],
        [[label, *(_number(y, form) for _, y in curve)] for label, curve in decades.items()],
        [Panel("time (s)", what, curves, against_time=True)],
        f"Each cell is the {what} after that time.",
    )


def _series(rows: Iterable[Row]) -> dict[str, list[Row]]:
    series = defaultdict(list)
    for row in rows:
        k = row["connectedness"]
        series[f"{row['solver']}, k={k}" if k else row["solver"]].append(row)
    return dict(sorted(series.items()))


def _mean(rows: Sequence[Row], column: str) -> float:
    return fmean(float(row[column]) for row in rows) if rows else math.nan


def _number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
