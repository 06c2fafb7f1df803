"""When the tasks that wait will be finished: dispatch played ahead, with traffic and charging."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ...planning.travel import Travel, Way
from .assignment import HORIZON, OWN_WORK, Assignment, takes_unnamed
from .matching import match
from .snapshot import Decisions, Order, Snapshot
from .stations import CHANGEOVER
from .worker import FULL, Worker

_PLAYED_TASKS = 3  # for each robot; later ones are expected at the same rate
_LEAST_PLAYED = 40
_FOR_OWN_TASKS = 0.05  # seconds that those get at the least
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
        self._own: dict[Worker, list[Order]] = {}  # the tasks that name each robot
        self._passed: set[Worker] = set()  # whose next own task has let another go first
        self._durations: list[float] = []
        self._until = math.inf
        self._vacant = {vertex: periods[-1][1] for vertex, periods in snapshot.turns.items()}

    def play(self, workers: Sequence[Worker], until: float) -> None:
        workers = [each for each in workers if not each.robot.paused and each.free < math.inf]
        self._until = until
        for worker in sorted(workers, key=lambda each: not each.on_charger):
            self._play_chosen(worker)
        takers = [each for each in workers if takes_unnamed(each)]
        most = max(_PLAYED_TASKS * len(takers), _LEAST_PLAYED)
        while self._left.any() and len(self._durations) < most and self._travel.clock() <= until:
            if not (takers := [worker for worker in takers if worker.free < math.inf]):
                break
            soonest = min(worker.free for worker in takers)
            useless = self._play_wave([w for w in takers if w.free <= soonest + HORIZON])
            takers = [worker for worker in takers if worker not in useless]
        self._until = max(until, self._travel.clock() + _FOR_OWN_TASKS)
        for worker in workers:
            while self._own[worker]:
                self._play_own(worker)
        takers = [worker for worker in takers if worker.free < math.inf]
        if takers and self._left.any():
            self._extrapolate(takers)

    def _play_chosen(self, worker: Worker) -> None:
        """What it is about to be given."""
        robot, choice = worker.robot, self._assignment.chosen.get(worker)
        self._own[worker] = list(robot.named)
        if not robot.lets_pass:
            self._passed.add(worker)
        if choice and worker.on_charger:
            assert worker.battery
            worker.level += (choice.begin - worker.free) / worker.battery.charge_time
            worker.free = choice.begin
            heapq.heapreplace(self._chargers, choice.begin)
        elif robot.visit and robot.visit.charges and (robot.named or self._left.any()):
            self._charge(worker, 0.0, FULL)
        if choice and choice.column is not None:
            self._take(worker, choice.column, worker.way_through(choice.order))
        elif choice:
            self._play_own(worker)

    def _play_own(self, worker: Worker) -> None:
        """The next of the tasks that name it."""
        own = self._own[worker]
        is_first = len(own) == len(worker.robot.named)
        if worker.free == math.inf or (self._travel.clock() > self._until and not is_first):
            worker.free = math.inf
            own.clear()
            return
        order = own.pop(0)
        self._do(worker, order, worker.way_through(order))
        self._passed.discard(worker)
        worker.free += 0.0 if own else worker.robot.backlog

    def _play_wave(self, wave: list[Worker]) -> set[Worker]:
        """Gives each a task. Returns those that can do none of what is left."""
        assignment, travel, table = self._assignment, self._travel, self._assignment.table
        useless = {each for each in wave if not (assignment.willing(each) & self._left).any()}
        workers: list[Worker] = []
        trips, begins = [], []
        for worker in wave:
            if worker not in useless and (travel.clock() <= self._until or not workers):
                allowed = assignment.may_pass(worker, self._own[worker], worker not in self._passed)
                workers.append(worker)
                trips.append(table.trips(worker))
                begins.append(np.where(allowed, worker.free, np.inf))
        if not workers:
            return useless
        columns = np.flatnonzero(self._left)
        travel.count(len(workers) * (_PER_ROW + _PER_PAIR * len(table)))
        costs = assignment.costs(workers, np.array(begins), trips, columns)
        costs[[bool(self._own[worker]) for worker in workers]] += OWN_WORK
        pairs = {row: columns[at] for row, at in match(costs)}
        for row, (worker, trip) in enumerate(zip(workers, trips)):
            if (column := pairs.get(row)) is not None:
                before = worker.free
                self._take(worker, column, Way(trip.metres[column], trip.lost[column]))
                self._durations.append(worker.free - before)
            elif self._own[worker]:
                self._play_own(worker)
            elif not pairs:
                useless.add(worker)
        return useless

    def _take(self, worker: Worker, column: int, way: Way) -> None:
        self._left[column] = False
        self._passed.add(worker)
        self._do(worker, self._assignment.table.orders[column], way)

    def _do(self, worker: Worker, order: Order, way: Way) -> None:
        if way.metres < math.inf and worker.can_charge:
            seconds = worker.seconds(*way, len(order.goals)) + order.dwell
            need = float(worker.need(np.array(way.metres), np.array(seconds), order.goals[-1]))
            if worker.level < need:
                self._charge(worker, need, worker.use(way.metres, order.dwell))
        finish = worker.advance(order, way)
        if (station := order.station) and finish < math.inf:
            finish = worker.free = max(finish, self._vacant.get(station.vertex, 0.0) + station.stay)
            self._vacant[station.vertex] = finish + CHANGEOVER
        if order.job in self._snapshot.planned and order.job.robot == worker.name:
            worker.free = self._snapshot.planned[order.job]
        elif finish < math.inf:
            self._finishes[order.job] = float(finish)

    def _charge(self, worker: Worker, need: float, per_task: float) -> None:
        """For its share of what is left. It is taken to come half of the way back."""
        metres = float(worker.to_charger(worker.vertex))
        if not self._chargers or metres == math.inf:
            return
        waiting = self._snapshot.pool_size - len(self._left) + int(self._left.sum())
        tasks = max(waiting, 0) / len(self._snapshot.robots) + len(self._own[worker])
        level = need + worker.use(metres)
        level = max(min(self._targets[worker], level + tasks * per_task), level)
        way = worker.seconds(metres, 0.0)
        worker.level -= worker.use(metres)
        vacant = max(worker.free + way, self._chargers[0]) + worker.time_to_reach(level)
        heapq.heapreplace(self._chargers, vacant)
        worker.free, worker.level = (
            vacant + way / 2,
            max(worker.level, level) - worker.use(metres / 2),
        )

    def _extrapolate(self, workers: Sequence[Worker]) -> None:
        """The rest follow by priority and age, at the rate so far."""
        table, columns = self._assignment.table, np.flatnonzero(self._left)
        own = (
            workers[0].seconds(table.metres, table.lost, table.legs)[columns] + table.dwell[columns]
        )
        mean = float(np.mean(self._durations) if self._durations else 1.3 * own.mean())
        ranks = np.lexsort((table.due[columns], -table.priority[columns]))
        free = np.sort([worker.free for worker in workers])
        turns, robots = np.divmod(np.arange(len(columns)), len(free))
        finishes = free[robots] + turns * mean + np.maximum(own[ranks], mean)
        for column, finish in zip(columns[ranks].tolist(), finishes.tolist()):
            self._finishes[table.orders[column].job] = finish
