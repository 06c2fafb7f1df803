"""The search behind a working fleet: it adds stops to itineraries under way, and improves them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from .._core import lifelong as core
from ..model.motion import SHARP, corner_time, handling
from ..model.tracks import Floats
from ..model.vehicle import Vehicle

if TYPE_CHECKING:
    from numpy.typing import NDArray

NO_PARKING: float = core.NO_PARKING
BEYOND_WINDOW: int = core.BEYOND_WINDOW
_ANGLES = np.linspace(0, math.pi, 181).tolist()
_REACTION = 0.15  # seconds that control adds to each start and each stop
_OVERLAP = 0.25  # seconds that a robot saves by turning as it lands, and driving off as it turns

# The seconds that a simulated clock counts for Python: here, and in the caller around each call.
# core/lifelong/work_clock.cpp has those of the search.
_PER_ROUND, _PER_ROBOT = 200e-6, 2e-6
_PER_QUERY, _PER_START = 2e-6, 0.9e-6
_PER_SCIPY_SEARCH, _PER_SCIPY_ARC = 330e-6, 0.1e-6
_PER_TYPE = 0.2e-3

# A vertex, a heading or NaN, and a dwell.
StopRow = tuple[int, float, float]


class TurnRule(IntEnum):
    """How a robot may leave a vertex, by the way that it came. Only one that reverses goes back."""

    FREE = 0
    ON_OR_BACK = 1
    STRAIGHT_ON = 2


class Network(NamedTuple):
    """A roadmap of short arcs without loops. A zone is its vertices, and its rows of `arcs`."""

    positions: NDArray[np.float64]
    arcs: NDArray[np.int32]
    speed_limits: NDArray[np.float64]
    zones: Sequence[tuple[list[int], list[int]]]
    no_waiting: Sequence[int] = ()  # vertices
    curves: Mapping[int, Sequence[tuple[float, float]]] = {}  # the ways of rows that are bent
    turn_rules: NDArray[np.uint8] = np.empty(0, dtype=np.uint8)  # for each vertex, or for none
    gentle: float = SHARP  # radians; a bend that needs no turn on the spot
    rides: Mapping[int, tuple[float, float]] = {}  # rows that are a lift's: seconds, and heading
    roadmap_vertices: int = 0  # which come first; the others only cut its edges into pieces


class RobotType(NamedTuple):
    """`usable` has an entry for each arc, and `parking_cost` one for each vertex.

    `passable` is what would be usable if no lane were closed to all, and no robot in the way.
    """

    vehicle: Vehicle
    tolerance: float
    usable: NDArray[np.bool_]
    parking_cost: NDArray[np.float32]
    passable: NDArray[np.bool_]
    reverses: bool = False


class Situation(NamedTuple):
    """One robot and its itinerary so far, as `Robot` in core/lifelong/robot.hpp describes them.

    Only the order of the fleet's `departures` matters. `visits` counts the moves before each.
    """

    type: int
    vertex: int
    time: float
    heading: float
    at_rest: bool
    arcs: NDArray[np.int32]
    departures: NDArray[np.float64]
    visits: Sequence[int]
    claimed: int
    claimed_stop: StopRow | None
    stops: Sequence[StopRow]
    stays: bool
    weight: float
    overdue: bool
    changed: bool
    promise: tuple[int, float] = (-1, math.inf)
    kept: int = 0
    stalled: bool = False


class Itinerary(NamedTuple):
    """A robot's moves, the claimed ones first. Times are seconds from the round's start.

    visits: for the first of its stops, the number of moves before it, and when it is over. For
        one that a window does not reach, these are BEYOND_WINDOW and an estimate.
    dependencies: a move, another robot, and how many moves that one must have finished.
    reachable: how many of its stops it could visit if it were alone.
    blocker: the robot that could not be got out of its way, or -1.
    endangered: the robot with which it would risk a jam at its next stop, or -1.
    turns: sort the fleet's moves into their order of passing.
    may_follow: for each move, whether the robot may be given a part of it.
    kept: this many of its moves make way for a stalled robot, and no window changes them.
    """

    arcs: NDArray[np.int32]
    departures: NDArray[np.float64]
    arrivals: NDArray[np.float64]
    visits: list[tuple[int, float]]
    dependencies: list[tuple[int, int, int]]
    reachable: int
    blocker: int
    endangered: int
    turns: NDArray[np.float64]
    may_follow: NDArray[np.bool_]
    kept: int


class Window(NamedTuple):
    """Asks for the next few seconds only. Seconds to spend on it, and since the last round."""

    effort: float = 0.0
    elapsed: float = 0.0


class Bystander(NamedTuple):
    """A robot that the search can't move now. In a result, these are numbered after the others."""

    type: int
    x: float
    y: float


class RoundResult(NamedTuple):
    """`finished` says whether there was time to try every new stop.

    Each of `locks` lists robots that shut each other in, and begins with one to take away.
    """

    itineraries: list[Itinerary]
    locks: list[list[int]]
    finished: bool


