"""Takes an operator's orders for a fleet, and tells how the fleet is getting on."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from dataclasses import replace

from ...execution import State
from ...formats.fleet_file import FleetFile
from ...model.errors import InputError, located
from ...model.problem import Closures
from ...model.roadmap import Roadmap
from ...model.task import Task
from ...model.trajectory import Trajectory
from ..reports import TaskReport, TaskStatus
from .closures import on_roadmap, union, without
from .drivers import Drivers
from .goal_service import GoalService
from .goals import Answer, GoalRequest, position
from .journal import Journal, Snapshot
from .plan_driver import Planner
from .roster import FleetLinks, Roster
from .settings import SupervisorSettings
from .status import RobotStatus

_SHUTDOWN = "the executor is shutting down"
_log = logging.getLogger(__name__)


class Supervisor:
    """Call `step` once in every period. Whatever raises InputError has changed nothing.

    `goals` takes requests for goals, and gives their answers. `book` has the tasks' reports.
    """

    def __init__(
        self,
        fleet: FleetFile,
        wires: FleetLinks,
        planner: Planner,
        settings: SupervisorSettings,
        real_time: Callable[[], float] = time.monotonic,
    ) -> None:
        self.roster = Roster(wires)
        self._drivers = Drivers(self.roster, planner, settings)
        self.goals = GoalService(self._drivers, self.roster, planner, settings, real_time)
        self.book = self._drivers.book
        self._fleet = fleet
        self._added: dict[str, str] = {}
        self._reports: list[TaskReport] = []
        self._journal = Journal(settings.journal_file) if settings.journal_file else None
        self._saved: object = None
        self._restore(self._journal.read() if self._journal else Snapshot())

    @property
    def roadmap(self) -> Roadmap | None:
        return self._drivers.roadmap

    @property
    def closed(self) -> Closures:
        return self._drivers.closed

    @property
    def paused(self) -> bool:
        return self._drivers.paused

    @property
    def coordinated(self) -> bool:
        """Whether the coordinator drives the fleet, or is about to."""
        return self._drivers.tasks is not None

    def set_roadmap(self, roadmap: Roadmap) -> None:
        """A plan that is being driven goes on. The coordinator stops the fleet, and starts anew."""
        self._fleet.warn_of_unused_rules(roadmap)
        kept = on_roadmap(self.closed, roadmap)
        if lost := without(self.closed, kept):
            _log.warning("the new roadmap lacks these closed parts: %s", lost)
        self._drivers.roadmap, self._drivers.closed = roadmap, kept

    def submit(self, task: Task) -> None:
        """Before there is a roadmap, it waits. A stop that then proves unknown fails it."""
        if task.id in self.book.open:
            raise InputError(f"task {task.id!r} is open already")
        self.book.check_room()
        with located(f"task {task.id!r}"):
            if task.robot:
                self.roster.check(task.robot)
        task = self._fleet.at_stations(task, self.roster.members.values())
        if roadmap := self.roadmap:
            with located(f"task {task.id!r}"):
                for stop in task.stops:
                    position(stop.goal, roadmap)
        self._drivers.want_coordinator("there is a task")  # goals under way come first
        self._drivers.add_task(task)

    def cancel(self, task_id: str) -> None:
        self._drivers.cancel(task_id, "it was cancelled")

    def close_lanes(self, closures: Closures) -> None:
        self._drivers.set_closed(union(self.closed, self._checked(closures)))

    def open_lanes(self, closures: Closures) -> None:
        self._drivers.set_closed(without(self.closed, self._checked(closures)))

    def pin(self, name: str, pinned: bool) -> None:
        """Unpinning also frees a robot that stays at a goal."""
        drivers = self._drivers
        self.roster.check(name)
        drivers.pinned = drivers.pinned | {name} if pinned else drivers.pinned - {name}
        drivers.staying.discard(name)
        drivers.update_pin(name)

    def add_robot(self, entry: str) -> None:
        """`entry` is like one of a fleet file's robots."""
        member = self._fleet.parse_member(entry, self.roster.members.values())
        name = member.vehicle.name
        self.roster.add(member)
        try:
            self._drivers.add_robot(name)
        except InputError:
            self.roster.remove(name)
            raise
        self._added[name] = entry

    def remove_robot(self, name: str) -> None:
        """Its place counts as free from now on."""
        self.roster.check(name)
        self._drivers.remove_robot(name)
        self.roster.remove(name)
        self._added.pop(name, None)

    def pause(self) -> None:
        self._drivers.set_paused(True)

    def resume(self) -> None:
        """A robot off its path halts a plan, so it is sent to its goal again."""
        self._drivers.set_paused(False)
        plans, roadmap = self._drivers.plans, self.roadmap
        if plans and roadmap and not self.coordinated and (goals := plans.goals_of_strays(roadmap)):
            goals = [replace(goal, closed=on_roadmap(goal.closed, roadmap)) for goal in goals]
            self.goals.add(GoalRequest("resume", goals))

    def step(self, now: float) -> bool:
        """Commands the robots first, and does all else after. True if a direct one is to move."""
        self.roster.now = now
        self.roster.wires.hear()
        moving = self._drivers.drive(now)
        self._reports += self._drivers.take_reports()
        self._drivers.switch(now)
        self._reports += self._drivers.take_reports()
        self.goals.step(now)
        self._save()
        return moving

    def shutdown(self) -> None:
        """Ends every request and task. The caller sends the robots a last command to stop."""
        self.goals.close(_SHUTDOWN)
        self._drivers.close(_SHUTDOWN)
        self._reports += self._drivers.take_reports()
        self._save()
        if self._journal:
            self._journal.close()
        self._drivers.paused = True

    def take_reports(self) -> list[TaskReport]:
        """Each change of a task since the last call."""
        reports, self._reports = self._reports + self._drivers.take_reports(), []
        return reports

    def statuses(self) -> list[RobotStatus]:
        plans, tasks = self._drivers.plans, self._drivers.tasks
        if tasks and tasks.coordinator:
            statuses = tasks.statuses(self.roster.now)
        else:
            known = {each.name: each for each in plans.statuses()} if plans else {}
            statuses = [known.get(name) or self._standing(name) for name in self.roster.members]
        awaited = self.goals.robots | {report.robot for report in self.book.open.values()}
        return [replace(each, arrived=False) if each.name in awaited else each for each in statuses]

    def route_ahead(self, name: str) -> Trajectory | None:
        plans, tasks = self._drivers.plans, self._drivers.tasks
        if plans and name in plans.executor.names:
            vehicle, ahead = self.roster.members[name].vehicle, plans.executor.remaining(name)
            return Trajectory(name, vehicle.radius, ahead) if ahead else None
        return tasks.routes(self.roster.now)[0].get(name) if tasks else None

    def coordinators_plan(self) -> Answer | None:
        """It changes all the time, while a plan from the planner comes once, as an answer."""
        tasks = self._drivers.tasks
        if tasks and tasks.coordinator:
            return Answer(self.goals.request_id, *tasks.plan(self.roster.now))
        return None

    def _standing(self, name: str) -> RobotStatus:
        pose = self.roster.pose(name)
        if self.roster.is_silent(name):
            return RobotStatus(name, State.STALE, self.roster.links[name].why_unseen(), pose)
        if self.paused:
            return RobotStatus(name, State.PAUSED, "paused", pose)
        return RobotStatus(name, State.IDLE, pose=pose)

    def _checked(self, closures: Closures) -> Closures:
        if self.roadmap is None:
            raise InputError("there is no roadmap yet")
        if not closures:
            raise InputError("name a vertex or an edge")
        closures.arcs(self.roadmap)
        return closures

    def _restore(self, saved: Snapshot) -> None:
        drivers = self._drivers
        for member in self._fleet.members:
            if (name := member.vehicle.name) not in saved.removed and name not in saved.added:
                self.roster.add(member)
        with located("the journal"):
            for entry in saved.added.values():
                self.add_robot(entry)
        drivers.closed, drivers.paused = saved.closed, saved.paused
        drivers.pinned, drivers.staying = set(saved.pinned), set(saved.staying)
        self.goals.last_offer = saved.last_offer
        self.book.ended = {report.id: report for report in saved.ended}
        for task, report in saved.tasks:
            self.book.add(task, replace(report, status=TaskStatus.QUEUED, expected_finish=None))
        for goal in saved.goals:
            drivers.add_goal(goal)
        if self.book.open:
            _log.info("resuming %d tasks from the journal", len(self.book.open))

    def _save(self) -> None:
        if self._journal is None:
            return
        book, drivers, names = self.book, self._drivers, list(self.roster.members)
        as_tasks = drivers.goal_tasks.open
        goals = [*as_tasks.values(), *(drivers.plans.goals.values() if drivers.plans else ())]
        pins = sorted(drivers.pinned), sorted(drivers.staying)
        state = (book.version, goals, self.closed, pins, self.paused, names, self.goals.last_offer)
        if state == self._saved:
            return
        self._saved = state
        self._journal.write(
            Snapshot(
                [(book.tasks[key], each) for key, each in book.open.items() if key not in as_tasks],
                list(book.ended.values()),
                goals,
                self.closed,
                *pins,
                self.paused,
                dict(self._added),
                sorted({member.vehicle.name for member in self._fleet.members}.difference(names)),
                self.goals.last_offer,
            )
        )
