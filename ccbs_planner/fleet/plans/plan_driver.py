"""Drives a fleet along one plan, and hands over to the planner's next."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, Protocol

from ...execution import RobotProgress, State, Tracking
from ...execution.handover import place_of
from ...execution.mixed import MixedExecutor, SelfSteering
from ...execution.run import TOUCHING
from ...model.closures import on_roadmap, union
from ...model.errors import InputError
from ...model.plan import Plan, Status
from ...model.roadmap import Roadmap
from ...model.robot import MOTION_FIELDS, Robot
from ...model.task import Stop, position_of
from ...model.tracks import Floats
from ...model.trajectory import Trajectory, Waypoint
from ..goal_requests import Answer, Goal, GoalRequest
from ..last_way import LastWay
from ..reports import RobotState, RobotStatus
from ..robots import FleetLinks, FleetRobot
from ..state import FleetState
from .route_follower import RouteFollower
from .stalls import StallWatch, has_way_to_go

_ROUND_TRIP = 0.25  # seconds that a request takes beyond its search
_UNTIMED: dict[str, Any] = dict.fromkeys(MOTION_FIELDS)


@dataclass(frozen=True)
class PlanningRequest:
    """`options` are keywords of Options. For those left out, the planner takes its own."""

    id: str
    robots: Sequence[Robot]
    moving: Sequence[Trajectory]
    options: Mapping[str, Any]


class Planner(Protocol):
    """A planner that may live in another process, and may die."""

    @property
    def expected(self) -> bool:
        """Whether the system has one at all."""

    @property
    def ready(self) -> bool: ...

    @property
    def roadmap_is_coming(self) -> bool:
        """While a new one is being read, requests wait."""

    def ask(self, request: PlanningRequest) -> Future[Plan]:
        """A refusal comes as the future's InputError. A cancelled future is no longer awaited."""


