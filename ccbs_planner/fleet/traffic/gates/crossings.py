"""Where a robot's itinerary leads through gates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..itinerary import ItineraryProgress
from ..lanes import Lanes
from ..robot import TrafficRobot
from ..shafts import Landing

if TYPE_CHECKING:
    from numpy.typing import NDArray

_NOTICE = 1.5  # seconds by which a gate is open before a robot must be given the way through


class Step(Enum):
    THROUGH = auto()  # a door
    IN = auto()
    RIDE = auto()
    OUT = auto()


class Use(NamedTuple):
    """What an arc needs of the gate with that name. A ride's `landing` is where it ends."""

    gate: str
    step: Step
    landing: Landing | None = None


class Crossing(NamedTuple):
    """The moves from `begin` until `end` make that use of a gate.

    The robot waits before the move `first`, since it may stand nowhere from there on.
    """

    robot: TrafficRobot
    schedule: ItineraryProgress
    use: Use
    first: int
    begin: int
    end: int

    def time_of(self, move: int) -> float:
        return self.schedule.planned_at + float(self.schedule.itinerary.departures[move])

    def is_due(self, now: float, seconds: float) -> bool:
        """Whether a gate that takes so long to open must be asked now."""
        robot = self.robot
        lead = robot.record.sight / robot.vehicle.speed + robot.link.batch + _NOTICE
        if self.is_next:
            lead += robot.half_turn_time
        return self.time_of(max(self.first, self.schedule.released)) - now <= seconds + lead

    @property
    def is_next(self) -> bool:
        """Whether the robot has been given all that comes before it."""
        return self.schedule.released >= self.first and not self.robot.call


def crossings_of(
    robot: TrafficRobot,
    uses: Mapping[int, Sequence[Use]],
    is_gated: NDArray[np.bool_],
    lanes: Lanes,
) -> list[Crossing]:
    """Those that it has not been given yet, in their order."""
    schedule = robot.schedule
    assert schedule
    arcs, found, latest = schedule.itinerary.arcs, list[Crossing](), dict[str, int]()
    stops = {visit.moves_before for visit in schedule.visits}
    moves = np.flatnonzero(is_gated[arcs[schedule.released :]]) + schedule.released
    for move in moves.tolist():
        for use in uses[int(arcs[move])]:
            before = found[latest[use.gate]] if use.gate in latest else None
            if before and before.end == move and before.use is use and use.step is not Step.RIDE:
                found[latest[use.gate]] = before._replace(end=move + 1)
                continue
            first = move
            while (
                use.step in (Step.THROUGH, Step.IN)
                and first > schedule.released
                and first not in stops
                and lanes.arcs[arcs[first], 0] in lanes.no_waiting
                and int(arcs[first - 1]) not in lanes.rides
            ):
                first -= 1
            latest[use.gate] = len(found)
            found.append(Crossing(robot, schedule, use, first, move, move + 1))
    return found
