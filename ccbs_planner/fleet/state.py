"""Every fact about a fleet that outlasts a change of driver. Each change is told as an event."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..model.closures import Closures
from ..model.errors import shown, suggestion
from ..model.roadmap import Roadmap
from ..model.task import Stop, Task
from .events import ClosuresChanged, EventLog, PauseChanged, Receipt, RobotChanged, RobotLeft
from .job import Job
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
    """

    def __init__(self) -> None:
        self.events = EventLog()
        self.book = TaskBook(self.events.emit)
        self.robots: dict[str, FleetRobot] = {}
        self.roadmap: Roadmap | None = None
        self.closed, self.paused = Closures(), False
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
        self.now, self._has_stepped = now, True

    @property
    def clock(self) -> float | None:
        """`now`, once the fleet has been told the time."""
        return self.now if self._has_stepped else None

    def add_task(self, task: Task, receipt: Receipt) -> None:
        now = self.now if self._has_stepped else -math.inf
        if self.roadmap and (headings := self.roadmap.turning.headings):
            task = replace(task, stops=[_facing(stop, headings) for stop in task.stops])
        self.book.add(Job(task, receipt, task.at, task.robot), now)

    def set_closed(self, closed: Closures) -> None:
        if closed != self.closed:
            self.closed = closed
            self.events.emit(ClosuresChanged(closed))

    def set_paused(self, paused: bool) -> None:
        if paused != self.paused:
            self.paused = paused
            self.events.emit(PauseChanged(paused))

    def robot(self, name: str) -> FleetRobot:
        if name not in self.robots:
            hint = suggestion(name, self.robots)
            raise Unknown(f"robot {shown(name)} is not in the fleet{hint}")
        return self.robots[name]

    def add_robot(self, robot: FleetRobot) -> None:
        self.robots[robot.name], self.book.queues[robot.name] = robot, JobQueue()
        if self.roadmap:
            robot.put_on(self.roadmap)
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
        for job in list(self.book.queues[name]):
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
