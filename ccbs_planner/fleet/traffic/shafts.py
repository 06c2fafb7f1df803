"""Which pieces of the lanes belong to a lift."""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.building import Lift
from ...model.levels import level_of
from ...model.roadmap import Roadmap
from .pieces import Pieces

if TYPE_CHECKING:
    from numpy.typing import NDArray

_APPROACH = 3.0  # metres of a lane to a cabin that belong to the lift, at most
_CABIN = 1.5  # metres from its vertex within which a robot may be behind the lift's door
_STOP_AND_START = 2.0  # seconds that a robot adds to each ride


class Landing(NamedTuple):
    """A lift on one level. `floor` is that level's number, and `vertex` the cabin's.

    inside: the vertices at which a robot takes up the lift.
    ways_in, ways_out: the arcs that lead further in, and those that need the door open to leave.
    depth: the metres from the cabin's vertex within which a robot may be behind the door.
    clear: the metres to the nearest vertex that is not inside.
    heading: of a robot that has driven in.
    """

    level: str
    floor: int
    vertex: int
    point: complex
    inside: list[int]
    ways_in: list[int]
    ways_out: list[int]
    depth: float
    clear: float
    heading: float


class Ride(NamedTuple):
    start: Landing
    end: Landing
    seconds: float


class Shaft(NamedTuple):
    """`rides` has one for each two landings, by its arc."""

    lift: Lift
    landings: Sequence[Landing]
    rides: dict[int, Ride]


def shafts_of(roadmap: Roadmap, pieces: Pieces) -> Iterator[Shaft]:
    """The arcs of the rides are numbered on from those of the pieces."""
    count = len(pieces.arcs)
    for lift in roadmap.building.lifts:
        landings = [_landing(lift, cabin, roadmap, pieces) for cabin in lift.cabins]
        rides = {
            arc: Ride(start, end, lift.trip_time(start.floor, end.floor) + _STOP_AND_START)
            for arc, (start, end) in enumerate(permutations(landings, 2), count)
        }
        count += len(rides)
        yield Shaft(lift, landings, rides)


def _landing(lift: Lift, cabin: str, roadmap: Roadmap, pieces: Pieces) -> Landing:
    vertex, points, level = roadmap.index(cabin), pieces.points, level_of(cabin, roadmap).name
    away = abs(points - points[vertex])
    may_belong = away < _APPROACH - 1e-6
    may_belong[: len(roadmap.names)] = False  # The vertex before a cabin is where robots wait.
    may_belong |= away <= lift.reach
    near = np.flatnonzero(may_belong[pieces.arcs].any(axis=1))
    inside: NDArray[np.intp] = np.array([vertex])
    while True:
        arcs = near[np.isin(pieces.arcs[near], inside).any(axis=1)]
        ends = np.unique(pieces.arcs[arcs])
        if len(grown := ends[may_belong[ends]]) <= len(inside):
            break
        inside = grown
    tails, heads = pieces.arcs[arcs].T
    clear = float(away[np.setdiff1d(ends, inside)].min(initial=np.inf))
    depth = min(max(_CABIN, lift.reach), clear)
    leaves = away[heads] > away[tails]
    entering = [points[vertex] - points[tail] for tail in tails[heads == vertex]]
    return Landing(
        *(level, roadmap.building.numbers[level], vertex, complex(points[vertex])),
        inside=inside.tolist(),
        ways_in=arcs[~leaves].tolist(),
        ways_out=arcs[leaves & (away[tails] < depth)].tolist(),
        depth=depth,
        clear=clear,
        heading=cmath.phase(entering[0]) if entering else 0.0,
    )
