"""The executor: poses in, velocity commands out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..model.errors import InputError, finite, non_negative
from ..model.plan import Plan, Status
from ..model.problem import Place, Robot
from ..model.roadmap import Roadmap
from ..model.tracks import Floats, Indices
from ..model.trajectory import Trajectory, Waypoint
from ..model.vehicle import LIMITS
from ..planning.zone_areas import areas_of
from ..planning.zone_stays import first_clash
from .forecast import Forecast
from .handover import (
    Commitment,
    Handover,
    ahead_of,
    last_heading,
    place_of,
    since,
    snapped,
    without_history,
)
from .odometry import Odometry
from .progress import RobotProgress, State
from .run import TOUCHING, Run
from .schedule import goal_heading
from .settings import Tracking, Vehicle
from .steering import Steering, has_turned

_SNAP = 0.8  # A robot within this share of the tolerance from a vertex starts at that vertex.
_OVERSPEED = 2.0  # A pose that implies more than this times a robot's speed is not believed.
_LONGEST_HISTORY = 20.0  # seconds of the plan that are kept because one robot is that late


class Executor:
    """Drives a fixed fleet along plans. Times are seconds on any one clock. Not thread-safe.

    Whatever raises InputError changes nothing: the plan in force goes on.
    """

    def __init__(self, vehicles: Sequence[Vehicle], tracking: Tracking = Tracking()) -> None:
        self.vehicles, self.tracking = tuple(vehicles), tracking
        self.names = tuple(vehicle.name for vehicle in vehicles)
        self._rows = {name: row for row, name in enumerate(self.names)}
        if not vehicles:
            raise InputError("the fleet has no robots")
        for row, name in enumerate(self.names):
            if self._rows[name] != row:
                raise InputError(f"robot {name!r} is in the fleet twice")
        self.plan: Plan | None = None
        self._steering = Steering(vehicles, tracking)
        self._top_speeds = self._steering.top_speed
        self._sight = self._steering.stopping_distance(self._top_speeds)
        self._allowed_error = tracking.tolerance + TOUCHING
        self._odometry = Odometry(len(vehicles), tracking)
        self._located = np.full(len(vehicles), -np.inf)  # the stamps of the last poses on a path
        self._off_path = np.zeros(len(vehicles), dtype=bool)
        self._errors = np.zeros(len(vehicles))
        self._headings = np.full(len(vehicles), np.nan)  # yet to be taken at the goal
        self._arrivals = np.full(len(vehicles), np.inf)
        self._run: Run | None = None
        self._commitment: Commitment | None = None
        self._from_rest = False
        self._handover_roadmap: Roadmap | None = None
        # If set, its zones are the ones that are kept, and a plan that breaks them is refused.
        self._required_zones: Roadmap | None = None
        self._paused = ""
        self._now = 0.0

    @property
    def start_time(self) -> float:
        """The time on the clock of the plan's t = 0."""
        return self._run.start_time if self._run else 0.0

    @property
    def finished(self) -> bool:
        """Whether there is a plan, and every robot is at its end."""
        return self._run is not None and bool(np.isfinite(self._arrivals).all())

    def observe(self, name: str, stamp: float, x: float, y: float, yaw: float) -> None:
        """Takes a pose in the plan's frame. One that isn't finite is dropped, and so goes stale."""
        self._odometry.record(self._row(name), stamp, x, y, yaw)

    def observe_all(self, stamp: float, poses: ArrayLike) -> None:
        """Takes one row of x, y and yaw for each of `names`."""
        self._odometry.record_all(stamp, poses)

    def follow(self, plan: Plan, start_time: float) -> None:
        """Replaces the plan in force. Each robot must be at its start; those left out stay put."""
        finite(start_time, "the start time")
        planned = self._by_name(plan)
        trajectories = [
            replace(planned[each.name], radius=each.radius, speed=each.speed)
            if each.name in planned
            else self._standing(row)
            for row, each in enumerate(self.vehicles)
        ]
        self._start(trajectories, start_time, plan.problem.roadmap if plan.problem else None)
        self._take_goal_headings(plan)
        self.plan = plan if len(planned) == len(trajectories) else self._whole(plan, trajectories)

    def step(self, now: float, period: float | None = None) -> Floats:
        """For each of `names`, the forward, leftward and turning speed until the next step.

        That is due within `period`, by default the tracking's.
        """
        self._now, run, odometry, steering = now, self._run, self._odometry, self._steering
        if run is None:
            return np.zeros((len(self.names), 3))
        stale = odometry.stale(now)
        self._locate(run, now)
        run.permit(now)
        active, arrived = ~stale, run.arrived
        if self._paused or self._off_path.any():
            active[:] = False
        done = arrived & has_turned(odometry.yaws, self._headings)
        self._headings[done] = np.nan
        self._arrivals[done & (self._arrivals > now)] = now

        commands, stops = steering.command(
            run.segments,
            odometry.predict(now, steering.velocity, steering.spin),
            permitted=run.permitted,
            driving=active & ~arrived,
            headings=np.where(active & arrived, self._headings, np.nan),
            period=period or self.tracking.period,
        )
        run.committed = np.maximum(run.committed, np.minimum(stops, run.permitted))
        return commands

    def pause(self, reason: str = "paused") -> None:
        """From the next step on, commands every robot to stop."""
        self._paused = reason or "paused"

    def resume(self) -> None:
        self._paused = ""

    def begin_handover(
        self,
        now: float,
        roadmap: Roadmap,
        goals: Mapping[str, Place],
        lead: float = 1.0,
        timed: bool = False,
    ) -> Handover:
        """What to plan, for some robots to get new `goals` from where they are.

        The fleet drives on for `lead` seconds, then waits until the handover is finished or
        cancelled. With a robot off its path, all that are under way are replanned from rest.
        With `timed`, the robots state their limits and headings, and so get true timestamps.
        """
        non_negative(lead, "the lead time")
        if self._commitment:
            raise InputError("the previous goals are still being planned")
        run = self._run
        from_rest = run is None or bool(self._off_path.any())
        stale = self._odometry.stale(now)
        rows = [self._row(name) for name in goals]
        for row in range(len(self.names)) if from_rest else rows:
            if stale[row]:
                raise InputError(f"robot {self.names[row]!r}: {self._odometry.why_stale(row, now)}")

        if run is None or from_rest:
            goals = {**self._unreached_goals(roadmap), **goals}
            standing = [self._restart(row, roadmap) for row in self._rows.values()]
            commitment = Commitment(standing, {self._rows[name]: 0.0 for name in goals}, 0.0, 0.0)
        else:
            commitment = self._commit(run, now, rows, lead, roadmap)
        handover = commitment.request(roadmap, goals, self.tracking)
        if timed:
            handover = replace(handover, robots=tuple(self._timed(handover.robots, commitment)))
        if run and from_rest:
            run.hold = run.arclengths
        elif run:
            ends = [min(each.waypoints[-1].t, commitment.time) for each in commitment.trajectories]
            run.hold = run.paths.arclengths_at(np.array(ends))
        self._commitment, self._from_rest = commitment, from_rest
        self._handover_roadmap = roadmap
        return handover

    def finish_handover(self, plan: Plan, now: float) -> None:
        """Goes on with the `plan` for the handover's problem. It is over even if this raises."""
        commitment, run = self._commitment, self._run
        if commitment is None:
            raise InputError("no handover is open: it was cancelled, or a new plan came first")
        self.cancel_handover()
        trajectories = commitment.spliced(self._by_name(plan))
        pending = self._headings.copy()
        pending[list(commitment.replanned)] = np.nan
        if run is None or self._from_rest:
            self._start(trajectories, now, self._handover_roadmap)
        else:
            rear, front, times = run.plan_times(now)
            if run.arrived.all():
                rear = front = commitment.time
            # What every robot has driven is dropped, and the clock is set by the least late.
            rear = min(max(rear, 0.0), commitment.time)
            kept_from = np.full(len(times), rear)
            if front - rear > _LONGEST_HISTORY:
                times = np.clip(times, rear, commitment.time)
                room = min(run.clearance, self.tracking.margin)
                zones = run.zones.areas if run.zones else None
                trajectories, kept_from = without_history(trajectories, times, rear, room, zones)
            trajectories = [since(each, rear) for each in trajectories]
            passed = run.paths.arclengths_at(kept_from)
            start_time = now - (min(front, commitment.time) - rear)
            sequel = self._new_run(trajectories, start_time, np.maximum(run.arclengths - passed, 0))
            self._keep_zones(sequel, self._handover_roadmap)
            sequel.committed = np.minimum(
                sequel.arclengths + run.committed - run.arclengths, sequel.goals
            )
            sequel.permit(now)
            self._adopt(sequel)
        self._headings = np.where(np.isnan(pending), self._headings, pending)
        self._take_goal_headings(plan)
        self.plan = self._whole(plan, trajectories)

    def cancel_handover(self) -> None:
        """Lets the plan in force go on."""
        self._commitment = None
        if self._run:
            self._run.hold = self._run.goals

    def progress(self) -> list[RobotProgress]:
        """Each robot as of the last step."""
        run, stale = self._run, self._odometry.stale(self._now)
        if run is None:
            return [
                RobotProgress(name, State.STALE, self._odometry.why_stale(row, self._now))
                if stale[row]
                else RobotProgress(name, State.PAUSED if self._paused else State.IDLE, self._paused)
                for row, name in enumerate(self.names)
            ]
        errors, strays = self._errors, np.flatnonzero(self._off_path)
        leaders, arrived = self.leaders(), np.isfinite(self._arrivals)
        expected = self._arrivals
        if not arrived.all():
            forecast = self._forecast.arrivals(self._now, self._odometry.yaws, self._headings)
            expected = np.where(arrived, expected, forecast)
        delays = (
            np.maximum(self._now - run.start_time - run.plan_times(self._now)[2], 0) * ~run.arrived
        )
        travelled = run.arclengths - run.paths.begin[run.paths.first]
        held = (run.permitted < run.goals) & (run.permitted <= self._next_arclengths(run))

        def state(row: int) -> tuple[State, str]:
            if stale[row]:
                return State.STALE, self._odometry.why_stale(row, self._now)
            if row in strays:
                return State.OFF_PATH, (
                    f"{errors[row]:.3f} m off its path; the tolerance is "
                    f"{self.tracking.tolerance:g} m"
                )
            if arrived[row]:
                return State.ARRIVED, ""
            if self._paused or len(strays):
                return State.PAUSED, self._paused or f"{self.names[strays[0]]} is off its path"
            if leaders[row] >= 0:
                return State.WAITING, f"giving way to {self.names[leaders[row]]}"
            if held[row]:
                scheduled = run.scheduled[row] <= run.hold[row]
                return State.WAITING, "a planned wait" if scheduled else "waiting for the planner"
            return State.DRIVING, ""

        return [
            RobotProgress(
                name,
                *state(row),
                travelled=float(travelled[row]),
                remaining=float(run.goals[row] - run.arclengths[row]),
                delay=float(delays[row]),
                tracking_error=float(errors[row]),
                waiting_for=self.names[leaders[row]] if leaders[row] >= 0 else "",
                expected_arrival=float(expected[row]),
                committed=max(float(run.committed[row] - run.arclengths[row]), 0.0),
            )
            for row, name in enumerate(self.names)
        ]

    def remaining(self, name: str) -> list[Waypoint]:
        """The robot's waypoints from where it is, with the plan's times."""
        row, run = self._row(name), self._run
        if run is None:
            return []
        return ahead_of(run.trajectories[row], float(run.plan_times(self._now)[2][row]))

    def leaders(self) -> Indices:
        """For each robot, the index of the one that holds it to under a period's drive, or -1."""
        if self._run is None:
            return np.full(len(self.names), -1)
        return self._run.leaders(self._next_arclengths(self._run))

    def _locate(self, run: Run, now: float) -> None:
        """A robot that has not been seen yet stays at its start."""
        odometry, seen = self._odometry, self._odometry.seen
        reach = _OVERSPEED * self._top_speeds * np.abs(now - self._located)
        errors = run.locate(np.where(seen, odometry.positions, np.nan), reach)
        self._errors = np.where(seen, errors, 0.0)
        self._off_path = self._errors > self._allowed_error
        np.copyto(self._located, odometry.stamps, where=~self._off_path)

    def _next_arclengths(self, run: Run) -> Floats:
        return run.arclengths + self._steering.speeds[run.segments] * self.tracking.period

    def _row(self, name: str) -> int:
        if name not in self._rows:
            raise InputError(f"robot {name!r} is not in the fleet")
        return self._rows[name]

    def _standing(self, row: int) -> Trajectory:
        vehicle, position = self.vehicles[row], complex(self._odometry.positions[row])
        if not self._odometry.seen[row]:
            raise InputError(f"robot {vehicle.name!r} is not in the plan, and has no odometry yet")
        here = Waypoint(0.0, position.real, position.imag)
        return Trajectory(vehicle.name, vehicle.radius, (here,), vehicle.speed)

    def _restart(self, row: int, roadmap: Roadmap) -> Trajectory:
        """A robot at rest: on its path if it has kept to that, else where it is seen."""
        run, reach = self._run, _SNAP * self._allowed_error
        if run is None or self._errors[row] > reach:
            return snapped(self._standing(row), roadmap, reach)
        here = self.remaining(self.names[row])[0]
        return replace(run.trajectories[row], waypoints=(here._replace(t=0.0),))

    def _unreached_goals(self, roadmap: Roadmap) -> dict[str, Place]:
        if self._run is None:
            return {}
        return {
            each.name: place_of(each.waypoints[-1], roadmap)
            for each, arrived in zip(self._run.trajectories, self._run.arrived, strict=True)
            if not arrived
        }

    def _by_name(self, plan: Plan) -> dict[str, Trajectory]:
        if not plan.solved:
            raise InputError(f"there is no plan to drive: {plan.message or plan.status}")
        planned: dict[str, Trajectory] = {}
        for each in plan.trajectories:
            radius = self.vehicles[self._row(each.name)].radius
            if each.radius < radius - TOUCHING and each.arrival > 0:
                raise InputError(
                    f"robot {each.name!r} has a radius of {radius:g} m, but was planned with "
                    f"{each.radius:g} m, and could scrape a wall"
                )
            if each.name in planned:
                raise InputError(f"robot {each.name!r} is in the plan twice")
            planned[each.name] = each
        return planned

    def _whole(self, plan: Plan, trajectories: Sequence[Trajectory]) -> Plan:
        """The search's proof and bound were for its own problem, so they are dropped."""
        assert self._run
        return Plan(
            status=Status.FEASIBLE,
            trajectories=tuple(trajectories),
            objective=plan.objective,
            margin=min(plan.margin, max(self._run.clearance, 0.0)),
            solve_time=plan.solve_time,
            tolerance=plan.tolerance,
        )

    def _commit(
        self, run: Run, now: float, rows: Sequence[int], lead: float, roadmap: Roadmap
    ) -> Commitment:
        _, front, _ = run.plan_times(now)
        stops = run.paths.times_near(np.maximum(run.committed, run.arclengths), front)
        moving = abs(self._steering.velocity) > TOUCHING
        trajectories = list(run.trajectories)
        for row in rows:
            if len(trajectories[row].waypoints) == 1:
                (here,) = snapped(
                    self._standing(row), roadmap, _SNAP * self._allowed_error
                ).waypoints
                if here.vertex and not trajectories[row].waypoints[0].vertex:
                    trajectories[row] = replace(trajectories[row], waypoints=(here,))
        return Commitment(
            trajectories,
            {row: float(stops[row] + lead * moving[row]) for row in rows},
            max(front + lead, float((stops + lead * moving).max())),
            min(self.tracking.margin, run.clearance),
            run.zones.areas if run.zones else None,
        )

    def _new_run(
        self, trajectories: Sequence[Trajectory], start_time: float, travelled: Floats | float = 0.0
    ) -> Run:
        return Run(trajectories, start_time, self.tracking, self._sight, travelled)

    def _keep_zones(self, run: Run, roadmap: Roadmap | None) -> None:
        """A plan that breaks the zones is driven without them, unless they are required."""
        areas = areas_of(self._required_zones or roadmap)
        if areas and not run.keep_to(areas) and self._required_zones:
            raise InputError(
                f"{first_clash(areas, run.trajectories)}: only a plan that is made with a "
                "tolerance keeps to zones"
            )

    def _start(
        self, trajectories: Sequence[Trajectory], start_time: float, roadmap: Roadmap | None
    ) -> None:
        run = self._new_run(trajectories, start_time)
        self._keep_zones(run, roadmap)
        errors = run.errors(self._odometry.positions) * self._odometry.seen
        for row in np.flatnonzero(errors > self._allowed_error)[:1]:
            raise InputError(
                f"robot {self.names[row]!r} is {errors[row]:.3f} m from its start; the tolerance "
                f"is {self.tracking.tolerance:g} m"
            )
        stopping = self._steering.stopping_distance(np.abs(self._steering.velocity))
        for row in np.flatnonzero(errors + stopping > self._allowed_error)[:1]:
            raise InputError(f"robot {self.names[row]!r} is moving: hand over, or pause first")
        self._adopt(run)

    def _adopt(self, run: Run) -> None:
        self._run, self._commitment = run, None
        self._off_path[:] = False
        self._steering.set_paths(run.paths, run.schedule.speed_limits)
        run.schedule.set_braking(self._steering.braking, self.tracking.period)
        self._forecast = Forecast(run, self._steering, self.tracking.reaction_time)
        self._headings = np.array([goal_heading(each) for each in run.trajectories])
        since_when = np.minimum(self._arrivals, max(self._now, run.start_time))
        self._arrivals = np.where(run.arrived, since_when, np.inf)

    def _take_goal_headings(self, plan: Plan) -> None:
        """The plan shows no turn if it did not know which way the robot faces."""
        for robot in plan.problem.robots if plan.problem else ():
            if robot.goal is not None and robot.goal_heading is not None:
                self._headings[self._row(robot.name)] = robot.goal_heading
        self._arrivals[~has_turned(self._odometry.yaws, self._headings)] = np.inf

    def _timed(self, robots: Sequence[Robot], commitment: Commitment) -> Iterator[Robot]:
        for robot in robots:
            row = self._rows[robot.name]
            heading = last_heading(commitment.trajectories[row])
            vehicle, run = self.vehicles[row], self._run
            if heading is None or vehicle.drive == "holonomic" or (run and run.arrived[row]):
                heading = math.remainder(self._odometry.yaws[row], math.tau)
            limits = {field: getattr(vehicle, field) for field in ("drive", *LIMITS)}
            yield replace(robot, heading=heading, **limits)
