"""A roadmap's levels, lifts and doors.

The levels lie side by side in one plane, so that no search has to know of them. A roadmap's
`positions` are in that plane. Files, messages and robots have each level's own coordinates.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .errors import InputError, at_most, check_name, checked_point, shown, suggestion, within
from .shapes import Point

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

MAX_LEVELS = 200
RIM = 3.0  # metres around a level's lanes and walls that still belong to it
_LONGEST_TIME = 3600.0  # seconds
_PICTURE = 1.6  # the width of a screen over its height
_DIGITS = 7  # of a coordinate, which lose nothing but what the shift has added


class Level(NamedTuple):
    """`offset` leads from its own coordinates to the plane, where it spans `low` to `high`."""

    name: str
    offset: complex
    low: complex
    high: complex

    def own(self, point: complex) -> Point:
        if not self.offset:
            return point.real, point.imag
        point -= self.offset
        return round(point.real, _DIGITS), round(point.imag, _DIGITS)

    def nearest(self, point: complex) -> complex:
        """The point of the plane itself, if it is within this level's rim."""
        return complex(
            min(max(point.real, self.low.real - RIM), self.high.real + RIM),
            min(max(point.imag, self.low.imag - RIM), self.high.imag + RIM),
        )


@dataclass(frozen=True)
class Lift:
    """It has one of its `cabins` on each level that it serves, and holds one robot.

    Its door takes `door_time` seconds to open, and again to shut. It takes `floor_time` from one
    level to the next. Vertices within `reach` metres of a cabin are inside the lift too.
    """

    name: str
    cabins: Sequence[str]
    door_time: float = 4.0
    floor_time: float = 5.0
    reach: float = 0.0

    def __post_init__(self) -> None:
        check_name(self.name, "a lift's name")
        object.__setattr__(self, "cabins", tuple(self.cabins))
        within(self.door_time, 0, _LONGEST_TIME, "the door_time")
        within(self.floor_time, 0, _LONGEST_TIME, "the floor_time")
        within(self.reach, 0, 10, "the reach")

    def trip_time(self, start: int, end: int) -> float:
        """From open on one level to open on another. The levels are given by their numbers."""
        return 2 * self.door_time + abs(end - start) * self.floor_time if start != end else 0.0


@dataclass(frozen=True)
class Door:
    """It stands across the middle of its `edges`, and takes `time` seconds to open.

    `line` has its two posts in its level's own coordinates, where they are known.
    """

    name: str
    edges: Sequence[tuple[str, str]]
    time: float = 4.0
    line: Sequence[Point] = ()

    def __post_init__(self) -> None:
        check_name(self.name, "a door's name")
        edges = {frozenset(edge): (edge[0], edge[1]) for edge in self.edges}
        object.__setattr__(self, "edges", tuple(edges.values()))
        object.__setattr__(self, "line", tuple(checked_point(at, "a post") for at in self.line))
        within(self.time, 0, _LONGEST_TIME, "the time")
        if len(self.line) not in (0, 2):
            raise InputError("its line must be two points, [[x, y], [x, y]]")


@dataclass(frozen=True)
class Building:
    """`levels` has the lowest first, and is empty for a map that names none.

    It is true if a fleet has anything to mind: several levels, or a door.
    """

    levels: tuple[Level, ...] = ()
    lifts: tuple[Lift, ...] = ()
    doors: tuple[Door, ...] = ()

    def __bool__(self) -> bool:
        return self.has_storeys or bool(self.doors)

    @property
    def has_storeys(self) -> bool:
        return len(self.levels) > 1

    @property
    def gate_names(self) -> list[str]:
        """Those of its lifts and doors."""
        return [each.name for each in self.lifts] + [each.name for each in self.doors]

    @cached_property
    def numbers(self) -> Mapping[str, int]:
        return {level.name: number for number, level in enumerate(self.levels)}

    @cached_property
    def storey_height(self) -> float:
        """For RViz: far more than a real one, so that one level does not hide the next."""
        return float(max([3, *(round(0.4 * abs(each.high - each.low)) for each in self.levels)]))

    def level(self, name: str) -> Level:
        if name not in self.numbers:
            hint = suggestion(name, self.numbers)
            raise InputError(f"no level is named {shown(name)}; it has {self.listed()}{hint}")
        return self.levels[self.numbers[name]]

    def listed(self) -> str:
        return ", ".join(shown(level.name) for level in self.levels[:30]) or "none"

    def numbers_at(self, points: ArrayLike) -> NDArray[np.intp]:
        """The level of each point of the plane. They are given as rows of x and y."""
        xs, ys = np.reshape(points, (-1, 2)).T
        numbers = np.zeros(len(xs), dtype=np.intp)
        for number, (_, _, low, _) in enumerate(self.levels[1:], 1):
            # Later levels lie further right or further up, so the last that fits is the one.
            numbers[(xs >= low.real - RIM) & (ys >= low.imag - RIM)] = number
        return numbers

    def level_at(self, point: complex) -> Level:
        """Without levels, one that has no name and shifts nothing."""
        for level in reversed(self.levels):
            if point.real >= level.low.real - RIM and point.imag >= level.low.imag - RIM:
                return level
        return self.levels[0] if self.levels else Level("", 0j, 0j, 0j)

    def own(self, points: ArrayLike) -> NDArray[np.float64]:
        """Rows of x and y in the plane, in the coordinates of their levels."""
        rows = np.asarray(points, dtype=float).reshape(-1, 2)
        if not self.has_storeys:
            return rows
        offsets = np.array([(each.offset.real, each.offset.imag) for each in self.levels])
        own: NDArray[np.float64] = (rows - offsets[self.numbers_at(rows)]).round(_DIGITS)
        return own

    def in_plane(self, point: Sequence[float], level: str) -> complex:
        """From a level's own x and y. One far off its map is put on that level's rim."""
        own = complex(point[0], point[1])
        if not self.has_storeys or level not in self.numbers:
            return own
        found = self.level(level)
        return found.nearest(own + found.offset)

    def check_named(self, place: object) -> None:
        """Refuses a position where it could be on any level."""
        if self.has_storeys and not isinstance(place, str):
            raise InputError(
                f"{shown(place)} could be on any level: name a vertex, or a station of one level"
            )


def side_by_side(extents: Mapping[str, ArrayLike]) -> tuple[Level, ...]:
    """Lays levels out in rows, from the bottom left. Each comes with rows of x and y to cover."""
    at_most(len(extents), MAX_LEVELS, "levels")
    boxes = {}
    for name, points in extents.items():
        check_name(name, "a level's name")
        if not len(rows := np.reshape(points, (-1, 2))):
            raise InputError(f"level {name!r} has no vertices")
        # Offsets of whole metres keep the digits of most coordinates as they are.
        boxes[name] = complex(*np.floor(rows.min(axis=0))), complex(*np.ceil(rows.max(axis=0)))
    sizes = [high - low for low, high in boxes.values()]
    width, height = max(size.real for size in sizes), max(size.imag for size in sizes)
    gap = 2 * RIM + 1 + round(max(width, height) / 20)
    width, height = width + gap, height + gap
    columns = min(
        range(1, len(boxes) + 1),
        key=lambda count: max(count * width / _PICTURE, math.ceil(len(boxes) / count) * height),
    )
    origin, levels = next(iter(boxes.values()))[0], []
    for number, (name, (low, high)) in enumerate(boxes.items()):
        row, column = divmod(number, columns)
        offset = origin + complex(column * width, row * height) - low
        levels.append(Level(name, offset, low + offset, high + offset))
    return tuple(levels)
