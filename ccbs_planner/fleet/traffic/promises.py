"""Turns planned times into expected ones, by how far the robots have lagged behind their plans."""

from __future__ import annotations

from ..job import Job
from ..tasks import TaskBook

_WAIT_FOR_PLAN = 1.0  # seconds after its start, when a task is promised without a plan to its end
_LEEWAY = 0.07  # of its duration, by which planning may put a task off for the sake of others
_MEMORY = 0.98  # what is kept of the tasks so far, for each new one
_OUTLIER = 0.3  # of its duration; a task counts as no further off than this, as after an incident


class Promises:
    """`slip` is how much longer than planned the tasks have taken of late."""

    def __init__(self, book: TaskBook) -> None:
        self._book, self.slip = book, 1.0
        self._planned = self._taken = 100.0
        self._slips: dict[str, tuple[Job, float]] = {}  # by robot, the slip in its last promise

    def expected(self, planned: float, now: float) -> float:
        return now + self.slip * max(planned - now, 0.0)

    def time_left(self, job: Job, now: float) -> float:
        """In the planner's seconds, until its promise counts as broken."""
        assert job.promised is not None
        leeway = _LEEWAY * (job.promised - (now if job.started is None else job.started))
        return (job.promised + leeway - now) / self.slip

    def make(self, job: Job, now: float, is_planned: bool) -> None:
        """For a begun task without a promise, as soon as its finish is known well enough."""
        assert job.started is not None
        if job.expected_finish is not None and (is_planned or now >= job.started + _WAIT_FOR_PLAN):
            self._book.promise(job)
            if is_planned:
                self._slips[job.robot] = job, self.slip

    def learn(self, job: Job, now: float) -> None:
        """From a task that is about to be done."""
        if job.promised is None:
            job.promised = now if job.expected_finish is None else job.expected_finish
        promised_job, slip = self._slips.pop(job.robot, (None, 1.0))
        if promised_job is job and job.started is not None and not job.station_stops:
            promised = job.promised - job.started
            taken = min(
                max(now - job.started, (1 - _OUTLIER) * promised), (1 + _OUTLIER) * promised
            )
            self._planned = _MEMORY * self._planned + promised / slip
            self._taken = _MEMORY * self._taken + taken
            self.slip = self._taken / max(self._planned, 1e-9) if self._planned > 1 else self.slip
