"""What `ccbs plan` prints."""

from __future__ import annotations

import math
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise

from ..model.options import Options
from ..model.plan import Plan, Progress
from ..model.trajectory import Trajectory

_LISTED_ROBOTS = 20
_BAR = 16


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def summary(plan: Plan) -> str:
    robots = len(plan.problem.robots if plan.problem else plan.trajectories)
    found = "plan" if plan.solved else "no plan"
    lines = [f"{plan.status}: {found} for {counted(robots, 'robot')} in {plan.solve_time:.3f} s"]
    if plan.message:
        lines.append(plan.message)
    figures = {}
    if plan.solved:
        figures = {
            "sum of costs": f"{plan.sum_of_costs:.3f} s",
            "makespan": f"{plan.makespan:.3f} s",
        }
    if plan.solved or 0 < plan.lower_bound < math.inf:
        gap = "" if plan.gap is None else f", gap {plan.gap:.2%}"
        objective = plan.objective.replace("-", " ")
        figures["lower bound"] = f"{plan.lower_bound:.3f} s on the {objective}{gap}"
    figures["search"] = (
        f"{counted(plan.nodes_expanded, 'node')} expanded, {counted(plan.sipp_calls, 'SIPP call')}"
    )
    lines += [f"  {name:14}{value}" for name, value in figures.items()]
    if plan.trajectories:
        lines += ["", *_table(plan)]
    return "\n".join(lines)


def _table(plan: Plan) -> list[str]:
    rows = [("robot", "from", "to", "arrives (s)", "waits (s)", "drives (m)")]
    rows += map(_row, plan.trajectories[:_LISTED_ROBOTS])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "".join(f"  {cell:{side}{w}}" for cell, side, w in zip(row, "<<<>>>", widths, strict=True))
        for row in rows
    ]
    if (more := len(plan.trajectories) - _LISTED_ROBOTS) > 0:
        lines.append(f"  and {more:,} more")
    return lines


def _row(trajectory: Trajectory) -> tuple[str, str, str, str, str, str]:
    waypoints, arrival = trajectory.waypoints, trajectory.arrival
    distance = sum(math.dist(a[1:3], b[1:3]) for a, b in pairwise(waypoints))
    waits = sum(
        b.t - a.t
        for a, b in pairwise(waypoints)
        if (a.x, a.y, a.yaw) == (b.x, b.y, b.yaw) and b.t <= arrival
    )
    ends = (waypoints[0].vertex, waypoints[-1].vertex)
    return (trajectory.name, *ends, f"{arrival:.3f}", f"{waits:.3f}", f"{distance:.3f}")


def progress_line(progress: Progress, time_limit: float) -> str:
    filled = min(_BAR, round(_BAR * progress.elapsed / time_limit))
    parts = [
        f"[{'#' * filled:<{_BAR}}] {progress.elapsed:.1f} s",
        "no plan yet" if progress.cost is None else f"cost {progress.cost:.2f}",
        f"bound {progress.lower_bound:.2f}",
        "" if progress.gap is None else f"gap {progress.gap:.2%}",
        counted(progress.nodes_expanded, "node"),
    ]
    return "  ".join(filter(None, parts))


@contextmanager
def live_progress(options: Options, *, shown: bool) -> Iterator[Callable[[Progress], None] | None]:
    """One line, written over and wiped at the end. Importing rich would outlast most searches."""

    def draw(text: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text[:width]}\x1b[K", end="", file=sys.stderr, flush=True)

    if not shown:
        yield None
        return
    try:
        yield lambda progress: draw(progress_line(progress, options.time_limit))
    finally:
        draw("")
