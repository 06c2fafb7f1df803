"""The shortlisted tasks as columns, and which robots are able to do each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.tracks import Floats
from ...planning.travel import WINDING, Components, Kind, Travel
from .snapshot import Order
from .worker import Worker

if TYPE_CHECKING:
    from numpy.typing import NDArray

_PER_ORDER = 4e-6  # seconds, on a simulated clock


class Trips(NamedTuple):
    """For one robot, and each order: the seconds to its first stop, and all that it takes."""

    approach: Floats
    seconds: Floats
    metres: Floats
    lost: Floats


class OrderTable:
    """The ways within the orders are those of one kind of robot, so they are only estimates.

    Whether a robot is `able` to do an order is exact.
    """

    def __init__(
        self, orders: Sequence[Order], travel: Travel, kind: Kind, points: Floats, until: float
    ) -> None:
        self.orders, self._travel = orders, travel
        travel.count(_PER_ORDER * len(orders))
        self.legs = np.array([len(order.goals) for order in orders], dtype=np.intp)
        self._goals = np.array([goal for order in orders for goal in order.goals], dtype=np.intp)
        self._offsets = self.legs.cumsum() - self.legs
        self.first, self.last = self._goals[self._offsets], self._goals[self.legs.cumsum() - 1]
        self.dwell = np.array([order.dwell for order in orders])
        self.due = np.array([order.ready_at for order in orders])
        self.priority = np.array([order.task.priority for order in orders])
        self.deadline = np.array([order.task.deadline for order in orders], dtype=float)
        self.metres, self.lost, self.remoteness = np.zeros((3, len(orders)))
        for index, order in enumerate(orders):
            metres = lost = 0.0
            for start, goal in pairwise(order.goals):
                way = math.inf, 0.0
                if travel.knows_way(kind, start, goal) or travel.clock() < until:
                    way = travel.way(kind, start, goal)
                if way[0] == math.inf:
                    way = WINDING * math.dist(points[start], points[goal]), 0.0
                metres, lost = metres + way[0], lost + way[1]
            self.metres[index], self.lost[index] = metres, lost
        self._requirements: dict[tuple[Sequence[str], Sequence[str]], list[int]] = {}
        for index, order in enumerate(orders):
            self._requirements.setdefault((order.task.requires, order.action_types), []).append(
                index
            )
        self._qualified: dict[object, NDArray[np.bool_]] = {}
        self._joined: dict[Components, NDArray[np.bool_]] = {}
        self._reached: dict[tuple[Components, int], NDArray[np.bool_]] = {}

    def __len__(self) -> int:
        return len(self.orders)

    def able(self, worker: Worker) -> NDArray[np.bool_]:
        """Whether it has what each order requires, and open ways lead through its stops."""
        qualified = self._qualifies(worker.robot.capabilities, worker.robot.action_types)
        return qualified & self._reaches(worker) & self._joins(worker.onward_kind)

    def trips(self, worker: Worker, ways: tuple[Floats, Floats] | None = None) -> Trips:
        """From where the worker is free, unless other `ways` to the first stops are given."""
        to_first, lost_to_first = ways or worker.ways_to(self.first)
        approach = worker.seconds(to_first, lost_to_first)
        seconds = approach + worker.seconds(self.metres, self.lost, self.legs - 1) + self.dwell
        return Trips(approach, seconds, to_first + self.metres, lost_to_first + self.lost)

    def _qualifies(
        self, capabilities: frozenset[str], actions: frozenset[str] | None
    ) -> NDArray[np.bool_]:
        if (key := (capabilities, actions)) not in self._qualified:
            found = self._qualified[key] = np.zeros(len(self), dtype=bool)
            for (required, types), indices in self._requirements.items():
                can_act = actions is None or actions.issuperset(types)
                found[indices] = can_act and capabilities.issuperset(required)
        return self._qualified[key]

    def _reaches(self, worker: Worker) -> NDArray[np.bool_]:
        components = self._travel.components(worker.kind)
        if (key := (components, int(components.labels[worker.vertex]))) not in self._reached:
            self._reached[key] = components.reached(worker.vertex, self.first)
        return self._reached[key]

    def _joins(self, kind: Kind) -> NDArray[np.bool_]:
        if (components := self._travel.components(kind)) not in self._joined:
            labels, found = components.labels[self._goals], np.ones(len(self), dtype=bool)
            apart = labels != labels[self._offsets].repeat(self.legs)
            for index in np.unique(np.arange(len(self)).repeat(self.legs)[apart]).tolist():
                legs = pairwise(self.orders[index].goals)
                found[index] = all(components.reached(*leg) for leg in legs)
            self._joined[components] = found
        return self._joined[components]
