"""The tasks of a shift that the fleet has not been given yet."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import OrderedDict
from collections.abc import Iterable, Iterator

from ..fleet.commands import Cancel, CloseLanes, OpenLanes, PauseRobot
from ..model.shift import Event, EventKind
from ..model.task import Task


def command_for(event: Event) -> Cancel | CloseLanes | OpenLanes | PauseRobot | None:
    """If the event is an operator's order, and not something that happens to a robot."""
    if event.kind is EventKind.CANCEL:
        return Cancel(event.name)
    if event.kind in (EventKind.PAUSE, EventKind.RESUME):
        return PauseRobot(event.name, event.kind is EventKind.PAUSE)
    if event.kind is EventKind.CLOSE:
        return CloseLanes(event.lanes)
    return OpenLanes(event.lanes) if event.kind is EventKind.OPEN else None


class TaskSchedule:
    """Hands out each task at its time, so that the fleet can't plan with foresight.

    A task also waits for those listed before it for the same robot, and for a robot that is away.
    """

    def __init__(self, tasks: Iterable[Task], away: Iterable[str] = ()) -> None:
        self._held: dict[str, Task] = {}
        self._by_robot: dict[str, OrderedDict[str, Task]] = {}
        self._next: list[tuple[float, int, Task]] = []
        self._numbers = itertools.count()
        self._away = set(away)
        for task in tasks:
            self.add(task)

    def __len__(self) -> int:
        return len(self._held)

    def __iter__(self) -> Iterator[Task]:
        return iter(self._held.values())

    def add(self, task: Task) -> None:
        self._held[task.id] = task
        if task.robot:
            self._by_robot.setdefault(task.robot, OrderedDict())[task.id] = task
        if not task.robot or len(self._by_robot[task.robot]) == 1:
            self._offer(task)

    def remove(self, task_id: str) -> Task | None:
        """The task, if it was still held."""
        task = self._held.pop(task_id, None)
        if task and task.robot:
            queue = self._by_robot[task.robot]
            was_first = next(iter(queue)) == task_id
            del queue[task_id]
            if was_first:
                self._offer_first(task.robot)
        return task

    def set_away(self, robot: str, away: bool) -> None:
        (self._away.add if away else self._away.discard)(robot)
        self._offer_first(robot)

    @property
    def next_time(self) -> float:
        """No task is due before this."""
        return self._next[0][0] if self._next else math.inf

    def due(self, now: float) -> Iterator[Task]:
        while self._next and self._next[0][0] <= now:
            task = heapq.heappop(self._next)[2]
            if task.robot not in self._away and self.remove(task.id):
                yield task

    def _offer_first(self, robot: str) -> None:
        if queue := self._by_robot.get(robot):
            self._offer(next(iter(queue.values())))

    def _offer(self, task: Task) -> None:
        heapq.heappush(self._next, (task.at, next(self._numbers), task))
