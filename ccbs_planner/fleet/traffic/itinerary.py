"""One robot's part of the plan in force: the moves that it has yet to be given, and when it may."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ...planning.lifelong import Itinerary
from ..job import PendingStop


class PlannedVisit(NamedTuple):
    moves_before: int
    finish: float
    stop: PendingStop


class ItineraryProgress:
    """A robot's column of the action dependency graph.

    `finished` is shared by the robots of one plan, which `names` lists: how many of its moves each
    has finished. This robot is number `index`, and has been given its first `released` moves.
    """

    def __init__(
        self,
        itinerary: Itinerary,
        stops: Sequence[PendingStop],
        planned_at: float,
        released: int,
        index: int,
        names: Sequence[str],
        finished: list[int],
    ) -> None:
        self.itinerary, self.planned_at, self.released = itinerary, planned_at, released
        self.visits = deque(
            PlannedVisit(moves, planned_at + finish, stop)
            for (moves, finish), stop in zip(itinerary.visits, stops)
        )
        self._dependencies = deque(itinerary.dependencies)
        self._index, self._names, self._finished = index, names, finished

    @property
    def moves_left(self) -> int:
        return len(self.itinerary.arcs) - self.released

    @property
    def moves_finished(self) -> int:
        return self._finished[self._index]

    def finish_move(self) -> None:
        self._finished[self._index] += 1

    def take_ride(self) -> None:
        """The next move is a ride in a lift, which is given and finished at once."""
        self.released += 1
        self.finish_move()

    def waiting_for(self) -> str:
        """The robot that must go on before the next move may be released, if any."""
        dependencies = self._dependencies
        while dependencies and dependencies[0][0] <= self.released:
            _, other, moves = dependencies[0]
            if self._finished[other] < moves:
                return self._names[other]
            dependencies.popleft()
        return ""

    def take_visit(self) -> PendingStop | None:
        """The stop that is planned where the released moves end."""
        if self.visits and self.visits[0].moves_before <= self.released:
            return self.visits.popleft().stop
        return None
