"""A round of dispatch: from a snapshot of the fleet, to who does what next, and when."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...planning.travel import Travel
from .assignment import HORIZON, NOTICE, Assignment
from .charging import Charging, missing_charge
from .forecast import Forecast
from .matching import GuardedRule
from .order_table import OrderTable
from .parking import park
from .remoteness import remoteness
from .rule import AssignmentRule
from .snapshot import Decisions, Snapshot
from .worker import Worker

_PER_ROUND, _PER_ROBOT, _PER_CHOOSER, _PER_PAIR = 300e-6, 15e-6, 80e-6, 60e-9  # simulated seconds
# The vertices that are searched around the robots: of the whole fleet, and of each at the least.
_SIGHT, _LEAST_SIGHT = 2_000_000, 3000
_LEGS_LEARNED = 20  # in one round
_MEMORY = 0.995  # what is kept of the planned legs so far, for each new one


class Dispatcher:
    """It touches nothing that another thread changes, so a round can run on a thread of its own.

    Each part of a round stops searching for new ways after about `time_limit` seconds.
    """

    def __init__(self, rule: AssignmentRule, time_limit: float, simulated: bool) -> None:
        self._rule, self._limit = GuardedRule(rule), time_limit
        self._travel = Travel(simulated)
        self.clock = self._travel.clock
        self._planned_seconds = self._alone_seconds = 60.0

    def decide(self, snapshot: Snapshot) -> Decisions:
        travel, decisions, now = self._travel, Decisions(), snapshot.now
        travel.prepare(snapshot.network, max(_SIGHT // max(len(snapshot.robots), 1), _LEAST_SIGHT))
        travel.count(_PER_ROUND + _PER_ROBOT * len(snapshot.robots))
        if not snapshot.robots:
            decisions.beyond_reach = [order.job for order in snapshot.pool]
            return decisions
        workers = self._workers(snapshot)
        stranded = self._finish_begun(snapshot, workers, decisions)
        held = [robot.held for robot in snapshot.robots if robot.held]
        narrowest = min(workers, key=lambda each: each.robot.type.vehicle.radius)
        ways = travel, narrowest.open_kind, snapshot.network.positions, self._until(0.5)
        table = OrderTable([*snapshot.pool, *held], *ways)

        assignment = Assignment(snapshot, table, self._rule, workers)
        charging = Charging(snapshot, workers, table, travel)
        choosers = self._choosers(workers, stranded, bool(len(table)), now, decisions)
        travel.count(len(choosers) * (_PER_CHOOSER + _PER_PAIR * len(table)))
        if choosers:
            table.remoteness = remoteness(table, workers, travel, self._until(0.25))
        assignment.choose(choosers, charging.targets)
        charging.decide(assignment, stranded, decisions)
        for worker, choice in assignment.chosen.items():
            # Once given, a task stays a little longer, or it would come and go at the border.
            notice = HORIZON if worker.robot.held is choice.order else NOTICE
            if choice.begin <= now + notice:
                decisions.cleared[worker.name] = choice.order.job
        busy = {
            *assignment.chosen,
            *(each for each in workers if each.robot.begun and not each.robot.queues),
        }
        park(snapshot, workers, busy, travel, self._until(0.5), decisions)
        self._explain(snapshot, choosers, assignment, decisions)
        if snapshot.with_forecast:
            forecast = Forecast(snapshot, assignment, charging.targets, travel, decisions)
            forecast.play(workers, self._until(0.5))
        return decisions

    def _until(self, share: float) -> float:
        return self.clock() + share * self._limit

    def _workers(self, snapshot: Snapshot) -> list[Worker]:
        """Their pace is what the planner's times show of the traffic."""
        pace = self._planned_seconds / self._alone_seconds
        batteries = sum(robot.battery is not None for robot in snapshot.robots)
        crowding = batteries / len(snapshot.chargers) if snapshot.chargers else 0.0
        workers = {
            robot.name: Worker(robot, snapshot, self._travel, pace, crowding)
            for robot in snapshot.robots
        }
        for name, start, goal, planned in snapshot.planned_legs[:_LEGS_LEARNED]:
            worker = workers[name]
            alone = worker.seconds(*self._travel.way(worker.open_kind, start, goal)) / pace
            if 0 < alone < math.inf:
                self._planned_seconds = _MEMORY * self._planned_seconds + min(planned, 3 * alone)
                self._alone_seconds = _MEMORY * self._alone_seconds + alone
        return list(workers.values())

    def _finish_begun(
        self, snapshot: Snapshot, workers: Sequence[Worker], decisions: Decisions
    ) -> set[Worker]:
        """Moves each past its begun task. Returns those that must charge before they go on."""
        stranded, until = set(), self._until(1)
        for worker in workers:
            robot = worker.robot
            if not (order := robot.begun):
                continue
            if robot.unplanned and self.clock() > until:
                worker.free = math.inf
                continue
            finish = worker.advance(robot.unplanned) if robot.unplanned else worker.free
            if finish < math.inf and (missing := missing_charge(worker)):
                assert robot.battery
                stranded.add(worker)
                finish += min(missing, 1) * robot.battery.charge_time
                if robot.level + missing > 1:
                    decisions.too_long.append(order.job)
            if finish < math.inf and not robot.paused and order.job not in snapshot.planned:
                decisions.finishes[order.job] = finish
        return stranded

    def _choosers(
        self,
        workers: Sequence[Worker],
        stranded: set[Worker],
        has_orders: bool,
        now: float,
        decisions: Decisions,
    ) -> list[Worker]:
        """Those that are free soon, as far as there is time to search their ways."""
        choosers, travel, until = [], self._travel, self._until(1)
        for worker in sorted(workers, key=lambda each: each.free):
            if worker.free <= now + HORIZON and worker not in stranded:
                if has_orders and not travel.knows_ways_from(worker.kind, worker.vertex):
                    if self.clock() > until:
                        decisions.complete = False
                        continue
                    worker.ways_to(np.array([worker.vertex]))
                choosers.append(worker)
            decisions.considered.add(worker.name)
        return choosers

    def _explain(
        self,
        snapshot: Snapshot,
        choosers: Sequence[Worker],
        assignment: Assignment,
        decisions: Decisions,
    ) -> None:
        """Finds the tasks that wait for something other than their turn."""
        table = assignment.table
        for column in np.flatnonzero(~assignment.takeable).tolist():
            why = decisions.held_up if assignment.doable[column] else decisions.beyond_reach
            why.append(table.orders[column].job)
        too_long, no_charger = _beyond_batteries(snapshot, assignment)
        decisions.too_long += [table.orders[column].job for column in too_long]
        decisions.no_charger += [table.orders[column].job for column in no_charger]
        for worker in choosers:
            robot = worker.robot
            if worker in assignment.chosen or robot.paused:
                continue
            decisions.left_idle |= worker not in assignment.lacking and not robot.loaded
            if robot.named and not robot.begun and robot.named[0].ready_at <= snapshot.now:
                if worker.battery and not worker.can_charge:
                    decisions.no_charger.append(robot.named[0].job)
                elif worker.on_charger and worker.need_for(robot.named[0]) > worker.ceiling:
                    decisions.too_long.append(robot.named[0].job)


def _beyond_batteries(snapshot: Snapshot, assignment: Assignment) -> tuple[list[int], list[int]]:
    """The columns that no robot could do on a full battery, and on what it can get."""
    table = assignment.table
    too_long, no_charger = assignment.doable.copy(), assignment.doable.copy()
    for worker, able in assignment.able.items():
        if not (no_charger & able).any() and not (too_long & able).any():
            continue
        if not worker.battery:
            too_long, no_charger = too_long & ~able, no_charger & ~able
            continue
        if worker.can_charge:
            metres = worker.from_charger(table.first)
        else:
            metres = worker.ways_to(table.first)[0]
        trips = table.trips(worker, (metres, np.zeros(len(table))))
        need = worker.need(trips.metres, trips.seconds, table.last)
        too_long &= ~(able & (need <= worker.ceiling))
        no_charger &= ~(able & (need <= (worker.ceiling if worker.can_charge else worker.level)))
    return np.flatnonzero(too_long).tolist(), np.flatnonzero(no_charger & ~too_long).tolist()
