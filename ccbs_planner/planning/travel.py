"""How far it is from here to there, for robots that are alone on the lanes."""

from __future__ import annotations

import hashlib
import math
import time
from collections import OrderedDict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core import lifelong as core
from ..model.graph import component_labels
from ..model.vehicle import Vehicle
from .lifelong import Network, time_losses

if TYPE_CHECKING:
    from numpy.typing import NDArray

_TABLE_BYTES = 64 << 20
_MOST_LEGS, _MOST_KINDS = 200_000, 256
_SIMILAR = 1.3  # Robots whose speeds, and times in a corner, differ by less share their searches.
# The seconds that a simulated clock counts.
_PER_SEARCH, _PER_VERTEX, _PER_ARC_LABELLED = 10e-6, 60e-9, 30e-9


class Way(NamedTuple):
    """It takes its `metres` at full speed, and the seconds `lost` to corners and speed limits."""

    metres: float
    lost: float


class Kind:
    """Robots that may use the same arcs, and drive much alike."""

    def __init__(self, usable: NDArray[np.bool_], speed: float, corners: Sequence[float]) -> None:
        self.driver = usable, speed, np.array(corners)
        self.labels: NDArray[np.int32] | None = None


class Travel:
    """Keeps what it has found for as long as the lanes stay the same. For one thread at a time.

    With `simulated`, its `clock` goes by the work done, so that a run can be repeated exactly.
    """

    def __init__(self, simulated: bool) -> None:
        self._simulated, self._worked = simulated, 0.0
        self._network: Network | None = None
        self.most_tables = 0  # that are kept
        self._kinds: OrderedDict[tuple[bytes, int, int], Kind] = OrderedDict()
        self._digests: dict[int, tuple[NDArray[np.bool_], bytes]] = {}
        self._older_digests = self._digests
        self._tables: OrderedDict[tuple[Kind, tuple[int, ...], bool], NDArray[np.float32]]
        self._tables = OrderedDict()
        self._legs: dict[tuple[Kind, int, int], Way] = {}

    def clock(self) -> float:
        return self._worked if self._simulated else time.monotonic()

    def count(self, seconds: float) -> None:
        """For work that is done elsewhere."""
        self._worked += seconds

    def prepare(self, network: Network) -> None:
        self._older_digests, self._digests = self._digests, {}
        if network is not self._network:
            self._network, self._finder = network, core.WayFinder(*network[:3])
            self.most_tables = max(_TABLE_BYTES // (8 * len(network.positions)), 8)
            self._kinds.clear()
            self._tables.clear()
            self._legs.clear()

    def kind(self, usable: NDArray[np.bool_], vehicle: Vehicle, tolerance: float) -> Kind:
        known = self._digests.get(id(usable)) or self._older_digests.get(id(usable))
        if known is None:
            known = usable, hashlib.blake2b(np.packbits(usable).tobytes(), digest_size=16).digest()
        self._digests[id(usable)] = known
        corners = time_losses(vehicle, tolerance)[1]
        right_angle = corners[len(corners) // 2]
        key = known[1], _size_class(vehicle.speed), _size_class(1 + right_angle)
        if key not in self._kinds:
            self._kinds[key] = Kind(usable, vehicle.speed, corners)
            if len(self._kinds) > _MOST_KINDS:
                self._kinds.popitem(last=False)
        self._kinds.move_to_end(key)
        return self._kinds[key]

    def components(self, kind: Kind) -> NDArray[np.int32]:
        """Ways lead to and fro between two vertices that have the same label."""
        if kind.labels is None:
            assert self._network
            positions, arcs = self._network[:2]
            kind.labels = component_labels(len(positions), arcs[kind.driver[0]])
            self.count(_PER_ARC_LABELLED * len(arcs))
        return kind.labels

    def knows_ways_from(self, kind: Kind, vertex: int) -> bool:
        return (kind, (vertex,), False) in self._tables

    def knows_way(self, kind: Kind, start: int, goal: int) -> bool:
        return start == goal or (kind, start, goal) in self._legs

    def way(self, kind: Kind, start: int, goal: int) -> Way:
        if (known := self._legs.get((kind, start, goal))) is None:
            if len(self._legs) >= _MOST_LEGS:
                self._legs.clear()
            before = self._finder.effort()
            known = Way(*self._finder.between(*kind.driver, start, goal))
            self._legs[kind, start, goal] = known
            self._count_search(before)
        return known

    def ways(
        self, kind: Kind, sources: tuple[int, ...], backwards: bool = False
    ) -> NDArray[np.float32]:
        """For each vertex a `Way` from the nearest source, or `backwards` to it, as a row."""
        if (key := (kind, sources, backwards)) not in self._tables:
            before = self._finder.effort()
            table = self._finder.spread(*kind.driver, sources, backwards)
            self._count_search(before)
            while len(self._tables) > self.most_tables:
                self._tables.popitem(last=False)
            self._tables[key] = table
        self._tables.move_to_end(key)
        return self._tables[key]

    def _count_search(self, effort_before: int) -> None:
        self.count(_PER_SEARCH + _PER_VERTEX * (self._finder.effort() - effort_before))


def _size_class(value: float) -> int:
    return round(math.log(value, _SIMILAR))
