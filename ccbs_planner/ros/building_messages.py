"""The levels, lifts and doors of a Roadmap message, which has each level's own coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import Point

from ccbs_planner import msg

from ..model.building import Building, Door, Lift, side_by_side
from ..model.errors import InputError, located, shown
from ..model.levels import corners, moved, with_gates
from ..model.roadmap import Obstacle, Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray


def laid_out(
    message: msg.Roadmap, obstacles: Sequence[Obstacle]
) -> tuple[Building, NDArray[np.float64], Sequence[Obstacle]]:
    """Its levels, with its positions and these obstacles of its in the plane."""
    positions = np.reshape([(v.position.x, v.position.y) for v in message.vertices], (-1, 2))
    if not message.levels or not np.isfinite(corners(positions, obstacles)).all():
        return Building(), positions, obstacles
    if len(set(message.levels)) < len(message.levels):
        raise InputError("a level is named twice")
    of_vertices = np.array(_numbers(message, "vertex_levels", len(positions)), dtype=np.intp)
    owned = list(zip(_numbers(message, "obstacle_levels", len(obstacles)), obstacles, strict=True))
    levels = side_by_side(
        {
            name: corners(positions[of_vertices == number], (o for at, o in owned if at == number))
            for number, name in enumerate(message.levels)
        }
    )
    offsets = np.array([(level.offset.real, level.offset.imag) for level in levels])
    in_plane = tuple(moved(obstacle, levels[number].offset) for number, obstacle in owned)
    return Building(levels), positions + offsets[of_vertices], in_plane


def with_gates_of(message: msg.Roadmap, roadmap: Roadmap) -> Roadmap:
    def named(indices: Sequence[int]) -> list[str]:
        if (index := max(indices, default=0)) >= len(roadmap.names):
            raise InputError(f"no vertex has the index {index}")
        return [roadmap.names[each] for each in indices]

    lifts, doors = [], []
    for lift in message.lifts:
        with located(f"lift {shown(lift.name)}"):
            times = lift.door_time, lift.floor_time
            lifts.append(Lift(lift.name, named(lift.cabins), *times, lift.reach))
    for door in message.doors:
        with located(f"door {shown(door.name)}"):
            if len(ends := named(door.edges)) % 2:
                raise InputError("its edges must have two indices each")
            line = [(post.x, post.y) for post in door.line]
            doors.append(Door(door.name, list(zip(ends[::2], ends[1::2])), door.time, line))
    for arc in roadmap.arcs[np.ptp(_of_vertices(roadmap)[roadmap.arcs], axis=1) > 0][:1]:
        start, end = named(arc.tolist())
        raise InputError(f"the edge {start} - {end} joins two levels, which only a lift can")
    return with_gates(roadmap, lifts, doors)


def set_building(message: msg.Roadmap, roadmap: Roadmap) -> None:
    building, index = roadmap.building, roadmap.index
    if building.levels:
        message.levels = list(building.numbers)
        message.vertex_levels = _of_vertices(roadmap).tolist()
        firsts = [each.outline[0] for each in roadmap.obstacles]
        message.obstacle_levels = building.numbers_at(firsts).tolist()
    message.lifts = [
        msg.Lift(
            name=lift.name,
            cabins=list(map(index, lift.cabins)),
            **{key: float(getattr(lift, key)) for key in ("door_time", "floor_time", "reach")},
        )
        for lift in building.lifts
    ]
    message.doors = [
        msg.Door(
            name=door.name,
            edges=[index(end) for edge in roadmap._in_pieces(door.edges) for end in edge],
            time=float(door.time),
            line=[Point(x=x, y=y) for x, y in door.line],
        )
        for door in building.doors
    ]


def _of_vertices(roadmap: Roadmap) -> NDArray[np.intp]:
    return roadmap.building.numbers_at(roadmap.positions)


def _numbers(message: msg.Roadmap, key: str, count: int) -> list[int]:
    numbers = list(getattr(message, key))
    if len(numbers) != count or max(numbers, default=0) >= len(message.levels):
        raise InputError(f"{key} must have the index of a level for each of the {count}")
    return numbers
