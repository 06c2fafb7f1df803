"""Drives a plan through the executor and kinematic robots, as fast as they compute."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..execution.executor import Executor
from ..execution.paths import Paths, Points
from ..execution.run import TOUCHING, checked_clearance
from ..execution.settings import Limits, Tracking, Vehicle
from ..model.errors import InputError, within
from ..model.motion import BRAKING
from ..model.plan import Plan
from ..model.tracks import Floats, Indices
from ..model.trajectory import Trajectory, Waypoint
from .kinematics import KinematicFleet, Stalls

_PERIODS = (0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_SHORTEST_PERIOD = 1e-7
_LOSS = 0.02  # the share of the makespan that stepping may cost, unless the period is given
_MOST_STEPS = 10_000_000
_STEPS_PER_CHECK = 32
_STILL = 2e-8  # Metres or radians in a step: any less is rounding.


@dataclass(frozen=True)
class Outcome:
    """How a simulation ended.

    `arrivals` has each robot's time, infinite if it never came to its goal. `clearance` is the
    least distance between two rims at any time, between steps too, and `closest` names those two.
    """

    duration: float
    arrivals: tuple[float, ...]
    clearance: float
    closest: tuple[str, ...]
    contact: bool
    stalls: int

    @property
    def ok(self) -> bool:
        return not self.contact and all(map(math.isfinite, self.arrivals))


def ideal_vehicle(trajectory: Trajectory) -> Vehicle:
    """The planner's own model of a robot: it changes its velocity at once."""
    name, radius, speed = trajectory.name, trajectory.radius, trajectory.speed
    return Vehicle(name, radius, speed, "holonomic", math.inf, math.inf, math.inf)


def simulate(
    plan: Plan,
    vehicles: Sequence[Vehicle] | None = None,
    *,
    stall_rate: float = 0.0,
    seed: int = 0,
    period: float | None = None,
    on_step: Callable[[float, Floats], None] | None = None,
) -> Outcome:
    """Runs until every robot is at its goal, or none can move.

    `vehicles` are the plan's robots in its order, by default holonomic with no limit but speed.
    The executor isn't told of stalls. `on_step` gets the time and the poses, which it must copy.
    """
    if not plan.solved:
        raise InputError(f"there is no plan to drive: the status is {plan.status}")
    if vehicles is None:
        vehicles = [ideal_vehicle(each) for each in plan.trajectories]
    if [each.name for each in vehicles] != [each.name for each in plan.trajectories]:
        raise InputError("the vehicles must be the plan's robots, in its order")
    stalls = Stalls(len(vehicles), stall_rate, seed)
    if not vehicles:
        return Outcome(0.0, (), math.inf, (), False, 0)
    planned_clearance = checked_clearance(plan.trajectories)
    paths, makespan = Paths(plan.trajectories), plan.makespan or 0.0
    loss = _LOSS * makespan if period is None else math.inf
    period = _period_for(paths, loss) if period is None else period
    within(period, _SHORTEST_PERIOD, 1.0, "the period")
    tracking = Tracking(tolerance=0.0, period=period, latency=0.0)
    if makespan > _MOST_STEPS * period:
        raise InputError(
            f"the plan lasts {makespan:g} s, more than {_MOST_STEPS:,} steps of {period:g} s"
        )

    # These robots track exactly. They still keep the room that real ones would be given.
    room = max(min(planned_clearance, max(plan.margin, Tracking().margin)), 0.0) * 5 / 12
    executor = Executor([replace(each, radius=each.radius + room) for each in vehicles], tracking)
    starts, headings = paths.origin[paths.first], np.angle(paths.direction[paths.first])
    robots = KinematicFleet(vehicles, np.column_stack([starts.real, starts.imag, headings]))
    executor.follow(plan, 0.0)
    record = _Record(vehicles, starts, paths.origin[paths.last])
    limits = Limits(vehicles)

    now, dt = 0.0, period
    while True:
        record.add(now, robots.poses)
        if on_step:
            on_step(now, robots.poses)
        executor.observe_all(now, robots.poses)
        commands = executor.step(now, dt)
        if executor.finished or (now > makespan and abs(commands).max() * dt < _STILL / 100):
            break
        commands[stalls.step(dt)] = 0
        robots.step(commands, dt)
        now = round(now + dt, 9)
        driven = np.hypot(*robots.velocities[:, :2].T) * dt
        wanted = min(_next_period(executor.leaders(), driven, limits, loss), 2 * dt, period)
        # A robot that has just landed on its bound needs this much of its last step to stop.
        dt = round(max(wanted, BRAKING * dt + 1e-9), 9)
    record.check()
    contact = record.clearance < min(planned_clearance, 0.0) - TOUCHING
    arrivals = tuple(record.arrivals.tolist())
    return Outcome(now, arrivals, record.clearance, record.closest, contact, stalls.count)


