"""The graph that robots drive on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from .building import Building
from .errors import (
    UNPRINTABLE,
    InputError,
    at_most,
    check_name,
    checked_point,
    finite,
    located,
    shown,
    suggestion,
)
from .limits import MAX_ARCS, MAX_COORDINATE, MAX_NAME_LENGTH, MAX_VERTICES, SPEED_RANGE
from .roadmap_index import RoadmapIndex
from .shapes import Obstacle as Obstacle
from .shapes import Point as Point
from .turning import Turning

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .obstacles import Walls

_Self = TypeVar("_Self", bound="Roadmap")
PLACE_KINDS = ("chargers", "parking", "no_waiting")
FIT_TOLERANCE = 1e-9  # a robot fits where its radius is at most the clearance plus this


@dataclass(frozen=True)
class Edge:
    """A straight lane. Only a robot whose radius is at most `clearance` fits on it."""

    start: str
    end: str
    one_way: bool = False
    speed_limit: float = math.inf
    clearance: float = math.inf


@dataclass(frozen=True)
class Zone:
    """A part of the roadmap, such as a door or a narrow aisle, that holds one robot at a time.

    `vertices` are names, and `edges` are pairs of names in either order. A running fleet keeps to
    zones, and so does `plan` if it is given a tolerance.
    """

    name: str
    vertices: Sequence[str] = ()
    edges: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        check_name(self.name, "a zone's name")
        with located(f"zone {self.name!r}"):
            object.__setattr__(self, "vertices", vertex_names(self.vertices, "the vertices"))
            object.__setattr__(self, "edges", name_pairs(self.edges, "an edge"))
            if not (self.vertices or self.edges):
                raise InputError("it has no vertices and no edges")


class GridSource(NamedTuple):
    """The grid that a roadmap's first `vertices` and `arcs` came from, to be stored instead."""

    blocked: NDArray[np.bool_]
    connectedness: int
    vertices: int
    arcs: int


class Generated(NamedTuple):
    """How a roadmap was built in free space. It may lack a way that the map has."""

    method: str
    remedy: str

    def __str__(self) -> str:
        return (
            f"The roadmap was generated from the map's free space, as {self.method}. If the map "
            f"has room for this, the roadmap is the cause: try {self.remedy}"
        )


