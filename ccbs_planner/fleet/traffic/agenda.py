"""What one robot is to do next: an errand from dispatch, and the tasks that it may begin."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...model.task import Stop, Task
from ..dispatch import snapshot
from ..events import Receipt
from ..job import Job, PendingStop
from ..queues import JobQueue
from ..reports import TaskStatus
from ..robots import FleetRobot

Place = str | tuple[float, float]


class Errand:
    """A drive to a charger or to a parking place. It is planned as a task is, but is none.

    For its `dwell` the robot makes way for nobody. `until` is when it leaves its charger, and
    `back_to` where it then returns to.
    """

    def __init__(
        self, place: Place, order: snapshot.Errand, give_up_at: float, dwell: float = 0.0
    ) -> None:
        self.place, self.give_up_at = place, give_up_at
        self.vertex, self.charges, self.drive = order
        task = Task("errand", [Stop(place, dwell=dwell)])
        self.stop = Job(task, Receipt(), -math.inf, "").pending(0)
        self.reached, self.until, self.is_return = False, math.inf, False
        self.back_to: tuple[Place, int] | None = None
        self.arrived_with = self.best_level = 0.0
        self.rose_at = math.inf


class Agenda:
    """A robot with a battery begins a task only once dispatch has `cleared` it."""

    def __init__(self, record: FleetRobot, queue: JobQueue) -> None:
        self._record, self._queue = record, queue
        self.errand: Errand | None = None
        self.cleared: Job | None = None
        self.shunned: dict[int, float] = {}  # vertices that it failed to reach, and until when
        self.busy_at = -math.inf  # when it last had a task
        self.is_evacuating = self.has_awaited_trigger = False
        self.evacuated_from: tuple[Place, int] | None = None  # the place that it keeps

    @property
    def is_charging(self) -> bool:
        """Or on its way to a charger."""
        return bool(self.errand and self.errand.charges)

    @property
    def charger(self) -> Errand | None:
        """The errand, if the robot has reached a charger by it."""
        return self.errand if self.errand and self.errand.reached else None

    @property
    def held_until(self) -> float:
        """A robot that is about to leave its charger keeps charging until then."""
        charger = self.charger
        return charger.until if charger and charger.until < math.inf else -math.inf

    def forget_times(self) -> None:
        """The clock has been set back."""
        self.errand, self.shunned, self.busy_at = None, {}, -math.inf

    def may_begin(
        self, job: Job, now: float, loaded: bool | None = None, in_turn: bool = True
    ) -> bool:
        """Or go on with it. `loaded` is whether the robot will be by then, if that is not now.

        Unless `in_turn`, it is asked as if every station were free.
        """
        if self.is_evacuating or (
            (job.turn or job.opening) and job.is_held(job.stops_done, in_turn)
        ):
            return False
        if job.status is TaskStatus.ACTIVE:
            return True
        record = self._record
        if (
            (record.loaded if loaded is None else loaded)
            and job.task.robot
            and job.needs_empty_robot
        ):
            return False
        is_cleared = record.member.battery is None or job is self.cleared or job.is_begun
        is_cleared |= bool(not in_turn and job.turn and job.turn.message)
        return job.ready_at <= now and is_cleared and not record.paused

    def stops(self, now: float) -> Iterator[PendingStop]:
        """In order, as far as they are certain."""
        if errand := self.errand:
            if not errand.reached:
                yield errand.stop
            if errand.until == math.inf:
                return
        yield from self.task_stops(now)

    def task_stops(self, now: float, in_turn: bool = True) -> Iterator[PendingStop]:
        loaded = self._record.loaded
        for job in self._queue:
            if not self.may_begin(job, now, loaded, in_turn):
                return
            loaded = job.leaves_loaded(loaded)
            for number in range(job.stops_done, len(job.stops)):
                if (job.turn or job.opening) and job.is_held(number, in_turn):
                    return
                yield job.pending(number)

    def has_work(self, now: float) -> bool:
        """Whether it has somewhere to go."""
        if self.errand:
            return next(self.stops(now), None) is not None
        return bool(self._queue) and self.may_begin(self._queue[0], now)
