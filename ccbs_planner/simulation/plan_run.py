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
from ..model import vehicle
from ..model.errors import InputError, within
from ..model.motion import BRAKING, SHARP, TOLERANCE
from ..model.plan import Plan
from ..model.tracks import Floats, Indices
from ..model.trajectory import Trajectory
from .clearance import ClearanceWatch
from .kinematics import KinematicFleet, Stalls

_PERIODS = (0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_SHORTEST_PERIOD = 1e-7
_LOSS = 0.02  # the share of the makespan that stepping may cost, unless the period is given
_MOST_STEPS = 10_000_000
_LEAST_BEND = 1e-6  # radians
_LEAST_TOLERANCE = 0.01  # metres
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
    """The robot of a plan at constant speed: it changes its velocity at once."""
    return vehicle.ideal_vehicle(trajectory.name, trajectory.radius, trajectory.speed)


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

    `vehicles` are the plan's robots in its order, by default those that it was timed for, or
    holonomic ones with no limit but speed. The executor isn't told of stalls. `on_step` gets the
    time and the poses, which it must copy.
    """
    if not plan.solved:
        raise InputError(f"there is no plan to drive: the status is {plan.status}")
    if vehicles is None:
        vehicles = [each.vehicle or ideal_vehicle(each) for each in plan.trajectories]
    if [each.name for each in vehicles] != [each.name for each in plan.trajectories]:
        raise InputError("the vehicles must be the plan's robots, in its order")
    stalls = Stalls(len(vehicles), stall_rate, seed)
    if not vehicles:
        return Outcome(0.0, (), math.inf, (), False, 0)
    planned_clearance = checked_clearance(plan.trajectories)
    paths, makespan = Paths(plan.trajectories), plan.makespan or 0.0
    tolerance = _tolerance_for(plan, vehicles, paths, planned_clearance)
    loss = _LOSS * makespan if period is None and not tolerance else math.inf
    period = _period_for(paths, loss) if period is None else period
    within(period, _SHORTEST_PERIOD, 1.0, "the period")
    tracking = Tracking(tolerance=tolerance, period=period, latency=0.0)
    if makespan > _MOST_STEPS * period:
        raise InputError(
            f"the plan lasts {makespan:g} s, more than {_MOST_STEPS:,} steps of {period:g} s"
        )

    # Robots that track exactly still keep the room that real ones would be given.
    room = max(min(planned_clearance, max(plan.margin, Tracking().margin)), 0.0) * 5 / 12
    grown = [replace(each, radius=each.radius + room * (not tolerance)) for each in vehicles]
    executor = Executor(grown, tracking)
    sized = [
        replace(each, radius=body.radius)
        for each, body in zip(plan.trajectories, grown, strict=True)
    ]
    executor.follow(replace(plan, trajectories=sized), 0.0)
    starts, along_path = paths.origin[paths.first], np.angle(paths.direction[paths.first])
    yaws = np.array([each.waypoints[0].yaw for each in plan.trajectories], dtype=float)
    yaws = np.where(np.isnan(yaws), along_path, yaws)
    robots = KinematicFleet(vehicles, np.column_stack([starts.real, starts.imag, yaws]))
    record = _Record(vehicles, paths.origin[paths.last], max(tolerance, TOUCHING))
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
        if tolerance:
            continue
        driven = np.hypot(*robots.velocities[:, :2].T) * dt
        wanted = min(_next_period(executor.leaders(), driven, limits, loss), 2 * dt, period)
        # A robot that has just landed on its bound needs this much of its last step to stop.
        dt = round(max(wanted, BRAKING * dt + 1e-9), 9)
    watch = record.watch
    watch.check()
    contact = watch.least < min(planned_clearance, 0.0) - TOUCHING
    arrivals = tuple(record.arrivals.tolist())
    return Outcome(now, arrivals, watch.least, watch.closest, contact, stalls.count)


def _tolerance_for(
    plan: Plan, vehicles: Sequence[Vehicle], paths: Paths, clearance: float
) -> float:
    """Robots with limits round gentle corners if there is room. Others track exactly."""
    turns = _corner_angles(paths)
    turns[paths.first] = turns[paths.last] = 0
    limited = np.isfinite([each.acceleration for each in vehicles])[paths.robot]
    has_curve = (limited & (turns > _LEAST_BEND) & (turns <= SHARP)).any()
    if not has_curve and all(each.waypoints[0].speed is None for each in plan.trajectories):
        return 0.0
    tolerance = min(plan.tolerance or TOLERANCE, clearance / 2.5)
    return tolerance if tolerance >= _LEAST_TOLERANCE else 0.0


def _corner_angles(paths: Paths) -> Floats:
    """For each segment, by how much its direction differs from that of the one before."""
    return abs(np.angle(paths.direction * np.roll(paths.direction, 1).conj()))


def _period_for(paths: Paths, loss: float) -> float:
    """A robot loses up to a period at each corner and wait. This keeps their sum under `loss`."""
    turns = _corner_angles(paths) > 1e-9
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

    def __init__(self, vehicles: Sequence[Vehicle], goals: Points, at_goal: float) -> None:
        self.watch = ClearanceWatch(vehicles)
        self.arrivals = np.full(len(vehicles), np.inf)
        self._goals, self._at_goal = goals, at_goal

    def add(self, time: float, poses: Floats) -> None:
        self.watch.add(poses)
        there = abs(poses[:, 0] + 1j * poses[:, 1] - self._goals) <= self._at_goal
        self.arrivals = np.where(there, np.minimum(self.arrivals, time), np.inf)
