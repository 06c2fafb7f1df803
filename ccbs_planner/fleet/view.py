"""What a shell may read of a fleet. Nothing that it gets from here changes the fleet."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from ..execution import State
from ..formats.fleet_file import Member
from ..formats.live_settings import LIVE_SETTINGS
from ..model.closures import Closure, Closures
from ..model.roadmap import Roadmap
from ..model.task import Task, own_position
from ..model.trajectory import Trajectory, Waypoint
from .drivers import Drivers
from .events import BlockedLane
from .goal_requests import Answer
from .goals.service import GoalService
from .job import Job
from .reports import GateReport, RobotReport, RobotState, RobotStatus, TaskReport, TaskStatus
from .robots import FleetRobot
from .state import FleetState
from .traffic import views


class FleetView:
    def __init__(self, state: FleetState, drivers: Drivers, goals: GoalService) -> None:
        self._state, self._drivers, self._goals = state, drivers, goals
        self._book, self.effort = state.book, state.effort

    @property
    def roadmap(self) -> Roadmap | None:
        return self._state.roadmap

    @property
    def closed(self) -> Closures:
        return self._state.closed

    @property
    def closures(self) -> Sequence[Closure]:
        return self._state.closures

    @property
    def blocked(self) -> Sequence[BlockedLane]:
        return self._state.blocked

    @property
    def evacuating(self) -> bool:
        return self._state.evacuating

    def settings(self) -> dict[str, float | None]:
        """Those that may change while it runs, as they are now."""
        state = self._state
        return {key: getattr(state.policy, key, state.settings.get(key)) for key in LIVE_SETTINGS}

    def speed_limit(self, name: str) -> float | None:
        return self._state.robots[name].speed_limit

    def idle_until(self) -> float:
        """If no robot moves and no command comes, a simulation may leap to this time."""
        state, traffic = self._state, self._drivers.traffic
        soonest = min((each.end for each in state.closures), default=math.inf)
        if traffic:
            return min(soonest, traffic.idle_until(state.now))
        return state.now if self.coordinated else soonest

    @property
    def paused(self) -> bool:
        return self._state.paused

    @property
    def coordinated(self) -> bool:
        """Whether the coordinator drives the fleet, or is about to."""
        return self._drivers.coordinated

    @property
    def request_id(self) -> str:
        """Of the latest request for goals that got a plan."""
        return self._goals.request_id

    @property
    def open_count(self) -> int:
        return len(self._book.jobs)

    def missing(self) -> str:
        """What a request for goals would have to wait for, if anything."""
        return self._goals.missing or self._state.why_unseen()

    def task(self, task_id: str) -> TaskReport | None:
        if job := self._book.jobs.get(task_id):
            return self._report(job)
        return self._book.report(task_id) if task_id in self._book else None

    def ended_tasks(self) -> list[TaskReport]:
        return [report for report, _ in self._book.ended.values()]

    def open_tasks(self, most: int | None = None) -> list[TaskReport]:
        """The oldest `most`, and each robot's first.

        Beyond the forecast, each task in a queue is expected to take as long as the recent ones.
        """
        book, now, guesses = self._book, self._state.now, {}
        listed = dict.fromkeys(islice(book.jobs.values(), most))
        listed |= dict.fromkeys(queue[0] for queue in book.queues.values() if queue)
        working = self._drivers.traffic.in_order() if self._drivers.traffic else []
        lines: list[tuple[Iterable[Job], float]] = [(book.queues[name], 1.0) for name in working]
        for line, share in (*lines, (book.pool, 1 / max(len(working), 1))):
            latest = None
            for job in takewhile(listed.__contains__, line):
                if job.expected_finish is not None:
                    latest = job.expected_finish
                elif (
                    (mean := book.mean_duration)
                    and job.status is TaskStatus.QUEUED
                    and not (job.cause or job.awaited or job.opening)
                ):
                    guesses[job] = latest = max((latest or now) + share * mean, job.ready_at + mean)
        return [self._report(job, guesses.get(job)) for job in listed]

    def unfinished(self) -> list[Task]:
        """Less the stops that are done. A begun task stays with its robot, which may be loaded."""
        return [
            replace(job.task, stops=job.task.stops[job.stops_done :], robot=job.robot)
            if job.stops_done
            else job.task
            for job in sorted(self._book.jobs.values(), key=lambda job: not job.stops_done)
        ]

    def members(self) -> dict[str, Member]:
        return {name: robot.member for name, robot in self._state.robots.items()}

    def pose(self, name: str) -> tuple[float, float, float] | None:
        return self._state.robots[name].pose

    def level(self, name: str) -> str:
        """Of its pose."""
        return self._state.robots[name].level_of_pose

    def tolerance(self, name: str) -> float:
        return self._state.robots[name].link.tolerance

    def robots(self) -> list[RobotReport]:
        """Cheaper than `statuses`, but it knows nothing of an optimised plan."""
        if traffic := self._drivers.traffic:
            return traffic.reports()
        held = "paused" if self.paused else ""
        return [views.standing_report(robot, held) for robot in self._state.robots.values()]

    def gates(self) -> list[GateReport]:
        """The lifts, and the doors that have a link."""
        traffic = self._drivers.traffic
        return traffic.gates.reports() if traffic and traffic.gates else []

    def statuses(self) -> list[RobotStatus]:
        plans, robots, waiting = self._drivers.plans, self._state.robots, self._goals.robots
        planned = {each.name: each for each in plans.statuses()} if plans else {}
        statuses = (planned.get(r.name) or self._status(robots[r.name], r) for r in self.robots())
        return [
            replace(
                each,
                arrived=each.arrived and not (each.name in waiting or self._book.queues[each.name]),
                **views.service_facts(robots[each.name]),
            )
            for each in statuses
        ]

    def trajectories(self) -> list[Trajectory]:
        """The coordinator's, as of the last step."""
        return self._drivers.traffic.trajectories() if self._drivers.traffic else []

    def route_ahead(self, name: str) -> Trajectory | None:
        plans, traffic = self._drivers.plans, self._drivers.traffic
        if plans and name in plans.executor.names:
            vehicle, ahead = self._state.robots[name].vehicle, plans.executor.remaining(name)
            return Trajectory(name, vehicle.radius, ahead) if ahead else None
        return traffic.routes.recent(self._state.now).get(name) if traffic else None

    def way_ahead(self, name: str, most: int) -> NDArray[np.complex128]:
        """The next points of its route, in the plane. It is far cheaper than `route_ahead`."""
        if traffic := self._drivers.traffic:
            return traffic.way_ahead(name, most)
        ahead = route.waypoints[:most] if (route := self.route_ahead(name)) else ()
        return np.array([complex(each.x, each.y) for each in ahead], dtype=complex)

    def coordinators_plan(self) -> Answer | None:
        """It changes all the time, while a plan from the planner comes once, as an event."""
        traffic = self._drivers.traffic
        return traffic.routes.as_answer(self.request_id, self._state.now) if traffic else None

    def _report(self, job: Job, expected: float | None = None) -> TaskReport:
        """Giving way comes and goes too often to be an event."""
        report, traffic = self._book.describe(job, expected), self._drivers.traffic
        if traffic and job.status is TaskStatus.ACTIVE and not report.message:
            robot = traffic.robots[job.robot]
            if robot.waiting_for and not (robot.claim and robot.claim.moves):
                return replace(report, message=f"its robot gives way to {robot.waiting_for!r}")
        return report

    def _status(self, robot: FleetRobot, report: RobotReport) -> RobotStatus:
        state = State.STALE if report.state is RobotState.SILENT else report.state
        if (traffic := self._drivers.traffic) is None:
            return RobotStatus(robot.name, state, report.reason, report.pose)
        route = each.waypoints if (each := self.route_ahead(robot.name)) else ()
        goal, finish = route[-1] if route else None, None
        arrived = report.state in views.AT_REST
        place = traffic.robots[robot.name].last_stop
        if job := self._book.jobs.get(report.task):
            place, finish = job.stops[job.stops_done].goal, job.expected_finish
        if place is not None:
            point = own_position(place, traffic.roadmap)
            if job or (arrived and goal and math.dist(goal[1:3], point) <= robot.link.tolerance):
                goal = Waypoint(0.0, *point, place if isinstance(place, str) else "")
        remaining = 0.0 if arrived else sum(math.dist(a[1:3], b[1:3]) for a, b in pairwise(route))
        return RobotStatus(
            *(robot.name, state, report.reason, report.pose, goal, arrived, remaining),
            expected_arrival=finish,
            task=report.task,
            waiting_for=report.waiting_for,
        )
