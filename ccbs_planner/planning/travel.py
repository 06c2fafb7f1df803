"""How far it is from here to there, for robots that are alone on the lanes."""

from __future__ import annotations

import hashlib
import math
import time
from collections import OrderedDict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from .._core import lifelong as core
from ..model.graph import component_labels
from ..model.tracks import Floats
from ..model.vehicle import Vehicle
from .lifelong import Network, time_losses

if TYPE_CHECKING:
    from numpy.typing import NDArray

WINDING = 1.3  # A way that has not been searched is taken to be so much longer than straight.
_KEPT_VERTICES = 6_000_000  # of all spreads together, at up to 12 bytes each
_MOST_LEGS, _MOST_KINDS, _MOST_DOWNSTREAM = 200_000, 256, 256
_PAST_KINDS = 8
_LEGS_KEPT_FOR = 100  # rounds in which a way has not been asked for, at the least
_RIDE_LENGTH = 0.01  # metres. A ride in a lift counts as so short a lane, with a low speed limit.
_SIMILAR = 1.3  # Robots whose speeds, and times in a corner, differ by less share their searches.
# The seconds that a simulated clock counts.
_PER_SEARCH, _PER_VERTEX, _PER_ARC_LABELLED = 15e-6, 90e-9, 40e-9


class Way(NamedTuple):
    """It takes its `metres` at full speed, and the seconds `lost` to corners and speed limits."""

    metres: float
    lost: float


class Components:
    """Says exactly whether a way leads somewhere. Vertices with one label reach each other."""

    def __init__(self, count: int, arcs: NDArray[np.int32]) -> None:
        self.labels = component_labels(count, arcs)
        tails, heads = self.labels[arcs].T
        apart, size = tails != heads, int(self.labels.max(initial=0)) + 1
        self._onwards = csr_matrix(
            (np.ones(apart.sum()), (tails[apart], heads[apart])), shape=(size, size)
        )
        self._downstream: dict[int, NDArray[np.bool_]] = {}

    def reached(self, start: int, goals: NDArray[np.intp] | int) -> NDArray[np.bool_]:
        if (label := int(self.labels[start])) not in self._downstream:
            if len(self._downstream) >= _MOST_DOWNSTREAM:
                self._downstream.clear()
            found = self._downstream[label] = np.zeros(self._onwards.shape[0], dtype=bool)
            found[breadth_first_order(self._onwards, label, return_predecessors=False)] = True
        return self._downstream[label][self.labels[goals]]


class Kind:
    """Robots that may use the same arcs, and drive much alike."""

    def __init__(self, digest: bytes, usable: NDArray[np.bool_], speed: float, corners: Floats):
        self.digest, self.driver = digest, (usable, speed, corners)


class _Spread(NamedTuple):
    """A row of `ways` for each of the sorted `vertices`, or with None, for every vertex."""

    vertices: NDArray[np.int32] | None
    ways: NDArray[np.float32]
    reach: float  # the metres of its longest way


