"""A stretch of a fleet's work: its robots, their tasks, and what happens to them meanwhile."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from .battery import Battery
from .problem import Closures, Place
from .roadmap import Point, Roadmap
from .task import Task, position_of
from .vehicle import Vehicle


@dataclass(frozen=True)
class ShiftRobot:
    """`closed` holds for this robot alone. A `pinned` one does not make way while it is idle."""

    vehicle: Vehicle
    start: Place
    heading: float = 0.0
    closed: Closures = Closures()
    pinned: bool = False
    capabilities: Sequence[str] = ()
    battery: Battery | None = None
    reverses: bool | None = None
    actions: Sequence[str] = ()


class LaneObstacle(NamedTuple):
    """A disk that simulated robots stop before, and that the fleet is not told of."""

    position: Point
    radius: float
    until: float | None = None
    level: str = ""


class EventKind(str, Enum):
    """The values are the keys of a scenario's events."""

    CLOSE = "close"
    OPEN = "open"
    CANCEL = "cancel"
    BREAKDOWN = "breakdown"
    SILENCE = "silence"
    REPAIR = "repair"
    PUT_DOWN = "put_down"
    JOIN = "join"
    LEAVE = "leave"
    PAUSE = "pause"
    RESUME = "resume"
    RELEASE = "release"
    AMEND = "amend"
    RETRY = "retry"
    OBSTACLE = "obstacle"
    EVACUATE = "evacuate"
    SETTINGS = "settings"

    @property
    def names_task(self) -> bool:
        return self in (EventKind.CANCEL, EventKind.RELEASE, EventKind.AMEND, EventKind.RETRY)


@dataclass(frozen=True)
class Event:
    """Something that happens at the time `at`, to `lanes`, or to what has that `name`.

    That is a task or a robot. A lift or a door, which `is_gate`, may break down and be repaired.

    `place` and `heading` say where a robot is put down or joins, if not at its start.
    `terms` are a Closure, a LaneObstacle, the changes of a task or of settings, or a flag.
    """

    at: float
    kind: EventKind
    name: str = ""
    lanes: Closures = Closures()
    place: Place | None = None
    heading: float | None = None
    is_gate: bool = False
    terms: Any = None


@dataclass(frozen=True)
class Shift:
    """A robot does its own `tasks` in their order. `events` are in the order of their times."""

    roadmap: Roadmap
    robots: Sequence[ShiftRobot]
    tasks: Sequence[Task] = ()
    events: Sequence[Event] = ()
    action_times: Mapping[str, float] = field(default_factory=dict)  # seconds, by the type

    def position(self, place: Place) -> Point:
        return position_of(place, self.roadmap)

    def latecomers(self) -> set[str]:
        """The robots that are off the site until they join."""
        first: dict[str, EventKind] = {}
        for event in self.events:
            if event.kind in (EventKind.JOIN, EventKind.LEAVE):
                first.setdefault(event.name, event.kind)
        return {name for name, kind in first.items() if kind is EventKind.JOIN}
