"""Which driver commands the robots, and the state that has to survive a change of driver.

At most one commands them. Before another begins, all robots are told to stop, and are given the
time to do so. That holds at the start too, since a killed executor may have left them moving.
"""

from __future__ import annotations

import logging
import math
from concurrent.futures import ThreadPoolExecutor

from ...model.problem import Closures
from ...model.roadmap import Roadmap
from ...model.task import Task
from ..coordinator import Coordinator
from ..reports import TaskReport, TaskStatus
from .closures import on_roadmap, without
from .goal_tasks import GoalTasks
from .goals import Goal
from .plan_driver import PlanDriver, Planner
from .roster import Roster
from .settings import SupervisorSettings
from .task_book import TaskBook
from .task_driver import TaskDriver

_WATCH_PERIOD = 0.2  # seconds between two looks for an incident
_log = logging.getLogger(__name__)


class Drivers:
    """While there are both `plans` and `tasks`, the first is braking for the second.

    `pinned` robots never make way. `staying` ones don't until their next task.
    """

    def __init__(self, roster: Roster, planner: Planner, settings: SupervisorSettings) -> None:
        self.plans: PlanDriver | None = None
        self.tasks: TaskDriver | None = None
        self.roadmap: Roadmap | None = None
        self.book = TaskBook()
        self.goal_tasks = GoalTasks(self.book, pin=not settings.make_way)
        self.closed, self.paused = Closures(), False
        self.pinned: set[str] = set()
        self.staying: set[str] = set()
        self._roster, self._planner, self._settings = roster, planner, settings
        self._workers = None if settings.simulated else ThreadPoolExecutor(1, "coordinator")
        self._still_since: float | None = None
        self._watched = -math.inf

    @property
    def coordinator(self) -> Coordinator | None:
        """The one that commands the robots, if one does."""
        return self.tasks.coordinator if self.tasks else None

    def drive(self, now: float) -> bool:
        """Commands the robots. True if a direct one is to move."""
        if self.plans:
            moving = self.plans.step(now)
        else:
            if self.tasks and self.coordinator:
                self.tasks.step(now)
            moving = self._roster.wires.send(now)
        if moving or self._still_since is None or now < self._still_since:
            self._still_since = now
        return moving

    def switch(self, now: float) -> None:
        """Takes a change to the coordinator one step further, if one is due."""
        tasks = self.tasks
        # Where a silent robot may be is known only to the coordinator that sent it there.
        if tasks and tasks.roadmap is not self.roadmap and not tasks.has_silent_robot:
            tasks.close()
            self.tasks, self._still_since = None, now
            self.want_coordinator("the roadmap has changed")
        elif cause := self._why_coordinator(now):
            self.want_coordinator(cause)
        tasks = self.tasks
        if tasks and not tasks.coordinator and tasks.built and self._has_stopped():
            unseen_driving = self.plans.unseen_driving() if self.plans else {}
            self.plans = None
            tasks.take_over(self.closed, self.pinned | self.staying, unseen_driving, now)
            for goal in self.goal_tasks.open.values():
                self._restrict(goal)
            self.set_paused(self.paused)

    def why_not_one_plan(self) -> str:
        """What one plan from the planner can't cope with, if anything."""
        causes = {
            "tasks are open": self.book.open,
            "lanes are closed": self.closed,
            "the roadmap has zones": self.roadmap and self.roadmap.zones,
            "not all robots take velocity commands": not self._roster.all_direct,
            "there is no planner": not self._planner.expected,
            "a robot is still moving, or is not well": self.tasks and not self.tasks.at_rest,
        }
        return next((cause for cause, holds in causes.items() if holds), "")

    def want_plans(self) -> PlanDriver | None:
        """Only if nothing speaks against one plan. None while robots may still be braking."""
        if self.tasks:
            self.tasks.close()
            self.tasks = None
            _log.info("the planner's plans drive the fleet again")
        if self.plans is None and self._has_stopped():
            self.plans = PlanDriver(self._roster, self._settings.tracking, self._planner)
            self.plans.observe(self._roster.now)
            self.set_paused(self.paused)
        return self.plans

    def want_coordinator(self, cause: str) -> None:
        """Stops a plan that is being driven. Its goals become tasks."""
        if self.tasks or self.roadmap is None:
            return
        _log.info("the coordinator takes over, since %s", cause)
        policy = self._settings.policy
        self.tasks = TaskDriver(self.roadmap, self._roster, self.book, policy, self._workers)
        if plans := self.plans:
            plans.give_up()
            for goal in plans.unreached_goals():
                self.add_goal(goal)
            plans.goals = {}
            self.set_paused(self.paused)

    def add_task(self, task: Task) -> None:
        if self.coordinator:
            self.coordinator.submit(task)
        self.book.add(task)

    def add_goal(self, goal: Goal) -> str:
        """As a task, whose id is returned."""
        task = self.goal_tasks.task_for(goal, self._roster.now)
        self.add_task(task)
        self.goal_tasks.open[task.id] = goal
        self._restrict(goal)
        return task.id

    def cancel(self, task_id: str, cause: str) -> None:
        self.book.check_open(task_id)
        if self.coordinator:
            self.coordinator.cancel(task_id)
        self.book.end(task_id, TaskStatus.CANCELLED, cause, self._roster.now)
        if self.tasks and self.coordinator:
            self.tasks.read_changes()

    def take_reports(self) -> list[TaskReport]:
        """Each change of a task since the last call."""
        changes = self.book.take_changes()
        for task, report in changes:
            if goal := self.goal_tasks.note(report):
                self._restrict(goal)
            if report.started is not None and report.robot in self.staying:
                self.staying.remove(report.robot)
                if not (task.pin and report.status is TaskStatus.DONE):
                    self.update_pin(report.robot)
            if task.pin and report.status is TaskStatus.DONE:
                self.staying.add(report.robot)
        return [report for _, report in changes]

    def update_pin(self, name: str) -> None:
        if self.coordinator and name in self._roster.members:
            self.coordinator.pin(name, name in self.pinned or name in self.staying)

    def set_closed(self, closed: Closures) -> None:
        if self.tasks and (coordinator := self.coordinator):
            coordinator.open(on_roadmap(without(self.closed, closed), self.tasks.roadmap))
            coordinator.close(on_roadmap(without(closed, self.closed), self.tasks.roadmap))
        self.closed = closed

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        if self.plans and (paused or self.tasks):
            self.plans.executor.pause("paused" if paused else "the coordinator is taking over")
        elif self.plans:
            self.plans.executor.resume()
        elif self.coordinator and paused:
            self.coordinator.pause()
        elif self.coordinator:
            self.coordinator.resume()

    def add_robot(self, name: str) -> None:
        """One that is in the roster."""
        if self.tasks and self.coordinator:
            self.tasks.add_robot(name)
        elif self.plans:  # a plan's fleet is fixed
            self.want_coordinator(f"robot {name!r} has joined")

    def remove_robot(self, name: str) -> None:
        """One that is still in the roster."""
        if self.tasks and self.coordinator:
            self.coordinator.remove_robot(name)
            self.tasks.read_changes()
        elif self.plans:
            self.want_coordinator(f"robot {name!r} has left")
        self.pinned.discard(name)
        self.staying.discard(name)

    def close(self, cause: str) -> None:
        """Halts the robots, and ends every task."""
        if self.tasks:
            self.tasks.close()
        self.plans = self.tasks = None
        for task_id in list(self.book.open):
            self.cancel(task_id, cause)

    def _why_coordinator(self, now: float) -> str:
        if self.tasks:
            return ""
        if self.book.open:
            return "there is a task"
        if self.plans is None:
            return ""
        if self.closed:
            return "lanes are closed"
        if self.roadmap and self.roadmap.zones:
            return "the roadmap has zones"
        if self._settings.recover and abs(now - self._watched) >= _WATCH_PERIOD:
            self._watched = now
            return self.plans.incident(now, self._settings.policy.stuck_after, self.paused)
        return ""

    def _restrict(self, goal: Goal) -> None:
        if self.tasks and goal.closed:
            self.tasks.restrict(goal.robot, self.goal_tasks.closed_to(goal.robot))

    def _has_stopped(self) -> bool:
        since = self._still_since
        return since is not None and self._roster.now - since >= self._roster.braking_time()
