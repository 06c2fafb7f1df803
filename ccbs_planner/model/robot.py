"""One robot of a problem: its size and limits, its start and its goal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .closures import Closures
from .errors import check_name, checked_point, located, within
from .limits import MAX_TIME, RADIUS_RANGE, SPEED_RANGE
from .shapes import Point
from .vehicle import LIMITS, Vehicle, ideal_vehicle

Place = str | Point
MOTION_FIELDS = ("drive", *LIMITS, "heading", "goal_heading")


@dataclass(frozen=True)
class Robot:
    """A disk with a task. `start` and `goal` are a vertex's name or a position.

    With `goal=None` it is parked: it never moves, and the others are planned around it.
    It stands at its start until `start_time`. `closed` holds for this robot alone.

    If it states any of the fields from `drive` on, it is timed: it is planned with ramps and turns,
    and a limit that it leaves out is that of a `Vehicle`. `heading` is its yaw at the start; left
    out, it faces along its first edge. `goal_heading` is the yaw to which it turns at its goal.
    """

    name: str
    start: Place
    goal: Place | None
    radius: float
    speed: float = 1.0
    start_time: float = 0.0
    closed: Closures = Closures()
    drive: str | None = None
    acceleration: float | None = None
    turn_rate: float | None = None
    turn_acceleration: float | None = None
    heading: float | None = None
    goal_heading: float | None = None

    def __post_init__(self) -> None:
        check_name(self.name, "a robot's name")
        with located(f"robot {self.name!r}"):
            checked = {
                "start": _checked_place(self.start, "the start"),
                "goal": None if self.goal is None else _checked_place(self.goal, "the goal"),
                "radius": within(self.radius, *RADIUS_RANGE, "the radius"),
                "speed": within(self.speed, *SPEED_RANGE, "the speed"),
                "start_time": within(self.start_time, 0, MAX_TIME, "the start time"),
            }
            for field in ("heading", "goal_heading"):
                if (yaw := getattr(self, field)) is not None:
                    checked[field] = within(yaw, -1e3, 1e3, f"the {field.replace('_', ' ')}")
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        if self.timed:
            _ = self.vehicle  # Checks the limits.

    @property
    def timed(self) -> bool:
        """Whether it states a drive, a limit or a heading."""
        return any(getattr(self, field) is not None for field in MOTION_FIELDS)

    @property
    def vehicle(self) -> Vehicle:
        """Its size and limits. Unless it is timed, it has no limit but its speed."""
        if not self.timed:
            return ideal_vehicle(self.name, self.radius, self.speed)
        return self.vehicle_with({})

    def vehicle_with(self, limits: Mapping[str, Any]) -> Vehicle:
        """As it is driven. `limits` hold where it states none, and after them Vehicle's own."""
        stated = {key: v for key in ("drive", *LIMITS) if (v := getattr(self, key)) is not None}
        return Vehicle(self.name, self.radius, self.speed, **{**limits, **stated})


def _checked_place(place: Place, what: str) -> Place:
    return place if isinstance(place, str) else checked_point(place, what)
