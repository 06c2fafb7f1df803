"""Every fact about a fleet that outlasts a change of driver. Each change is told as an event."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..model.closures import Closure, Closures, union
from ..model.errors import shown, suggestion, within
from ..model.limits import SPEED_RANGE
from ..model.roadmap import Roadmap
from ..model.task import Stop, Task
from .events import (
    BlockedLane,
    BlockedLanesChanged,
    ClosuresChanged,
    EvacuationChanged,
    EventLog,
    PauseChanged,
    Receipt,
    RobotChanged,
    RobotLeft,
    SettingsChanged,
)
from .job import Job
from .policy import Policy
from .queues import JobQueue
from .refusals import Unknown
from .reports import Cause, PlanningEffort
from .robots import FleetRobot
from .tasks import TaskBook


class FleetState:
    """It names vertices and lanes, and keeps no index of one, since tasks outlive a roadmap.

    `now` is the time of the last step. `vacancies` counts the robots that may yet join: those that
    have left, and those that are expected. `is_saved` tells of an event's number whether there is
    no need to wait for the disk.

    `closed` is all that the `closures` cover. The `policy` is that of the start, with the
    `settings` that have been changed since.
    """

    def __init__(self, policy: Policy = Policy()) -> None:
        self.events = EventLog()
        self.book = TaskBook(self.events.emit, lambda: self.roadmap)
        self.robots: dict[str, FleetRobot] = {}
        self.roadmap: Roadmap | None = None
        self.closed, self.paused = Closures(), False
        self.closures: Sequence[Closure] = ()
        self.blocked: Sequence[BlockedLane] = ()
        self.evacuating = False
        self.policy = self._first_policy = policy
        self.settings: Mapping[str, float] = {}
        self.vacancies = 0
        self.is_saved: Callable[[int], bool] = lambda _: True
        self.effort = PlanningEffort()
        self.now, self._has_stepped = 0.0, False

    def set_time(self, now: float) -> None:
        """When the clock is set back, the tasks' times move with it."""
        if not self._has_stepped:
            for job in self.book.jobs.values():
                job.ready_at = max(job.ready_at, now)
        elif now < self.now:
            self.book.shift_times(now - self.now)
        self.now, self.book.now, self._has_stepped = now, now, True

    @property
    def clock(self) -> float | None:
        """`now`, once the fleet has been told the time."""
        return self.now if self._has_stepped else None

    def add_task(self, task: Task, receipt: Receipt) -> None:
        if task.every and not task.at:
            task = replace(task, at=min(self.now, math.inf if task.until is None else task.until))
        self.add_job(Job(self.with_headings(task), receipt, task.at, task.robot))

    def add_job(self, job: Job) -> None:
        self.book.add(job, self.now if self._has_stepped else -math.inf)

    def with_headings(self, task: Task) -> Task:
        """A stop that states none gets that of its place."""
        if self.roadmap and (headings := self.roadmap.turning.headings):
            return replace(task, stops=[_facing(stop, headings) for stop in task.stops])
        return task

    def set_closures(self, closures: Iterable[Closure]) -> None:
        if (closures := tuple(closures)) != self.closures:
            self.closures, self.closed = closures, union(*(each.lanes for each in closures))
            self.events.emit(ClosuresChanged(self.closed, closures))

    def set_blocked(self, blocked: Iterable[BlockedLane]) -> None:
        if (blocked := tuple(blocked)) != self.blocked:
            self.blocked = blocked
            self.events.emit(BlockedLanesChanged(blocked))

    def set_paused(self, paused: bool) -> None:
        if paused != self.paused:
            self.paused = paused
            self._note_standstill()
            self.events.emit(PauseChanged(paused))

    def set_evacuating(self, evacuating: bool) -> None:
        if evacuating != self.evacuating:
            self.evacuating = evacuating
            self._note_standstill()
            self.events.emit(EvacuationChanged(evacuating))

    def change_settings(self, values: Mapping[str, float | None]) -> None:
        """None sets one back. Raises InputError for a value out of range."""
        merged = {**self.settings, **values}
        settings = {key: value for key, value in merged.items() if value is not None}
        others: dict[str, Any] = {key: v for key, v in settings.items() if key != "speed_limit"}
        policy = replace(self._first_policy, **others)
        if "speed_limit" in settings:
            within(settings["speed_limit"], *SPEED_RANGE, "the speed limit")
        if settings != self.settings:
            self.settings, self.policy = settings, policy
            for robot in self.robots.values():
                robot.fleet_speed_limit = settings.get("speed_limit", math.inf)
            self.events.emit(SettingsChanged(settings))

    def _note_standstill(self) -> None:
        evacuation = "the robots are being evacuated" if self.evacuating else ""
        self.book.standstill = "the fleet is paused" if self.paused else evacuation

    def robot(self, name: str) -> FleetRobot:
        if name not in self.robots:
            hint = suggestion(name, self.robots)
            raise Unknown(f"robot {shown(name)} is not in the fleet{hint}")
        return self.robots[name]

    def add_robot(self, robot: FleetRobot) -> None:
        self.robots[robot.name], self.book.queues[robot.name] = robot, JobQueue()
        if self.roadmap:
            robot.put_on(self.roadmap)
        robot.fleet_speed_limit = self.settings.get("speed_limit", math.inf)
        self.vacancies = max(self.vacancies - 1, 0)
        self._tell(robot)

    def change_robot(self, robot: FleetRobot, **values: Any) -> None:
        """Sets its `member`, or any field of `RobotChanged`."""
        if any(getattr(robot, name) != value for name, value in values.items()):
            vars(robot).update(values)
            robot.sent_to_goal |= robot.goal is not None
            self._tell(robot)

    def remove_robot(self, name: str) -> None:
        """Of its tasks, those that another robot can do go back to the pool."""
        aside = [j for j in self.book.jobs.values() if j.robot == name and j.wakes_at is not None]
        for job in [*self.book.queues[name], *aside]:
            if job.status.ended:  # with one that it follows
                continue
            if job.can_change_robot:
                self.book.return_to_pool(job)
            else:
                self.book.end(job, self.now, Cause.ROBOT_LEFT, f"robot {name!r} has left the fleet")
        del self.robots[name], self.book.queues[name]
        self.vacancies += 1
        self.events.emit(RobotLeft(name))

    def why_unseen(self) -> str:
        """What is missing of the first robot that has never been seen, if there is one."""
        unseen = (robot for robot in self.robots.values() if robot.seen is None)
        return next((f"robot {robot.name!r}: {robot.why_unseen()}" for robot in unseen), "")

    def _tell(self, robot: FleetRobot) -> None:
        self.events.emit(RobotChanged(*(getattr(robot, name) for name in RobotChanged._fields)))


def _facing(stop: Stop, headings: Mapping[str, float]) -> Stop:
    is_open = stop.heading is None and isinstance(stop.goal, str) and stop.goal in headings
    return replace(stop, heading=headings[str(stop.goal)]) if is_open else stop
