"""Runs the coordinator: builds one for the roadmap, gives it the fleet at rest, and reads it."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor as Workers
from concurrent.futures import Future
from itertools import pairwise

from ...execution import State
from ...model.errors import InputError
from ...model.plan import Plan, Status
from ...model.problem import Closures
from ...model.roadmap import Point, Roadmap
from ...model.task import Stop
from ...model.trajectory import Trajectory, Waypoint
from ..coordinator import Coordinator
from ..link import Observation, RobotLink, Route
from ..policy import Policy
from ..reports import RobotState, TaskStatus
from .closures import on_roadmap, union
from .goals import position
from .roster import Roster
from .status import RobotStatus
from .task_book import TaskBook

_LOOK_PERIOD = 0.5  # seconds for which the routes that were last read count as current
_ROUTES_PER_SECOND = 150  # at most, since reading them is slow
_RESTING = (RobotState.IDLE, RobotState.PINNED)
_log = logging.getLogger(__name__)


class TaskDriver:
    """The coordinator is built on `workers`, or else at once. It drives from `take_over` on."""

    def __init__(
        self,
        roadmap: Roadmap,
        roster: Roster,
        book: TaskBook,
        policy: Policy,
        workers: Workers | None,
    ) -> None:
        self.roadmap = roadmap
        self.coordinator: Coordinator | None = None
        self._roster, self._book = roster, book
        self._routes: dict[str, Trajectory] = {}
        self._last_stops: dict[str, Waypoint] = {}
        self._looked = -math.inf
        self._building: Future[Coordinator] = Future()
        if workers:
            self._building = workers.submit(Coordinator, roadmap, policy=policy)
        else:
            self._building.set_result(Coordinator(roadmap, policy=policy, simulated=True))

    @property
    def built(self) -> bool:
        return self._building.done()

    def take_over(
        self,
        closed: Closures,
        pinned: Collection[str],
        unseen_driving: Mapping[str, Sequence[Point]],
        now: float,
    ) -> None:
        """The robots must be at rest. A task that can't be done on this roadmap fails."""
        coordinator = self.coordinator = self._building.result()
        for name in self._roster.members:
            self.add_robot(name, unseen_driving.get(name, ()))
            coordinator.pin(name, name in pinned)
        coordinator.close(closed)
        # A robot that has begun a task may be carrying something, so it finishes that one first.
        reports = self._book.open
        for task_id in sorted(reports, key=lambda key: not reports[key].stops_done):
            try:
                coordinator.submit(self._book.rest_of(task_id))
            except InputError as error:
                self._book.end(task_id, TaskStatus.FAILED, str(error), now)

    def add_robot(self, name: str, unseen_driving: Sequence[Point] = ()) -> None:
        assert self.coordinator
        roster = self._roster
        link = roster.links[name]
        if unseen_driving:
            link = _SilentLink(link, unseen_driving, roster.now)
        member = roster.members[name]
        self.coordinator.add_robot(member.vehicle, link, on_roadmap(member.closed, self.roadmap))

    def restrict(self, name: str, closed: Closures) -> None:
        """Closes these to one robot, besides those that it may never use."""
        if self.coordinator and (member := self._roster.members.get(name)):
            self.coordinator.restrict(name, on_roadmap(union(member.closed, closed), self.roadmap))

    def step(self, now: float) -> None:
        assert self.coordinator
        try:
            self.coordinator.step(now)
        except Exception:  # it has halted the robots, and plans afresh
            _log.exception("the coordinator failed in a step")
        self.read_changes()

    def read_changes(self) -> None:
        assert self.coordinator
        for report in self.coordinator.take_changes():
            if report.status is TaskStatus.DONE and (task := self._book.tasks.get(report.id)):
                self._last_stops[report.robot] = self._waypoint(task.stops[-1])
            self._book.update(report)

    def close(self) -> None:
        """Halts all robots. The open tasks stay in the book."""
        self._building.cancel()
        if self.coordinator:
            self.read_changes()
            self.coordinator.shutdown()
        elif not self._building.cancelled():
            self._building.add_done_callback(lambda built: built.result().shutdown())

    @property
    def has_silent_robot(self) -> bool:
        robots = self.coordinator.robots() if self.coordinator else ()
        return any(each.state is RobotState.SILENT and each.pose for each in robots)

    @property
    def at_rest(self) -> bool:
        """Whether every robot is well, and has nothing to do."""
        robots = self.coordinator.robots() if self.coordinator else ()
        return bool(robots) and all(each.state in _RESTING for each in robots)

    def routes(self, now: float) -> tuple[Mapping[str, Trajectory], float]:
        """Each robot's planned motion, and the time of its t = 0."""
        period = max(_LOOK_PERIOD, len(self._routes) / _ROUTES_PER_SECOND)
        if self.coordinator and abs(now - self._looked) >= period:
            self._routes = {each.name: each for each in self.coordinator.trajectories()}
            self._looked = now
            for report in self.coordinator.tasks():
                self._book.update(report, is_news=False)
        return self._routes, self._looked

    def plan(self, now: float) -> tuple[Plan, float]:
        routes, start_time = self.routes(now)
        return Plan(status=Status.FEASIBLE, trajectories=tuple(routes.values())), start_time

    def is_bound_for(self, task_id: str) -> bool:
        """Whether the task is under way, and the routes last read lead to its next stop."""
        report = self._book.open.get(task_id)
        if not report or report.status is not TaskStatus.ACTIVE or report.robot not in self._routes:
            return False
        goal = position(self._book.next_stop(task_id).goal, self.roadmap)
        near = self._roster.links[report.robot].tolerance
        return any(math.dist(goal, at[1:3]) <= near for at in self._routes[report.robot].waypoints)

    def statuses(self, now: float) -> list[RobotStatus]:
        assert self.coordinator
        routes, book = self.routes(now)[0], self._book
        statuses = []
        for robot in self.coordinator.robots():
            route = routes[robot.name].waypoints if robot.name in routes else ()
            goal, finish = route[-1] if route else None, None
            if robot.state in _RESTING and (place := self._last_stops.get(robot.name)):
                near = self._roster.links[robot.name].tolerance
                goal = place if goal and math.dist(goal[1:3], place[1:3]) <= near else goal
            if report := book.open.get(robot.task):
                goal, finish = self._waypoint(book.next_stop(robot.task)), report.expected_finish
            arrived = robot.state in _RESTING
            statuses.append(
                RobotStatus(
                    robot.name,
                    State.STALE if robot.state is RobotState.SILENT else robot.state,
                    robot.reason,
                    robot.pose,
                    goal,
                    arrived,
                    0.0 if arrived else sum(math.dist(a[1:3], b[1:3]) for a, b in pairwise(route)),
                    expected_arrival=finish,
                    task=robot.task,
                    waiting_for=robot.waiting_for,
                )
            )
        return statuses

    def _waypoint(self, stop: Stop) -> Waypoint:
        vertex = stop.goal if isinstance(stop.goal, str) else ""
        return Waypoint(0.0, *position(stop.goal, self.roadmap), vertex)


class _SilentLink(RobotLink):
    """Until its robot is heard again, it holds the way that the robot may have driven unseen."""

    def __init__(self, link: RobotLink, way: Sequence[Point], now: float) -> None:
        self.tolerance, self.lead = link.tolerance, link.lead
        self.batch, self.timeout = link.batch, link.timeout
        self._link, self._way, self._last = link, way, link.observe(now)

    def observe(self, now: float) -> Observation | None:
        seen = self._link.observe(now)
        if seen and self._last and seen.stamp == self._last.stamp:
            return seen._replace(holds=self._way, halted=False)
        return seen

    def drive(self, route: Route, now: float) -> None:
        self._link.drive(route, now)

    def halt(self, now: float) -> None:
        self._link.halt(now)

    def why_unseen(self) -> str:
        return self._link.why_unseen()
