"""One robot's part of the plan in force: the moves that it has yet to be given, and when it may."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...planning.lifelong import BEYOND_WINDOW, Itinerary
from ..claim import Claim
from ..job import PendingStop


class PlannedVisit(NamedTuple):
    moves_before: int
    finish: float
    stop: PendingStop

    @property
    def is_estimate(self) -> bool:
        """The plan is a window, and does not reach so far."""
        return self.moves_before == BEYOND_WINDOW


@dataclass
class PlanProgress:
    """What the robots of one plan know of each other. Each list has an entry for each robot.

    given, finished: how many of its moves it has been given at least a part of, and has finished.
    ends: of the moves of those robots that another has followed.
    """

    names: Sequence[str]
    radii: Sequence[float]
    claims: Sequence[Claim]
    itineraries: Sequence[Itinerary]
    given: list[int]
    finished: list[int]
    ends: dict[int, list[complex]] = field(default_factory=dict)


class ItineraryProgress:
    """A robot's column of the action dependency graph.

    The robot is number `index` of the `plan`, and has been given its first `released` moves whole.
    While a round is under way, it may be given only the first `committed`.
    """

    def __init__(
        self,
        plan: PlanProgress,
        index: int,
        stops: Sequence[PendingStop],
        planned_at: float,
        released: int,
    ) -> None:
        self.plan, self.index, self.itinerary = plan, index, plan.itineraries[index]
        self.planned_at, self.released, self.committed = planned_at, released, 0
        self.moves_left = len(self.itinerary.arcs) - released
        self.visits = deque(
            PlannedVisit(moves, planned_at + finish, stop)
            for (moves, finish), stop in zip(self.itinerary.visits, stops)
        )
        self._dependencies = deque(self.itinerary.dependencies)

    @property
    def moves_given(self) -> int:
        return self.plan.given[self.index]

    @property
    def moves_finished(self) -> int:
        return self.plan.finished[self.index]

    def release_part(self) -> None:
        self.plan.given[self.index] = self.released + 1

    def release_move(self) -> None:
        self.release_part()
        self.released, self.moves_left = self.released + 1, self.moves_left - 1

    def finish_move(self) -> None:
        self.plan.finished[self.index] += 1

    def take_ride(self) -> None:
        """The next move is a ride in a lift, which is given and finished at once."""
        self.release_move()
        self.finish_move()

    def waiting_for(self) -> str:
        """A robot that has yet to finish something that comes before the next move, if any."""
        dependencies, finished = self._dependencies, self.plan.finished
        while dependencies and dependencies[0][0] <= self.released:
            _, other, moves = dependencies[0]
            if finished[other] < moves:
                return self.plan.names[other]
            dependencies.popleft()
        return ""

    def ahead_of(self, move: int) -> Iterator[tuple[int, int]]:
        """Each robot with unfinished moves that come before this one, and how many moves in all."""
        for waiting, other, moves in self._dependencies:
            if waiting > move:
                return
            if self.plan.finished[other] < moves:
                yield other, moves

    def visits_after(self, moves: int) -> bool:
        """Whether its next stop is planned after that many moves, or sooner."""
        return bool(self.visits) and self.visits[0].moves_before <= moves

    def take_visit(self) -> PendingStop | None:
        """The stop that is planned where the released moves end."""
        return self.visits.popleft().stop if self.visits_after(self.released) else None
