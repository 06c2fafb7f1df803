"""Gives places their names, on a roadmap of any kind."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .connectors import Barred, Connectors
from .errors import InputError, check_name, located
from .problem import JOIN_DISTANCE, Place
from .roadmap import Point, Roadmap
from .task import Task

_ON_A_VERTEX = 0.01  # metres


class StationJoiner:
    """Each station becomes a vertex at the end of a short lane, or another name for one.

    If the roadmap's edges `may_split`, a station far from every vertex joins the middle of one.
    """

    def __init__(self, roadmap: Roadmap, radius: float, may_split: bool) -> None:
        self._base, self._radius = roadmap, radius
        whole = np.arange(0 if may_split else len(roadmap.arcs))
        self._connectors = Connectors(roadmap, JOIN_DISTANCE, whole)
        self._vertices: dict[str, int] = {}

    def add(self, name: str, place: str | Point) -> None:
        base = self._base
        check_name(name, "a station's name")
        if name in base or name in base.stations or name in base.groups:
            raise InputError(f"the map has a place named {name!r} already")
        if isinstance(place, str):
            self._vertices[name] = base.index(place)
            return
        base.building.check_named(place)
        distances = np.hypot(*(base.positions - place).T)
        if distances.min() <= _ON_A_VERTEX:
            self._vertices[name] = int(distances.argmin())
            return
        disk = self._connectors.landings.disk(place, self._radius)
        with located(f"station {name!r}"):
            nothing = Barred(np.empty(0, dtype=np.intp), ())
            self._vertices[name] = self._connectors.join_goal(name, disk, nothing, str(disk))

    def roadmap(self) -> Roadmap:
        """The pieces of an edge that was split take its place, or they would evade its closure."""
        base, joined = self._base, self._connectors.roadmap()
        names, splits = joined.names, self._connectors.splits()
        kept = np.ones(len(joined.arcs), dtype=bool)
        kept[list(splits)] = False
        columns = (each[kept] for each in (joined.arcs, joined.speed_limits, joined.clearances))
        roadmap = base._with_graph(names, joined.positions, *columns)
        ways = [tuple(names[vertex] for vertex in way) for way in splits.values()]
        ways += [way[::-1] for way in ways]
        roadmap._split_edges = {**base._split_edges, **{(way[0], way[-1]): way for way in ways}}
        stations: Mapping[str, list[str]] = {
            name: [names[vertex]] for name, vertex in self._vertices.items()
        }
        roadmap = roadmap.with_zones(base.zones).with_turning(base.turning)
        return roadmap.with_names({**base.stations, **stations}, base.groups)


def vertex_at(place: Place, roadmap: Roadmap) -> Place:
    """The vertex's own name, if `place` is a station's other name for it."""
    is_alias = isinstance(place, str) and place not in roadmap and place in roadmap.stations
    return roadmap.stations[str(place)][0] if is_alias else place


def at_vertices(task: Task, roadmap: Roadmap) -> Task:
    goals = [vertex_at(stop.goal, roadmap) for stop in task.stops]
    if goals == [stop.goal for stop in task.stops]:
        return task
    return replace(task, stops=[replace(s, goal=g) for s, g in zip(task.stops, goals, strict=True)])
