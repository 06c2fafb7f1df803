"""Asks for a door in time for the robots that come, and lets it go behind them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import shapely

from ....model.building import Door
from ....model.levels import doorways, level_of
from ...gate_link import GateLink
from ..blockages import TOUCHING
from ..connectors import closes_in
from ..lanes import Lanes, shape_of
from ..robot import Phase, TrafficRobot
from .crossings import Crossing, Step, Use
from .keeper import Keeper, way_of

_PATIENCE = 15.0  # seconds beyond its own time
_HYSTERESIS = 3.0  # seconds by which a robot may fall behind, and the door stay asked for
_SOON = 0.5  # seconds in which a door that is overdue is expected to be open


def doorway_of(door: Door, lanes: Lanes) -> shapely.Geometry:
    return shapely.GeometryCollection([shape_of(each) for each in doorways(door, lanes.roadmap)])


class DoorKeeper(Keeper):
    """`arcs` lead into its doorway. To leave that, a robot needs no word from the door."""

    kind, idle_limit = "door", 8.0

    def __init__(self, door: Door, link: GateLink, lanes: Lanes) -> None:
        super().__init__(door.name, link)
        self._door, self._lanes, self._way = door, lanes, doorway_of(door, lanes)
        west, south, east, north = self._way.bounds
        self.centre = complex(west + east, south + north) / 2
        self.extent = abs(complex(east, north) - self.centre)
        self.arcs: set[int] = set()
        self._reach = 0.0

    def measure(self, reach: float) -> Iterator[tuple[int, Use]]:
        """For robots that must keep `reach` metres from it while it is shut."""
        arcs, distances = self._lanes.near(self._way, reach)
        at_tail, at_head = self._lanes.distances(self._lanes.arcs[arcs], self._way).T
        leads_away = (distances >= at_tail - TOUCHING) & (at_head > at_tail + TOUCHING)
        self.arcs, self._reach = set(arcs[~leads_away].tolist()), reach
        use = Use(self.name, Step.THROUGH)
        return ((arc, use) for arc in self.arcs)

    def step(
        self,
        now: float,
        claiming: Sequence[TrafficRobot],
        near: Sequence[TrafficRobot],
        coming: Sequence[Crossing],
    ) -> list[TrafficRobot]:
        """`claiming` have been given the way through. Returns those that must stop at once."""
        self._observe(now)
        within = [robot for robot in near if self._stands_within(robot)]
        holders = [*within, *claiming, *(robot for robot in near if self._may_drive_in(robot))]
        seconds = self._door.time + _HYSTERESIS * (self.asked is not None)
        due = [c.robot for c in coming if c.is_due(now, seconds) and self._may_ask_early(c)]
        if self._has_idled(now, bool(within), due):
            due = []
        self.user = [*(robot.name for robot in (*holders, *due)), *self._wanting(now), ""][0]
        self._ask("" if self.user else None, now, self._door.time + _PATIENCE, bool(within))
        self._note_fault()
        return [] if self.is_ready else [robot for robot in claiming if robot not in within]

    def is_needed_by(self, robot: TrafficRobot) -> bool:
        return self._stands_within(robot) or self._may_drive_in(robot)

    def barrier(self, crossing: Crossing) -> int | None:
        return None if self.is_ready else crossing.first

    def bars(self, robot: TrafficRobot, way: Sequence[complex], now: float) -> bool:
        """Whether a robot that is out of the plan has to wait before it drives that way."""
        if not closes_in(shape_of(way), shape_of(way[:1]), self._way, self._reach):
            return False
        self._wanted_by[robot.name] = now
        return not self.is_ready

    def openings(self, now: float) -> dict[int, float]:
        if self.is_ready:
            return {}
        passed = 0.0 if self.asked is None else now - self._asked_at
        return dict.fromkeys(self.arcs, max(self._door.time - passed, _SOON))

    def shut_arcs(self) -> list[int]:
        return sorted(self.arcs) if self.fault else []

    def _level(self) -> str:
        return level_of(self._door.edges[0][0], self._lanes.roadmap).name

    def _stands_within(self, robot: TrafficRobot) -> bool:
        return bool(self._way.distance(shape_of([robot.position])) < robot.radius)

    def _may_drive_in(self, robot: TrafficRobot) -> bool:
        if robot.phase is Phase.PLANNED:
            return False
        way = way_of(robot)
        return closes_in(shape_of(way), shape_of(way[:1]), self._way, robot.radius)
