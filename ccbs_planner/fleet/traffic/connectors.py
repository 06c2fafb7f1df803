"""How a robot that stands between vertices, or beside the lanes, gets back to a vertex."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...model.problem import JOIN_DISTANCE
from ..claim import AT_VERTEX
from .blockages import IN_ZONE, TOUCHING, Blockages
from .lanes import Lanes, shape_of
from .robot import Phase, TrafficRobot

if TYPE_CHECKING:
    from numpy.typing import NDArray

_CANDIDATES = 12
_FAR = 8.0  # times the join distance; as far as a robot drives where the walls are known


def join_distances(lanes: Lanes) -> tuple[float, ...]:
    """How far a robot looks for a lane: at first, and if it finds none."""
    return (JOIN_DISTANCE, _FAR * JOIN_DISTANCE)[: 2 if lanes.roadmap.obstacles else 1]


def connector_ends(
    robot: TrafficRobot,
    under: NDArray[np.intp] | None,
    preferred: Callable[[NDArray[np.int32]], NDArray[np.int32]],
    lanes: Lanes,
    blockages: Blockages,
) -> Iterator[int]:
    """The vertices that the robot could drive straight to, the best first.

    `under` are the arcs of the lane that it is on. Beside the lanes, it takes the `preferred` ends.
    """
    assert robot.seen
    here, tolerance = robot.position, robot.link.tolerance
    point, open_arcs = shape_of([here]), blockages.open_arcs(robot.type_index)
    closed = blockages.closed_vertices(robot.type_index)
    facing = cmath.rect(1, robot.seen.yaw)

    def by_effort(vertices: np.ndarray) -> list[int]:
        vertices = np.unique(vertices)
        offsets = lanes.points[vertices] - here
        turns = abs(np.angle(offsets / facing)) / math.pi * robot.half_turn_time
        efforts = abs(offsets) / robot.vehicle.speed + turns * (
            abs(offsets) > AT_VERTEX * tolerance
        )
        return vertices[efforts.argsort()].tolist()

    if under is not None:
        # It keeps to its lane's direction. It may leave a closed one, backwards if it can.
        ends = lanes.arcs[under].ravel()
        yield from by_effort(ends[abs(lanes.points[ends] - here) <= AT_VERTEX * tolerance])
        heads = lanes.arcs[under[open_arcs[under]], 1]
        if not len(heads):
            heads = lanes.arcs[under, 1]
            heads = heads[~(closed[heads] & (heads < len(lanes.roadmap.names)))]
        yield from by_effort(heads)
        return
    if not len(lanes.arcs):
        yield from np.flatnonzero(abs(lanes.points - here) <= AT_VERTEX * tolerance).tolist()
    # One that is nearer a wall than it should be, as at a charger, may leave.
    room = min(robot.radius, lanes.wall_clearances(here, np.array([here]))[0]) - TOUCHING
    for reach in join_distances(lanes):
        arcs = lanes.near(point, reach)[0]
        ends = np.unique(lanes.arcs[arcs[open_arcs[arcs]], 0])
        ends = ends[~closed[ends]]
        if (building := lanes.roadmap.building).has_storeys:
            level = building.numbers_at((here.real, here.imag))
            ends = ends[building.numbers_at(lanes.network.positions[ends]) == level]
        ends = ends[abs(lanes.points[ends] - here).argsort()[: 10 * _CANDIDATES]]
        ends = ends[lanes.wall_clearances(here, lanes.points[ends]) >= max(room, TOUCHING)]
        if len(ends):
            yield from by_effort(preferred(ends)[:_CANDIDATES])
            return


def in_the_way(
    robot: TrafficRobot,
    end: int,
    others: Iterable[TrafficRobot],
    lanes: Lanes,
    bends: Sequence[complex] = (),
) -> TrafficRobot | None:
    """Somebody who keeps the robot from driving to that vertex and being planned for.

    A robot that is already too near another may drive away from it. One that is already in a zone
    may stay in it.
    """
    here, there = robot.position, complex(lanes.points[end])
    start, finish, way = shape_of([here]), shape_of([there]), shape_of([here, *bends, there])
    zones = [
        zone for zone in lanes.zones if end in zone.vertices or zone.shape.distance(way) <= IN_ZONE
    ]
    entered = [
        zone
        for zone in zones
        if (zone.interior if end in zone.vertices else zone.shape).distance(start) > IN_ZONE
    ]
    for other in others:
        if other is robot or other.seen is None:
            continue
        planned, apart = other.phase is Phase.PLANNED, robot.radius + other.radius - TOUCHING
        claim, footprint, reach = (
            other.claim if planned else None,
            other.recovery.footprint,
            way.length + apart,
        )
        if claim:
            arcs = [move.arc for move in claim.moves]
            if any(
                other.vertex in zone.vertices or np.isin(arcs, zone.arcs).any() for zone in entered
            ):
                return other
            if abs(claim.end - here) < reach + claim.length:
                taken = shape_of(claim.points())
                if finish.distance(taken) < apart or closes_in(way, start, taken, apart):
                    return other
        elif footprint:
            if any(zone.shape.distance(footprint.occupied) <= IN_ZONE for zone in entered):
                return other
            near = abs(footprint.own[0] - here) < reach + footprint.reach
            if near and closes_in(way, start, footprint.occupied, apart):
                return other
    return None


def closes_in(
    way: shapely.Geometry, start: shapely.Geometry, other: shapely.Geometry, apart: float
) -> bool:
    """Whether a way comes nearer to `other` than `apart`, and than its start is."""
    distance = way.distance(other)
    return bool(distance < apart and distance < start.distance(other) - TOUCHING)


def would_lock_with(
    robot: TrafficRobot, end: int, others: Iterable[TrafficRobot], lanes: Lanes
) -> TrafficRobot | None:
    """One that is bound for a vertex where each would bar the other's way on, as before a merge."""

    def bars(vertex: int, leaver: int, reach: float) -> bool:
        barred = lanes.near(shape_of([complex(lanes.points[vertex])]), reach - TOUCHING)[0]
        reached = [leaver]
        for tail in reached:
            ways = np.flatnonzero(lanes.arcs[:, 0] == tail)
            if not len(ways) or abs(lanes.points[tail] - lanes.points[vertex]) > 2 * reach:
                return False
            reached += set(lanes.arcs[np.setdiff1d(ways, barred), 1].tolist()) - set(reached)
        return True

    for other in others:
        if other is robot or not other.claim:
            continue
        reach, there = robot.radius + other.radius, other.vertex
        is_near = abs(lanes.points[there] - lanes.points[end]) < 2 * reach
        if is_near and bars(there, end, reach) and bars(end, there, reach):
            return other
    return None


def only_way_on(robot: TrafficRobot, lanes: Lanes) -> complex | None:
    """The vertex that it has to drive to, if it stands between two on a one-way lane."""
    arcs = lanes.near(shape_of([robot.position]), robot.link.tolerance)[0]
    return complex(lanes.points[lanes.arcs[arcs[0], 1]]) if len(arcs) == 1 else None
