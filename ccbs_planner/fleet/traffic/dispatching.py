"""Runs the rounds of dispatch beside those of planning, and puts their decisions in force."""

from __future__ import annotations

import math
import time
from concurrent.futures import Future, ThreadPoolExecutor

from ..dispatch.dispatcher import Dispatcher
from ..dispatch.snapshot import Decisions, Order, Snapshot
from ..job import Job
from ..policy import Policy
from ..reports import Cause, TaskStatus
from ..state import FleetState
from . import errands
from .candidates import Candidates
from .robot import TrafficRobot
from .station_turns import waiting_for_turn
from .task_progress import TaskProgress

_PERIOD = 1.0  # seconds between two rounds, when nothing new has happened
_FORECAST_PERIOD = 5.0  # seconds
_REST = 2.0  # After a round, dispatch rests for so many times as long, so that planning has a core.
_HELD_UP = "every robot that could do it is paused, or has a load on board"
_TOO_LONG = "no battery lasts for it, and for the way to a charger"
_NO_CHARGER = "no robot has the charge for it, or can reach a charger"


class Dispatching:
    """Set `is_due` when something has changed, and `has_news` when the tasks have."""

    def __init__(
        self,
        robots: dict[str, TrafficRobot],
        state: FleetState,
        candidates: Candidates,
        progress: TaskProgress,
        policy: Policy,
        simulated: bool,
    ) -> None:
        self._robots, self._state, self._book = robots, state, state.book
        self._candidates, self._progress = candidates, progress
        self._dispatcher = Dispatcher(policy.assignment, policy.time_limit, simulated)
        self._worker = None if simulated else ThreadPoolExecutor(1, "fleet-dispatch")
        self._round: tuple[Snapshot, Future[tuple[Decisions, float, float]]] | None = None
        self.is_due = self.has_news = True
        self._page = 0
        self._forecast: set[Job] = set()
        self.reset_clock()

    def reset_clock(self) -> None:
        self._began = self._forecast_at = self._rested_at = -math.inf
        self._is_stale = self._round is not None

    @property
    def is_deciding(self) -> bool:
        return self._round is not None

    def close(self) -> None:
        if self._worker:
            self._worker.shutdown()

    def begin_round(self, now: float) -> None:
        """If one is due."""
        book = self._book
        if book.next_due <= now:
            book.admit_due(now)
            self.has_news = True
        if self._round or now < self._rested_at:
            return
        has_places = self._candidates.chargers or self._candidates.parking
        is_due = self.is_due or self.has_news or now >= self._began + _PERIOD
        if not (is_due and (book.jobs or has_places)):
            return
        with_forecast = self.has_news or now >= self._forecast_at + _FORECAST_PERIOD
        robots, candidates = list(self._robots.values()), self._candidates
        if self._state.evacuating:
            snapshot = candidates.for_evacuation(robots, now)
        else:
            snapshot = candidates.snapshot(robots, now, self._page)
        snapshot.with_forecast = with_forecast
        self._began, self._forecast_at = now, now if with_forecast else self._forecast_at
        self.is_due = self.has_news = self._is_stale = False
        if self._worker:
            self._round = snapshot, self._worker.submit(self._decide, snapshot)
        else:
            self._round = snapshot, Future()
            self._round[1].set_result(self._decide(snapshot))

    def finish_round(self, now: float) -> bool:
        """True if some robot's stops have changed."""
        if not self._round or not self._round[1].done():
            return False
        (snapshot, result), self._round = self._round, None
        decisions, duration, processor_time = result.result()
        if self._is_stale:
            return False
        if not self._worker and now < snapshot.now + duration:
            self._round = snapshot, result
            return False
        self._state.effort.seconds += processor_time
        self._rested_at = snapshot.now + (1 + _REST * decisions.complete) * duration
        return self._put_in_force(snapshot, decisions, now)

    def _put_in_force(self, snapshot: Snapshot, decisions: Decisions, now: float) -> bool:
        self._page = self._page + 1 if decisions.left_idle else 0
        self.is_due |= not decisions.complete
        changed = self._give_tasks(snapshot, decisions, now)
        changed |= self._give_errands(snapshot, decisions, now)
        return self._tell_tasks(snapshot, decisions, now) or changed

    def _decide(self, snapshot: Snapshot) -> tuple[Decisions, float, float]:
        clock = self._dispatcher.clock
        began, used = clock(), time.thread_time()
        return self._dispatcher.decide(snapshot), clock() - began, time.thread_time() - used

    def _unchanged(self, snapshot: Snapshot) -> dict[str, TrafficRobot]:
        """The robots that are still in order, and have begun no task since the snapshot."""
        robots = {}
        for candidate in snapshot.robots:
            robot = self._robots.get(candidate.name)
            if robot and not robot.leaving and not robot.health.state:
                begun = robot.queue.begun
                if (
                    begun is None
                    or snapshot.evacuating
                    or (candidate.begun and candidate.begun.job is begun)
                ):
                    robots[robot.name] = robot
        return robots

    def _give_tasks(self, snapshot: Snapshot, decisions: Decisions, now: float) -> bool:
        book, changed, robots = self._book, False, self._unchanged(snapshot)
        held = [(each.name, each.held.job) for each in snapshot.robots if each.held]
        for name, robot in robots.items():
            if name not in decisions.considered:
                continue
            job = decisions.cleared.get(name)
            if job and (
                job.status is not TaskStatus.QUEUED
                or robot.record.paused
                or _is_withdrawn(job, name)
            ):
                job, self.is_due = None, True
            if job and job.robot != name:
                book.assign(job, name)
                changed = True
            changed |= job is not robot.agenda.cleared and robot.record.member.battery is not None
            robot.agenda.cleared = job
        for name, job in held:
            is_waiting = job.robot == name and job.status is TaskStatus.QUEUED
            if (
                is_waiting
                and name in decisions.considered
                and decisions.cleared.get(name) is not job
            ):
                book.return_to_pool(job)
                changed = True
        return changed

    def _give_errands(self, snapshot: Snapshot, decisions: Decisions, now: float) -> bool:
        changed, lanes = False, self._candidates.lanes
        for name, robot in self._unchanged(snapshot).items():
            if name in decisions.errands and not robot.record.paused:
                errands.send(robot, decisions.errands[name], lanes, now)
                changed = True
            elif charger := robot.agenda.charger:
                until = decisions.leaving.get(name, math.inf)
                changed |= (until < math.inf) != (charger.until < math.inf)
                charger.until = until
        return changed

    def _tell_tasks(self, snapshot: Snapshot, decisions: Decisions, now: float) -> bool:
        """When they will be finished, or why they are held up."""
        book, progress, changed = self._book, self._progress, False
        if snapshot.with_forecast:
            for job in self._forecast - decisions.finishes.keys():
                if job.status is TaskStatus.QUEUED and not progress.is_planned(job):
                    job.expected_finish = None
            self._forecast = set(decisions.finishes)
        for job, finish in decisions.finishes.items():
            if not job.status.ended and not progress.is_planned(job):
                job.expected_finish = finish
        troubles = decisions.beyond_reach, decisions.held_up, decisions.too_long
        troubled = {job for jobs in (*troubles, decisions.no_charger) for job in jobs}
        named = (robot.named[0] for robot in snapshot.robots if robot.named)
        for job in (order.job for order in (*snapshot.pool, *named)):
            if job.status is not TaskStatus.QUEUED:
                continue
            if job in troubled:
                job.expected_finish = None
            elif not job.task.robot or job.cause is Cause.NO_CHARGE:
                job.cut_off_since = None
                book.explain(job)
                if job.opening and job in book.pool:
                    book.hold(job, opening=None)
        for order in (order for order in snapshot.pool if order.job.turn or order.station):
            _note_turn(order, snapshot)
        for job in _queued(decisions.beyond_reach):
            if job in book.pool:
                progress.nobody_reaches(job, now)
        for job in _queued(decisions.held_up):
            job.cut_off_since = None
            book.explain(job, Cause.NO_ROBOT, _HELD_UP)
        for job in (job for job in decisions.too_long if not job.status.ended):
            changed |= progress.cut_off(job, now, Cause.NO_CHARGE, _TOO_LONG)
        for job in _queued(decisions.no_charger):
            changed |= progress.cut_off(job, now, Cause.NO_CHARGE, _NO_CHARGER)
        return changed


def _is_withdrawn(job: Job, robot: str) -> bool:
    """It has been amended or set aside since the snapshot."""
    return job.wakes_at is not None or job.task.robot not in ("", robot)


def _note_turn(order: Order, snapshot: Snapshot) -> None:
    """As no event, since a station's whole backlog would have two with each of its turns."""
    job, station = order.job, order.station
    if not job.robot and job.task is order.task and job.station_stops:
        job.turn = job.next_turn(0)
        if station and station.vertex in snapshot.turns:
            job.turn = waiting_for_turn(job, station.number)


def _queued(jobs: list[Job]) -> list[Job]:
    return [job for job in jobs if job.status is TaskStatus.QUEUED]
