"""A task that is open, and how far it has come."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import NamedTuple

from ..model.roadmap import Roadmap
from ..model.task import PICK, Stop, Task, action_type
from .events import Receipt
from .reports import Cause, TaskReport, TaskStatus

# A task goes next, whatever its priority, once it has waited for so long and so many later ones.
_STARVING_SECONDS, _STARVING_TASKS = 300.0, 10
LONG_STAY = 10.0  # seconds at a stop, from which robots take turns instead of queueing in the lane
_NOTHING: Mapping[str, float] = MappingProxyType({})


class Hold(NamedTuple):
    """The robot may not yet set out for the stop of this `number`. It is likely to at `until`."""

    number: int
    cause: Cause = Cause.NONE
    message: str = ""
    until: float = -math.inf


@dataclass(eq=False)
class Job:
    """`overtaken` counts the tasks that came after it, and were begun before it.

    is_acting: its robot may have begun the actions of its next stop, so no other may do them.
    is_resumed: that was before a restart.
    stops: the task's, with one place for each of the `groups`, which go by their stop's number.
    station_stops: the numbers of those for which it needs its `turn`.
    opening: the end of a closure, for which it waits.
    awaited: the open tasks that it follows. Meanwhile `ready_at` is infinite.
    wakes_at: set while it is neither in a queue nor in the pool, until that time.
    """

    task: Task
    receipt: Receipt
    ready_at: float
    robot: str
    stops_done: int = 0
    started: float | None = None
    waited: float = 0.0
    status: TaskStatus = TaskStatus.QUEUED
    expected_finish: float | None = None
    cause: Cause = Cause.NONE
    message: str = ""
    cut_off_since: float | None = None
    promised: float | None = None
    overtaken: int = 0
    pool_number: int = -1  # its place among the tasks that name no robot
    is_acting: bool = False
    is_resumed: bool = False
    waiting_since: float | None = None
    released: bool = False
    runs: int = 0
    number: int = 0  # counts the tasks as they come
    awaited: frozenset[str] = frozenset()
    wakes_at: float | None = None
    turn: Hold | None = None
    opening: Hold | None = None

    def __post_init__(self) -> None:
        self.stops: Sequence[Stop] = self.task.stops
        self.groups: Mapping[int, Sequence[str]] = {}
        self.station_stops: Sequence[int] = ()
        self.action_types: tuple[str, ...] = ()
        self._headings = _NOTHING

    def place(self, roadmap: Roadmap | None) -> None:
        """Takes in its task and the roadmap's groups. It keeps the places that were chosen."""
        before, stops = self.stops, self.task.stops
        groups = roadmap.groups if roadmap else {}
        self.stops, self._headings = stops, roadmap.turning.headings if roadmap else _NOTHING
        self.groups = {n: groups[str(s.goal)] for n, s in enumerate(stops) if s.goal in groups}
        for number, places in self.groups.items():
            chosen = before[number].goal if number < len(before) else ""
            self.choose(number, str(chosen) if chosen in places else places[0])
        self.station_stops = tuple(
            number
            for number, stop in enumerate(stops)
            if stop.actions or stop.planned_stay >= LONG_STAY or number in self.groups
        )
        left = stops[self.stops_done :]
        self.action_types = tuple(sorted({action_type(a) for stop in left for a in stop.actions}))
        self.turn = self.next_turn(self.stops_done)

    def choose(self, number: int, place: str) -> None:
        """Of the group of that stop."""
        stop = self.task.stops[number]
        heading = self._headings.get(place) if stop.heading is None else stop.heading
        if (chosen := replace(stop, goal=place, heading=heading)) != self.stops[number]:
            self.stops = (*self.stops[:number], chosen, *self.stops[number + 1 :])

    def pending(self, number: int) -> PendingStop:
        return PendingStop(self, number, self.stops[number])

    def next_turn(self, first: int) -> Hold | None:
        """Before its first station from that stop on. A task does not even begin without."""
        number = next((each for each in self.station_stops if each >= first), None)
        return None if number is None else Hold(number if first else number * self.is_begun)

    def is_held(self, number: int, in_turn: bool = True) -> bool:
        """Whether its robot may not set out for that stop. Unless `in_turn`, it has every turn."""
        turn, opening = self.turn, self.opening
        return bool(
            (turn and in_turn and turn.number <= number) or (opening and opening.number <= number)
        )

    @property
    def due_at(self) -> float:
        """When its robot is likely to set out for its next stop, or since when it could."""
        if not (self.turn or self.opening):
            return self.ready_at
        holds = (self.turn, self.opening)
        return max([self.ready_at, *(h.until for h in holds if h and h.number <= self.stops_done)])

    @property
    def is_waiting(self) -> bool:
        """For a release."""
        return self.waiting_since is not None and not self.released

    @property
    def changes_load(self) -> bool:
        """Whether it leaves a load on its robot, or drops one that another task has picked."""
        return self.leaves_loaded(False) or not (self.leaves_loaded(True) or self.begins_with_pick)

    @property
    def can_change_robot(self) -> bool:
        return not (self.task.robot or self.stops_done or self.is_acting or self.is_waiting)

    @property
    def is_begun(self) -> bool:
        """After a restart such a task is queued again, until its robot takes it up."""
        return self.started is not None or self.stops_done > 0

    @property
    def begins_with_pick(self) -> bool:
        return next((s.cargo for s in self.task.stops[self.stops_done :] if s.cargo), "") == PICK

    @property
    def needs_empty_robot(self) -> bool:
        """Its drop would count as that of a load which the robot had before."""
        return not self.is_begun and self.begins_with_pick and not self.leaves_loaded(True)

    def leaves_loaded(self, loaded: bool) -> bool:
        """Whether its robot will be loaded at the end, given whether it is now."""
        for stop in self.task.stops[self.stops_done :]:
            loaded = stop.cargo == PICK if stop.cargo else loaded
        return loaded

    def is_starving(self, now: float) -> bool:
        return self.overtaken >= _STARVING_TASKS and now - self.ready_at >= _STARVING_SECONDS

    def report(
        self,
        finished: float | None = None,
        expected: float | None = None,
        waits: tuple[Cause, str] = (Cause.NONE, ""),
    ) -> TaskReport:
        """`waits` says what it waits for, if it has no trouble."""
        expected, task = (
            expected if self.expected_finish is None else self.expected_finish,
            self.task,
        )
        cause, message = (self.cause, self.message) if self.cause else waits
        progress = self.status, self.stops_done, self.started, expected, finished, self.waited
        terms = self.promised, task.deadline, task.priority, task.metadata
        rest = self.waiting_since, self.released, self.runs
        return TaskReport(task.id, self.robot, *progress, message, cause, *terms, *rest)


class PendingStop(NamedTuple):
    """It differs from the task's once that is amended, or another place of its group is chosen."""

    job: Job
    number: int
    stop: Stop

    @property
    def is_last(self) -> bool:
        return self.number + 1 == len(self.job.stops)
