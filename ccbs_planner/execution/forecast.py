"""When each robot will arrive: the planner's timing pass, run from where the robots are now."""

from __future__ import annotations

import threading

import numpy as np

from ..model.tracks import Floats
from ..planning.timing import times_left
from .run import Run
from .steering import Steering

_Tables = tuple[Floats, list[int], Floats, Floats, Floats]

_PERIOD = 0.5  # seconds between two forecasts, at the least
_PERIOD_PER_SEGMENT = 5e-5  # So that forecasts for a large plan take a few percent of the time.
_QUICK = 3000  # segments. A forecast for more would hold up the control loop, so a thread makes it.


class Forecast:
    def __init__(self, run: Run, steering: Steering, reaction_time: float) -> None:
        self._run, self._steering, self._reaction_time = run, steering, reaction_time
        self._period = max(_PERIOD, _PERIOD_PER_SEGMENT * len(run.paths.robot))
        self._made = -np.inf
        self._planned = run.start_time + np.array([each.arrival for each in run.trajectories])
        self._arrivals = self._planned
        self._thread = threading.Thread()
        stays = run.zones.stays if run.zones else ()
        rows = sorted((each.robot, each.zone, each.begin, each.end, each.entered) for each in stays)
        self._stays = np.array(rows, dtype=float)

    def arrivals(self, now: float, yaws: Floats, goal_headings: Floats) -> Floats:
        """On the executor's clock, and none before its planned time."""
        if abs(now - self._made) >= self._period and not self._thread.is_alive():
            self._made, tables = now, self._tables(yaws, goal_headings)
            if len(self._run.paths.robot) <= _QUICK:
                self._update(now, tables)
            else:
                self._thread = threading.Thread(target=self._update, args=(now, tables))
                self._thread.start()
        return np.maximum(self._arrivals, now)

    def _update(self, now: float, tables: _Tables) -> None:
        left = times_left(*tables, self._run.rim_distance, self._reaction_time)
        self._arrivals = np.maximum(now + left, self._planned)

    def _tables(self, yaws: Floats, goal_headings: Floats) -> _Tables:
        run, paths, steering = self._run, self._run.paths, self._steering
        origins, driven = paths.origin - paths.origin[0], run.arclengths - paths.begin[paths.first]
        corners = origins.real, origins.imag, steering.speeds, paths.reached, paths.depart
        return (
            np.column_stack([steering.models, paths.radii, 0 * yaws, yaws, goal_headings]),
            (paths.last - paths.first + 1).tolist(),
            np.column_stack(corners),
            np.column_stack([driven, abs(steering.velocity), yaws, steering.spin]),
            self._stays,
        )
