"""When each robot will arrive: the planner's timing pass, run from where the robots are now."""

from __future__ import annotations

import numpy as np

from ..model.tracks import Floats
from ..planning.timing import times_left
from .run import Run
from .steering import Steering

_PERIOD = 0.5  # seconds between two forecasts, at the least
_PERIOD_PER_SEGMENT = 5e-5  # So that forecasts for a large plan take a few percent of the time.


class Forecast:
    def __init__(self, run: Run, steering: Steering, reaction_time: float) -> None:
        self._run, self._steering, self._reaction_time = run, steering, reaction_time
        self._period = max(_PERIOD, _PERIOD_PER_SEGMENT * len(run.paths.robot))
        self._made = -np.inf
        self._arrivals = np.empty(0)

    def arrivals(self, now: float, yaws: Floats, goal_headings: Floats) -> Floats:
        """On the executor's clock, and none before its planned time."""
        if abs(now - self._made) >= self._period:
            run = self._run
            planned = run.start_time + run.paths.reached[run.paths.last]
            self._made = now
            self._arrivals = np.maximum(now + self._times_left(now, yaws, goal_headings), planned)
        return np.maximum(self._arrivals, now)

    def _times_left(self, now: float, yaws: Floats, goal_headings: Floats) -> Floats:
        run, paths, steering = self._run, self._run.paths, self._steering
        speeds = abs(steering.velocity)
        leaves = run.start_time + paths.times(run.segments, run.arclengths)
        waits = np.where(speeds > 0, 0, np.maximum(leaves - now, 0))
        origins = paths.origin - paths.origin[0]
        return times_left(
            np.column_stack([steering.models, paths.radii, waits, yaws, goal_headings]),
            (paths.last - paths.first + 1).tolist(),
            np.column_stack(
                [origins.real, origins.imag, steering.speeds, paths.reached, paths.depart]
            ),
            np.column_stack([run.arclengths - paths.begin[paths.first], speeds, yaws]),
            run.rim_distance,
            self._reaction_time,
        )