def _period_for(paths: Paths, loss: float) -> float:
    """A robot loses up to a period at each corner and wait. This keeps their sum under `loss`."""
    turns = abs(np.angle(paths.direction * np.roll(paths.direction, 1).conj())) > 1e-9
    halts = np.bincount(paths.robot[turns | paths.after_wait]).max() + len(paths.first) ** 0.5
    return next((each for each in _PERIODS if each * halts <= loss), _PERIODS[-1])


def _next_period(leaders: Indices, driven: Floats, limits: Limits, loss: float) -> float:
    """The longest step that suits robots which are hard on each other's heels.

    In a queue each trails the next by a step, and the last is to lose no more than `loss`. Round
    a ring each can only inch after the next, so a step is the time that its last move needs.
    """
    ahead, queue = np.append(leaders, -1), 1
    while ahead.max() >= 0 and queue <= len(leaders):
        ahead, queue = ahead[ahead], 2 * queue
    ring = ahead[ahead >= 0]
    if driven[ring].max(initial=0.0) <= _STILL:
        return max(loss / queue, _PERIODS[-1])
    times = np.maximum(driven / limits.speed, np.sqrt(driven / limits.acceleration))
    return max(1.2 * float(times[ring].max()), _SHORTEST_PERIOD)


class _Record:
    """Judges a run by the robots' poses alone."""

    def __init__(self, vehicles: Sequence[Vehicle], starts: Points, goals: Points) -> None:
        standing = [
            Trajectory(each.name, each.radius, (Waypoint(0.0, start.real, start.imag),))
            for each, start in zip(vehicles, starts.tolist(), strict=True)
        ]
        self._at_start = checked_clearance(standing) + TOUCHING if len(vehicles) > 1 else 0.0
        self.clearance = math.inf
        self.closest: tuple[str, ...] = ()
        self.arrivals = np.zeros(len(vehicles))
        self._names, self._goals = [each.name for each in vehicles], goals
        self._radii = np.array([each.radius for each in vehicles])
        self._times: list[float] = []
        self._positions: list[Points] = []

    def add(self, time: float, poses: Floats) -> None:
        self._times.append(time)
        self._positions.append(poses[:, 0] + 1j * poses[:, 1])
        if len(self._times) > _STEPS_PER_CHECK:
            self.check()

    def check(self) -> None:
        """Takes in the steps since the last check."""
        times = np.array([*self._times, np.inf])
        positions = np.array([*self._positions, self._positions[-1]])
        del self._times[:-1], self._positions[:-1]

        away = abs(positions[:-1] - self._goals) > TOUCHING
        since = times[len(away) - away[::-1].argmax(axis=0)]
        self.arrivals = np.where(away.any(axis=0), since, self.arrivals)

        i, j = self._near_pairs(positions)
        if not len(i):
            return
        offsets = positions[:, i] - positions[:, j]
        start, move = offsets[:-1], np.diff(offsets, axis=0)
        share = np.clip(-(start * move.conj()).real / np.maximum(abs(move) ** 2, 1e-100), 0, 1)
        gaps = abs(start + share * move).min(axis=0) - self._radii[i] - self._radii[j]
        if gaps[worst := gaps.argmin()] < self.clearance:
            self.clearance = float(gaps[worst])
            self.closest = (self._names[i[worst]], self._names[j[worst]])

    def _near_pairs(self, positions: Points) -> tuple[Indices, Indices]:
        """Among them are all that come closer than the least clearance so far."""
        import shapely

        pad = self._radii + max(min(self.clearance, self._at_start), 0.0) / 2
        low, high = (
            [corner(axis, axis=0) + side * pad for axis in (positions.real, positions.imag)]
            for corner, side in ((np.min, -1), (np.max, 1))
        )
        boxes = shapely.box(*low, *high)
        i, j = shapely.STRtree(boxes).query(boxes)
        return i[i < j], j[i < j]
