"""The executor for a fleet in which some robots steer themselves along routes.

Such a robot counts as larger by what its tolerance exceeds the executor's. So the plan and its
order of passing keep it clear as they do the others. It is given its path as far as it is
permitted, and is committed to all that it has been given.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.errors import InputError
from ..model.roadmap import Roadmap
from ..model.tracks import Floats
from ..model.trajectory import Trajectory
from .executor import Executor
from .run import TOUCHING, Run
from .settings import Tracking, Vehicle


class SelfSteering(NamedTuple):
    """`lead` is the seconds by which the robot needs its route early, and `sight` the metres."""

    tolerance: float
    lead: float
    sight: float


class Leg(NamedTuple):
    """A straight stretch of a path. It ends at `point`, after `length` metres."""

    length: float
    point: complex
    vertex: str
    planned_speed: float
    is_last: bool


class MixedExecutor(Executor):
    """Its commands for the `self_steering` robots mean nothing."""

    def __init__(
        self,
        vehicles: Sequence[Vehicle],
        tracking: Tracking,
        self_steering: Mapping[str, SelfSteering],
    ) -> None:
        direct = SelfSteering(tracking.tolerance, 0.0, 0.0)
        needs = [self_steering.get(each.name, direct) for each in vehicles]
        enlarged = [
            replace(each, radius=each.radius + max(need.tolerance - tracking.tolerance, 0.0))
            for each, need in zip(vehicles, needs)
        ]
        super().__init__(enlarged, tracking)
        self._tolerances, self._leads, sights = np.array(needs).T
        self._sight = np.maximum(self._sight, sights)
        self._own = np.array([each.name in self_steering for each in vehicles])
        self._behind, self._misses = np.zeros((2, len(vehicles)))

    @property
    def has_stray(self) -> bool:
        """Whether a robot is off its path, so that all must stop."""
        return bool(self._off_path.any())

    def keep_zones_of(self, roadmap: Roadmap) -> None:
        """From now on, a plan that breaks them is refused."""
        self._required_zones = roadmap

    def report(self, name: str, behind: float, miss: float) -> None:
        """The robot is `behind` the end of what it has been given, and `miss` beside its route."""
        self._behind[self._rows[name]], self._misses[self._rows[name]] = behind, miss

    def place(self, name: str) -> complex | None:
        """How far the robot has come on its path, if there is a plan."""
        run = self._run
        return (
            complex(run.paths.points(run.segments, run.arclengths)[self._rows[name]])
            if run
            else None
        )

    def allowance(self, name: str) -> float:
        """The metres that the robot may be given beyond what it has."""
        run, row = self._run, self._rows[name]
        return float(run.permitted[row] - run.committed[row]) if run else 0.0

    def legs_ahead(self, name: str) -> Iterator[Leg]:
        """From the end of what the robot has been given. Each ends at a vertex or at a corner."""
        assert self._run
        paths, row, speeds = self._run.paths, self._rows[name], self._run.schedule.speed_limits
        start, last, speed = float(self._run.committed[row]), int(paths.last[row]), 0.0
        for segment in range(int(paths.segments_at(self._run.committed)[row]), last):
            end, speed = self._waypoints[paths.rows[segment] + 1], max(speed, speeds[segment])
            turn = abs(paths.direction[segment + 1] - paths.direction[segment])
            if end.vertex or segment + 1 == last or turn > TOUCHING:
                length, start = float(paths.end[segment]) - start, float(paths.end[segment])
                yield Leg(
                    length, complex(end.x, end.y), end.vertex, float(speed), segment + 1 == last
                )
                speed = 0.0

    def give(self, name: str, metres: float) -> None:
        assert self._run
        self._run.committed[self._rows[name]] += metres
        self._behind[self._rows[name]] += metres

    def take_back(self, name: str, behind: float) -> None:
        """The robot rests that far short of the end of what it was given, and holds no route."""
        run, row = self._run, self._rows[name]
        assert run
        reached = max(run.committed[row] - behind, run.arclengths[row])
        run.committed[row], self._behind[row] = reached, 0.0
        run.arclengths = np.where(np.arange(len(self.names)) == row, reached, run.arclengths)
        run.segments[row] = run.paths.segments_at(run.arclengths)[row]

    def goal_heading(self, name: str) -> float | None:
        """The one that the robot has yet to take."""
        heading = float(self._headings[self._rows[name]])
        return None if math.isnan(heading) else heading

    def has_turned(self, name: str) -> None:
        """The robot has taken that heading, as exactly as it can."""
        self._headings[self._rows[name]] = math.nan

    def step(self, now: float, period: float | None = None) -> Floats:
        if not (self._own.any() and (run := self._run)):
            return super().step(now, period)
        given, commands = run.committed, super().step(now, period)
        run.committed = np.where(self._own, given, run.committed)
        self._steering.velocity[self._own] = self._steering.spin[self._own] = 0
        return commands

    def _locate(self, run: Run, now: float) -> None:
        before, own = run.arclengths, self._own
        super()._locate(run, now)
        if own.any():
            reached = np.clip(run.committed - self._behind, before, run.goals)
            run.arclengths = np.where(own, reached, run.arclengths)
            run.segments = np.where(own, run.paths.segments_at(run.arclengths), run.segments)
            self._errors = np.where(own, self._misses, self._errors)
            self._off_path = np.where(own, self._misses > self._tolerances, self._off_path)

    def _new_run(
        self, trajectories: Sequence[Trajectory], start_time: float, travelled: Floats | float = 0.0
    ) -> Run:
        run = super()._new_run(trajectories, start_time, travelled)
        run.lead = np.maximum(run.lead, self._leads)
        return run

    def _start(
        self, trajectories: Sequence[Trajectory], start_time: float, roadmap: Roadmap | None
    ) -> None:
        for row in np.flatnonzero(self._behind > 0)[:1]:
            raise InputError(f"robot {self.names[row]!r} is moving: hand over, or pause first")
        super()._start(trajectories, start_time, roadmap)

    def _adopt(self, run: Run) -> None:
        super()._adopt(run)
        run.committed = run.committed.copy()  # It is changed in place.
        self._waypoints = [point for each in run.trajectories for point in each.waypoints]
