"""The tasks of a shift that the fleet has not been given yet."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..fleet import commands
from ..formats.shift_tasks import in_order
from ..model.shift import Event, EventKind
from ..model.task import Task
from ..model.times import in_words


def command_for(event: Event, time_zero: float = 0.0) -> commands.Command | None:
    """If the event is an operator's order, and not something that happens to a robot."""
    match event.kind:
        case EventKind.CANCEL:
            return commands.Cancel(event.name)
        case EventKind.RELEASE:
            return commands.Release(event.name)
        case EventKind.RETRY:
            return commands.Retry(event.name)
        case EventKind.AMEND:
            return commands.Amend(event.name, event.terms)
        case EventKind.PAUSE | EventKind.RESUME:
            return commands.PauseRobot(event.name, event.kind is EventKind.PAUSE)
        case EventKind.EVACUATE:
            return commands.Evacuate(event.terms)
        case EventKind.SETTINGS:
            return commands.Configure(event.terms, event.name)
        case EventKind.OPEN:
            return commands.OpenLanes(event.terms or event.lanes)
        case EventKind.CLOSE if event.terms:
            until = _later(event.terms.until, time_zero)
            return commands.CloseLanes(replace(event.terms, until=until))
        case EventKind.CLOSE:
            return commands.CloseLanes(event.lanes)
    return None


def counted_from(time_zero: float, task: Task) -> Task:
    """For a fleet whose clock read `time_zero` when the shift began."""
    at = time_zero + task.at if task.at or task.every else 0.0
    deadline, until = _later(task.deadline, time_zero), _later(task.until, time_zero)
    return replace(task, at=at, deadline=deadline, until=until)


def _later(time: float | None, seconds: float) -> float | None:
    return None if time is None else time + seconds


class TaskSchedule:
    """Hands out each task at its time, so that the fleet can't plan with foresight.

    A task also waits for a robot that is away, and until those are handed out that it follows, or
    that are listed before it for the same robot and have no lower priority.
    """

    def __init__(self, tasks: Iterable[Task], away: Iterable[str] = ()) -> None:
        self._held: dict[str, tuple[int, Task]] = {}
        self._lines: dict[str, dict[int, OrderedDict[str, None]]] = {}  # by robot and priority
        self._followers: dict[str, list[str]] = {}
        self._next: list[tuple[float, int, str]] = []
        self._numbers = itertools.count()
        self._away = set(away)
        for task in in_order(list(tasks)):
            self.add(task)

    def __len__(self) -> int:
        return len(self._held)

    def __iter__(self) -> Iterator[Task]:
        return (task for _, task in self._held.values())

    def get(self, task_id: str) -> Task | None:
        return self._held[task_id][1] if task_id in self._held else None

    def add(self, task: Task) -> None:
        self._held[task.id] = next(self._numbers), task
        if task.robot:
            lines = self._lines.setdefault(task.robot, {})
            lines.setdefault(task.priority, OrderedDict())[task.id] = None
        for name in task.after:
            self._followers.setdefault(name, []).append(task.id)
        self._offer(task.id)

    def change(self, task: Task) -> None:
        """It keeps its place, unless it gets another robot or priority."""
        number, before = self._held[task.id]
        if (task.robot, task.priority) == (before.robot, before.priority):
            self._held[task.id] = number, task
            self._offer(task.id)
        else:
            self.remove(task.id)
            self.add(task)

    def remove(self, task_id: str) -> Task | None:
        """The task, if it was still held."""
        if (task := self.get(task_id)) is None:
            return None
        del self._held[task_id]
        if task.robot:
            lines = self._lines[task.robot]
            del lines[task.priority][task_id]
            if not lines[task.priority]:
                del lines[task.priority]
            self._offer_firsts(task.robot)
        for follower in self.followers(task_id):
            self._offer(follower.id)
        return task

    def followers(self, task_id: str) -> list[Task]:
        """Those that are still held."""
        held = filter(None, map(self.get, self._followers.get(task_id, ())))
        return [task for task in held if task_id in task.after]

    def set_away(self, robot: str, away: bool) -> None:
        (self._away.add if away else self._away.discard)(robot)
        self._offer_firsts(robot)

    @property
    def next_time(self) -> float:
        """No task is due before this."""
        return self._next[0][0] if self._next else math.inf

    def due(self, now: float) -> Iterator[Task]:
        while self._next and self._next[0][0] <= now:
            task = self.get(heapq.heappop(self._next)[2])
            if task and not self.why_held(task, now):
                self.remove(task.id)
                yield task

    def why_held(self, task: Task, now: float) -> str:
        if task.at > now:
            return f"it is not due before {in_words(task.at)}"
        if earlier := next((name for name in task.after if name in self._held), ""):
            return f"it waits until {earlier!r} is done"
        for priority, line in self._lines.get(task.robot, {}).items():
            number, first = self._held[next(iter(line))]
            if priority >= task.priority and number < self._held[task.id][0]:
                late = f", which is not due before {in_words(first.at)}" * (first.at > now)
                return f"it comes after task {first.id!r} of robot {task.robot!r}{late}"
        return f"it waits for robot {task.robot!r} to join" * (task.robot in self._away)

    def _offer_firsts(self, robot: str) -> None:
        for line in self._lines.get(robot, {}).values():
            self._offer(next(iter(line)))

    def _offer(self, task_id: str) -> None:
        number, task = self._held[task_id]
        if not task.robot or next(iter(self._lines[task.robot][task.priority])) == task_id:
            heapq.heappush(self._next, (task.at, number, task_id))
