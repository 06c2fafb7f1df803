"""The roadmap cut into short pieces, so that a robot can wait or turn back anywhere in a lane."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ...model.errors import InputError
from ...model.problem import JOIN_DISTANCE, Place
from ...model.roadmap import FIT_TOLERANCE, Roadmap, Zone
from ...planning.lifelong import Network
from .piece_index import PieceIndex
from .pieces import cut, whole_edges
from .shafts import Shaft, shafts_of
from .turn_rules import TurnRules

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_POSITIONS = 10_000
_SAME_PLACE = 0.02  # metres
_NO_WAITING = 0.4  # metres around a vertex at which nobody may wait
_ZONE_BORDER = 0.15  # metres; a robot that is less far into a zone's edge is still outside


class ZonePieces(NamedTuple):
    name: str
    vertices: NDArray[np.intp]
    arcs: NDArray[np.intp]
    entrances: NDArray[np.intp]  # the arcs that begin outside
    shape: shapely.Geometry
    interior: shapely.Geometry  # without the pieces that lead in and out


class WayNode(NamedTuple):
    """A point, with the next three fields of a `RouteNode`."""

    point: complex
    vertex: str
    lane: tuple[str, str] | None
    speed_limit: float


class Lanes:
    """The roadmap's vertices keep their numbers, and the vertices between them follow.

    Each arc here is a piece of the roadmap's arc `sources[arc]`, or of none (-1) if it leads to a
    stop beside the lanes, or is one of the `rides` of a lift. Vertices and arcs are only ever
    added, so their numbers stay good.

    Guided vehicles stop only at nodes. With their `curves`, even none, the edges are left `whole`.
    """

    def __init__(
        self, roadmap: Roadmap, piece_length: float, curves: Iterable[Sequence[str]] | None = None
    ) -> None:
        self.roadmap, self.whole = roadmap, curves is not None
        pieces = cut(roadmap, piece_length) if curves is None else whole_edges(roadmap, curves)
        self._curves = pieces.curves
        self.points, self.arcs, self.sources = pieces.points, pieces.arcs, pieces.sources
        self.speed_limits, self.clearances = pieces.speed_limits, pieces.clearances
        self._index = PieceIndex(pieces)
        self.shafts = list(shafts_of(roadmap, pieces))
        self.rides = {arc: ride for shaft in self.shafts for arc, ride in shaft.rides.items()}
        if self.rides:
            ends = [(ride.start.vertex, ride.end.vertex) for ride in self.rides.values()]
            unlimited = np.full(len(ends), np.inf)
            self._add_arcs(ends, np.full(len(ends), -1), unlimited, unlimited)
        self._lift_waits = [0.0] * len(self.shafts)
        self._for_estimates: Network | None = None
        self._indexed = len(self.arcs)
        self._positions: dict[complex, int] = {}  # those that became vertices
        self._at_vertices: dict[complex, int] = {}  # some that were
        self.zones = [self._pieces_of(zone) for zone in roadmap.zones]
        self.zones += map(self._zone_of_lift, self.shafts)
        self._sills = self.points[[roadmap.index(name) for name in roadmap.no_waiting]]
        self.no_waiting = {vertex for point in self._sills for vertex in self._beside(point)}
        self.no_waiting.update(v for s in self.shafts for at in s.landings for v in at.inside)
        self._describe()

    def forbid_waiting(self, shapes: Iterable[shapely.Geometry], reach: float) -> None:
        """At the vertices within `reach` of these, too."""
        before = len(self.no_waiting)
        for shape in shapes:
            ends = np.unique(self.arcs[self.near(shape, reach)[0]])
            self.no_waiting.update(ends[self.distances(ends, shape) < reach].tolist())
        if len(self.no_waiting) > before:
            self._describe()

    def set_lift_waits(self, seconds: list[float]) -> None:
        """What a robot must expect to wait for each of the `shafts`."""
        if seconds != self._lift_waits:
            self._lift_waits, self._for_estimates = seconds, None

    def network_for_estimates(self) -> Network:
        """A ride includes the wait for its lift. The levels overlap, so that a beeline is short."""
        if self.rides and not self._for_estimates:
            rides = {
                arc: (ride.seconds + wait, ride.start.heading)
                for shaft, wait in zip(self.shafts, self._lift_waits, strict=True)
                for arc, ride in shaft.rides.items()
            }
            positions = self.roadmap.building.own(self.network.positions)
            self._for_estimates = self.network._replace(positions=positions, rides=rides)
        return self._for_estimates or self.network

    def lengths(self, arcs: NDArray[np.int32]) -> NDArray[np.float64]:
        """The metres between their ends. A ride has none."""
        ends = self.points[self.arcs[arcs]]
        lengths: NDArray[np.float64] = np.abs(ends[:, 1] - ends[:, 0])
        return lengths * ~np.isin(arcs, list(self.rides)) if self.rides else lengths

    def fits(self, radius: float, reverses: bool) -> NDArray[np.bool_]:
        """The arcs that such a robot can drive, and can get away from again."""
        fits = radius <= self.clearances + FIT_TOLERANCE
        return (
            fits & self.turn_rules.without_reversing if self.turn_rules and not reverses else fits
        )

    def may_turn(self, vertex: int) -> bool:
        return not self.turn_rules or bool(self.turn_rules.may_turn[vertex])

    def name(self, vertex: int) -> str:
        return self.roadmap.names[vertex] if vertex < len(self.roadmap.names) else ""

    def edge_names(self, arc: int) -> tuple[str, str] | None:
        if (source := self.sources[arc]) < 0:
            return None
        tail, head = self.roadmap.arcs[source].tolist()
        return self.roadmap.names[tail], self.roadmap.names[head]

    def way(self, arc: int) -> list[WayNode]:
        """The arc's bends, if it has any, and its head."""
        head, limit, names = int(self.arcs[arc, 1]), float(self.speed_limits[arc]), self.name
        if arc not in self._curves:
            return [WayNode(complex(self.points[head]), names(head), self.edge_names(arc), limit)]
        return [
            WayNode(complex(self.points[end]), names(end), (names(start), names(end)), limit)
            for start, end in self.roadmap.arcs[self._curves[arc]].tolist()
        ]

    def ways(self, arcs: NDArray[np.int32]) -> list[list[WayNode]]:
        """The `way` of each. For many it is several times as quick."""
        sources = self.sources[arcs]
        if self._curves or (sources < 0).any():
            return [self.way(arc) for arc in arcs.tolist()]
        heads, names = self.arcs[arcs, 1], self.roadmap.names
        lanes = [(names[tail], names[head]) for tail, head in self.roadmap.arcs[sources].tolist()]
        vertices = [names[head] if head < len(names) else "" for head in heads.tolist()]
        columns = self.points[heads].tolist(), vertices, lanes, self.speed_limits[arcs].tolist()
        return [[WayNode._make(row)] for row in zip(*columns)]

    def bends_towards(self, vertex: int, position: complex) -> list[complex]:
        """For one that is on or beside a curve which ends there: those that it has yet to pass."""
        if not self._curves or abs(self.points[vertex] - position) <= _SAME_PLACE:
            return []
        here = shape_of([position])
        arcs, distances = self.near(here, JOIN_DISTANCE)
        ends = self.arcs[arcs] == vertex
        # Of two that are as near, the one that leads there.
        order = np.argsort(distances + _SAME_PLACE * ends[:, 0])
        if (arc := next(iter(arcs[order][ends[order].any(axis=1)].tolist()), -1)) < 0:
            return []
        points = self._corners(arc)[:: 1 if self.arcs[arc, 1] == vertex else -1]
        ahead = abs(np.diff(points)).cumsum() > shape_of(points).project(here) + _SAME_PLACE
        return [point for point, is_ahead in zip(points[1:-1], ahead) if is_ahead]

    def made_of(self, rows: NDArray[np.bool_], vertices: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """For each arc, whether it lies on one of those rows of the roadmap, or bends there."""
        found = np.append(rows, False).take(self.sources)
        for arc, parts in self._curves.items():
            found[arc] = rows[parts].any() or vertices[self.roadmap.arcs[parts[1:], 0]].any()
        return found

    def near(
        self, shape: shapely.Geometry, reach: float
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The arcs within reach of a shape, and their distances from it."""
        west, south, east, north = shape.bounds
        arcs = self._index.near_box(west - reach, south - reach, east + reach, north + reach)
        arcs = np.append(arcs, np.arange(self._indexed, len(self.arcs)))
        distances = shapely.distance(self._lines_of(arcs, self.points[self.arcs[arcs]]), shape)
        return arcs[distances <= reach], distances[distances <= reach]

    def distances(
        self, vertices: NDArray[np.int32], shape: shapely.Geometry
    ) -> NDArray[np.float64]:
        return shapely.distance(shapely.points(self.network.positions[vertices]), shape)

    def wall_clearances(self, start: complex, ends: NDArray[np.complex128]) -> NDArray[np.float64]:
        """The radius of the widest disk that can drive straight from `start` to each end."""
        if not self.roadmap.obstacles:
            return np.full(len(ends), np.inf)
        return self.roadmap.walls.clearances(_xy(np.full(len(ends), start)), _xy(ends))

    def vertex_of(self, place: Place) -> int:
        """A position that is no vertex becomes one, on its lane or at the end of a connector."""
        if isinstance(place, str):
            return self.roadmap.index(place)
        self.roadmap.building.check_named(place)
        point = complex(*place)
        if (known := self._positions.get(point, self._at_vertices.get(point))) is not None:
            return known
        arcs, distances = self.near(shapely.Point(place), JOIN_DISTANCE)
        ends = np.unique(self.arcs[arcs])
        ends = ends[abs(self.points[ends] - point).argsort()]
        if len(ends) and abs(self.points[ends[0]] - point) <= _SAME_PLACE:
            if len(self._at_vertices) >= _MOST_POSITIONS:
                self._at_vertices.clear()
            return self._at_vertices.setdefault(point, int(ends[0]))
        where = f"({point.real:g}, {point.imag:g})"
        if self.whole:
            raise InputError(f"{where} is no node, and a fleet with guided vehicles needs one")
        if not len(ends):
            raise InputError(f"{where} is more than {JOIN_DISTANCE:g} m from every lane")
        if len(self._positions) >= _MOST_POSITIONS:
            raise InputError(f"{where}: stops have been at {_MOST_POSITIONS:,} positions already")
        new, under = len(self.points), arcs[(distances <= _SAME_PLACE) & (arcs < self._indexed)]
        if len(under):
            # Where lanes cross without a vertex, the stop must not join them.
            pieces = np.sort(self.arcs[under])
            under = under[(pieces == pieces[0]).all(axis=1)]
            pairs = [pair for a, b in self.arcs[under].tolist() for pair in ((a, new), (new, b))]
            rows = under.repeat(2)
            self._add(
                point, pairs, self.sources[rows], self.speed_limits[rows], self.clearances[rows]
            )
        else:
            room = self.wall_clearances(point, self.points[ends])
            if room.max() <= 0:
                raise InputError(f"an obstacle lies between {where} and every lane near it")
            best = int(np.argmax(room >= 0.9 * room.max()))
            pairs = [(ends[best], new), (new, ends[best])]
            self._add(point, pairs, np.full(2, -1), np.full(2, np.inf), np.full(2, room[best]))
        return self._positions.setdefault(point, new)

    def _add(
        self,
        point: complex,
        pairs: list[tuple[int, int]],
        sources: NDArray[np.intp],
        speed_limits: NDArray[np.float64],
        clearances: NDArray[np.float64],
    ) -> None:
        self.points = np.append(self.points, point)
        self._add_arcs(pairs, sources, speed_limits, clearances)
        if (abs(self._sills - point) < _NO_WAITING).any():
            self.no_waiting.add(len(self.points) - 1)
        for index, zone in enumerate(self.zones):
            if np.isin(pairs, self.arcs[zone.arcs]).any():
                self.zones[index] = self._pieces_of(self.roadmap.zones[index])
        self._describe()

    def _add_arcs(
        self,
        pairs: list[tuple[int, int]],
        sources: NDArray[np.intp],
        speed_limits: NDArray[np.float64],
        clearances: NDArray[np.float64],
    ) -> None:
        self.arcs = np.concatenate([self.arcs, np.array(pairs, dtype=np.int32)])
        self.sources = np.append(self.sources, sources)
        self.speed_limits = np.append(self.speed_limits, speed_limits)
        self.clearances = np.append(self.clearances, clearances)

    def _beside(self, point: complex) -> list[int]:
        ends = np.unique(self.arcs[self.near(shape_of([point]), _NO_WAITING)[0]])
        found: list[int] = ends[abs(self.points[ends] - point) < _NO_WAITING].tolist()
        return found

    def _corners(self, arc: int) -> list[complex]:
        return [complex(self.points[self.arcs[arc, 0]]), *(each.point for each in self.way(arc))]

    def _lines_of(
        self, arcs: NDArray[np.int32 | np.intp], ends: NDArray[np.complex128]
    ) -> NDArray[np.object_]:
        """Straight between their `ends`, but for curves."""
        lines = np.asarray(shapely.linestrings(_xy(ends)), dtype=object)
        for index, arc in enumerate(arcs.tolist() if self._curves else ()):
            if arc in self._curves:
                lines[index] = shape_of(self._corners(arc))
        return lines

    def _describe(self) -> None:
        members = [(zone.vertices.tolist(), zone.arcs.tolist()) for zone in self.zones]
        positions = self.points.view(np.float64).reshape(-1, 2)
        curves = {arc: [(at.real, at.imag) for at in self._corners(arc)] for arc in self._curves}
        rules = self.turn_rules = self._turn_rules()
        self.network = Network(
            positions, self.arcs, self.speed_limits, members, sorted(self.no_waiting), curves
        )
        rides = {arc: (ride.seconds, ride.start.heading) for arc, ride in self.rides.items()}
        self.network = self.network._replace(rides=rides, roadmap_vertices=len(self.roadmap.names))
        self._for_estimates = None
        if rules:
            rules.courses[list(rides)] = [heading for _, heading in rides.values()]
            self.network = self.network._replace(turn_rules=rules.at_vertices)

    def _turn_rules(self) -> TurnRules | None:
        if not any(self.roadmap.turning[:4]):
            return None
        return TurnRules(self.roadmap, self.points, self.arcs, self.sources, self._curves)

    def _pieces_of(self, zone: Zone) -> ZonePieces:
        inside = np.zeros(len(self.points), dtype=bool)
        # A robot that passes from one of the zone's edges to another does not leave it.
        edges_at = Counter(name for edge in set(map(frozenset, zone.edges)) for name in edge)
        names = [*zone.vertices, *(name for name, count in edges_at.items() if count > 1)]
        inside[[self.roadmap.index(name) for name in names]] = True
        tails, heads = self.roadmap.arcs.T
        rows = inside[tails] & inside[heads]  # the lanes between two of its vertices
        rows[self.roadmap.arcs_between(zone.edges)] = True
        on_edges = self.made_of(rows, inside)
        between = self.arcs[on_edges]
        inside[between[between >= len(self.roadmap.names)]] = True
        return self._zone(zone.name, inside, on_edges)

    def _zone_of_lift(self, shaft: Shaft) -> ZonePieces:
        inside = np.zeros(len(self.points), dtype=bool)
        inside[[vertex for landing in shaft.landings for vertex in landing.inside]] = True
        return self._zone(shaft.lift.name, inside, np.zeros(len(self.arcs), dtype=bool))

    def _zone(
        self, name: str, inside: NDArray[np.bool_], on_edges: NDArray[np.bool_]
    ) -> ZonePieces:
        all_arcs = np.flatnonzero(on_edges | inside[self.arcs].any(axis=1))
        arcs = np.setdiff1d(all_arcs, list(self.rides)) if self.rides else all_arcs  # with a shape
        ends, outside = self.points[self.arcs[arcs]], ~inside[self.arcs[arcs]]
        inwards = ends[:, ::-1] - ends
        ends = ends + outside * inwards * np.minimum(_ZONE_BORDER / (abs(inwards) + 1e-9), 0.5)
        lines = self._lines_of(arcs, ends)
        points = list(np.atleast_1d(shapely.points(_xy(self.points[inside]))))
        shape, interior = (
            shapely.GeometryCollection([*each, *points])
            for each in (lines, lines[~outside.any(axis=1)])
        )
        entrances = all_arcs[~inside[self.arcs[all_arcs, 0]]]
        return ZonePieces(name, np.flatnonzero(inside), all_arcs, entrances, shape, interior)


def shape_of(points: Sequence[complex]) -> shapely.Geometry:
    """The line through some points."""
    if all(point == points[0] for point in points):
        return shapely.Point(points[0].real, points[0].imag)
    return shapely.LineString([(point.real, point.imag) for point in points])


def _xy(points: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], axis=-1)
