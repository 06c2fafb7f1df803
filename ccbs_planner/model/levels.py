"""Makes one roadmap of several levels, takes it apart again, and checks its lifts and doors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .building import Building, Door, Level, Lift, side_by_side
from .errors import InputError, located, shown, suggestion
from .roadmap import PLACE_KINDS, Obstacle, Roadmap, Zone
from .turning import Turning

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_R = TypeVar("_R", bound=Roadmap)
# A vertex's name in the result, or "" if it is left out.
_Naming = Callable[[str], str]


def stacked(parts: Mapping[str, Roadmap]) -> Roadmap:
    """One roadmap of these levels, lowest first. A name that several have becomes level/name."""
    levels = side_by_side({name: extent(part) for name, part in parts.items()})
    seen: set[str] = set()
    shared: set[str] = set()
    for part in parts.values():
        own = {*part.names, *part.stations}
        shared |= seen & own
        seen |= own

    def naming(level: str) -> _Naming:
        return lambda name: f"{level}/{name}" if name in shared else name

    named = [(part, naming(level)) for level, part in parts.items()]
    placed = list(zip(levels, parts.values(), strict=True))
    firsts = np.cumsum([0, *(len(part.names) for part in parts.values())])
    roadmap = Roadmap.from_arrays(
        [rename(name) for part, rename in named for name in part.names],
        np.concatenate([part.positions + _xy(level.offset) for level, part in placed]),
        np.concatenate([part.arcs + first for part, first in zip(parts.values(), firsts)]),
        np.concatenate([part.speed_limits for part in parts.values()]),
        np.concatenate([part.clearances for part in parts.values()]),
        obstacles=tuple(moved(o, level.offset) for level, part in placed for o in part.obstacles),
        frame=next((part.frame for part in parts.values() if part.frame), ""),
        measured=True,
    )
    roadmap.building = Building(levels)
    return _with_all_that_names_vertices(roadmap, named)


def spread_out(roadmap: _R, vertices: Mapping[str, Sequence[str]]) -> _R:
    """For a roadmap with no obstacles, whose levels overlap. `vertices` are those of each."""
    rows = {level: [roadmap.index(name) for name in names] for level, names in vertices.items()}
    levels = side_by_side({level: roadmap.positions[each] for level, each in rows.items()})
    positions = roadmap.positions.copy()
    for level in levels:
        positions[rows[level.name]] += _xy(level.offset)
    arcs = roadmap.arcs, roadmap.speed_limits, roadmap.clearances
    spread = roadmap._with_graph(roadmap.names, positions, *arcs)
    spread.building = Building(levels)
    return spread


def one_level(roadmap: Roadmap, name: str) -> Roadmap:
    """In its own coordinates, with its doors and no lifts."""
    building = roadmap.building
    level, number = building.level(name), building.numbers[name]
    kept = building.numbers_at(roadmap.positions) == number
    rows = kept[roadmap.arcs[:, 0]]
    part = Roadmap.from_arrays(
        [roadmap.names[vertex] for vertex in np.flatnonzero(kept)],
        building.own(roadmap.positions[kept]),
        (kept.cumsum() - 1)[roadmap.arcs[rows]],
        roadmap.speed_limits[rows],
        roadmap.clearances[rows],
        obstacles=tuple(
            moved(each, -level.offset)
            for each in roadmap.obstacles
            if building.level_at(complex(*each.outline[0])) is level
        ),
        frame=roadmap.frame,
        measured=True,
    )
    return _with_all_that_names_vertices(part, [(roadmap, lambda each: each * (each in part))])


def with_gates(roadmap: _R, lifts: Iterable[Lift] = (), doors: Iterable[Door] = ()) -> _R:
    """A copy with these lifts and doors too. One replaces another of its name."""
    building = roadmap.building
    all_lifts = {lift.name: lift for lift in building.lifts}
    all_doors = {door.name: door for door in building.doors}
    for lift in lifts:
        with located(f"lift {lift.name!r}"):
            all_lifts[lift.name] = _checked_lift(lift, roadmap, all_lifts.values())
    for door in doors:
        with located(f"door {door.name!r}"):
            all_doors[door.name] = _checked_door(door, roadmap)
    for name in sorted(all_lifts.keys() & all_doors.keys()):
        raise InputError(f"a lift and a door are both named {name!r}")
    result = copy(roadmap)
    result.building = Building(building.levels, (*all_lifts.values(),), (*all_doors.values(),))
    return result


def level_of(vertex: str, roadmap: Roadmap) -> Level:
    return roadmap.building.level_at(point_of(vertex, roadmap))


def point_of(vertex: str, roadmap: Roadmap) -> complex:
    """In the plane."""
    return complex(*roadmap.positions[roadmap.index(vertex)])


def levels_along(vertices: Sequence[str], roadmap: Roadmap, otherwise: str) -> list[str]:
    """For the waypoints of a route, of which some are named. A ride begins and ends at those."""
    found = [level_of(name, roadmap).name if name in roadmap else "" for name in vertices]
    level = next(filter(None, reversed(found)), otherwise)
    for index in reversed(range(len(found))):
        level = found[index] = found[index] or level
    return found


def why_unreached(roadmap: Roadmap) -> str:
    """Names the levels that no lift serves, if there are any."""
    building = roadmap.building
    served = {level_of(cabin, roadmap).name for lift in building.lifts for cabin in lift.cabins}
    left = [level.name for level in building.levels if level.name not in served]
    if not (left := left[not served :] if building.has_storeys else []):
        return ""
    return f"no lift reaches the level{'s' * (len(left) > 1)} {', '.join(map(shown, left[:30]))}"


def doorways(door: Door, roadmap: Roadmap) -> list[tuple[complex, complex]]:
    """For each of its edges: the middle, and where its `line` crosses. Both are in the plane."""
    found = []
    for edge in door.edges:
        start, end = (point_of(name, roadmap) for name in edge)
        share = 0.5
        if door.line:
            a, b = posts(door, roadmap)[0]
            if across := ((end - start) * (b - a).conjugate()).imag:
                share = min(max(((a - start) * (b - a).conjugate()).imag / across, 0.0), 1.0)
        found.append(((start + end) / 2, start + share * (end - start)))
    return found


def posts(door: Door, roadmap: Roadmap) -> list[tuple[complex, complex]]:
    """The ends of the lines to draw for it, in the plane."""
    if door.line:
        offset = level_of(door.edges[0][0], roadmap).offset
        return [(complex(*door.line[0]) + offset, complex(*door.line[1]) + offset)]
    lines = []
    for start, end in ([point_of(name, roadmap) for name in edge] for edge in door.edges):
        aside = 0.6j * (end - start) / (abs(end - start) or 1.0)
        lines.append(((start + end) / 2 - aside, (start + end) / 2 + aside))
    return lines


def extent(roadmap: Roadmap) -> NDArray[np.float64]:
    return corners(roadmap.positions, roadmap.obstacles)


def corners(positions: ArrayLike, obstacles: Iterable[Obstacle]) -> NDArray[np.float64]:
    outlines = (each.outline for each in obstacles)
    return np.concatenate([np.reshape(rows, (-1, 2)) for rows in (positions, *outlines)])


def moved(obstacle: Obstacle, offset: complex) -> Obstacle:
    def ring(points: Any) -> Any:
        return tuple(map(tuple, (np.reshape(points, (-1, 2)) + _xy(offset)).round(7).tolist()))

    return Obstacle(ring(obstacle.outline), tuple(map(ring, obstacle.holes)))


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag


def _checked_lift(lift: Lift, roadmap: Roadmap, others: Iterable[Lift]) -> Lift:
    """With its lowest cabin first."""
    building, by_level = roadmap.building, dict[int, str]()
    owners = {
        cabin: each.name for each in others if each.name != lift.name for cabin in each.cabins
    }
    for cabin in lift.cabins:
        if cabin not in roadmap:
            hint = suggestion(cabin, roadmap._indices)
            raise InputError(f"its cabin {shown(cabin)} is a vertex of no level{hint}")
        if cabin in owners:
            raise InputError(f"{cabin!r} is a cabin of the lift {owners[cabin]!r} already")
        if roadmap.index(cabin) not in roadmap.arcs:
            raise InputError(f"no edge leads to its cabin {cabin!r}")
        if cabin in (*roadmap.chargers, *roadmap.parking):
            raise InputError(f"no robot may stay in its cabin {cabin!r}, to charge or to park")
        if (number := building.numbers.get(level_of(cabin, roadmap).name, 0)) in by_level:
            raise InputError(f"its cabins {by_level[number]!r} and {cabin!r} are on one level")
        by_level[number] = cabin
    if len(by_level) < 2:
        raise InputError("it needs a cabin on each of two levels or more")
    return replace(lift, cabins=[by_level[number] for number in sorted(by_level)])


def _checked_door(door: Door, roadmap: Roadmap) -> Door:
    if not door.edges:
        raise InputError("it is on no edge")
    roadmap.arcs_between(door.edges)
    if len({level_of(start, roadmap).name for start, _ in door.edges}) > 1:
        raise InputError("its edges are on several levels")
    return door


def _with_all_that_names_vertices(
    roadmap: Roadmap, parts: Sequence[tuple[Roadmap, _Naming]]
) -> Roadmap:
    """The zones, places, rules for turning, stations, groups and doors of the parts.

    Zones and groups of one name become one.
    """
    zones: dict[str, tuple[list[str], list[tuple[str, str]]]] = {}
    places: dict[str, list[str]] = {kind: [] for kind in PLACE_KINDS}
    stations: dict[str, list[str]] = {}
    groups: dict[str, list[str]] = {}
    doors: dict[str, Door] = {}
    headings: dict[str, float] = {}
    fixed: list[str] = []
    faced: tuple[list[tuple[str, str]], ...] = ([], [], [])
    splits: dict[tuple[str, str], Sequence[str]] = {}
    for part, rename in parts:

        def vertices(names: Iterable[str], rename: _Naming = rename) -> list[str]:
            return list(filter(None, map(rename, names)))

        def edges(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
            return [(ends[0], ends[1]) for ends in map(vertices, pairs) if ends]

        for zone in part.zones:
            members = zones.setdefault(zone.name, ([], []))
            members[0].extend(vertices(zone.vertices))
            members[1].extend(edges(zone.edges))
        for kind, names in part.places.items():
            places[kind] += vertices(names)
        for name, at in part.stations.items():
            stations[rename(name) or name] = vertices(at)
        for name, at in part.groups.items():
            groups.setdefault(name, []).extend(vertices(at))
        for door in part.building.doors:
            if door.name in doors:
                raise InputError(f"two levels have a door named {door.name!r}")
            doors[door.name] = replace(door, edges=edges(door.edges))
        fixed += vertices(part.turning.vertices)
        for pairs, own in zip(faced, part.turning[1:4], strict=True):
            pairs += edges(own)
        headings |= {
            rename(name): yaw for name, yaw in part.turning.headings.items() if rename(name)
        }
        splits |= {(w[0], w[-1]): w for w in map(vertices, part._split_edges.values()) if w}
    roadmap._split_edges = splits
    roadmap = roadmap.with_zones([Zone(name, *each) for name, each in zones.items() if any(each)])
    roadmap = roadmap.with_turning(Turning(fixed, faced[0], faced[1], faced[2], headings))
    roadmap = roadmap.with_places(**places).with_names(
        *({name: at for name, at in named.items() if at} for named in (stations, groups))
    )
    return with_gates(roadmap, doors=[door for door in doors.values() if door.edges])
