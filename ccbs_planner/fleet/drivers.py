"""Who commands the robots: one optimised plan, or the coordinator's traffic.

At most one does. Before the other begins, all robots are told to stop, and are given the time to
do so. That holds at the start too, since a run that was killed may have left them moving.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count

from ..model.errors import InputError, located
from ..model.task import Stop, Task, position_of
from .battery_watch import BatteryWatch
from .events import FleetEvent, TaskChanged
from .goal_requests import Goal
from .plans.plan_driver import PlanDriver, Planner
from .reports import Cause
from .robots import FleetLinks, FleetRobot
from .settings import FleetSettings
from .state import FleetState
from .tasks import NO_CLIENT
from .traffic.lanes import Lanes
from .traffic.traffic import Traffic

_WATCH_PERIOD = 0.2  # seconds between two looks for an incident
_GATES = "the roadmap has lifts or doors"
_log = logging.getLogger(__name__)


class Drivers:
    """`coordinated` is set as soon as traffic is wanted. Until it drives, `plans` is braking."""

    def __init__(
        self, state: FleetState, links: FleetLinks, planner: Planner | None, settings: FleetSettings
    ) -> None:
        self.plans: PlanDriver | None = None
        self.traffic: Traffic | None = None
        self.coordinated, self.planner = False, planner
        self._state, self._links, self._settings = state, links, settings
        self._builder = None if settings.simulated else ThreadPoolExecutor(1, "lanes")
        self._lanes: Future[Lanes] | None = None
        self._has_gates = False
        self._for_guided = False  # whether those lanes are
        self._still_since = -math.inf if links.at_rest_at_start else math.inf
        self._halted_at: float | None = None  # when the robots were told to stop for a plan
        self._watched = -math.inf
        self._batteries = BatteryWatch(state)
        self._goal_ids = (f"goal-{number}" for number in count(1))
        state.events.listeners.append(self._pass_on)

    def step(self, now: float) -> bool:
        """Commands the robots. True if a direct one is to move."""
        self._still_since = min(self._still_since, now)
        self._batteries.step(now)
        # Once edges are whole they stay so, as a guided vehicle that has left may still be moving.
        if self._lanes and not self._for_guided and self._guided():
            self.roadmap_changed()
        awaited = self.coordinated and not self.traffic
        if awaited and self._lanes and self._lanes.done() and self._has_stopped():
            self.start_traffic()
        moving = self.plans.step(now, self.coordinated) if self.plans else self._step_traffic(now)
        if moving:
            self._still_since = now
        if not self.coordinated and (cause := self._why_coordinator(now)):
            self.want_coordinator(cause)
        return moving

    def check_stops(self, stops: Iterable[Stop]) -> None:
        """As far as is known yet. A stop that later proves to be off the lanes fails its task."""
        lifts = self._state.roadmap.building.lifts if self._state.roadmap else ()
        groups = self._state.roadmap.groups if self._state.roadmap else {}
        for stop in (each for each in stops if each.goal not in groups):
            for lift in (each for each in lifts if stop.goal in each.cabins):
                raise InputError(
                    f"{stop.goal!r} is in the lift {lift.name!r}, where no robot stays"
                )
            if self._lanes and self._lanes.done():
                self._lanes.result().vertex_of(stop.goal)
            elif self._state.roadmap:
                position_of(stop.goal, self._state.roadmap)

    def roadmap_changed(self) -> None:
        """A plan that is being driven goes on. Traffic stops the fleet, and starts anew."""
        self._lanes, roadmap, was_coordinated = None, self._state.roadmap, self.coordinated
        assert roadmap
        self._stop_traffic()
        for robot in self._state.robots.values():
            robot.put_on(roadmap)
        self._links.use(roadmap)
        doors = roadmap.building.doors
        self._has_gates = roadmap.building.has_storeys or any(map(self._links.gate, doors))
        if was_coordinated:
            self._still_since = self._state.now
            self.want_coordinator("the roadmap has changed")

    def want_coordinator(self, cause: str) -> None:
        """Stops a plan that is being driven. Its goals become tasks."""
        state, length = self._state, self._settings.policy.piece_length
        if self.coordinated or state.roadmap is None:
            return
        _log.info("the coordinator takes over, since %s", cause)
        self.coordinated, self._halted_at = True, None
        guided = self._guided()
        curves = guided.link.curves if guided else None
        if self._for_guided != bool(guided):
            self._for_guided, self._lanes = bool(guided), None
        if self._builder and not self._lanes:
            self._lanes = self._builder.submit(Lanes, state.roadmap, length, curves)
        elif not self._lanes:
            self._lanes = Future()
            self._lanes.set_result(Lanes(state.roadmap, length, curves))
        if plans := self.plans:
            plans.give_up()
            under_way = plans.under_way()
            for robot in state.robots.values():
                if robot.goal and not robot.goal_task and robot.name in under_way:
                    self.add_goal_task(robot.goal)
                elif not robot.goal_task:
                    state.change_robot(robot, goal=None)

    def start_traffic(self) -> None:
        """Direct robots must be at rest. A task that can't be done on this roadmap fails."""
        assert self._lanes
        state, lanes = self._state, self._lanes.result()
        leaving = self.plans.close() if self.plans else []
        for job in list(state.book.jobs.values()):
            if job.status.ended:  # with one that it follows
                continue
            job.place(state.roadmap)
            job.opening = job.opening if job.wakes_at is not None else None
            try:
                with located(f"task {job.task.id!r}"):
                    self.check_stops(job.task.stops[job.stops_done :])
            except InputError as error:
                state.book.end(job, state.now, Cause.UNKNOWN_STOP, str(error))
        self.plans = None
        self.traffic = Traffic(state, lanes, self._settings.simulated, self._links)
        for robot in leaving:
            self.traffic.let_leave(robot)

    def add_goal_task(self, goal: Goal, delay: float = 0.0) -> str:
        """Returns the task's id."""
        assert goal.stop
        state = self._state
        task_id = next(each for each in self._goal_ids if each not in state.book)
        state.change_robot(state.robots[goal.robot], goal=goal, goal_task=task_id)
        at = state.now + delay if delay else 0.0
        task = Task(task_id, [goal.stop], goal.robot, at, not self._settings.make_way)
        state.add_task(task, NO_CLIENT)
        return task_id

    def why_not_one_plan(self) -> str:
        """What one plan from the planner can't cope with, if anything."""
        state, since = self._state, self._halted_at
        overdue = since is not None and state.now - since > state.policy.stuck_after
        unready = not self.plans and any(
            not (robot.seen and robot.fresh)
            or robot.seen.fault
            or (overdue and not robot.seen.halted)
            for robot in state.robots.values()
            if robot.member.link != "direct"
        )
        in_need = self._robot_in_need()
        causes = {
            "tasks are open": state.book.jobs,
            "lanes are closed": state.closed,
            in_need: in_need,
            "the roadmap has rules for turning": state.roadmap and state.roadmap.turning,
            _GATES: self._has_gates,
            "a vehicle is guided": self._guided(),
            "there is no planner": not (self.planner and self.planner.expected),
            "a robot is still moving, or is out of order": unready
            or (self.coordinated and not (self.traffic and self.traffic.at_rest)),
        }
        return next((cause for cause, holds in causes.items() if holds), "")

    def want_plans(self) -> PlanDriver | None:
        """Only if nothing speaks against one plan. None while robots may still be braking."""
        state = self._state
        if self.coordinated:
            self._stop_traffic()
            _log.info("the planner's plans drive the fleet again")
        steering = [robot for robot in state.robots.values() if robot.member.link != "direct"]
        if not self.plans and self._halted_at is None and steering:
            self._halted_at = state.now
            for robot in steering:
                robot.halt(state.now)
        elif (
            not self.plans
            and self._has_stopped()
            and all(r.seen and r.seen.halted for r in steering)
        ):
            assert self.planner
            self.plans = PlanDriver(state, self._links, self._settings.tracking, self.planner)
        return self.plans

    def close(self) -> None:
        """Halts the robots that steer themselves, and ends the threads."""
        for driver in (self.plans, self.traffic):
            if driver:
                driver.close()
        self.plans = None
        if self._builder:
            self._builder.shutdown(wait=False)

    def _step_traffic(self, now: float) -> bool:
        try:
            if self.traffic:
                self.traffic.step(now)
        except Exception:  # it has halted the robots, and plans afresh
            if self._settings.strict:
                raise
            _log.exception("the coordinator failed in a step")
        return self._links.send(now)

    def _stop_traffic(self) -> None:
        if self.traffic:
            self.traffic.close()
        self.traffic, self.coordinated = None, False

    def _guided(self) -> FleetRobot | None:
        return next((robot for robot in self._state.robots.values() if robot.link.guided), None)

    def _pass_on(self, event: FleetEvent) -> None:
        state, change = self._state, event.change
        if isinstance(change, TaskChanged) and (name := change.report.robot) in state.robots:
            begun = state.book.queues[name].begun
            state.robots[name].link.keeps_actions = bool(begun and begun.is_acting)
        if self.traffic:
            self.traffic.notice(event.change)

    def _why_coordinator(self, now: float) -> str:
        state, plans = self._state, self.plans
        if state.book.jobs:
            return "there is a task"
        if cause := self._robot_in_need() or _GATES * self._has_gates:
            return cause
        if plans is None:
            has_places = state.roadmap and state.roadmap.places
            return "robots may park or charge" if has_places and not self.planner else ""
        if guided := self._guided():
            return f"robot {guided.name!r} is guided"
        if state.closed:
            return "lanes are closed"
        if state.roadmap and state.roadmap.turning:
            return "the roadmap has rules for turning"
        if state.roadmap and state.roadmap.zones and plans.roadmap is not state.roadmap:
            return "a new roadmap has zones"
        if abs(now - self._watched) < _WATCH_PERIOD:
            return ""
        set_back, self._watched = now < self._watched, now
        if set_back and plans.under_way():
            return "the clock was set back"
        return plans.incident(now, state.policy.stuck_after) if self._settings.recover else ""

    def _robot_in_need(self) -> str:
        """One plan can neither halt a single robot, nor take it to a charger."""
        if self._state.evacuating:
            return "the robots are evacuated"
        if self._state.blocked:
            return "a lane is blocked"
        if low := self._batteries.low:
            return f"robot {low!r} must charge"
        for robot in self._state.robots.values():
            if robot.paused:
                return f"robot {robot.name!r} is paused"
            if robot.speed_limit or robot.fleet_speed_limit < math.inf:
                return f"robot {robot.name!r} has a speed limit"
        return ""

    def _has_stopped(self) -> bool:
        """Whether every direct robot has had the time to brake since it was last told to move."""
        return all(
            self._state.now - self._still_since
            >= robot.link.lead + robot.vehicle.speed / robot.vehicle.acceleration
            for robot in self._state.robots.values()
            if robot.member.link == "direct"
        )
