"""What each command does. One that raises InputError has changed nothing."""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..formats.fleet_file import FleetFile
from ..formats.live_settings import LIVE_SETTINGS
from ..formats.task_entries import task_entry
from ..model.closures import Closure, Closures, without
from ..model.errors import InputError, at_most, located, positive, shown, suggestion, within
from ..model.limits import SPEED_RANGE
from ..model.stations import at_vertices
from ..model.task import Task
from . import closing, commands, task_changes
from .admission import check_actions, check_times
from .drivers import Drivers
from .events import Receipt
from .goal_requests import GoalRequest
from .goals.service import GoalService
from .refusals import Conflict
from .reports import Cause, TaskStatus
from .robots import FleetLinks, FleetRobot
from .state import FleetState
from .store import Store

MAX_ROBOTS = 2000
_LOST = "the fleet was restarted, and has no journal of this task"
_log = logging.getLogger(__name__)


class Handlers:
    def __init__(
        self,
        state: FleetState,
        drivers: Drivers,
        goals: GoalService,
        links: FleetLinks,
        file: FleetFile,
        store: Store | None,
    ) -> None:
        self._state, self._drivers, self._goals = state, drivers, goals
        self._links, self._file, self._store = links, file, store
        self.table: dict[type, Callable[[Any], None]] = {
            commands.Submit: self._submit,
            commands.Cancel: self._cancel,
            commands.Remember: self._remember,
            commands.Release: lambda release: task_changes.release(
                state.book.open_job(release.task_id), state.book
            ),
            commands.Amend: self._amend,
            commands.Retry: self._retry,
            commands.CloseLanes: lambda close: closing.close(state, Closure.of(close.lanes)),
            commands.OpenLanes: lambda open: closing.reopen(state, Closure.of(open.lanes)),
            commands.Evacuate: self._evacuate,
            commands.Configure: self._configure,
            commands.Pause: self._pause,
            commands.PauseRobot: lambda pause: state.change_robot(
                state.robot(pause.robot), paused=pause.paused
            ),
            commands.SetPriority: self._set_priority,
            commands.Pin: self._pin,
            commands.Restrict: self._restrict,
            commands.Join: self._join,
            commands.Leave: self._leave,
            commands.SetRoadmap: self._set_roadmap,
            commands.OfferPlan: goals.offer,
            GoalRequest: goals.add,
        }

    def _submit(self, command: commands.Submit) -> None:
        """Before there is a roadmap, the task waits."""
        state, task = self._state, command.task
        try:
            text = json.dumps(task_entry(task), sort_keys=True)
        except (TypeError, ValueError):  # from Python, an action may hold anything
            text = ascii(task)
        except RecursionError:
            raise InputError(f"task {task.id!r}: its actions are nested too deeply") from None
        receipt = Receipt(
            hashlib.blake2b(text.encode(), digest_size=12).hexdigest(), command.sender
        )
        if state.book.has(task.id, receipt):
            return
        state.book.check_room()
        with located(f"task {task.id!r}"):
            task_changes.check_after(task, state.book)
        task = self._admitted(task)
        self._drivers.want_coordinator("there is a task")  # goals under way come first
        state.add_task(task, receipt)

    def _admitted(self, task: Task, stops_done: int = 0, robot: str = "") -> Task:
        """`robot` is the one that has begun it."""
        state, robot = self._state, task.robot or robot
        with located(f"task {task.id!r}"):
            check_times(task, state.clock)
            robots = [state.robot(robot)] if robot else list(state.robots.values())
        task = self._file.at_stations(task, (each.member for each in robots))
        task = at_vertices(task, state.roadmap) if state.roadmap else task
        with located(f"task {task.id!r}"):
            self._drivers.check_stops(left := task.stops[stops_done:])
            check_actions(left, robots if robot or not state.vacancies else (), bool(robot))
        if self._store:
            self._store.admit(task)
        return task

    def _amend(self, command: commands.Amend) -> None:
        job = self._state.book.open_job(command.task_id)
        task = task_changes.amended(job, command.changes)
        task = self._admitted(task, job.stops_done, job.robot if job.is_begun else "")
        task_changes.check_amendment(job, task := self._state.with_headings(task))
        if task != job.task:
            self._state.book.amend(job, task)

    def _set_priority(self, command: commands.SetPriority) -> None:
        job = self._state.book.open_job(command.task_id)
        self._state.book.amend(job, replace(job.task, priority=command.priority))

    def _retry(self, command: commands.Retry) -> None:
        job = task_changes.second_try(command.task_id, self._state.book)
        self._state.book.check_room()
        self._admitted(job.task, job.stops_done, job.robot)
        self._drivers.want_coordinator("there is a task")
        self._state.add_job(job)

    def _evacuate(self, command: commands.Evacuate) -> None:
        state = self._state
        if command.evacuating and not state.evacuating:
            places = len(state.roadmap.parking) if state.roadmap else 0
            if (surplus := len(state.robots) - places) > 0:
                _log.warning(
                    "evacuation: %d robots find no parking, and stop where they are", surplus
                )
            self._drivers.want_coordinator("the robots are evacuated")
        state.set_evacuating(command.evacuating)

    def _configure(self, command: commands.Configure) -> None:
        known = ["speed_limit"] if command.robot else LIVE_SETTINGS
        if not command.values:
            raise InputError(f"name a setting: {', '.join(known)}")
        for key in command.values.keys() - known:
            whose = "one robot" if command.robot else "the fleet"
            raise InputError(f"{whose} has no setting {shown(key)}{suggestion(key, known)}")
        if not command.robot:
            self._state.change_settings(command.values)
            return
        if (limit := command.values["speed_limit"]) is not None:
            within(limit, *SPEED_RANGE, "the speed limit")
        self._state.change_robot(self._state.robot(command.robot), speed_limit=limit)

    def _cancel(self, command: commands.Cancel) -> None:
        book = self._state.book
        book.end(
            book.open_job(command.task_id), self._state.now, Cause.CANCELLED, "it was cancelled"
        )

    def _remember(self, command: commands.Remember) -> None:
        state, report = self._state, command.report
        if not report.status.ended:
            report = replace(report, status=TaskStatus.FAILED, cause=Cause.LOST, message=_LOST)
            report = replace(report, finished=state.now, expected_finish=None)
        if report.id not in state.book:
            state.book.remember(report)

    def _pause(self, command: commands.Pause) -> None:
        self._state.set_paused(command.paused)
        if not command.paused:
            self._goals.send_strays_again()

    def _pin(self, command: commands.Pin) -> None:
        """Unpinning also frees a robot that stays at a goal."""
        robot = self._state.robot(command.robot)
        robot.sent_to_goal = False
        self._state.change_robot(robot, pinned=command.pinned, staying=False)

    def _restrict(self, command: commands.Restrict) -> None:
        robot = self._state.robot(command.robot)
        closed = command.lanes and self._lanes(command.lanes)
        robot.closed_for_good = without(
            robot.closed_for_good, without(robot.closed_for_good, closed)
        )
        self._state.change_robot(robot, member=replace(robot.member, closed=closed))

    def _join(self, command: commands.Join) -> None:
        state, member = self._state, command.robot
        entry = member if isinstance(member, str) else ""
        if isinstance(member, str):
            member = self._file.parse_member(member, (r.member for r in state.robots.values()))
        if (name := member.vehicle.name) in state.robots:
            raise Conflict(f"robot {name!r} is in the fleet already")
        at_most(len(state.robots) + 1, MAX_ROBOTS, "robots")
        link = self._links.add(member)
        positive(link.tolerance, f"robot {name!r}: its link's tolerance")
        if self._drivers.plans:  # a plan's fleet is fixed
            self._drivers.want_coordinator(f"robot {name!r} has joined")
        state.add_robot(FleetRobot(member, link, entry, self._links.performer(member)))

    def _leave(self, command: commands.Leave) -> None:
        robot = self._state.robot(command.robot)
        if self._drivers.plans:
            self._drivers.want_coordinator(f"robot {robot.name!r} has left")
        self._state.remove_robot(robot.name)
        robot.halt(self._state.now)
        self._links.remove(robot.name)

    def _set_roadmap(self, command: commands.SetRoadmap) -> None:
        state, roadmap = self._state, command.roadmap
        if self._file.members:
            self._file.warn_of_unused_rules(roadmap)
        kept = closing.onto(roadmap, state.closures, state.roadmap)
        for member in self._file.follow(roadmap, (each.member for each in state.robots.values())):
            robot = state.robots[member.vehicle.name]
            robot.closed_for_good = member.closed
            state.change_robot(robot, member=member)
            self._links.change(member, robot.link)
        state.roadmap = roadmap
        self._drivers.roadmap_changed()
        state.set_closures(kept)

    def _lanes(self, lanes: Closures) -> Closures:
        if self._state.roadmap is None:
            raise InputError("there is no roadmap yet")
        if not lanes:
            raise InputError("name a vertex or an edge")
        lanes.arcs(self._state.roadmap)
        return lanes
