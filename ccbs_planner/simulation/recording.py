"""What a picture of a shift needs, kept small as the shift goes on."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..fleet.reports import GateReport, RobotReport, RobotState
from ..model.problem import Closures
from ..model.shift import Shift

AWAY = "away"
_INTERVAL = 0.2  # seconds between two samples
_SAMPLES_PER_BATCH = 300
_TOLERANCE = np.array([0.01, 0.01, 0.05])  # by which x, y and yaw may be missed when thinning
_CELL = 0.5  # metres; waits closer than this count as one place


class Span(NamedTuple):
    """What a robot does from `begin` until its next span."""

    begin: float
    state: str
    note: str
    waiting_for: str = ""
    loaded: bool = False
    battery: float | None = None


class Recording:
    """The robots' motion and states, the closures, and where robots waited for others.

    `spans` has a list for each robot. `closures` and `gates` have each time of a change.
    """

    def __init__(self, shift: Shift) -> None:
        self.shift, self.duration = shift, 0.0
        self.spans: list[list[Span]] = [[] for _ in shift.robots]
        self.closures: list[tuple[float, Closures]] = [(0.0, Closures())]
        self.gates: list[tuple[float, Sequence[GateReport]]] = [(0.0, [])]
        self._sampled = -math.inf
        self._poses = np.array([(*shift.position(r.start), r.heading) for r in shift.robots])
        self._batch: list[NDArray[np.float64]] = []
        self._kept: list[list[NDArray[np.float64]]] = [[] for _ in shift.robots]
        self._waited: dict[tuple[int, int], float] = defaultdict(float)
        self._places: dict[tuple[int, int], tuple[float, float]] = {}

    def due(self, time: float) -> bool:
        """Whether a sample is wanted. Samples that come more often do no harm."""
        return time >= self._sampled + _INTERVAL - 1e-6

    def add(
        self,
        time: float,
        poses: ArrayLike,
        robots: Sequence[RobotReport] = (),
        closed: Closures = Closures(),
        gates: Sequence[GateReport] = (),
    ) -> None:
        """`poses` has x, y and yaw for each of the shift's robots, or NaN for one that is away."""
        if time <= self._sampled:
            return
        poses = np.asarray(poses, dtype=float)
        away = np.isnan(poses).any(axis=1)
        self._poses = np.where(away[:, None], self._poses, poses)
        self._batch.append(np.column_stack([np.full(len(poses), time), self._poses]))
        if len(self._batch) >= _SAMPLES_PER_BATCH:
            self._thin()
        reports = {report.name: report for report in robots}
        for row, (robot, spans) in enumerate(zip(self.shift.robots, self.spans, strict=True)):
            report = reports.get(robot.vehicle.name)
            span = Span(time, AWAY, "") if away[row] else _span(time, report)
            if not spans or spans[-1][1:] != span[1:]:
                spans.append(span)
            if report and report.state is RobotState.WAITING:
                x, y, _ = self._poses[row].tolist()
                self._add_wait(x, y, time - self.duration)
        if closed != self.closures[-1][1]:
            self.closures.append((time, closed))
        if (states := [replace(gate, robot="") for gate in gates]) != self.gates[-1][1]:
            self.gates.append((time, states))
        self._sampled = self.duration = time

    def motions(self) -> list[NDArray[np.float64]]:
        """Rows of t, x, y and yaw for each robot, to be joined by straight lines."""
        self._thin()
        return [np.concatenate(parts) for parts in self._kept]

    def waits(self) -> NDArray[np.float64]:
        """Rows of x, y and the seconds waited there, the longest last."""
        rows = [(*self._places[cell], seconds) for cell, seconds in self._waited.items()]
        return np.array(sorted(rows, key=lambda row: row[2]), dtype=float).reshape(-1, 3)

    def _add_wait(self, x: float, y: float, seconds: float) -> None:
        if seconds > 0:
            cell = round(x / _CELL), round(y / _CELL)
            self._waited[cell] += seconds
            self._places.setdefault(cell, (x, y))

    def _thin(self) -> None:
        if not self._batch:
            return
        samples, self._batch = np.stack(self._batch, axis=1), []
        for own, parts in zip(samples, self._kept, strict=True):
            before = parts[-1][-1, 3] if parts else own[0, 3]
            own[:, 3] = np.unwrap([before, *own[:, 3]])[1:]
            parts.append(own[_needed(own)])


def _span(begin: float, report: RobotReport | None) -> Span:
    if report is None:
        return Span(begin, "", "")
    why = f"for {report.waiting_for}" if report.waiting_for else report.reason
    note = ", ".join(filter(None, (why, report.task and f"task {report.task}")))
    battery = None if report.battery is None else round(report.battery, 2)
    return Span(begin, str(report.state), note, report.waiting_for, report.loaded, battery)


def _needed(samples: NDArray[np.float64]) -> NDArray[np.intp]:
    """Douglas and Peucker's choice of samples, with the error taken at equal times."""
    times, values = samples[:, 0], samples[:, 1:] / _TOLERANCE
    kept = np.unique([0, len(samples) - 1])
    while True:
        lines = np.column_stack([np.interp(times, times[kept], each[kept]) for each in values.T])
        error = abs(lines - values).max(axis=1)
        if error.max() <= 1:
            return kept
        worst = np.repeat(np.maximum.reduceat(error, kept), np.diff(kept, append=len(error)))
        kept = np.union1d(kept, np.flatnonzero((error == worst) & (error > 1)))
