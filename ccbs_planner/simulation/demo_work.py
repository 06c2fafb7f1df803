"""What keeps a demo's fleet busy: a scenario's own tasks and events, or else random tasks."""

from __future__ import annotations

import itertools
import math
import random
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ..fleet.commands import Command, Pin, Submit
from ..formats import read_problem
from ..formats.detect import detect
from ..formats.scenario import is_shift
from ..model.errors import InputError
from ..model.graph import joined_pairs, strong_components
from ..model.problem import Problem
from ..model.roadmap import Roadmap
from ..model.shift import EventKind, Shift
from ..model.task import DROP, PICK, Stop, Task
from .shift_tasks import TaskSchedule, command_for, counted_from

STATIONS = 6
URGENT_AFTER = 15.0  # seconds from a wave of tasks to its urgent one
URGENT_WITHIN = 120.0  # seconds from then to its deadline
_WAVE, _LULL = 1.5, 0.25  # tasks for each robot: so many come when only so many are open
VISIT = 20.0  # seconds that a robot stays where somebody else has sent it
_MOST_OPEN = 500  # tasks of a scenario; the rest are held back
_COUNT_DELAY = 0.5  # seconds until the fleet's count of open tasks includes a new one


def first_goals(scenario: str) -> Problem | None:
    """A scenario without tasks or events is one problem for the planner."""
    return None if is_shift(detect(scenario).content) else read_problem(scenario)


def stations(roadmap: Roadmap, radius: float, seed: int) -> list[str]:
    """A few vertices that all robots share: up to half are dead ends, and the rest lie in lanes."""
    labels = strong_components(roadmap, radius)
    reachable = np.flatnonzero(labels == np.bincount(labels).argmax()).tolist()
    special = {roadmap.index(name) for names in roadmap.places.values() for name in names}
    if len(ordinary := [vertex for vertex in reachable if vertex not in special]) > 1:
        reachable = ordinary
    lanes = roadmap.arcs[joined_pairs(roadmap, roadmap.fits(radius))[0]]
    is_dead_end = np.bincount(lanes.ravel(), minlength=len(labels)) == 1
    random.Random(seed).shuffle(reachable)
    dead_ends = [vertex for vertex in reachable if is_dead_end[vertex]]
    in_lanes = [vertex for vertex in reachable if not is_dead_end[vertex]]
    chosen = (dead_ends[: STATIONS // 2] + in_lanes + dead_ends[STATIONS // 2 :])[:STATIONS]
    if len(chosen) < 2:
        raise InputError("no two vertices can be reached from each other, so there are no tasks")
    return [roadmap.names[vertex] for vertex in chosen]


def random_tasks(shift: Shift, tolerance: float, dwell: float, seed: int) -> Iterator[Task]:
    """Without end, for any robot, each with a load from one station to another.

    The last of each wave is urgent.
    """
    radius = max(robot.vehicle.radius for robot in shift.robots) + tolerance
    places, choices = stations(shift.roadmap, radius, seed), random.Random(seed)
    wave = _wave_size(shift)

    def task(number: int) -> Task:
        ends = zip(choices.sample(places, 2), (PICK, DROP))
        stops = [Stop(name, dwell=dwell, cargo=cargo) for name, cargo in ends]
        if number % wave:
            return Task(f"demo-task-{number}", stops)
        deadline = URGENT_AFTER + URGENT_WITHIN
        return Task(f"demo-task-{number}", stops, at=URGENT_AFTER, priority=1, deadline=deadline)

    return map(task, itertools.count(1))


def _wave_size(shift: Shift) -> int:
    return max(math.ceil(_WAVE * len(shift.robots)), 2)


def _to_send(time_zero: float, task: Task) -> Task:
    """It may begin at once, and its deadline is on the fleet's clock."""
    task = counted_from(time_zero, task)
    return task if task.every else replace(task, at=0.0)


class DemoWork:
    """The shift's own tasks and events come at their times, counted from the first call of `due`.

    `extra` tasks come in waves, and their times count from their wave's. So there is a queue for an
    urgent one to pass, and then a lull in which robots charge and park.
    """

    def __init__(self, shift: Shift, extra: Iterator[Task] | None = None) -> None:
        self._schedule, self._extra = TaskSchedule(shift.tasks), extra
        self._events = deque(shift.events)
        self._pinned = {robot.vehicle.name: robot.pinned for robot in shift.robots}
        self._wave_size, self._lull = _wave_size(shift), _LULL * len(shift.robots)
        self._wave, self._wave_began = deque[Task](), 0.0
        self._staying_since: dict[str, float] = {}
        self._start: float | None = None
        self._counted_from = -math.inf

    def due(self, now: float, open_tasks: int, staying: Collection[str]) -> Iterator[Command]:
        """`staying` are the robots that don't make way."""
        if self._start is None:
            self._start = now
            yield from itertools.starmap(Pin, self._pinned.items())
        while self._events and self._events[0].at <= now - self._start:
            event = self._events.popleft()
            if event.kind is not EventKind.CANCEL or not self._schedule.remove(event.name):
                yield from filter(None, [command_for(event, self._start)])
        if self._extra:
            yield from self._end_visits(now, staying)
        if abs(now - self._counted_from) < _COUNT_DELAY:
            return
        own = self._schedule.due(now - self._start)
        room = max(_MOST_OPEN - open_tasks, 0)
        tasks = [_to_send(self._start, task) for task in itertools.islice(own, room)]
        if self._extra and not self._wave and open_tasks <= self._lull:
            self._wave.extend(itertools.islice(self._extra, self._wave_size))
            self._wave_began = now
        while self._wave and self._wave[0].at <= now - self._wave_began:
            tasks.append(_to_send(self._wave_began, self._wave.popleft()))
        for task in tasks:
            self._counted_from = now
            yield Submit(task)

    def _end_visits(self, now: float, staying: Collection[str]) -> Iterator[Pin]:
        visitors = (name for name in staying if self._pinned.get(name) is False)
        self._staying_since = {name: self._staying_since.get(name, now) for name in visitors}
        for name in [name for name, since in self._staying_since.items() if now - since >= VISIT]:
            del self._staying_since[name]
            yield Pin(name, False)