class Roadmap:
    """Named vertices joined by straight edges. It never changes once made.

    Edges are held as directed `arcs`, rows of two vertex indices: a two-way edge is two arcs.
    `speed_limits` and `clearances` have one entry per arc, and are infinite where there is none.
    No arc's clearance exceeds its distance from the `obstacles`, so an edge that an obstacle cuts
    is of use to no robot. The one exception is the way out of a start that is too near one.
    """

    names: tuple[str, ...]
    positions: NDArray[np.float64]
    arcs: NDArray[np.int32]
    speed_limits: NDArray[np.float64]
    clearances: NDArray[np.float64]
    obstacles: Sequence[Obstacle]
    frame: str
    zones: tuple[Zone, ...]
    grid: GridSource | None = None
    generated: Generated | None = None
    stations: Mapping[str, Sequence[str]] = {}  # a file's other names for vertices
    groups: Mapping[str, Sequence[str]] = {}  # vertices, of which a stop may be made at any
    chargers: tuple[str, ...] = ()  # these three name vertices; see `with_places`
    parking: tuple[str, ...] = ()
    no_waiting: tuple[str, ...] = ()
    turning = Turning()  # see `with_turning`
    building = Building()  # With several levels, `positions` has them side by side.
    _base: Roadmap | None = None  # what `extended` began with; its vertices come first
    _split_edges: Mapping[tuple[str, str], Sequence[str]] = {}  # by stations; each one's vertices

    def __init__(
        self,
        vertices: Mapping[str, Point],
        edges: Iterable[Edge | tuple[str, str]],
        *,
        obstacles: Sequence[Obstacle] = (),
        frame: str = "",
        zones: Sequence[Zone] = (),
    ) -> None:
        self._set_vertices(list(vertices), list(vertices.values()))
        ends: list[int] = []
        limits, clearances, indices = [], [], self._indices
        for edge in map(_as_edge, edges):
            try:
                tail, head = indices[edge.start], indices[edge.end]
            except (KeyError, TypeError):
                with located(f"edge {edge.start} - {edge.end}"):
                    tail, head = self.index(edge.start), self.index(edge.end)
            ways = 1 if edge.one_way else 2
            ends += (tail, head, head, tail)[: 2 * ways]
            limits += [edge.speed_limit] * ways
            clearances += [edge.clearance] * ways
        self._set_arcs(np.reshape(ends, (-1, 2)), limits, clearances)
        self._set_zones(zones)
        self.obstacles, self.frame = obstacles, frame
        self._keep_clear_of_obstacles()

    @classmethod
    def from_arrays(
        cls,
        names: Sequence[str],
        positions: ArrayLike,
        arcs: ArrayLike,
        speed_limits: ArrayLike = math.inf,
        clearances: ArrayLike = math.inf,
        *,
        obstacles: Sequence[Obstacle] = (),
        frame: str = "",
        measured: bool = False,
        zones: Sequence[Zone] = (),
    ) -> Roadmap:
        """The quick way to make a large roadmap. Each arc is one-way.

        `measured` promises that `clearances` already allow for the obstacles.
        """
        roadmap = cls.__new__(cls)
        roadmap._set_vertices(names, positions)
        roadmap._set_arcs(arcs, speed_limits, clearances)
        roadmap._set_zones(zones)
        roadmap.obstacles, roadmap.frame = obstacles, frame
        if not measured:
            roadmap._keep_clear_of_obstacles()
        return roadmap

    def __repr__(self) -> str:
        return f"<Roadmap of {len(self.names)} vertices and {len(self.arcs)} arcs>"

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._indices

    def index(self, name: str) -> int:
        """The row of `positions` that holds the named vertex."""
        if name not in self:
            raise InputError(f"unknown vertex {shown(name)}{suggestion(name, self._indices)}")
        return self._indices[name]

    def fits(self, radius: float) -> NDArray[np.bool_]:
        """For each arc, whether a robot of that radius may use it."""
        return radius <= self.clearances + FIT_TOLERANCE

    def arcs_between(self, edges: Sequence[tuple[str, str]]) -> NDArray[np.intp]:
        """The rows of `arcs` that join any of these pairs of named vertices, either way round."""
        if not edges:
            return np.empty(0, dtype=np.intp)
        edges = self._in_pieces(edges)
        ends = np.array([[self.index(name) for name in edge] for edge in edges])
        keys, rows = self._arcs_by_edge
        wanted = self._edge_keys(ends)
        firsts, lasts = keys.searchsorted(wanted), keys.searchsorted(wanted, side="right")
        for missing in np.flatnonzero(firsts == lasts)[:1]:
            start, end = edges[missing]
            raise InputError(f"no edge joins {start!r} and {end!r}")
        return np.unique(np.concatenate([rows[a:b] for a, b in zip(firsts, lasts, strict=True)]))

    def arcs_along(self, pairs: Sequence[tuple[str, str]]) -> NDArray[np.intp]:
        """The rows of `arcs` that lead from the first vertex of such a pair to its second."""
        pairs = self._in_pieces(pairs)
        rows, count = self.arcs_between(pairs), len(self.names)
        present = self.arcs[rows, 0].astype(np.int64) * count + self.arcs[rows, 1]
        wanted = [self.index(start) * count + self.index(end) for start, end in pairs]
        for missing in np.flatnonzero(~np.isin(wanted, present))[:1]:
            start, end = pairs[missing]
            raise InputError(f"the edge from {start!r} to {end!r} leads only the other way")
        return rows[np.isin(present, wanted)]

    def with_turning(self: _Self, turning: Turning) -> _Self:
        """A copy with these rules for turning and facing in place of its own."""
        roadmap, vertices = copy(self), vertex_names(turning.vertices, "the vertices")
        edges, forwards, backwards = (
            self._in_pieces(name_pairs(each, "an edge")) for each in turning[1:4]
        )
        for name in (*vertices, *turning.headings):
            self.index(name)
        self.arcs_between(edges)
        self.arcs_along([*forwards, *backwards])
        for start, end in sorted(set(forwards) & set(backwards)):
            raise InputError(f"from {start!r} to {end!r} is both forwards and backwards")
        headings = {name: finite(each, "a heading") for name, each in turning.headings.items()}
        roadmap.turning = Turning(vertices, edges, forwards, backwards, headings)
        return roadmap

    def with_zones(self, zones: Sequence[Zone]) -> Roadmap:
        """A copy that has these zones in place of its own."""
        roadmap = copy(self)
        roadmap._set_zones(zones)
        if self._split_edges:
            roadmap.zones = tuple(replace(z, edges=self._in_pieces(z.edges)) for z in zones)
        return roadmap

    def with_names(
        self: _Self, stations: Mapping[str, Sequence[str]], groups: Mapping[str, Sequence[str]]
    ) -> _Self:
        """A copy with these stations and groups in place of its own. Each lists vertices."""
        roadmap = copy(self)
        for kind, named in (("station", stations), ("group", groups)):
            for name, vertices in named.items():
                check_name(name, f"a {kind}'s name")
                with located(f"{kind} {name!r}"):
                    if not [self.index(each) for each in vertex_names(vertices, "its places")]:
                        raise InputError("it has no places")
                    if kind == "group" and (name in self or name in stations):
                        raise InputError("a vertex or a station has that name already")
        roadmap.stations = dict(stations)
        roadmap.groups = {name: tuple(dict.fromkeys(each)) for name, each in groups.items()}
        return roadmap

    def with_places(
        self: _Self,
        *,
        chargers: Sequence[str] = (),
        parking: Sequence[str] = (),
        no_waiting: Sequence[str] = (),
    ) -> _Self:
        """A copy with these vertices as its chargers, its parking, and where nobody may wait."""
        roadmap = copy(self)
        for key, names in zip(PLACE_KINDS, (chargers, parking, no_waiting), strict=True):
            with located(key):
                names = tuple(dict.fromkeys(vertex_names(names, "the places")))
                for name in names:
                    self.index(name)
            setattr(roadmap, key, names)
        for name in sorted({*roadmap.chargers, *roadmap.parking} & set(roadmap.no_waiting)):
            raise InputError(f"no robot may wait at {name!r}, so none can charge or park there")
        for lift in self.building.lifts:
            for name in sorted({*roadmap.chargers, *roadmap.parking} & set(lift.cabins)):
                raise InputError(f"no robot may stay in the cabin {name!r}, to charge or to park")
        return roadmap

    @property
    def places(self) -> dict[str, tuple[str, ...]]:
        """The arguments of `with_places` that give a roadmap these places. No kind is empty."""
        return {kind: names for kind in PLACE_KINDS if (names := getattr(self, kind))}

    @cached_property
    def walls(self) -> Walls:
        """The obstacles, indexed to measure distances."""
        from .obstacles import Walls

        return Walls(self.obstacles)

    @cached_property
    def _index(self) -> RoadmapIndex:
        return RoadmapIndex(self.positions, self.arcs, self.clearances)

    def extended(
        self,
        names: Sequence[str],
        positions: ArrayLike,
        arcs: ArrayLike,
        speed_limits: ArrayLike,
        clearances: ArrayLike,
    ) -> Roadmap:
        """A copy with more vertices and arcs at the end. Their clearances are taken as given."""
        roadmap = Roadmap.from_arrays(
            (*self.names, *names),
            np.concatenate([self.positions, _pairs(positions, "positions")]),
            np.concatenate([self.arcs, _pairs(arcs, "arcs")]),
            np.append(self.speed_limits, speed_limits),
            np.append(self.clearances, clearances),
            obstacles=self.obstacles,
            frame=self.frame,
            measured=True,
            zones=self.zones,
        )
        roadmap.grid, roadmap.generated = self.grid, self.generated
        roadmap._base = self._base or self
        vars(roadmap).update(self.places, turning=self.turning, _split_edges=self._split_edges)
        roadmap.stations, roadmap.groups = self.stations, self.groups
        roadmap.building = self.building
        return roadmap

    def _with_graph(
        self: _Self, names: Sequence[str], positions: ArrayLike, *arcs: ArrayLike
    ) -> _Self:
        """A copy that keeps all else. The arguments are those of `from_arrays`, and measured."""
        roadmap = copy(self)
        for cached in ("_index", "_arcs_by_edge"):
            vars(roadmap).pop(cached, None)
        roadmap._set_vertices(names, positions)
        roadmap._set_arcs(*arcs)
        return roadmap

    def _in_pieces(self, edges: Sequence[tuple[str, str]]) -> Sequence[tuple[str, str]]:
        """An edge that a station has split is still known by its ends."""
        if not self._split_edges:
            return edges
        ways = (self._split_edges.get((start, end), (start, end)) for start, end in edges)
        return tuple(piece for way in ways for piece in pairwise(way))

    def _set_vertices(self, names: Sequence[str], positions: Any) -> None:
        at_most(len(names), MAX_VERTICES, "vertices")
        if len(names) == 0:
            raise InputError("the roadmap has no vertices")
        self.names = tuple(names)
        _check_names(self.names)
        self._indices = dict(zip(self.names, range(len(self.names)), strict=True))
        if len(self._indices) < len(self.names):
            repeated = next(n for i, n in enumerate(self.names) if self._indices[n] != i)
            raise InputError(f"vertex {repeated!r} is named twice")
        try:
            self.positions = _frozen(_pairs(positions, "positions"), np.float64)
            if len(self.positions) != len(names):
                raise InputError(f"{len(names)} vertices have {len(self.positions)} positions")
            if not (np.abs(self.positions) <= MAX_COORDINATE).all():
                raise InputError("a position is out of range")
        except InputError:
            for name, position in zip(self.names, positions, strict=False):
                checked_point(position, f"vertex {name!r}: the position")
            raise

    def _set_arcs(self, arcs: ArrayLike, speed_limits: ArrayLike, clearances: ArrayLike) -> None:
        ends = _pairs(arcs, "arcs")
        at_most(len(ends), MAX_ARCS, "arcs")
        known = (ends >= 0) & (ends < len(self.names))
        if ends.dtype.kind == "f":
            known &= ends == np.floor(ends)
        if not known.all():
            raise InputError(
                f"edge {ends[known.all(axis=1).argmin()].tolist()}: no vertex has that index; "
                f"the roadmap has {len(self.names)}"
            )
        self.arcs = _frozen(ends, np.int32)
        self.speed_limits = self._per_arc(speed_limits, SPEED_RANGE[0], "speed limit")
        self.clearances = self._per_arc(clearances, 0, "clearance")

    def _set_zones(self, zones: Sequence[Zone]) -> None:
        self.zones = tuple(zones)
        names: set[str] = set()
        for zone in self.zones:
            if not isinstance(zone, Zone):
                raise InputError(f"a zone must be a Zone, not {shown(zone)}")
            if zone.name in names:
                raise InputError(f"zone {zone.name!r} is named twice")
            names.add(zone.name)
            with located(f"zone {zone.name!r}"):
                for vertex in zone.vertices:
                    self.index(vertex)
                self.arcs_between(zone.edges)

    def _edge_keys(self, ends: NDArray[Any]) -> NDArray[np.int64]:
        """One number for each pair of vertices, whichever way round it is."""
        keys: NDArray[np.int64] = np.minimum(*ends.T, dtype=np.int64)
        keys *= len(self.names)
        keys += np.maximum(*ends.T)
        return keys

    @cached_property
    def _arcs_by_edge(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        keys = self._edge_keys(self.arcs)
        rows = keys.argsort(kind="stable")
        return keys[rows], rows

    def _per_arc(self, values: ArrayLike, least: float, what: str) -> NDArray[np.float64]:
        try:
            # One value for all arcs is stored once.
            array = np.broadcast_to(_frozen(values, np.float64), len(self.arcs))
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"there must be one number for each arc's {what}") from None
        for row in np.flatnonzero(~(array >= least))[:1]:
            start, end = (self.names[vertex] for vertex in self.arcs[row])
            raise InputError(
                f"edge {start} - {end}: the {what} must be {least:g} or more, not {array[row]:g}"
            )
        return array

    def _keep_clear_of_obstacles(self) -> None:
        if self.obstacles:
            count = len(self.names)
            edges, edge_of_arc = np.unique(self._edge_keys(self.arcs), return_inverse=True)
            room = self.walls.clearances(
                self.positions[edges // count], self.positions[edges % count]
            )
            self.clearances = _frozen(np.minimum(self.clearances, room[edge_of_arc]), np.float64)


def vertex_names(vertices: Iterable[str], what: str) -> tuple[str, ...]:
    if isinstance(vertices, str):
        raise InputError(f"{what} must be a list of names, not {vertices!r}")
    return tuple(vertices)


def name_pairs(edges: Iterable[tuple[str, str]], what: str) -> tuple[tuple[str, str], ...]:
    edges = tuple(edges)
    for edge in edges:
        if not isinstance(edge, (tuple, list)) or len(edge) != 2:
            raise InputError(f"{what} must be two vertex names, not {shown(edge)}")
    return tuple((start, end) for start, end in edges)


def _as_edge(entry: Edge | tuple[str, str]) -> Edge:
    if isinstance(entry, Edge):
        return entry
    if not isinstance(entry, (tuple, list)) or len(entry) != 2:
        raise InputError(f"an edge must be an Edge or two vertex names, not {shown(entry)}")
    return Edge(*entry)


def _check_names(names: tuple[str, ...]) -> None:
    # All at once first: a grid has tens of thousands.
    try:
        text = "".join(names)
        suspect = not text.isprintable() and UNPRINTABLE.search(text)
        if all(names) and max(map(len, names)) <= MAX_NAME_LENGTH and not suspect:
            return
    except TypeError:
        pass
    for number, name in enumerate(names):
        check_name(name, f"the name of vertex {number}")


def _pairs(values: ArrayLike, what: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty(1)
    if array.size and (array.ndim != 2 or array.shape[1] != 2 or array.dtype.kind not in "iuf"):
        raise InputError(f"the {what} must be pairs of numbers")
    return array.reshape(-1, 2)


def _frozen(values: ArrayLike, kind: type) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, dtype=kind, order="C")
    array.flags.writeable = False
    return array
