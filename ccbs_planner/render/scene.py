"""What every kind of picture shows: disks that move on a map."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..fleet.reports import GateReport, RobotState, TaskReport
from ..model.building import RIM, Building
from ..model.colours import robot_colour
from ..model.graph import joined_pairs
from ..model.levels import level_of, posts
from ..model.roadmap import Point, Roadmap
from ..model.task import position_of
from ..simulation.recording import Span

Floats = NDArray[np.float64]

_LEAST_RED_WAIT = 10.0  # seconds, so that a shift with next to no waiting has no hot spot
IN_TROUBLE = (RobotState.STUCK.value, RobotState.SILENT.value, RobotState.FAULT.value)


@dataclass(frozen=True)
class DrawnRobot:
    """`motion` has rows of t, x, y and yaw. The yaw is not wrapped, and NaN if it is unknown."""

    name: str
    radius: float
    colour: str
    motion: Floats
    goal: Point | None = None
    spans: Sequence[Span] = ()

    def pose(self, time: float) -> list[float]:
        after = int(self.motion[:, 0].searchsorted(time, side="right"))
        near = self.motion[max(after - 1, 0) : after + 1]
        return [float(np.interp(time, near[:, 0], column)) for column in near[:, 1:].T]

    def state(self, time: float) -> str:
        begun = bisect_right(self.spans, time, key=lambda span: span.begin)
        return self.spans[max(begun - 1, 0)].state if self.spans else ""


class Closed(NamedTuple):
    """What is closed from the time `begin`: rows of x0, y0, x1 and y1. A vertex has no length."""

    begin: float
    segments: Floats


class Gates(NamedTuple):
    """How the lifts and doors are from the time `begin`."""

    begin: float
    states: Sequence[GateReport]


class Scene:
    """Disks on a map, under a caption of `facts` and a `notice`.

    `lanes` are pairs of `vertices`, each edge once. `low` and `high` are the view's corners.
    `zones` are segments as in `Closed`, and `stations` are named points. `rim` is the largest
    robot's radius. The rest is for a shift: its `tasks`, its `waits` as rows of x, y and seconds,
    and the `lookahead` in seconds for which a path is drawn.

    A building's `levels` are boxes by their names. `lifts` has a name, a level and a point for each
    cabin, and `doors` a name and a segment for each doorway.
    """

    def __init__(
        self,
        roadmap: Roadmap | None,
        disks: Sequence[DrawnRobot],
        duration: float,
        facts: Sequence[str],
        notice: str = "",
        rim: float = 0.0,
    ) -> None:
        self.disks, self.duration, self.facts, self.notice = disks, duration, facts, notice
        self.title = "Fleet plan"
        self.lookahead = math.inf
        self.names: Sequence[str] = ()  # of the vertices, if they are to be written
        self.stations: dict[str, Point] = {}
        self.waits: Floats = np.empty((0, 3))
        self.closures: list[Closed] = []
        self.tasks: Sequence[TaskReport] = ()
        self.gates: list[Gates] = []

        self.vertices = roadmap.positions if roadmap else np.empty((0, 2))
        self.obstacles = [
            [np.array(ring, dtype=float).reshape(-1, 2) for ring in (each.outline, *each.holes)]
            for each in (roadmap.obstacles if roadmap else ())
        ]
        self.lanes, self.one_way = np.empty((0, 2), dtype=np.int32), np.empty(0, dtype=bool)
        self.zones: Floats = np.empty((0, 4))
        self.chargers = self.parking = self.no_waiting = np.empty((0, 2))
        if roadmap:
            self.chargers, self.parking, self.no_waiting = (
                segments(roadmap, names, ())[:, :2]
                for names in (roadmap.chargers, roadmap.parking, roadmap.no_waiting)
            )
            rows, self.one_way = joined_pairs(roadmap)
            self.lanes = roadmap.arcs[rows]
            zones = [segments(roadmap, zone.vertices, zone.edges) for zone in roadmap.zones]
            self.zones = np.concatenate([self.zones, *zones])
        self.building = roadmap.building if roadmap else Building()
        self.levels, self.lifts, self.doors = _building(roadmap) if roadmap else ({}, [], [])

        centres = np.concatenate([self.vertices, *(disk.motion[:, 1:3] for disk in disks)])
        centres = centres if len(centres) else np.zeros((1, 2))
        self.rim = max((disk.radius for disk in disks), default=rim) or 0.5
        outlines = [*(rings[0] for rings in self.obstacles), *self.levels.values()]
        points = np.concatenate([centres - self.rim, centres + self.rim, *outlines])
        border = np.ptp(points, axis=0).max() / 50
        self.low, self.high = points.min(axis=0) - border, points.max(axis=0) + border

    @property
    def is_shift(self) -> bool:
        return math.isfinite(self.lookahead)


def _building(
    roadmap: Roadmap,
) -> tuple[dict[str, Floats], list[tuple[str, str, Point]], list[tuple[str, Floats]]]:
    building, rim = roadmap.building, RIM * (1 + 1j)

    def rows(*points: complex) -> Floats:
        return np.array([(point.real, point.imag) for point in points])

    levels = {each.name: rows(each.low - rim, each.high + rim) for each in building.levels}
    lifts = [
        (lift.name, level_of(cabin, roadmap).name, position_of(cabin, roadmap))
        for lift in building.lifts
        for cabin in lift.cabins
    ]
    doors = [(door.name, rows(*line)) for door in building.doors for line in posts(door, roadmap)]
    return levels if building.has_storeys else {}, lifts, doors


def segments(roadmap: Roadmap, vertices: Sequence[str], edges: Sequence[tuple[str, str]]) -> Floats:
    ends = [*((name, name) for name in vertices), *edges]
    return roadmap.positions[[roadmap.index(name) for pair in ends for name in pair]].reshape(-1, 4)


def named_places(roadmap: Roadmap) -> dict[str, Point]:
    """Its stations, and the chargers and parking places that have no station's name."""
    vertices = {name: at[0] for name, at in roadmap.stations.items()}
    named = set(vertices.values())
    vertices |= {name: name for name in (*roadmap.chargers, *roadmap.parking) if name not in named}
    return {name: position_of(vertex, roadmap) for name, vertex in vertices.items()}


def colour_of(index: int) -> str:
    return "#" + bytes(round(255 * part) for part in robot_colour(index)).hex()


def heat_colours(waits: Floats) -> list[str]:
    """From a pale yellow for the shortest wait to a strong red for the longest, with opacity."""
    shares = np.sqrt(waits[:, 2:] / waits[:, 2].max(initial=_LEAST_RED_WAIT))
    colours = (1 - shares) * (255, 214, 80, 70) + shares * (226, 52, 20, 220)
    return ["#" + bytes(each).hex() for each in colours.round().astype(int).tolist()]
