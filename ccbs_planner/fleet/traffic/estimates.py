"""How long a robot would take if it were alone, for decisions that can't wait for a plan."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import islice, pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...planning.lifelong import Network, first_unusable_arc, time_losses
from ...planning.travel import Components, Travel
from ..job import Job
from .blockages import Blockages
from .impossible_tasks import lacks
from .lanes import Lanes
from .robot import TrafficRobot

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Usable = NDArray[np.bool_]

_SAMPLE = 8  # robots that stand for all that could do a task
_SEARCHES_AT_A_TIME = 4
_MOST_BARRIERS = 64  # Each keeps a label for every vertex alive.


class Estimates:
    """Call `refresh` before each batch of questions. `usable` has an entry for each arc."""

    def __init__(self, robots: dict[str, TrafficRobot], lanes: Lanes, blockages: Blockages) -> None:
        self._robots, self._lanes, self._blockages = robots, lanes, blockages
        self._travel, self._now = Travel(simulated=True), math.nan
        self._nearest: dict[str, tuple[complex, int]] = {}
        self._barriers: dict[tuple[object, ...], int | None] = {}
        self._searches = 0
        self._network: Network | None = None

    def refresh(self, now: float) -> None:
        if now != self._now:
            self._now, self._searches, self._network = now, 0, None

    def vertex_of(self, robot: TrafficRobot) -> int:
        """Where its claim ends, or else the nearest."""
        if robot.claim:
            return robot.vertex
        known = self._nearest.get(robot.name)
        if known is None or abs(known[0] - robot.position) > robot.link.tolerance:
            vertex = int(abs(self._lanes.points - robot.position).argmin())
            known = self._nearest[robot.name] = robot.position, vertex
        return known[1]

    def usable(self, robot: TrafficRobot) -> Usable:
        """One that stands as an obstacle would be in its own way, so it sees no others either."""
        if robot.recovery.footprint:
            return self._blockages.open_arcs(robot.type_index)
        return self._blockages.types()[robot.type_index].usable

    def goals(self, job: Job) -> list[int]:
        """Of the stops that are left. Ask before `usable`, as a position may add to the lanes."""
        return [self._lanes.vertex_of(stop.goal) for stop in job.stops[job.stops_done :]]

    def able(self, job: Job) -> Iterable[TrafficRobot]:
        """Some of the robots in order that have what it requires."""
        robots = (each for each in self._robots.values() if each.seen and not each.health.state)
        return islice((each for each in robots if not lacks(each, job)), _SAMPLE)

    def components(self, robot: TrafficRobot, usable: Usable) -> Components:
        if (network := self._lanes.network_for_estimates()) is not self._network:
            self._network = network
            self._travel.prepare(network, 1)
        return self._travel.components(
            self._travel.kind(usable, robot.vehicle, robot.link.tolerance)
        )

    def first_gap(
        self, robot: TrafficRobot, goals: list[int], usable: Usable
    ) -> tuple[int, int] | None:
        """The first leg from the robot through these goals along which no way leads."""
        components, legs = self.components(robot, usable), pairwise([self.vertex_of(robot), *goals])
        return next((leg for leg in legs if not components.reached(*leg)), None)

    def seconds(self, robot: TrafficRobot, start: int, goal: int, usable: Usable) -> float:
        """Infinite if no way leads there."""
        if start == goal or not self.components(robot, usable).reached(start, goal):
            return 0.0 if start == goal else math.inf
        vehicle, tolerance = robot.vehicle, robot.link.tolerance
        way = self._travel.way(self._travel.kind(usable, vehicle, tolerance), start, goal)
        return way.metres / vehicle.speed + way.lost + 2 * time_losses(vehicle, tolerance)[0]

    def barrier(
        self, robot: TrafficRobot, leg: tuple[int, int], usable: Usable, among: Usable
    ) -> int | None:
        """An arc `among` more that the leg would need. None if there is no time to look."""
        components = self.components(robot, usable)
        key = components, self.components(robot, among), *components.labels[list(leg)].tolist()
        if key not in self._barriers and self._searches < _SEARCHES_AT_A_TIME:
            if len(self._barriers) >= _MOST_BARRIERS:
                self._barriers.clear()
            rows, lanes = np.flatnonzero(among), self._lanes
            row = first_unusable_arc(len(lanes.points), lanes.arcs[rows], usable[rows], *leg)
            self._barriers[key], self._searches = (
                None if row is None else int(rows[row]),
                self._searches + 1,
            )
        return self._barriers.get(key)
