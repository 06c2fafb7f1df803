"""A station serves one robot at a time. The next sets out when it will find it free.

Until then that robot has no stop, so it makes way for everybody, or parks. Only stops that take
long, have actions or name a group book their places, so other fleets pay nothing for this.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ...model.task import Stop, action_type
from ..dispatch.snapshot import StationStop
from ..dispatch.stations import CHANGEOVER, Periods, first_opening
from ..job import LONG_STAY, Hold, Job, PendingStop
from ..reports import Cause
from ..state import FleetState
from .estimates import Estimates
from .lanes import Lanes
from .robot import TrafficRobot

_PERIOD = 0.5  # seconds between two reviews
_EARLY = 4.0  # seconds by which a robot may come before its turn
_STOPS_AHEAD = 6
_STANDING = 6.0  # seconds that a place of a group counts as further off if a robot stands there
_LEARNING = 0.3  # the weight of the latest time that some actions have taken

_Key = tuple[Job, int]  # a stop of a task


class _Slot(NamedTuple):
    place: str | None  # of a group
    vertex: int
    arrival: float
    begin: float


class StationTurns:
    """`periods` has when each vertex is taken, less the turns of tasks that may change robots."""

    def __init__(
        self, robots: dict[str, TrafficRobot], state: FleetState, lanes: Lanes, estimates: Estimates
    ) -> None:
        self._robots, self._book, self._lanes, self._estimates = (
            robots,
            state.book,
            lanes,
            estimates,
        )
        self.periods: dict[int, Periods] = {}
        self._called: dict[_Key, float] = {}  # each with when it is to begin
        self._asked: dict[_Key, float] = {}  # since when each has waited
        self._held: set[Job] = set()
        self._action_times: dict[tuple[str, ...], float] = {}
        self._is_in_use, self._reviewed_at = False, -math.inf
        self._noticed: dict[str, tuple[_Key, bool]] = {}

    def notice(self, robot: TrafficRobot, job: Job, now: float) -> None:
        """A robot's first task has a stop that must wait for its turn."""
        news = (job, job.stops_done), job.ready_at <= now
        if self._noticed.get(robot.name) != news:
            self._noticed[robot.name], self._reviewed_at = news, -math.inf
        self._is_in_use |= news[1]

    def learn(self, stop: Stop, seconds: float) -> None:
        """How long its actions have taken."""
        if stop.actions and not stop.waits and len(self._action_times) < 1000:
            before = self._action_times.get(key := tuple(map(action_type, stop.actions)), seconds)
            self._action_times[key] = before + _LEARNING * (seconds - before)

    def stay(self, stop: Stop) -> float:
        if stop.waits or not stop.actions:
            return stop.planned_stay
        return stop.dwell + self._action_times.get(tuple(map(action_type, stop.actions)), LONG_STAY)

    def review(self, now: float, has_news: bool) -> bool:
        """True if some robot's stops have changed."""
        if not self._is_in_use or (abs(now - self._reviewed_at) < _PERIOD and not has_news):
            return False
        self._reviewed_at, self._is_in_use = now, False
        ahead = {robot: list(self._stops_ahead(robot, now)) for robot in self._robots.values()}
        for stops in ahead.values():  # A position may add to the lanes, so these come first.
            for pending in stops:
                self._lanes.vertex_of(pending.stop.goal)
        self._estimates.refresh(now)
        jobs = self._held.union(pending.job for stops in ahead.values() for pending in stops)
        before = {job: (job.turn and job.turn.number, job.stops) for job in jobs}
        taken = self._book_the_called(ahead, now)
        holds: dict[Job, Hold | None] = {}
        for robot in sorted(ahead, key=lambda each: self._precedence(each, ahead[each], now)):
            self._walk(robot, ahead[robot], taken, holds, now)
        for job in jobs:
            if not job.status.ended:
                self._book.hold(job, turn=holds.get(job, job.next_turn(job.stops_done)))
        self._held = {job for job in holds if job.station_stops or holds[job]}
        self._asked = {key: since for key, since in self._asked.items() if key[0] in self._held}
        self._is_in_use = bool(self._held or self.periods)
        return any((job.turn and job.turn.number, job.stops) != before[job] for job in jobs)

    def propose(self, job: Job, proposed: dict[int, float], now: float) -> None:
        """Gives each group of a task in the pool a place, for dispatch to reckon with."""
        self._estimates.refresh(now)
        robots = list(self._estimates.able(job))
        for number, places in job.groups.items():
            stay, costs = self.stay(job.stops[number]), {}
            for place in places:
                vertex = self._lanes.vertex_of(place)
                begin = float(first_opening(self.periods.get(vertex, ()), now, stay))
                is_open = any(
                    not self._estimates.first_gap(robot, [vertex], self._estimates.usable(robot))
                    for robot in robots
                )
                costs[place] = not is_open, begin + proposed.get(vertex, 0.0)
            job.choose(number, place := min(places, key=costs.__getitem__))
            vertex = self._lanes.vertex_of(place)
            proposed[vertex] = proposed.get(vertex, 0.0) + stay + CHANGEOVER

    def station_of(self, job: Job, goals: Sequence[int]) -> StationStop | None:
        """The first stop of a task that has not begun which takes long, or is at a busy place."""
        if job.station_stops or self.periods:
            for number, vertex in enumerate(goals[:_STOPS_AHEAD], job.stops_done):
                stay = self.stay(job.stops[number])
                if (job, number) in self._called:
                    return None
                if stay >= LONG_STAY or vertex in self.periods:
                    return StationStop(vertex, number - job.stops_done, stay)
        return None

    def _stops_ahead(self, robot: TrafficRobot, now: float) -> Iterator[PendingStop]:
        """A robot that can't set out books nothing."""
        agenda, call = robot.agenda, robot.call
        is_charging = agenda.is_charging and agenda.held_until == -math.inf
        if robot.seen is None or robot.health.state or robot.record.paused or is_charging:
            return iter([call.stop] if call and call.stop.job.robot else ())
        return islice(agenda.task_stops(now, in_turn=False), _STOPS_AHEAD)

    def _book_the_called(
        self, ahead: dict[TrafficRobot, list[PendingStop]], now: float
    ) -> dict[int, Periods]:
        arrivals, called = [], {}
        for robot, stops in ahead.items():
            visits = robot.schedule.visits if robot.schedule else ()
            for pending in stops:
                key, stay = pending[:2], self.stay(pending.stop)
                vertex = self._lanes.vertex_of(pending.stop.goal)
                if robot.call and robot.call.stop == pending:
                    if key in self._called or pending.number in pending.job.station_stops:
                        called[key] = now
                        arrivals.append((-math.inf, vertex, self._leaves_at(robot, now) - now))
                elif key in self._called and self._reaches(robot, vertex):
                    planned = (each.finish for each in visits if each.stop == pending)
                    finish = next(planned, self._called[key] + pending.stop.planned_stay)
                    called[key] = max(finish - pending.stop.planned_stay, now)
                    arrivals.append((called[key], vertex, stay))
        self._called, taken = called, defaultdict[int, Periods](list)
        for arrival, vertex, stay in sorted(arrivals):
            _take(taken[vertex], float(first_opening(taken[vertex], max(arrival, now), stay)), stay)
        self.periods = {vertex: list(periods) for vertex, periods in taken.items()}
        return taken

    def _precedence(
        self, robot: TrafficRobot, stops: list[PendingStop], now: float
    ) -> tuple[bool, int, float]:
        """A robot that is at its stop already, as after a restart, comes first."""
        if not stops:
            return True, 0, now
        job, number, stop = stops[0]
        places = map(self._lanes.vertex_of, job.groups.get(number, [stop.goal]))
        is_there = job.is_begun and self._estimates.vertex_of(robot) in places
        asked = min(self._asked.get(pending[:2], now) for pending in stops)
        return not is_there, -job.task.priority, asked

    def _walk(
        self,
        robot: TrafficRobot,
        stops: list[PendingStop],
        taken: dict[int, Periods],
        holds: dict[Job, Hold | None],
        now: float,
    ) -> None:
        """Calls the robot to its next stops in turn, up to the first that is long or is taken."""
        wanting = [n for n, pending in enumerate(stops) if self._needs_turn(robot, pending, taken)]
        # A short stop on the way to a turn needs none. It might else wait for that very turn.
        last = max((n for n, each in enumerate(stops) if each[:2] in self._called), default=-1)
        wanting = [n for n in wanting if n > last or _is_station_stop(stops[n])]
        time = max(now, robot.agenda.held_until)
        vertex = self._estimates.vertex_of(robot) if wanting else -1
        for index, pending in enumerate(stops):
            job, number, stop = pending
            stay, key = self.stay(stop), (job, number)
            if robot.call and robot.call.stop == pending:
                stay = self._leaves_at(robot, now) - now
            elif index in wanting:
                if (slot := self._best_slot(robot, pending, vertex, time, taken)) is None:
                    holds[job] = job.next_turn(number + 1)  # The next round says why it is cut off.
                    return
                is_due = slot.begin - slot.arrival <= _EARLY
                self._book_slot(pending, slot, is_due, taken, now)
                if not is_due:
                    holds[job] = self._hold(pending, now + slot.begin - slot.arrival - _EARLY)
                    for later in stops[index + 1 :]:
                        self._called.pop(later[:2], None)
                    return
                time, vertex = slot.begin, slot.vertex
            elif wanting and index < wanting[-1]:
                goal = self._lanes.vertex_of(stop.goal)
                way = self._estimates.seconds(robot, vertex, goal, self._estimates.usable(robot))
                time, vertex = self._called.get(key, time + (way if way < math.inf else 0.0)), goal
            time, holds[job] = time + stay, job.next_turn(number + 1)
            if stay >= LONG_STAY:
                return

    def _needs_turn(
        self, robot: TrafficRobot, pending: PendingStop, taken: dict[int, Periods]
    ) -> bool:
        if pending[:2] in self._called or (robot.call and robot.call.stop == pending):
            return False
        if _is_station_stop(pending):
            return True
        periods = taken.get(self._lanes.vertex_of(pending.stop.goal), ())
        return any(end - begin > LONG_STAY for begin, end in periods)

    def _best_slot(
        self,
        robot: TrafficRobot,
        pending: PendingStop,
        start: int,
        time: float,
        taken: dict[int, Periods],
    ) -> _Slot | None:
        """Of a group, the place by which it would be at its next stop soonest."""
        (job, number, stop), estimates = pending, self._estimates
        usable, stay = estimates.usable(robot), self.stay(stop)
        places: Sequence[str | None] = job.groups.get(number, [None])
        onward = None
        if len(places) > 1 and number + 1 < len(job.stops) and number + 1 not in job.groups:
            onward = self._lanes.vertex_of(job.stops[number + 1].goal)
            usable = estimates.usable(robot)
        others = (each for each in self._robots.values() if each is not robot and each.claim)
        standing = {each.vertex for each in others} if len(places) > 1 else set()
        best, least = None, (True, math.inf)
        for place in places:
            vertex = self._lanes.vertex_of(place or stop.goal)
            if (arrival := time + estimates.seconds(robot, start, vertex, usable)) == math.inf:
                continue
            is_own = vertex == start and robot.call
            begin = (
                arrival if is_own else float(first_opening(taken.get(vertex, ()), arrival, stay))
            )
            rest = 0.0 if onward is None else estimates.seconds(robot, vertex, onward, usable)
            cost = begin + _STANDING * (vertex in standing) + (rest if rest < math.inf else 0.0)
            if (rest == math.inf, cost) < least:
                best, least = _Slot(place, vertex, arrival, begin), (rest == math.inf, cost)
        return best

    def _book_slot(
        self, pending: PendingStop, slot: _Slot, is_due: bool, taken: dict[int, Periods], now: float
    ) -> None:
        (job, number, stop), key = pending, pending[:2]
        if slot.place:
            job.choose(number, slot.place)
        _take(taken[slot.vertex], slot.begin, self.stay(stop))
        if is_due or job.is_begun or job.task.robot:
            _take(self.periods.setdefault(slot.vertex, []), slot.begin, self.stay(stop))
        if is_due:
            self._called[key] = slot.begin
        self._asked.setdefault(key, now)

    def _hold(self, pending: PendingStop, until: float) -> Hold:
        """A task that has not begun waits before its first stop, and gives up earlier turns."""
        job, number, _ = pending
        for earlier in () if job.is_begun else range(number):
            self._called.pop((job, earlier), None)
        return waiting_for_turn(job, number, until)

    def _reaches(self, robot: TrafficRobot, vertex: int) -> bool:
        return not self._estimates.first_gap(robot, [vertex], self._estimates.usable(robot))

    def _leaves_at(self, robot: TrafficRobot, now: float) -> float:
        call = robot.call
        assert call
        if call.leave_at is not None:
            return max(call.leave_at, now)
        stop = call.stop.stop
        began = now if call.came_at is None or stop.waits else call.came_at
        return max(began + self.stay(stop), now + stop.dwell + (_EARLY if stop.actions else 0.0))


def waiting_for_turn(job: Job, number: int, until: float = -math.inf) -> Hold:
    message = f"it waits for its turn at {job.task.stops[number].goal!r}"
    return Hold(number if job.is_begun else 0, Cause.AWAITS_STATION, message, until)


def _is_station_stop(pending: PendingStop) -> bool:
    return pending.number in pending.job.station_stops


def _take(periods: Periods, begin: float, stay: float) -> None:
    periods.append((begin, begin + stay + CHANGEOVER))
    periods.sort()
