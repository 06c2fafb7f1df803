"""Where a round of planning is computed, and when its result may be used."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor, wait

from ...planning.lifelong import LifelongSearch
from .planning_round import PlanningRound

_POLL = 0.002  # seconds


class RoundRunner:
    """Runs one round at a time, on a thread of its own.

    If `simulated`, a result is held back for as long as its work would take, and the fleet waits
    wherever it could get ahead of that work. So the computer's speed changes nothing.
    """

    def __init__(self, seed: int, simulated: bool) -> None:
        self._search, self._simulated = LifelongSearch(seed, simulated), simulated
        self._worker = ThreadPoolExecutor(1, "fleet-planning")
        self._computing: Future[None] | None = None
        self._began = 0.0  # on the search's clock

    def begin(self, planning: PlanningRound) -> None:
        self._began, self._computing = self._search.clock(), None
        if self._simulated and not planning.is_window:  # Most of these are too short for a thread.
            planning.compute(self._search)
        else:
            self._computing = self._worker.submit(planning.compute, self._search)

    def has_ended(self, planning: PlanningRound, now: float) -> bool:
        while self._computing and not self._computing.done():
            if not self._simulated or now < planning.now + (self._search.clock() - self._began):
                return False
            wait([self._computing], _POLL)
        return not self._simulated or now >= planning.now + planning.duration

    def error(self) -> BaseException | None:
        """That which has ended the round, if any."""
        return self._computing.exception() if self._computing else None

    def close(self) -> None:
        self._worker.shutdown()