class Travel:
    """Keeps what it has found for as long as the lanes stay the same. For one thread at a time.

    With `simulated`, its `clock` goes by the work done, so that a run can be repeated exactly.
    """

    def __init__(self, simulated: bool) -> None:
        self._simulated, self._worked = simulated, 0.0
        self._network: Network | None = None
        self._kinds: OrderedDict[tuple[bytes, int, int], Kind] = OrderedDict()
        self._digests: dict[int, tuple[NDArray[np.bool_], bytes]] = {}
        self._older_digests = self._digests
        self._components: dict[bytes, Components] = {}
        self._older_components = self._components
        self._spreads: OrderedDict[tuple[Kind, tuple[int, ...], bool, int], _Spread] = OrderedDict()
        self._legs: dict[tuple[Kind, int, int], Way] = {}
        self._older_legs: dict[tuple[Kind, int, int], Way] = {}
        self._kept = self._sight = self._rounds = 0

    def clock(self) -> float:
        return self._worked if self._simulated else time.monotonic()

    def count(self, seconds: float) -> None:
        """For work that is done elsewhere."""
        self._worked += seconds

    def prepare(self, network: Network, sight: int) -> None:
        """`ways_from` searches only the `sight` nearest vertices."""
        self._older_digests, self._digests = self._digests, {}
        self._older_components, self._components = self._components, {}
        self._sight = min(sight, len(network.positions))
        if network is not self._network:
            self._points = network.positions[:, 0] + 1j * network.positions[:, 1]
            lengths = abs(np.diff(self._points[network.arcs])).ravel()
            for row, corners in network.curves.items():
                lengths[row] = np.hypot(*np.diff(corners, axis=0).T).sum()
            limits = np.array(network.speed_limits) if network.rides else network.speed_limits
            for row, (seconds, _) in network.rides.items():
                lengths[row], limits[row] = _RIDE_LENGTH, _RIDE_LENGTH / seconds
            self._network, self._finder = network, core.WayFinder(*network[:2], limits, lengths)
            for kept in (self._kinds, self._older_components, self._spreads, self._legs):
                kept.clear()
            self._kept, self._older_legs = 0, {}
        self._rounds += 1
        if self._rounds % _LEGS_KEPT_FOR == 0:
            self._older_legs, self._legs = self._legs, {}
        self._forget_past_kinds()

    def _forget_past_kinds(self) -> None:
        """Each closure and each halted robot makes new kinds, and most never come again."""
        live = {digest for _, digest in self._older_digests.values()}
        if sum(kind.digest not in live for kind in self._kinds.values()) <= _PAST_KINDS:
            return
        self._kinds = OrderedDict(each for each in self._kinds.items() if each[1].digest in live)
        self._legs = {key: way for key, way in self._legs.items() if key[0].digest in live}
        for key in [key for key in self._spreads if key[0].digest not in live]:
            self._kept -= len(self._spreads.pop(key).ways)

    @property
    def most_sources(self) -> int:
        """For so many, the ways are kept."""
        return _KEPT_VERTICES // self._sight

    def kind(self, usable: NDArray[np.bool_], vehicle: Vehicle, tolerance: float) -> Kind:
        known = self._digests.get(id(usable)) or self._older_digests.get(id(usable))
        if known is None:
            known = usable, hashlib.blake2b(np.packbits(usable).tobytes(), digest_size=16).digest()
        self._digests[id(usable)] = known
        corners = time_losses(vehicle, tolerance)[1]
        right_angle = corners[len(corners) // 2]
        key = known[1], _size_class(vehicle.speed), _size_class(1 + right_angle)
        if key not in self._kinds:
            self._kinds[key] = Kind(known[1], usable, vehicle.speed, corners)
            if len(self._kinds) > _MOST_KINDS:
                self._kinds.popitem(last=False)
        self._kinds.move_to_end(key)
        return self._kinds[key]

    def components(self, kind: Kind) -> Components:
        found = self._components.get(kind.digest) or self._older_components.get(kind.digest)
        if found is None:
            assert self._network
            found = Components(len(self._points), self._network.arcs[kind.driver[0]])
            self.count(_PER_ARC_LABELLED * len(self._network.arcs))
        return self._components.setdefault(kind.digest, found)

    def knows_ways_from(self, kind: Kind, start: int) -> bool:
        return (kind, (start,), False, self._sight) in self._spreads

    def ways_from(
        self, kind: Kind, start: int, goals: NDArray[np.intp], exact: int = 0
    ) -> tuple[Floats, Floats]:
        """The two fields of a `Way`, for each goal. The metres are infinite if there is none.

        Ways beyond sight are estimated, except for the `exact` shortest.
        """
        vertices, ways, reach = self._spread(kind, (start,), False, self._sight)
        if vertices is None:
            return ways[goals, 0].astype(float), ways[goals, 1].astype(float)
        rows = vertices.searchsorted(goals).clip(max=len(vertices) - 1)
        seen = vertices[rows] == goals
        guess = np.maximum(WINDING * abs(self._points[goals] - self._points[start]), reach)
        guess[~self.components(kind).reached(start, goals)] = np.inf
        metres, lost = np.where(seen, ways[rows, 0], guess), ways[rows, 1].astype(float) * seen
        for at in metres.argsort()[:exact].tolist() if exact else ():
            if not seen[at] and metres[at] < math.inf:
                metres[at], lost[at] = self.way(kind, start, int(goals[at]))
        return metres, lost

    def nearest(self, kind: Kind, places: tuple[int, ...], towards: bool) -> NDArray[np.float32]:
        """For each vertex, the metres from the nearest of the places, or `towards` it."""
        return self._spread(kind, places, towards, len(self._points)).ways[:, 0]

    def knows_way(self, kind: Kind, start: int, goal: int) -> bool:
        key = kind, start, goal
        return start == goal or key in self._legs or key in self._older_legs

    def way(self, kind: Kind, start: int, goal: int) -> Way:
        if (known := self._legs.get((kind, start, goal))) is None:
            if len(self._legs) >= _MOST_LEGS:
                self._legs.clear()
            if (known := self._older_legs.pop((kind, start, goal), None)) is None:
                before = self._finder.effort()
                known = Way(*self._finder.between(*kind.driver, start, goal))
                self._count_search(before)
            self._legs[kind, start, goal] = known
        return known

    def _spread(self, kind: Kind, sources: tuple[int, ...], backwards: bool, most: int) -> _Spread:
        if (key := (kind, sources, backwards, most)) not in self._spreads:
            before = self._finder.effort()
            vertices, ways = self._finder.spread(*kind.driver, sources, backwards, most)
            self._count_search(before)
            if most == len(self._points):
                table = np.full((most, 2), (np.inf, 0), dtype=np.float32)
                table[vertices] = ways
                spread = _Spread(None, table, math.inf)
            else:
                order = vertices.argsort()
                spread = _Spread(vertices[order], ways[order], float(ways[:, 0].max()))
            self._kept += len(spread.ways)
            while self._kept > _KEPT_VERTICES and self._spreads:
                self._kept -= len(self._spreads.popitem(last=False)[1].ways)
            self._spreads[key] = spread
        self._spreads.move_to_end(key)
        return self._spreads[key]

    def _count_search(self, effort_before: int) -> None:
        self.count(_PER_SEARCH + _PER_VERTEX * (self._finder.effort() - effort_before))


def _size_class(value: float) -> int:
    return round(math.log(value, _SIMILAR))
