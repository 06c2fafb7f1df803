"""When the tasks that wait will be finished: dispatch played ahead, with traffic and charging."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ...planning.travel import Travel, Way
from .assignment import HORIZON, Assignment, takes_unnamed
from .matching import match
from .snapshot import Decisions, Order, Snapshot
from .worker import FULL, Worker

_PLAYED_TASKS = 3  # for each robot; later ones are expected at the same rate
_LEAST_PLAYED = 40
_PER_PAIR, _PER_ROW = 30e-9, 60e-6  # seconds, on a simulated clock


class Forecast:
    """It moves the workers on, so it comes last in a round."""

    def __init__(
        self,
        snapshot: Snapshot,
        assignment: Assignment,
        targets: dict[Worker, float],
        travel: Travel,
        decisions: Decisions,
    ) -> None:
        self._snapshot, self._assignment, self._targets = snapshot, assignment, targets
        self._travel, self._finishes = travel, decisions.finishes
        self._left = assignment.takeable.copy()
        self._chargers = [snapshot.now] * len(snapshot.chargers)  # when each is vacant

    def play(self, workers: Sequence[Worker], until: float) -> None:
        workers = [each for each in workers if not each.robot.paused and each.free < math.inf]
        for worker in sorted(workers, key=lambda each: not each.on_charger):
            self._play_own(worker, until)
        takers = [each for each in workers if takes_unnamed(each) and each.free < math.inf]
        most = max(_PLAYED_TASKS * len(takers), _LEAST_PLAYED)
        durations: list[float] = []
        while takers and self._left.any() and len(durations) < most:
            if self._travel.clock() > until:
                break
            soonest = min(worker.free for worker in takers)
            wave = [worker for worker in takers if worker.free <= soonest + HORIZON]
            useless = self._play_wave(wave, durations, until)
            takers = [worker for worker in takers if worker not in useless]
        if takers and self._left.any():
            self._extrapolate(takers, durations)

    def _play_own(self, worker: Worker, until: float) -> None:
        """What it is about to be given, and the tasks that name it."""
        robot, choice = worker.robot, self._assignment.chosen.get(worker)
        orders = list(robot.named)
        if choice and choice.column is not None:
            orders.insert(0, choice.order)
            self._left[choice.column] = False
        if choice and worker.on_charger:
            assert worker.battery
            worker.level += (choice.begin - worker.free) / worker.battery.charge_time
            worker.free = choice.begin
            heapq.heapreplace(self._chargers, choice.begin)
        elif robot.visit and robot.visit.charges and (orders or self._left.any()):
            self._charge(worker, 0.0)
        for order in orders:
            if self._travel.clock() > until and order is not orders[0]:
                worker.free = math.inf
            if worker.free == math.inf:
                return
            self._do(worker, order, worker.way_through(order))
        worker.free += robot.backlog

    def _play_wave(self, wave: list[Worker], durations: list[float], until: float) -> set[Worker]:
        """Gives each a task. Returns those that can do none of what is left."""
        assignment, travel, table = self._assignment, self._travel, self._assignment.table
        useless = {each for each in wave if not (assignment.willing(each) & self._left).any()}
        workers: list[Worker] = []
        trips = []
        for worker in wave:
            if worker not in useless and (travel.clock() <= until or not workers):
                workers.append(worker)
                trips.append(table.trips(worker))
        if not workers:
            return useless
        begins = np.array([np.where(assignment.willing(w), w.free, np.inf) for w in workers])
        columns = np.flatnonzero(self._left)
        travel.count(len(workers) * (_PER_ROW + _PER_PAIR * len(table)))
        pairs = match(assignment.costs(workers, begins, trips, columns))
        for row, at in pairs:
            worker, column = workers[row], columns[at]
            way = Way(float(trips[row].metres[column]), float(trips[row].lost[column]))
            before, self._left[column] = worker.free, False
            self._do(worker, table.orders[column], way)
            durations.append(worker.free - before)
        return useless if pairs else set(wave)

    def _do(self, worker: Worker, order: Order, way: Way) -> None:
        if way.metres < math.inf and worker.can_charge:
            seconds = worker.seconds(*way, len(order.goals)) + order.dwell
            need = float(worker.need(np.array(way.metres), np.array(seconds), order.goals[-1]))
            if worker.level < need:
                self._charge(worker, need)
        finish = worker.advance(order, way)
        if order.job in self._snapshot.planned and order.job.robot == worker.name:
            worker.free = self._snapshot.planned[order.job]
        elif finish < math.inf:
            self._finishes[order.job] = finish

    def _charge(self, worker: Worker, need: float) -> None:
        """It is taken to come back to where it was."""
        metres = float(worker.to_charger(worker.vertex))
        if not self._chargers or metres == math.inf:
            return
        level = max(min(self._targets[worker], FULL), need + worker.use(metres))
        way = worker.seconds(metres, 0.0)
        worker.level -= worker.use(metres)
        vacant = max(worker.free + way, self._chargers[0]) + worker.time_to_reach(level)
        heapq.heapreplace(self._chargers, vacant)
        worker.free, worker.level = vacant + way, max(worker.level, level) - worker.use(metres)

    def _extrapolate(self, workers: Sequence[Worker], durations: list[float]) -> None:
        """The rest follow by priority and age, at the rate so far."""
        table, columns = self._assignment.table, np.flatnonzero(self._left)
        own = (
            workers[0].seconds(table.metres, table.lost, table.legs)[columns] + table.dwell[columns]
        )
        mean = float(np.mean(durations) if durations else 1.3 * own.mean())
        ranks = np.lexsort((table.due[columns], -table.priority[columns]))
        free = np.sort([worker.free for worker in workers])
        turns, robots = np.divmod(np.arange(len(columns)), len(free))
        finishes = free[robots] + turns * mean + np.maximum(own[ranks], mean)
        for column, finish in zip(columns[ranks].tolist(), finishes.tolist()):
            self._finishes[table.orders[column].job] = finish
