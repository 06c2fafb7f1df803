"""Goals as tasks of one stop, for when the coordinator drives. Each request is still answered."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

from ...model.plan import Status
from ...model.problem import Closures
from ...model.task import Task
from ..reports import TaskReport, TaskStatus
from .closures import union
from .goals import Answer, Goal, GoalRequest, no_plan
from .task_book import TaskBook

_VERDICTS = {TaskStatus.FAILED: Status.INFEASIBLE, TaskStatus.CANCELLED: Status.CANCELLED}


class GoalTasks:
    """With `pin`, a robot stays at its goal. `open` has the goal of each such task, by its id."""

    def __init__(self, book: TaskBook, pin: bool) -> None:
        self.open: dict[str, Goal] = {}
        self._book, self._pin = book, pin
        self._numbers = itertools.count(1)
        self._unanswered: list[tuple[str, set[str]]] = []  # with the tasks that are still open
        self._failures: list[Answer] = []

    def task_for(self, goal: Goal, now: float) -> Task:
        assert goal.stop
        ids = (f"goal-{number}" for number in self._numbers)
        task_id = next(each for each in ids if each not in self._book.open)
        at = now + goal.start_time if goal.start_time else 0.0
        return Task(task_id, [goal.stop], goal.robot, at, self._pin)

    def replaced_by(self, request: GoalRequest) -> list[str]:
        """The tasks of the goals that the request's robots had before."""
        robots = request.lasting_goals()
        return [task_id for task_id, goal in self.open.items() if goal.robot in robots]

    def closed_to(self, robot: str) -> Closures:
        return union(*(goal.closed for goal in self.open.values() if goal.robot == robot))

    def await_plan(self, request_id: str, task_ids: set[str]) -> None:
        self._unanswered.append((request_id, task_ids))

    def note(self, report: TaskReport) -> Goal | None:
        """Takes in a change of any task. Returns the goal, if that of a goal has ended."""
        if not report.status.ended or (goal := self.open.pop(report.id, None)) is None:
            return None
        for entry in [each for each in self._unanswered if report.id in each[1]]:
            entry[1].remove(report.id)
            if verdict := _VERDICTS.get(report.status):
                self._unanswered.remove(entry)
                cause = f"robot {report.robot!r}: {report.message or report.status}"
                self._failures.append(no_plan(entry[0], verdict, cause))
        return goal

    @property
    def awaited(self) -> bool:
        return bool(self._unanswered)

    def take_failures(self) -> list[Answer]:
        failures, self._failures = self._failures, []
        return failures

    def take_planned(self, is_bound_for: Callable[[str], bool]) -> Iterator[str]:
        """The requests whose robots are all there, or have a route for these tasks."""
        for entry in list(self._unanswered):
            if all(map(is_bound_for, entry[1])):
                self._unanswered.remove(entry)
                yield entry[0]