class LifelongSearch:
    """Keeps what rounds on one network share. For one thread at a time, but for `clock`.

    With `simulated`, time is counted in work done, so the same calls always give the same results.
    """

    def __init__(self, seed: int, simulated: bool = False) -> None:
        self._seed = seed
        self._clock = core.WorkClock(simulated)
        self._network: Network | None = None
        self._widest = 0.0
        self._types: dict[int, RobotType] = {}

    def clock(self) -> float:
        """The seconds on which time limits run: those of the monotonic clock.

        If simulated, about the processor time that all calls so far would take on a typical core.
        """
        return self._clock.now()

    def prepare(self, network: Network, types: Sequence[RobotType]) -> None:
        """Takes in whichever of these is not the very object that it was given last.

        Distance tables are kept if the network has only gained vertices and arcs at its end. Where
        a type's usable arcs have changed, they are repaired.
        """
        widest = max((each.vehicle.radius + each.tolerance for each in types), default=0.0)
        if network is not self._network or widest > self._widest:
            replanner = core.Replanner(*network, widest, self._seed, self._clock)
            if self._network is not None:
                replanner.take_tables_from(self._core)
            self._core: core.Replanner = replanner
            self._network, self._widest, self._types = network, widest, {}
        sizes: dict[tuple[int, int], NDArray[np.int64]] = {}  # Types may share their arrays.
        for index, each in enumerate(types):
            if self._types.get(index) is not each:
                if (key := (id(each.usable), id(each.parking_cost))) not in sizes:
                    labels = self._core.component_labels(each.usable)
                    sizes[key] = _component_sizes(labels, network.arcs, each)
                self._set_type(index, each, sizes[key])

    def replan(
        self,
        robots: list[Situation],
        headway: float,
        time_limit: float,
        effort: int,
        bystanders: Sequence[Bystander] = (),
        window: Window | None = None,
    ) -> RoundResult:
        """`effort` is the expansions to spend on improving whole itineraries.

        Where claimed moves conflict, all that come first in the order must be claimed too.
        """
        self._clock.add_seconds(_PER_ROUND + _PER_ROBOT * len(robots))
        rows, locks, finished = self._core.run(
            robots, bystanders, headway, time_limit, effort, *(window or Window())
        )
        return RoundResult([Itinerary(*row) for row in rows], locks, finished)

    def set_openings(self, times: Mapping[int, float]) -> None:
        """After `prepare`: these rows of the arcs can't be entered for so many seconds yet."""
        self._core.set_openings(times)

    def refuges(self, type_index: int) -> list[int]:
        """The vertices that core/lifelong/one_way_parts.hpp describes."""
        return self._core.refuges(type_index)

    def travel_times(
        self, types: Sequence[int], starts: Sequence[int], goal: int
    ) -> NDArray[np.float64]:
        """What a robot of each type would need from its start if it were alone, or infinity."""
        self._clock.add_seconds(_PER_QUERY + _PER_START * len(starts))
        return self._core.travel_times(types, starts, goal)

    def first_unusable_arc(self, type_index: int, start: int, goal: int) -> int | None:
        """On the way that has the fewest. None if there is no way even with them."""
        assert self._network
        self._clock.add_seconds(_PER_SCIPY_SEARCH + _PER_SCIPY_ARC * len(self._network.arcs))
        count, usable = len(self._network.positions), self._types[type_index].usable
        return first_unusable_arc(count, self._network.arcs, usable, start, goal)

    def _set_type(self, index: int, kind: RobotType, sizes: NDArray[np.int64]) -> None:
        self._clock.add_seconds(_PER_TYPE)
        vehicle, tolerance = kind.vehicle, kind.tolerance
        ramp, corners, turns = time_losses(vehicle, tolerance)
        before = self._types.get(index)
        self._core.set_type(
            index,
            vehicle.radius + tolerance,
            vehicle.speed,
            ramp,
            corners,
            turns,
            kind.usable,
            kind.parking_cost,
            sizes,
            kind.passable[:0] if before and before.passable is kind.passable else kind.passable,
            kind.reverses,
        )
        self._types[index] = kind


@lru_cache(4096)  # Every robot of the largest fleet may differ.
def time_losses(vehicle: Vehicle, tolerance: float) -> tuple[float, Floats, Floats]:
    """Of a start or a stop, and for each of the angles, of a corner and of a turn at rest."""
    model = handling(vehicle, tolerance)
    ramp = vehicle.speed * (1 / model.acceleration + 1 / model.braking) / 4 + _REACTION
    corners = []
    for angle in _ANGLES:
        lost = corner_time(vehicle, angle, tolerance)
        turns_on_the_spot = not (model.holonomic or model.corner_speed(angle))
        corners.append(lost - min(_OVERLAP, lost / 2) * turns_on_the_spot)
    turns = [0.0 if model.holonomic else model.turn_time(angle) for angle in _ANGLES]
    return ramp, np.array(corners), np.array(turns)


def _component_sizes(
    labels: NDArray[np.int32], arcs: NDArray[np.int32], kind: RobotType
) -> NDArray[np.int64]:
    """For each vertex. A robot that drives on to a smaller component counts as trapped there.

    One with no place to park, such as a closed aisle, counts as no larger than its best exit.
    """
    sizes, must_leave = np.bincount(labels), kind.parking_cost >= NO_PARKING
    if must_leave.any():
        tails, heads = labels[arcs.compress(kind.usable & must_leave.take(arcs[:, 0]), axis=0)].T
        exits = (tails != heads) & (np.bincount(labels[must_leave], None, len(sizes)) == sizes)[
            tails
        ]
        best = np.zeros_like(sizes)
        np.maximum.at(best, tails[exits], sizes[heads[exits]])
        sizes = np.where(best > 0, np.minimum(sizes, best), sizes)
    return sizes.take(labels)


def first_unusable_arc(
    count: int, arcs: NDArray[np.int32], usable: NDArray[np.bool_], start: int, goal: int
) -> int | None:
    """Among `count` vertices, on the way that has the fewest. None if there is no way at all."""
    tails, heads = arcs.T
    graph = csr_matrix((np.where(usable, 1, count), (tails, heads)), shape=(count, count))
    before = dijkstra(graph, indices=start, return_predecessors=True)[1]
    unusable = np.flatnonzero(~usable)
    rows = dict(zip(map(tuple, arcs[unusable].tolist()), unusable.tolist()))
    first = None
    while (previous := int(before[goal])) >= 0:
        first, goal = rows.get((previous, goal), first), previous
    return first