class PlanDriver:
    """The robots must be at rest at first. `roadmap` is that of the plan in force."""

    def __init__(
        self, state: FleetState, links: FleetLinks, tracking: Tracking, planner: Planner
    ) -> None:
        assert state.roadmap
        self.roadmap, self._robots = state.roadmap, dict(state.robots)
        self._state, self._links, self._tracking, self._planner = state, links, tracking, planner
        self_steering = {
            name: SelfSteering(
                link.tolerance,
                link.lead + link.batch,
                robot.sight + 2 * link.batch * robot.vehicle.speed + 1,
            )
            for name, robot in self._robots.items()
            if robot.member.link != "direct" and (link := robot.link)
        }
        vehicles = [robot.vehicle for robot in self._robots.values()]
        self.executor = MixedExecutor(vehicles, tracking, self_steering)
        self._followers = {
            name: RouteFollower(self._robots[name], self.executor, self.roadmap)
            for name in self_steering
        }
        self._asked: tuple[GoalRequest, Future[Plan]] | None = None
        self._stamps: dict[str, float] = {}
        self._driven: set[str] = set()  # the robots that a plan has taken off their last way
        self._stalls = StallWatch(self._robots)
        self._observe(state.now)

    def step(self, now: float, braking: bool) -> bool:
        """True if any direct robot is to move. It is `braking` while traffic is about to drive."""
        executor, held = self.executor, self._state.paused or braking
        if held:
            executor.pause("paused" if self._state.paused else "the coordinator is taking over")
        else:
            executor.resume()
        velocities = [
            (name, command)
            for name, command in zip(executor.names, self._observe(now).tolist())
            if self._is_present(name) and name not in self._followers
        ]
        self._links.command(velocities)
        for name, follower in self._followers.items():
            if self._is_present(name):
                follower.release(now, may_drive=not (held or executor.has_stray))
        return any(any(command) for _, command in velocities)

    def close(self) -> list[FleetRobot]:
        """Halts the robots, and notes where each may still drive. Returns those that have left."""
        self.give_up()
        for each in self.executor.progress():
            robot = self._robots[each.name]
            robot.may_drive = ()
            if each.name in self._driven:
                robot.last_way = _way_ahead(self.executor.remaining(each.name), robot.sight)
            if follower := self._followers.get(each.name):
                follower.halt(self._state.now)
                robot.may_drive = follower.may_drive
            elif each.state is State.STALE and each.committed > 0:
                points = [complex(at.x, at.y) for at in self.executor.remaining(each.name)]
                robot.may_drive = _beginning(points, each.committed)
        return [robot for name, robot in self._robots.items() if name not in self._state.robots]

    @property
    def is_waiting(self) -> bool:
        """Whether the planner has been asked, and its answer has not been collected."""
        return self._asked is not None

    def ask(self, request: GoalRequest, time_limit: float, timed: bool, now: float) -> None:
        """Raises InputError, and changes nothing, if no handover can begin.

        Unless `timed`, only a robot with a heading at its goal is planned with ramps and turns.
        """
        goals = {goal.robot: goal.stop.goal for goal in request.goals if goal.stop}
        roadmap, lead = self._present_roadmap(), time_limit + _ROUND_TRIP
        handover = self.executor.begin_handover(now, roadmap, goals, lead, timed=True)
        try:
            robots = [self._with_wishes(each, request, roadmap, timed) for each in handover.robots]
        except InputError:
            self.executor.cancel_handover()
            raise
        needs = handover.options()
        options = {
            **request.options,
            "time_limit": time_limit,
            "margin": max(request.options.get("margin", 0.0), needs.margin),
            "tolerance": needs.tolerance,
            "reaction_time": needs.reaction_time,
        }
        question = PlanningRequest(request.id, robots, handover.moving, options)
        self._asked = request, self._planner.ask(question)

    def collect(self, now: float) -> Answer | None:
        """The answer to `ask`, once it is there. A plan is then in force."""
        assert self._asked
        request, future = self._asked
        if not future.done():
            return None
        try:
            if (plan := future.result()).solved:
                self.executor.finish_handover(plan, now)
                self._take_goals(request.lasting_goals().values())
                return self.in_force(request.id)
        except InputError as error:
            return Answer(request.id, error)
        finally:
            self.give_up()
        if plan.status is Status.INFEASIBLE:
            room = f"robots keep the tolerance, {self._tracking.tolerance:g} m, from walls"
            plan = replace(plan, message=f"{plan.message} ({room}, and a margin between them)")
        return Answer(request.id, plan)

    def give_up(self) -> None:
        """Stops waiting for the planner, so that the plan in force goes on."""
        if self._asked:
            self._asked[1].cancel()
            self._asked = None
            self.executor.cancel_handover()

    def follow(self, plan: Plan, start_time: float) -> None:
        """Drives a plan that was made elsewhere."""
        roadmap = self._present_roadmap()
        self.executor.follow(plan, start_time)
        self.give_up()
        for robot in self._state.robots.values():
            self._state.change_robot(robot, goal=None)
        self._take_goals(_end_of(each, roadmap) for each in plan.trajectories)

    def in_force(self, request_id: str) -> Answer:
        """With the robots' true radii, and their limits, which tell others that it is timed."""
        plan, trajectories = self.executor.plan, []
        assert plan
        for each in plan.trajectories:
            vehicle = self._robots[each.name].vehicle
            timed = all(waypoint.speed is not None for waypoint in each.waypoints)
            trajectories.append(
                replace(each, radius=vehicle.radius, vehicle=vehicle if timed else None)
            )
        plan = replace(plan, trajectories=tuple(trajectories))
        return Answer(request_id, plan, self.executor.start_time)

    def under_way(self) -> set[str]:
        return {
            each.name
            for each in self.executor.progress()
            if each.state in (State.OFF_PATH, State.DRIVING) or has_way_to_go(each)
        }

    def goals_of_strays(self) -> list[Goal]:
        """For each robot that is off its path, the end of that path."""
        executor, roadmap = self.executor, self._present_roadmap()
        strays = {each.name for each in executor.progress() if each.state is State.OFF_PATH}
        goals = [
            self._robots[each.name].goal or _end_of(each, roadmap)
            for each in (executor.plan.trajectories if executor.plan else ())
            if each.name in strays
        ]
        return [replace(goal, closed=on_roadmap(goal.closed, roadmap)) for goal in goals]

    def incident(self, now: float, stuck_after: float) -> str:
        """What keeps this plan from ever being finished, if anything. Call it now and then."""
        robots = [] if self._state.paused else self.executor.progress()
        return self._stalls.incident(robots, now, stuck_after)

    def statuses(self) -> list[RobotStatus]:
        plan = self.executor.plan
        ends = {each.name: each.waypoints[-1] for each in plan.trajectories} if plan else {}
        return [
            RobotStatus(
                each.name,
                *self._state_and_reason(each),
                self._robots[each.name].pose,
                ends.get(each.name),
                arrived=each.state is State.ARRIVED,
                remaining=each.remaining,
                delay=each.delay,
                tracking_error=each.tracking_error,
                expected_arrival=each.expected_arrival,
                waiting_for=each.waiting_for,
            )
            for each in self.executor.progress()
            if self._is_present(each.name)
        ]

    def _is_present(self, name: str) -> bool:
        return self._state.robots.get(name) is self._robots[name]

    def _present_roadmap(self) -> Roadmap:
        assert self._state.roadmap
        self.executor.keep_zones_of(self._state.roadmap)
        return self._state.roadmap

    def _take_goals(self, goals: Iterable[Goal]) -> None:
        self.roadmap, plan = self._present_roadmap(), self.executor.plan
        assert plan
        for each in plan.trajectories:
            if len({waypoint[1:3] for waypoint in each.waypoints}) > 1:
                self._driven.add(each.name)
        for follower in self._followers.values():
            follower.roadmap = self.roadmap
        for goal in goals:
            self._state.change_robot(self._robots[goal.robot], goal=goal)

    def _observe(self, now: float) -> Floats:
        """Takes in the robots' poses, and returns the commands that follow from them."""
        for name, robot in self._robots.items():
            if follower := self._followers.get(name):
                follower.observe(now)
            elif (seen := robot.seen) and not seen.fault and seen.stamp != self._stamps.get(name):
                self._stamps[name] = seen.stamp
                self.executor.observe(name, seen.stamp, seen.x, seen.y, seen.yaw)
        return self.executor.step(now)

    def _state_and_reason(self, progress: RobotProgress) -> tuple[State | RobotState, str]:
        """Why there is no pose, only the link knows."""
        robot = self._robots[progress.name]
        if robot.seen and robot.seen.fault:
            return RobotState.FAULT, robot.seen.fault
        if progress.state is not State.STALE:
            return progress.state, progress.reason
        cause = robot.why_unseen()
        return State.STALE, f"{progress.reason}; {cause}" if robot.seen else cause

    def _with_wishes(
        self, robot: Robot, request: GoalRequest, roadmap: Roadmap, timed: bool
    ) -> Robot:
        """After an incident, robots that the request leaves out are planned again as well."""
        stated = next((goal for goal in request.goals if goal.robot == robot.name), None)
        goal = stated or self._robots[robot.name].goal or Goal(robot.name, None)
        heading = goal.stop.heading if goal.stop and robot.goal is not None else None
        if robot.name not in self._driven:  # another vertex may lie at the same place as its own
            here = complex(*position_of(robot.start, roadmap))
            for name in self._robots[robot.name].last_way.vertices_at(here, TOUCHING, roadmap):
                robot = replace(robot, start=name)
        if not timed and heading is None:
            robot = replace(robot, **_UNTIMED)
        if robot.goal is None:
            return robot
        closed = union(goal.closed, request.closed, self._robots[robot.name].member.closed)
        return replace(
            robot,
            closed=on_roadmap(closed, roadmap),
            start_time=max(robot.start_time, goal.start_time),
            goal_heading=heading,
        )


def _end_of(trajectory: Trajectory, roadmap: Roadmap) -> Goal:
    return Goal(trajectory.name, Stop(place_of(trajectory.waypoints[-1], roadmap)))


def _way_ahead(waypoints: Sequence[Waypoint], length: float) -> LastWay:
    """Up to the first vertex beyond `length` metres, within which the robot stops."""
    points = [complex(each.x, each.y) for each in waypoints]
    distances = accumulate((abs(b - a) for a, b in pairwise(points)), initial=0.0)
    beyond = (row for row, far in enumerate(distances) if far > length and waypoints[row].vertex)
    count = next(beyond, len(points)) + 1
    names = frozenset(each.vertex for each in waypoints[:count] if each.vertex)
    return LastWay(names, tuple(points[:count]))


def _beginning(points: Sequence[complex], length: float) -> tuple[complex, ...]:
    """The first `length` metres of a line."""
    kept = list(points[:1])
    for start, end in pairwise(points):
        if (step := abs(end - start)) >= length:
            return (*kept, start + (end - start) * length / step)
        kept.append(end)
        length -= step
    return tuple(kept)
