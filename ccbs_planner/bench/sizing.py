"""The same work with fleets of several sizes, side by side."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..formats.output import write_atomically
from ..formats.source import FilePath
from ..model.options import usable_cores
from ..model.shift import Shift
from ..simulation.shift import ShiftRun, operate
from ..simulation.shift_report import ShiftOutcome
from .report import Panel, Report
from .workers import workers

# A figure's column: its title, and how it is written. One that no size has is left out.
_COLUMNS = {
    "tasks_per_hour": ("per hour", "{:,.1f}"),
    "share_busy": ("busy", "{:.0%}"),
    "mean_time_in_queue": ("in the queue", "{:,.1f} s"),
    "mean_time_waiting": ("waiting", "{:,.1f} s"),
    "share_late": ("late", "{:.0%}"),
    "longest_lateness": ("latest by", "{:,.1f} s"),
    "lowest_battery": ("lowest battery", "{:.0%}"),
}


def run_sizes(
    shifts: Sequence[Shift], start: Callable[[Shift], ShiftRun], until: float
) -> list[ShiftOutcome]:
    """`start` goes to other processes, so it must be picklable."""
    with workers(min(len(shifts), usable_cores()), "fewer sizes") as submit:
        runs = [submit(_run, shift, start, until) for shift in shifts]
        return [replace(run.result(), shift=shift) for run, shift in zip(runs, shifts)]


def _run(shift: Shift, start: Callable[[Shift], ShiftRun], until: float) -> ShiftOutcome:
    return operate(start(shift), until)


def compare(outcomes: Sequence[ShiftOutcome]) -> Report:
    """Without deadlines, the time in the queue is plotted in place of lateness."""
    sizes = [len(outcome.shift.robots) for outcome in outcomes]
    figures = [outcome.figures() for outcome in outcomes]
    keys = [key for key in _COLUMNS if any(each[key] is not None for each in figures)]
    lines = [
        [f"{size:,}", outcome.counts()]
        + ["-" if each[key] is None else _COLUMNS[key][1].format(each[key]) for key in keys]
        for size, outcome, each in zip(sizes, outcomes, figures, strict=True)
    ]

    def curve(key: str, scale: float = 1.0) -> list[tuple[float, float]]:
        return [(size, scale * (each[key] or 0.0)) for size, each in zip(sizes, figures)]

    plots = {"tasks per hour": {"": curve("tasks_per_hour")}}
    if "share_late" in keys:
        plots["tasks that were late (%)"] = {"": curve("share_late", 100)}
        lateness = {"mean": curve("mean_lateness"), "longest": curve("longest_lateness")}
        plots["lateness of those (s)"] = lateness
    else:
        plots["mean time in the queue (s)"] = {"": curve("mean_time_in_queue")}
    troubles = [
        f"With {size:,}: {outcome.trouble()}"
        for size, outcome in zip(sizes, outcomes)
        if not outcome.ok
    ]
    header = ["robots", "tasks", *(_COLUMNS[key][0] for key in keys)]
    panels = [Panel("robots", label, curves) for label, curves in plots.items()]
    return Report(header, lines, panels, "\n".join(troubles))


def write_report(outcomes: Sequence[ShiftOutcome], path: FilePath) -> None:
    sizes: list[dict[str, Any]] = [
        {"robots": len(outcome.shift.robots), **outcome.report()} for outcome in outcomes
    ]
    document = {"format": "ccbs-sizes", "version": 1, "sizes": sizes}
    write_atomically(path, json.dumps(document, indent=2, default=float) + "\n")
