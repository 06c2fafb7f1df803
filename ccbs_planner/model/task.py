"""Work for a robot: the places to visit, and what to do at each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .errors import (
    InputError,
    at_most,
    check_name,
    checked_point,
    finite,
    located,
    shown,
    suggestion,
    whole,
    within,
)
from .limits import MAX_TIME
from .roadmap import Point, Roadmap

MAX_STOPS = 1000
MAX_PRIORITY = 1_000_000
_LAST_DEADLINE = 1e11  # A Unix time in milliseconds lies beyond it.
PICK, DROP = "pick", "drop"


@dataclass(frozen=True)
class Stop:
    """A place at which a robot comes to rest. `goal` is a vertex's name or a position.

    The robot turns to `heading`, if there is one, and stays for `dwell` seconds. `actions`, such
    as a pick, are passed on to the robot's link, and the robot is held until they have finished.
    With the `cargo` "pick" the robot is loaded from here on, until a stop with "drop".
    """

    goal: str | tuple[float, float]
    heading: float | None = None
    dwell: float = 0.0
    actions: Sequence[Mapping[str, Any]] = ()
    cargo: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.goal, str):
            object.__setattr__(self, "goal", checked_point(self.goal, "the goal"))
        if self.heading is not None:
            finite(self.heading, "the heading")
        within(self.dwell, 0, MAX_TIME, "the dwell")
        object.__setattr__(self, "actions", tuple(self.actions))
        if self.cargo not in ("", PICK, DROP):
            hint = suggestion(self.cargo, (PICK, DROP))
            raise InputError(f"the cargo must be {PICK} or {DROP}, not {shown(self.cargo)}{hint}")


@dataclass(frozen=True)
class Task:
    """Stops to visit in order, beginning no earlier than `at` on the fleet's clock.

    Without a `robot`, the fleet chooses one that has every capability that the task `requires`.
    With `pin`, the robot stays at the last stop until its next task, and does not make way. A task
    with a higher `priority` is begun first. `deadline` is when it should be finished, on the same
    clock as `at`; a late task is still done.
    """

    id: str
    stops: Sequence[Stop]
    robot: str = ""
    at: float = 0.0
    pin: bool = False
    priority: int = 0
    deadline: float | None = None
    requires: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_name(self.id, "a task's id")
        object.__setattr__(self, "stops", tuple(self.stops))
        with located(f"task {self.id!r}"):
            if not self.stops:
                raise InputError("it has no stops")
            at_most(len(self.stops), MAX_STOPS, "stops")
            finite(self.at, "its time")
            whole(self.priority, -MAX_PRIORITY, MAX_PRIORITY, "its priority")
            if self.deadline is not None and finite(self.deadline, "its deadline") > _LAST_DEADLINE:
                raise InputError(
                    f"its deadline must be in seconds, and {self.deadline:g} is too far"
                )
            object.__setattr__(self, "requires", capability_names(self.requires))


def capability_names(names: Iterable[str]) -> tuple[str, ...]:
    """Sorted, and each once."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"capabilities are a list of names, not {shown(names)}")
    names = tuple(names)
    for name in names:
        check_name(name, "a capability")
    return tuple(sorted(set(names)))


def position_of(place: str | Point, roadmap: Roadmap) -> Point:
    if not isinstance(place, str):
        roadmap.building.check_named(place)
        return place
    x, y = roadmap.positions[roadmap.index(place)].tolist()
    return x, y


def own_position(place: str | Point, roadmap: Roadmap) -> Point:
    """On the map of its level, where `position_of` is in the plane."""
    point = complex(*position_of(place, roadmap))
    return roadmap.building.level_at(point).own(point)
