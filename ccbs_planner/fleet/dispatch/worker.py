"""One robot within a round of dispatch: where and when it is free, and with how much charge."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from ...model.tracks import Floats
from ...planning.lifelong import time_losses
from ...planning.travel import Travel, Way
from .snapshot import Candidate, Order, Snapshot

if TYPE_CHECKING:
    from numpy.typing import NDArray

_Amount = TypeVar("_Amount", float, Floats)

FULL = 0.95  # Many batteries take the rest slowly, or never report it.
_DETOUR = 1.15  # Traffic may make a way so much longer,
_DELAY = 1.5  # and so much slower.
_TURNING_BACK = 0.75  # the share of stops after which a robot turns round
_EMPTY = 0.02  # the level that no robot is meant to fall below
# What it keeps above that for making way and for parking: so many metres, within these shares.
_SPARE_METRES, _LEAST_SPARE, _MOST_SPARE = 30.0, 0.03, 0.12
_TURN_AT_CHARGER = 30.0  # seconds that it may have to wait for each robot before it
_MOST_FOR_WAITING = 0.25  # of the battery
_FOR_EVER = 1e12  # seconds; infinity can't be divided by an endless standby


class Worker:
    """`advance` moves it on in thought. `pace` is by how much traffic lengthens a drive.

    reserve: the level with which it should reach a charger. Below `critical` it can't wait.
    ceiling: the most that charging can bring it to.
    """

    def __init__(
        self, robot: Candidate, snapshot: Snapshot, travel: Travel, pace: float, crowding: float
    ) -> None:
        self.robot, self.name, self.battery = robot, robot.name, robot.battery
        self.vertex, self.free, self.level = robot.vertex, robot.free, robot.level
        self._travel, self._chargers, self.pace = travel, snapshot.chargers, pace
        vehicle, tolerance = robot.type.vehicle, robot.type.tolerance
        ramp, _, turns = time_losses(vehicle, tolerance)
        self.speed, self.stop_time = vehicle.speed, 2 * ramp + _TURNING_BACK * float(turns[-1])
        self.kind = travel.kind(robot.type.usable, vehicle, tolerance)
        self.open_kind = travel.kind(robot.open_arcs, vehicle, tolerance)
        self.onward_kind = self.open_kind if robot.in_own_way else self.kind
        self.reserve = self.critical = 0.0
        self.on_charger = bool(robot.visit and robot.visit.charges and robot.visit.reached)
        self.ceiling = robot.level if robot.visit and robot.visit.ripe else 1.0
        if battery := self.battery:
            self._passable = travel.kind(robot.type.passable, vehicle, tolerance)
            waiting = min(battery.used(0, _TURN_AT_CHARGER * crowding), _MOST_FOR_WAITING)
            spare = min(max(battery.used(_SPARE_METRES, 0), _LEAST_SPARE), _MOST_SPARE)
            spare = waiting + spare if snapshot.chargers else 0.0
            self.reserve, self.critical = _EMPTY + spare, _EMPTY + spare / 2
            if not self.on_charger:
                self.level -= battery.used(robot.metres, robot.free - snapshot.now)

    def seconds(self, metres: _Amount, lost: _Amount, legs: NDArray[np.intp] | int = 1) -> _Amount:
        """For driving, with a start and a stop for each of the legs."""
        seconds: Any = metres / self.speed + lost + self.stop_time * legs * (metres > 0)
        return cast(_Amount, self.pace * seconds)

    def ways_to(self, goals: NDArray[np.intp], exact: int = 0) -> tuple[Floats, Floats]:
        """From where it is free: the metres, and the seconds lost."""
        return self._travel.ways_from(self.kind, self.vertex, goals, exact)

    def way_now(self, goal: int) -> Way:
        """From where it is."""
        if not self._travel.components(self.kind).reached(self.robot.here, goal):
            return Way(math.inf, 0.0)
        return self._travel.way(self.kind, self.robot.here, goal)

    def way_through(self, order: Order, start: int | None = None) -> Way:
        """To the last stop, from where it is free unless another `start` is given."""
        metres = lost = 0.0
        for number, leg in enumerate(
            pairwise((self.vertex if start is None else start, *order.goals))
        ):
            way = self._travel.way(self.onward_kind if number else self.kind, *leg)
            metres, lost = metres + way.metres, lost + way.lost
        return Way(metres, lost)

    def to_charger(self, vertices: int | NDArray[np.intp]) -> Floats:
        """The metres to the nearest, even if the way is blocked for now."""
        if not self._chargers:
            return np.full(np.shape(vertices), np.inf)
        return self._travel.nearest(self._passable, self._chargers, True)[vertices].astype(float)

    def from_charger(self, vertices: NDArray[np.intp]) -> Floats:
        return self._travel.nearest(self._passable, self._chargers, False)[vertices].astype(float)

    @property
    def can_charge(self) -> bool:
        return bool(self.battery and np.isfinite(self.to_charger(self.vertex)))

    def can_return(self, place: int) -> bool:
        components = self._travel.components(self.open_kind)
        is_one = components.labels[place] == components.labels[self.vertex]
        return bool(is_one or components.reached(place, self.vertex))

    def use(self, metres: _Amount, dwell: _Amount | float = 0.0) -> _Amount:
        """The share of its battery that a drive takes at the least."""
        assert self.battery
        standby = self.battery.standby
        return metres * (1 / self.battery.range + 1 / (self.speed * standby)) + dwell / standby

    def need(self, metres: Floats, seconds: Floats, ends: int | NDArray[np.intp]) -> Floats:
        """The level with which it may begin work that takes so much, and ends at those vertices."""
        assert self.battery
        back = self.to_charger(ends)
        back = np.where(back < np.inf, back, 0.0)
        driving = (metres + back) / self.battery.range
        standing = np.minimum(seconds + back / self.speed, _FOR_EVER) / self.battery.standby
        safe = _DETOUR * driving + _DELAY * standing + self.reserve
        # Work that a full battery only just lasts for is done with less to spare.
        return np.maximum(np.minimum(safe, min(FULL, self.ceiling)), driving + standing + _EMPTY)

    def need_for(self, order: Order, start: int | None = None) -> float:
        """Zero if the way is cut off: then the task's fate is not a matter of charge."""
        way = self.way_through(order, start)
        if not self.battery or way.metres == math.inf:
            return 0.0
        seconds = self.seconds(*way, len(order.goals)) + order.dwell
        return float(self.need(np.array(way.metres), np.array(seconds), order.goals[-1]))

    def time_to_reach(self, level: _Amount) -> _Amount:
        """The seconds of charging."""
        assert self.battery
        missing = level - self.level
        return missing * (missing > 0) * self.battery.charge_time

    def advance(self, order: Order, way: Way | None = None) -> float:
        """Does the order in thought, and gives the time at which it is finished."""
        way = way or self.way_through(order)
        begin = max(self.free, order.ready_at)
        finish = begin + self.seconds(*way, len(order.goals)) + order.dwell
        if finish < math.inf and self.battery:
            self.level -= self.battery.used(way.metres, finish - begin)
        self.free, self.vertex = finish, order.goals[-1]
        return finish
