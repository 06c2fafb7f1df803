"""A task waits for the end of a closure, unless a way round is quicker."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.closures import Closure, union
from ..dispatch import snapshot
from ..job import Hold, Job
from ..reports import Cause
from ..state import FleetState
from . import errands
from .blockages import Blockages
from .estimates import Estimates
from .lanes import Lanes
from .robot import TrafficRobot

if TYPE_CHECKING:
    from .estimates import Usable

_PERIOD = 1.0  # seconds between two reviews
_WORTH_WAITING = 2.0  # seconds that it must gain
_SOON = 10.0  # seconds for which a task may hold its robot before that sets out
_MOST_ENDS, _MOST_ENTRANCES, _MOST_LEGS = 6, 3, 10


class _Opening(NamedTuple):
    """If the robot sets out at `leave_at`, it is at the vertex `entrance` as the closure ends."""

    closure: Closure
    leave_at: float
    entrance: int
    arrival: float


class Openings:
    def __init__(
        self,
        robots: dict[str, TrafficRobot],
        state: FleetState,
        lanes: Lanes,
        blockages: Blockages,
        estimates: Estimates,
    ) -> None:
        self._robots, self._state, self._book = robots, state, state.book
        self._lanes, self._blockages, self._estimates = lanes, blockages, estimates
        self._held: set[Job] = set()
        self._aside: dict[Job, float] = {}
        self.closures_changed()

    def closures_changed(self) -> None:
        timed = {each.end: each for each in self._state.closures if each.until is not None}
        ends = sorted(timed)
        self._ends = [timed[end] for end in ends[: _MOST_ENDS - 1] + ends[_MOST_ENDS - 1 :][-1:]]
        self._open_after: dict[tuple[int, float], tuple[Usable, Usable, Usable]] = {}
        self._reviewed_at = -math.inf
        for job in self._aside:
            if job.wakes_at is not None and not job.status.ended:
                self._book.set_aside(job, self._state.now)
        self._aside = {}

    def lets_begin(self, robot: TrafficRobot, job: Job, now: float) -> bool:
        """If not, the task is set aside, and its robot is free for other work."""
        if not self._ends or robot.seen is None:
            return True
        self._reviewed_at, estimates = -math.inf, self._estimates
        if job.is_begun or (job.task.robot and job.changes_load):  # Later tasks count on it.
            return True
        goals = estimates.goals(job)[:_MOST_LEGS]
        estimates.refresh(now)
        usable = self._blockages.open_arcs(robot.type_index)
        start, time = estimates.vertex_of(robot), now
        for number, goal in enumerate(goals):
            if number in job.groups and self._has_open_place(robot, job, number, start, usable):
                return True
            if opening := self._best(robot, start, goal, time, usable):
                if (begin := opening.leave_at - (time - now)) > now + _SOON:
                    self._set_aside(job, number, opening, begin)
                    return False
                time = opening.arrival
            elif (time := time + estimates.seconds(robot, start, goal, usable)) == math.inf:
                break
            start, time = goal, time + job.stops[number].dwell
        return True

    def explains(self, job: Job, now: float) -> bool:
        """Whether some robot could do this task of the pool once a closure has ended."""
        if not self._ends:
            return False
        goals = self._estimates.goals(job)
        self._estimates.refresh(now)
        for robot in self._estimates.able(job):
            now_open = self._blockages.open_arcs(robot.type_index)
            if gap := self._estimates.first_gap(robot, goals, now_open):
                for closure in self._ends:
                    if not self._estimates.first_gap(robot, goals, self._after(robot, closure)[0]):
                        number = job.stops_done + goals.index(gap[1])
                        self._hold(job, _hold(job, number, closure, closure.end)._replace(number=0))
                        return True
        return False

    def review(self, now: float) -> bool:
        """Of the tasks that have begun. True if some robot's stops have changed."""
        if not (self._ends or self._held) or abs(now - self._reviewed_at) < _PERIOD:
            return False
        self._reviewed_at, changed = now, False
        before, self._held = self._held, set()
        for robot in self._robots.values() if self._ends else ():
            if (job := robot.queue.begun) and robot.seen and not robot.record.paused:
                changed |= self._review(robot, job, now)
        for job in before - self._held:
            if job.robot and job.wakes_at is None and not job.status.ended:
                changed |= job.opening is not None
                self._book.hold(job, opening=None)
        return changed

    def _review(self, robot: TrafficRobot, job: Job, now: float) -> bool:
        estimates, call, time = self._estimates, robot.call, now
        number = job.stops_done + bool(call and call.stop.job is job)
        if number == len(job.stops):
            return False
        if call and call.stop.job is job:
            time = now + call.stop.stop.dwell if call.leave_at is None else call.leave_at
        goal = self._lanes.vertex_of(job.stops[number].goal)
        estimates.refresh(now)
        start, usable = estimates.vertex_of(robot), estimates.usable(robot)
        if number in job.groups and self._has_open_place(robot, job, number, start, usable):
            return False
        if not (opening := self._best(robot, start, goal, time, usable)):
            return False
        if job.can_change_robot and opening.leave_at > now + 3 * _SOON and not call:
            self._set_aside(job, number, opening, opening.leave_at)
            return True
        changed = not job.opening or job.opening.number != number
        self._held.add(job)
        self._hold(job, _hold(job, number, opening.closure, opening.leave_at))
        return self._approach(robot, opening, now) or changed

    def _approach(self, robot: TrafficRobot, opening: _Opening, now: float) -> bool:
        """The search knows no end of a closure, and would go round."""
        errand, entrance = robot.agenda.errand, opening.entrance
        if (
            robot.call
            or now < opening.leave_at - _PERIOD
            or entrance == self._estimates.vertex_of(robot)
        ):
            return False
        if errand and (errand.charges or errand.vertex == entrance):
            return False
        errands.send(
            robot, snapshot.Errand(entrance, False, opening.arrival - now), self._lanes, now
        )
        return True

    def _set_aside(self, job: Job, number: int, opening: _Opening, until: float) -> None:
        """A robot's own tasks come back in their order."""
        if name := job.task.robot:
            until = max([until, *(t for each, t in self._aside.items() if each.robot == name)])
        self._aside = dict(islice(self._aside.items(), max(len(self._aside) - 10_000, 0), None))
        self._aside[job] = until
        job.opening = _hold(job, number, opening.closure, until)._replace(number=0)
        self._book.set_aside(job, until)

    def _hold(self, job: Job, hold: Hold) -> None:
        job.cut_off_since = None
        self._book.hold(job, opening=hold)
        if job.cause in (Cause.CUT_OFF, Cause.NO_ROBOT, Cause.NO_ROOM):
            self._book.explain(job)

    def _has_open_place(
        self, robot: TrafficRobot, job: Job, number: int, start: int, usable: Usable
    ) -> bool:
        places = np.array([self._lanes.vertex_of(place) for place in job.groups[number]])
        return bool(self._estimates.components(robot, usable).reached(start, places).any())

    def _best(
        self, robot: TrafficRobot, start: int, goal: int, time: float, usable: Usable
    ) -> _Opening | None:
        """The closure whose end is worth waiting for, for a robot that could set out at `time`."""
        seconds, best = self._estimates.seconds, None
        shortest = seconds(robot, start, goal, usable)
        if start != goal and self._blockages.is_closed(robot.type_index, goal):
            shortest = math.inf
        soonest = time + shortest
        for closure in self._ends:
            if closure.end >= soonest - _WORTH_WAITING:
                break
            later, closed, entrances = self._after(robot, closure)
            if closed[goal] or (through := seconds(robot, start, goal, later)) >= shortest:
                continue
            if (
                shortest == math.inf
                and through
                >= seconds(robot, start, goal, self._blockages.open_arcs(robot.type_index))
                and not self._blockages.is_closed(robot.type_index, goal)
            ):
                continue  # It is a robot that is in the way, and this closure's end is no help.
            shortest = through
            ways = [(start, 0.0, through)] + [
                (each, seconds(robot, start, each, usable), seconds(robot, each, goal, later))
                for each in self._nearest(entrances, start, goal)
            ]
            for entrance, approach, rest in ways:
                arrival = max(closure.end, time + approach) + rest
                if arrival < soonest - (0.0 if best else _WORTH_WAITING):
                    best, soonest = (
                        _Opening(closure, closure.end - approach, entrance, arrival),
                        arrival,
                    )
        return best

    def _nearest(self, entrances: Usable, start: int, goal: int) -> Sequence[int]:
        points, tails = self._lanes.points, np.unique(self._lanes.arcs[entrances, 0])
        detours = 1.01 * abs(points[tails] - points[start]) + abs(points[tails] - points[goal])
        nearest = tails[detours.argsort()].tolist()
        return list(
            islice((v for v in nearest if v not in self._lanes.no_waiting), _MOST_ENTRANCES)
        )

    def _after(self, robot: TrafficRobot, closure: Closure) -> tuple[Usable, Usable, Usable]:
        """Once it has ended: the open arcs, the closed vertices, and the arcs that have opened."""
        key, now_open = (robot.type_index, closure.end), self._blockages.open_arcs(robot.type_index)
        if key not in self._open_after or len(self._open_after[key][0]) != len(now_open):
            left = union(*(each.lanes for each in self._state.closures if each.end > closure.end))
            arcs, closed = self._blockages.with_closed(robot.type_index, left)
            self._open_after[key] = arcs, closed, arcs & ~now_open
        return self._open_after[key]


def _hold(job: Job, number: int, closure: Closure, until: float) -> Hold:
    goal = job.task.stops[number].goal
    message = f"the way to {goal!r} is closed{closure.terms()}, and it waits for that"
    return Hold(number, Cause.AWAITS_OPENING, message, until)
