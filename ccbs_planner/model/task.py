"""Work for a robot: the places to visit, and what to do at each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .errors import InputError, at_most, check_name, checked_point, finite, located, within
from .limits import MAX_TIME
from .roadmap import Point, Roadmap

MAX_STOPS = 1000


@dataclass(frozen=True)
class Stop:
    """A place at which a robot comes to rest. `goal` is a vertex's name or a position.

    The robot turns to `heading`, if there is one, and stays for `dwell` seconds. `actions`, such
    as a pick, are passed on to the robot's link, and the robot is held until they have finished.
    """

    goal: str | tuple[float, float]
    heading: float | None = None
    dwell: float = 0.0
    actions: Sequence[Mapping[str, Any]] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.goal, str):
            object.__setattr__(self, "goal", checked_point(self.goal, "the goal"))
        if self.heading is not None:
            finite(self.heading, "the heading")
        within(self.dwell, 0, MAX_TIME, "the dwell")
        object.__setattr__(self, "actions", tuple(self.actions))


@dataclass(frozen=True)
class Task:
    """Stops to visit in order, beginning no earlier than `at` on the fleet's clock.

    Without a `robot`, it goes to the one that can do it soonest. With `pin`, the robot stays at
    the last stop until its next task, and does not make way.
    """

    id: str
    stops: Sequence[Stop]
    robot: str = ""
    at: float = 0.0
    pin: bool = False

    def __post_init__(self) -> None:
        check_name(self.id, "a task's id")
        object.__setattr__(self, "stops", tuple(self.stops))
        with located(f"task {self.id!r}"):
            if not self.stops:
                raise InputError("it has no stops")
            at_most(len(self.stops), MAX_STOPS, "stops")
            finite(self.at, "its time")


def position_of(place: str | Point, roadmap: Roadmap) -> Point:
    if not isinstance(place, str):
        return place
    x, y = roadmap.positions[roadmap.index(place)].tolist()
    return x, y
