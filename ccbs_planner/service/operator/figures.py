"""The day's figures: sums for each minute, and what the page shows of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...fleet.reports import RobotReport, RobotState, TaskReport, TaskStatus
from .site import Site

CELL = 0.5  # metres; waits closer than this count as one place
USES = ("working", "waiting", "moving_empty", "charging", "idle", "paused", "out_of_order")
_USE_OF = {
    RobotState.DRIVING: "working",
    RobotState.AT_STOP: "working",
    RobotState.WAITING: "waiting",
    RobotState.MAKING_WAY: "moving_empty",
    RobotState.JOINING: "moving_empty",
    RobotState.CHARGING: "charging",
    RobotState.PAUSED: "paused",
    RobotState.STUCK: "out_of_order",
    RobotState.SILENT: "out_of_order",
    RobotState.FAULT: "out_of_order",
}
_MOST_PLACES_LISTED = 5

Cell = tuple[int, int]


def use_of(robot: RobotReport) -> str:
    if robot.state is RobotState.DRIVING and robot.reason and not robot.task:
        return "moving_empty"  # to charge or to park
    return _USE_OF.get(robot.state, "idle")


@dataclass
class Tally:
    """What has happened in a few seconds from `time` on. `waits` are seconds, by the cell."""

    time: float
    sums: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    waits: dict[Cell, float] = field(default_factory=lambda: defaultdict(float))

    def add_robots(self, robots: Iterable[RobotReport], seconds: float) -> None:
        self.sums["watched"] += seconds
        for robot in robots:
            self.sums[use_of(robot)] += seconds
            if robot.state is RobotState.WAITING and robot.pose:
                self.waits[round(robot.pose[0] / CELL), round(robot.pose[1] / CELL)] += seconds

    def add_ended_task(self, report: TaskReport) -> None:
        self.sums[report.status.value] += 1
        if report.status is not TaskStatus.DONE or report.finished is None:
            return
        if report.deadline is not None:
            self.sums["with_deadline"] += 1
            self.sums["late"] += report.late
            self.sums["seconds_late"] += max(report.finished - report.deadline, 0.0)
        if report.promised is not None:
            self.sums["with_promise"] += 1
            self.sums["seconds_off_promise"] += abs(report.finished - report.promised)


def day_figures(sums: Iterable[tuple[int, str, float]]) -> dict[str, Any]:
    """`sums` has the start of a minute, a name and an amount. A mean of nothing is None."""
    total: dict[str, float] = defaultdict(float)
    minutes: dict[int, dict[str, float]] = defaultdict(dict)
    for minute, name, amount in sums:
        total[name] += amount
        if name in ("done", "late", "watched"):
            minutes[minute][name] = round(amount, 1)

    def ratio(amount: float, count: float) -> float | None:
        return amount / count if count else None

    robot_seconds = sum(total[use] for use in USES)
    counted = ("done", "failed", "cancelled", "late", "with_deadline")
    return {name: round(total[name]) for name in counted} | {
        "tasks_per_hour": ratio(3600 * total["done"], total["watched"]),
        "mean_lateness": ratio(total["seconds_late"], total["late"]),
        "mean_off_promise": ratio(total["seconds_off_promise"], total["with_promise"]),
        "use": {use: ratio(total[use], robot_seconds) or 0.0 for use in USES},
        "minutes": [{"time": minute, **minutes[minute]} for minute in sorted(minutes)],
    }


def waiting_places(cells: Sequence[tuple[int, int, float]], site: Site | None) -> dict[str, Any]:
    """A heat map, and the places with the most waiting. `cells` has an x, a y and seconds."""
    if site is None or not cells:
        return {"heat": [], "waits": []}
    waits = np.array(sorted(cells, key=lambda row: row[2])).reshape(-1, 3) * (CELL, CELL, 1)
    by_name: dict[str, float] = defaultdict(float)
    for name, seconds in zip(site.nearest(waits[:, :2]), waits[:, 2].tolist(), strict=True):
        by_name[name] += seconds
    worst = sorted(by_name, key=by_name.__getitem__, reverse=True)[:_MOST_PLACES_LISTED]
    return {
        "heat": site.floor.heat(waits),
        "waits": [{"place": name, "seconds": by_name[name]} for name in worst],
    }
