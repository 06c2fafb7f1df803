"""Drives a fleet of direct robots along one plan, and hands over to the planner's next."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Protocol

from ...execution import Executor, RobotProgress, State, Tracking
from ...execution.handover import place_of
from ...model.errors import InputError
from ...model.plan import Plan, Status
from ...model.roadmap import Point, Roadmap
from ...model.robot import MOTION_FIELDS, Robot
from ...model.task import Stop
from ...model.tracks import Floats
from ...model.trajectory import Trajectory
from .closures import on_roadmap, union
from .goals import Answer, Goal, GoalRequest
from .roster import Roster
from .status import RobotStatus

_ROUND_TRIP = 0.25  # seconds that a request takes beyond its search
_STRAY_TIME = 1.0  # seconds off its path for which a robot may halt the others; poses do jump
_TURNED = 0.1  # radians that show a robot to be moving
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

    def ask(self, request: PlanningRequest) -> Future[Plan]:
        """A refusal comes as the future's InputError. A cancelled future is no longer awaited."""


class PlanDriver:
    """`goals` has what each robot was last sent to, with the closures that hold on its way."""

    def __init__(self, roster: Roster, tracking: Tracking, planner: Planner) -> None:
        self.executor = Executor([member.vehicle for member in roster.members.values()], tracking)
        self.goals: dict[str, Goal] = {}
        self._roster, self._tracking, self._planner = roster, tracking, planner
        self._asked: tuple[GoalRequest, Future[Plan]] | None = None
        self._stamps: dict[str, float] = {}
        self._unwell: dict[str, tuple[float, tuple[float, float, float]]] = {}  # since, and where

    def step(self, now: float) -> bool:
        """True if any robot is to move."""
        commands, roster = self.observe(now), self._roster
        velocities = zip(self.executor.names, commands.tolist())
        roster.wires.command(each for each in velocities if each[0] in roster.links)
        return bool(commands.any())

    def observe(self, now: float) -> Floats:
        """Takes in the robots' poses, and returns the commands that follow from them."""
        executor, roster = self.executor, self._roster
        for name in roster.links.keys() & executor.names:
            if (seen := roster.observe(name)) and seen.stamp != self._stamps.get(name):
                self._stamps[name] = seen.stamp
                executor.observe(name, seen.stamp, seen.x, seen.y, seen.yaw)
        return executor.step(now)

    @property
    def is_waiting(self) -> bool:
        """Whether the planner has been asked, and its answer has not been collected."""
        return self._asked is not None

    def ask(
        self, request: GoalRequest, roadmap: Roadmap, time_limit: float, timed: bool, now: float
    ) -> None:
        """Raises InputError, and changes nothing, if no handover can begin.

        Unless `timed`, only a robot with a heading at its goal is planned with ramps and turns.
        """
        goals = {goal.robot: goal.stop.goal for goal in request.goals if goal.stop}
        lead = time_limit + _ROUND_TRIP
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
                self.goals |= request.lasting_goals()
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

    def follow(self, plan: Plan, start_time: float, roadmap: Roadmap) -> None:
        """Drives a plan that was made elsewhere."""
        self.executor.follow(plan, start_time)
        self.give_up()
        self.goals = {each.name: _end_of(each, roadmap) for each in plan.trajectories}

    def in_force(self, request_id: str) -> Answer:
        """A splice drops the limits from a trajectory, and those tell others that it is timed."""
        plan, vehicles = self.executor.plan, {each.name: each for each in self.executor.vehicles}
        assert plan
        trajectories = tuple(
            replace(each, vehicle=each.vehicle or vehicles[each.name])
            if all(waypoint.speed is not None for waypoint in each.waypoints)
            else each
            for each in plan.trajectories
        )
        return Answer(
            request_id, replace(plan, trajectories=trajectories), self.executor.start_time
        )

    def under_way(self) -> set[str]:
        return {
            each.name
            for each in self.executor.progress()
            if each.state in (State.OFF_PATH, State.DRIVING) or _has_way_to_go(each)
        }

    def unreached_goals(self) -> list[Goal]:
        return [self.goals[name] for name in sorted(self.under_way() & self.goals.keys())]

    def goals_of_strays(self, roadmap: Roadmap) -> list[Goal]:
        """For each robot that is off its path, the end of that path."""
        executor = self.executor
        strays = {each.name for each in executor.progress() if each.state is State.OFF_PATH}
        return [
            self.goals.get(each.name) or _end_of(each, roadmap)
            for each in (executor.plan.trajectories if executor.plan else ())
            if each.name in strays
        ]

    def incident(self, now: float, stuck_after: float, paused: bool) -> str:
        """What keeps this plan from ever being finished, if anything. Call it now and then."""
        robots, before, self._unwell = self.executor.progress(), self._unwell, {}
        awaited = {each.waiting_for for each in robots}
        for robot in () if paused else robots:
            pose = self._roster.pose(robot.name)
            if pose is None or robot.state not in (State.OFF_PATH, State.STALE, State.DRIVING):
                continue
            since, where = before.get(robot.name, (now, pose))
            if now < since or (robot.state is State.DRIVING and self._has_moved(where, pose)):
                since, where = now, pose
            self._unwell[robot.name] = since, where
            if robot.state is State.OFF_PATH:
                halts_others = any(_has_way_to_go(each) and each is not robot for each in robots)
                if now - since >= (min(_STRAY_TIME, stuck_after) if halts_others else stuck_after):
                    return f"robot {robot.name!r} is off its path"
            elif now - since >= stuck_after and robot.name in awaited:
                trouble = "is silent" if robot.state is State.STALE else "does not move"
                return f"robot {robot.name!r} {trouble}, and others wait for it"
        return ""

    def unseen_driving(self) -> dict[str, list[Point]]:
        """For each silent robot, the way that it may have driven since it was last seen."""
        ways = {}
        for robot in self.executor.progress():
            if robot.state is State.STALE and robot.committed > 0:
                points = [(each.x, each.y) for each in self.executor.remaining(robot.name)]
                ways[robot.name] = _beginning(points, robot.committed)
        return ways

    def statuses(self) -> list[RobotStatus]:
        plan, roster = self.executor.plan, self._roster
        ends = {each.name: each.waypoints[-1] for each in plan.trajectories} if plan else {}
        return [
            RobotStatus(
                each.name,
                each.state,
                self._reason(each),
                roster.pose(each.name),
                ends.get(each.name),
                arrived=each.state is State.ARRIVED,
                remaining=each.remaining,
                delay=each.delay,
                tracking_error=each.tracking_error,
                expected_arrival=each.expected_arrival,
                waiting_for=each.waiting_for,
            )
            for each in self.executor.progress()
            if each.name in roster.links
        ]

    def _reason(self, robot: RobotProgress) -> str:
        """Why there is no pose, only the link knows."""
        if robot.state is not State.STALE:
            return robot.reason
        cause = self._roster.links[robot.name].why_unseen()
        return f"{robot.reason}; {cause}" if self._roster.pose(robot.name) else cause

    def _has_moved(self, a: Sequence[float], b: Sequence[float]) -> bool:
        turned = abs(math.remainder(a[2] - b[2], math.tau))
        return math.dist(a[:2], b[:2]) > self._tracking.tolerance or turned > _TURNED

    def _with_wishes(
        self, robot: Robot, request: GoalRequest, roadmap: Roadmap, timed: bool
    ) -> Robot:
        """After an incident, robots that the request leaves out are planned again as well."""
        stated = next((goal for goal in request.goals if goal.robot == robot.name), None)
        goal = stated or self.goals.get(robot.name, Goal(robot.name, None))
        heading = goal.stop.heading if goal.stop and robot.goal is not None else None
        if not timed and heading is None:
            robot = replace(robot, **_UNTIMED)
        if robot.goal is None:
            return robot
        closed = union(goal.closed, request.closed, self._roster.members[robot.name].closed)
        return replace(
            robot,
            closed=on_roadmap(closed, roadmap),
            start_time=max(robot.start_time, goal.start_time),
            goal_heading=heading,
        )


def _has_way_to_go(robot: RobotProgress) -> bool:
    return robot.remaining > 0 and robot.state is not State.ARRIVED


def _end_of(trajectory: Trajectory, roadmap: Roadmap) -> Goal:
    return Goal(trajectory.name, Stop(place_of(trajectory.waypoints[-1], roadmap)))


def _beginning(points: Sequence[Point], length: float) -> list[Point]:
    """The first `length` metres of a line."""
    kept = list(points[:1])
    for (x, y), end in pairwise(points):
        if (step := math.dist((x, y), end)) >= length:
            share = length / step
            return [*kept, (x + share * (end[0] - x), y + share * (end[1] - y))]
        kept.append(end)
        length -= step
    return kept
