"""How a shift went: the figures that size a fleet, and the report file."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..fleet.reports import PlanningEffort, TaskReport, TaskStatus
from ..formats.closure_entries import closure_entry
from ..formats.output import write_atomically
from ..formats.scenario_writer import block
from ..formats.source import FilePath
from ..model.closures import Closure
from ..model.shift import Shift

_MOST_NAMED = 5


@dataclass(frozen=True)
class ShiftOutcome:
    """`clearance` is the least distance between two rims, and `closest` names those robots.

    `lowest_levels` has the least that each robot's battery has held, and `open_doors` the periods
    in which each door was wide open. `cleared` has when the last robot had left each closure.
    """

    shift: Shift
    duration: float
    tasks: Sequence[TaskReport]
    planning: PlanningEffort = field(default_factory=PlanningEffort)
    clearance: float = math.inf
    closest: tuple[str, ...] = ()
    stalls: int = 0
    processor_time: float = 0.0
    lowest_levels: Mapping[str, float] = field(default_factory=dict)
    open_doors: Mapping[str, Sequence[Sequence[float | None]]] = field(default_factory=dict)
    cleared: Sequence[tuple[Closure, float]] = ()
    wall_time: float = 0.0

    @property
    def contact(self) -> bool:
        return self.clearance < 0

    @property
    def ok(self) -> bool:
        return not self.contact and not self._undone()

    def lateness(self, task: TaskReport) -> float | None:
        """Seconds after its deadline, or 0 if it was done in time. An open task's so far.

        None if it has no deadline, has ended undone, or may still be in time.
        """
        if task.deadline is None:
            return None
        if task.status is TaskStatus.DONE and task.finished is not None:
            return max(task.finished - task.deadline, 0.0)
        is_overdue = not task.status.ended and self.duration > task.deadline
        return self.duration - task.deadline if is_overdue else None

    def figures(self) -> dict[str, float | None]:
        """Times are in seconds. The means are over the tasks that were done, or were late."""
        judged = [each for each in map(self.lateness, self.tasks) if each is not None]
        late = [each for each in judged if each]
        done = [task for task in self.tasks if task.status is TaskStatus.DONE]
        due = {task.id: max(task.at, 0.0) for task in self.shift.tasks}
        begun = [(task, task.started) for task in self.tasks if task.started is not None]
        times = {t.id: (self.duration if t.finished is None else t.finished) - s for t, s in begun}
        queued = {task.id: start - due.get(task.id, start) for task, start in begun}
        figures = {
            "duration": self.duration,
            "tasks_per_hour": _ratio(3600 * len(done), self.duration),
            "mean_time_in_queue": _ratio(sum(queued.get(t.id, 0) for t in done), len(done)),
            "mean_time_under_way": _ratio(sum(times.get(t.id, 0) for t in done), len(done)),
            "mean_time_waiting": _ratio(sum(task.waited for task in done), len(done)),
            "share_busy": _ratio(sum(times.values()), self.duration * len(self.shift.robots)),
            "planning_time": self.planning.seconds,
            "planning_time_per_task": _ratio(self.planning.seconds, len(done)),
            "longest_planning_time": self.planning.longest,
            "least_clearance": self.clearance if self.closest else None,
            "share_late": _ratio(len(late), len(judged)),
            "mean_lateness": sum(late) / max(len(late), 1) if judged else None,
            "longest_lateness": max(judged, default=None),
            "lowest_battery": min(self.lowest_levels.values(), default=None),
        }
        return {key: None if value is None else round(value, 6) for key, value in figures.items()}

    def facts(self) -> list[str]:
        """A few words each, for a picture's caption."""
        figures, count = self.figures(), len(self.shift.robots)
        facts = [self.counts(), f"{count:,} robot{'s' * (count != 1)}"]
        if figures["mean_time_waiting"] is not None:
            facts.append(f"{figures['tasks_per_hour'] or 0:,.0f} tasks per hour")
            facts.append(f"{figures['mean_time_waiting']:.1f} s of waiting per task")
        if late := self._late():
            facts.append(f"{len(late):,} late")
        return ["contact"] * self.contact + facts

    def summary(self) -> str:
        figures = {key: value or 0.0 for key, value in self.figures().items()}
        rows = {"tasks": self.counts(), "time": f"{self.duration:,.1f} s"}
        if self.wall_time and self.duration:
            rows["time"] += f", run at {self.duration / self.wall_time:,.1f} times real time"
        rows["tasks per hour"] = f"{figures['tasks_per_hour']:,.1f}"
        rows["robots"] = f"{len(self.shift.robots):,}, busy {figures['share_busy']:.0%} of the time"
        if any(task.status is TaskStatus.DONE for task in self.tasks):
            rows["a task takes"] = (
                f"{figures['mean_time_under_way']:.1f} s, "
                f"after {figures['mean_time_in_queue']:.1f} s in the queue"
            )
            rows["waiting time"] = (
                f"{figures['mean_time_waiting']:.1f} s per task, for other robots"
            )
            rows["planning time"] = (
                f"{1000 * figures['planning_time_per_task']:,.1f} ms per task; "
                f"the longest round took {1000 * self.planning.longest:,.1f} ms"
            )
        late = self._late()
        if judged := sum(self.lateness(task) is not None for task in self.tasks):
            rows["deadlines"] = f"{judged - len(late):,} of {judged:,} met"
            if late:
                rows["deadlines"] += (
                    f"; the rest missed by {figures['mean_lateness']:,.1f} s on average"
                )
        if levels := self.lowest_levels:
            lowest = min(levels, key=levels.__getitem__)
            rows["lowest battery"] = f"{levels[lowest]:.0%} ({lowest})"
        if self.stalls:
            rows["stalls"] = f"{self.stalls:,}"
        if self.closest:
            rows["least clearance"] = f"{self.clearance:.3f} m ({' and '.join(self.closest)})"
        rows["contact"] = "YES" if self.contact else "none"
        lines = [f"{label:17}{text}" for label, text in rows.items()]
        lines += _first([f"{'late':17}{_name(t)}, by {self.lateness(t):,.1f} s" for t in late])
        lines += _first([f"{_status(t):17}{_name(t)}{_cause(t)}" for t in self._undone()])
        return "\n".join(lines)

    def trouble(self) -> str:
        """The first reason why it is not `ok`."""
        if self.contact:
            return f"{' and '.join(self.closest)} have touched"
        task = self._undone()[0]
        return (
            f"task {_name(task)} {'has failed' if task.status.ended else 'is open'}{_cause(task)}"
        )

    def report(self) -> dict[str, Any]:
        tasks = [_entry(task, self.lateness(task)) for task in self.tasks]
        closures = [closure_entry(closure) | {"cleared": time} for closure, time in self.cleared]
        stated = {"doors": dict(self.open_doors), "closures": closures}
        return {"figures": self.figures(), "tasks": tasks} | {k: v for k, v in stated.items() if v}

    def write_report(self, path: FilePath) -> None:
        document = {"format": "ccbs-report", "version": 1, **self.report()}
        write_atomically(path, block(document, 2) + "\n")

    def counts(self) -> str:
        counts = Counter(map(_status, self.tasks))
        text = f"{counts.pop('done', 0):,} of {len(self.tasks):,} done"
        return ", ".join([text, *(f"{count:,} {status}" for status, count in counts.items())])

    def _late(self) -> list[TaskReport]:
        """The latest first."""
        return sorted(
            filter(self.lateness, self.tasks), key=lambda task: -(self.lateness(task) or 0)
        )

    def _undone(self) -> list[TaskReport]:
        """Those that failed come first, then those that are under way."""
        order = (TaskStatus.FAILED, TaskStatus.ACTIVE, TaskStatus.QUEUED)
        return [task for status in order for task in self.tasks if task.status is status]


def _ratio(total: float, count: float) -> float | None:
    return total / count if count else None


def _status(task: TaskReport) -> str:
    return task.status.value if task.status.ended else "open"


def _name(task: TaskReport) -> str:
    return f"{task.id} of {task.robot}" if task.robot else task.id


def _cause(task: TaskReport) -> str:
    return task.message and f": {task.message}"


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_NAMED
    return [*lines[:_MOST_NAMED], f"{'':17}and {more:,} more"] if more > 0 else lines


def _entry(task: TaskReport, lateness: float | None) -> dict[str, Any]:
    return {
        "id": task.id,
        "robot": task.robot,
        "status": _status(task),
        "started": task.started,
        "finished": task.finished,
        "stops_done": task.stops_done,
        "waited": round(task.waited, 3),
        "message": task.message,
        "cause": task.cause.value,
        "promised": task.promised,
        "deadline": task.deadline,
        "late": bool(lateness),
        "priority": task.priority,
        **({"metadata": task.metadata} if task.metadata else {}),
    }
