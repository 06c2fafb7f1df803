"""Gives the robots that are free soon their next tasks, with all of them and all tasks in view."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.task import Task
from ...model.tracks import Floats
from .matching import GuardedRule
from .order_table import OrderTable, Trips
from .rule import Offers
from .snapshot import Order, Snapshot
from .stations import match_one_a_station, wait_for_turns
from .worker import Worker

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A robot that is free within the first competes for tasks. Within the second it is given one.
HORIZON, NOTICE = 25.0, 10.0  # seconds
_STICKINESS = 4.0  # seconds that another choice must gain, for a task to change its robot
OWN_WORK = 30.0  # seconds; a robot with tasks of its own is only taken if no other is as near
_PRESSING = 300.0  # seconds to a deadline, within which it counts against a robot's own tasks
_STARVING = 1e7
_LONG_WAIT = 60.0  # seconds after which a robot charges for a task that none has the charge for


class Choice(NamedTuple):
    """`column` is the order's place in the table, or None if the order names its robot."""

    order: Order
    begin: float
    urgent: bool
    column: int | None = None


class Assignment:
    """`chosen` has what each robot should do next, and `lacking` the level that it would need.

    `targets` are the levels at which robots on chargers are free, unless a task is urgent.
    """

    def __init__(
        self, snapshot: Snapshot, table: OrderTable, rule: GuardedRule, workers: Sequence[Worker]
    ) -> None:
        self._snapshot, self.table, self._rule, self._size = snapshot, table, rule, len(workers)
        self.chosen: dict[Worker, Choice] = {}
        self.lacking: dict[Worker, float] = {}
        self.able = {worker: table.able(worker) for worker in workers}
        # What the robots can do that would take a task now, without and with the pinned ones.
        self._unpinned, self.takeable, self.doable = np.zeros((3, len(table)), dtype=bool)
        for worker, able in self.able.items():
            self.doable |= able
            if takes_unnamed(worker):
                self.takeable |= able
                self._unpinned |= able & (not worker.robot.pinned)
        self._starving = np.array([each.job in snapshot.starving for each in table.orders], bool)
        usual = np.median(table.priority) if len(table) > len(workers) else 0
        self._urgent = (table.priority > usual) | self._starving

    def choose(self, workers: Sequence[Worker], targets: dict[Worker, float]) -> None:
        """For those that are free within the horizon."""
        takers = [each for each in workers if takes_unnamed(each) and len(self.table)]
        if takers:
            self._choose_from_pool(takers, targets)
        for worker in workers:
            named = worker.robot.named
            if worker in self.chosen or not named or worker.robot.paused:
                continue
            if named[0].ready_at <= self._snapshot.now + NOTICE:
                self.lacking.pop(worker, None)
                urgent = not worker.robot.lets_pass or _is_urgent(named[0].task)
                charges = worker.on_charger and not urgent
                wait = worker.time_to_reach(targets[worker]) if charges else 0.0
                self._offer(worker, Choice(named[0], worker.free + wait, urgent))

    def willing(self, worker: Worker) -> NDArray[np.bool_]:
        """A pinned robot only takes what no other can do."""
        able = self.able[worker]
        return able & ~self._unpinned if worker.robot.pinned else able

    def costs(
        self,
        workers: Sequence[Worker],
        begins: Floats,
        trips: Sequence[Trips],
        columns: NDArray[np.intp],
    ) -> Floats:
        """For some of the table's columns. `begins` is infinite where a pair is out of question."""
        table, now = self.table, self._snapshot.now
        offers = Offers(
            now=max(now, min(worker.free for worker in workers)),
            robots=[worker.name for worker in workers],
            tasks=[table.orders[column].task for column in columns.tolist()],
            arrival=(begins + [each.approach for each in trips])[:, columns],
            finish=(begins + [each.seconds for each in trips])[:, columns],
            battery=np.array([worker.level if worker.battery else math.nan for worker in workers]),
            due=table.due[columns],
            remoteness=table.remoteness[columns],
            fleet_size=self._size,
            backlog=self._snapshot.pool_size - len(self._snapshot.pool) + len(columns),
        )
        return self._rule.costs(offers) - _STARVING * self._starving[columns]

    def _choose_from_pool(self, workers: Sequence[Worker], targets: dict[Worker, float]) -> None:
        table, now = self.table, self._snapshot.now
        trips = [table.trips(worker) for worker in workers]
        begins, needs = np.zeros((2, len(workers), len(table)))
        willing = np.array([self.may_pass(w, w.robot.named, w.robot.lets_pass) for w in workers])
        for row, (worker, trip) in enumerate(zip(workers, trips)):
            begins[row] = worker.free
            if worker.battery:
                needs[row] = worker.need(trip.metres, trip.seconds, table.last)
                begins[row] = self._charged_at(worker, needs[row], trip, targets)
        wait_for_turns(begins, trips, table, self._snapshot.turns)
        begins[~willing | (begins > now + HORIZON)] = np.inf
        needs[~willing] = np.inf
        self._charge_for_a_long_task(workers, begins, needs)

        costs = self.costs(workers, begins, trips, np.arange(len(table)))
        columns = {order.job: column for column, order in enumerate(table.orders)}
        for row, robot in enumerate(worker.robot for worker in workers):
            if robot.held:
                costs[row, columns[robot.held.job]] -= _STICKINESS
            if robot.named and robot.named[0].ready_at <= now:
                costs[row] += OWN_WORK
        left = np.ones(len(table), dtype=bool)
        for row, column in match_one_a_station(costs, table):
            order, left[column] = table.orders[column], False
            pressing = table.deadline[column] < begins[row, column] + 4 * trips[row].seconds[column]
            urgent = bool(self._urgent[column] or pressing)
            self._offer(workers[row], Choice(order, float(begins[row, column]), urgent, column))
        for worker, need in zip(workers, needs):
            least = need[left & (need > worker.level)].min(initial=math.inf)
            if worker not in self.chosen and least <= 1:
                self.lacking.setdefault(worker, float(least))

    def _offer(self, worker: Worker, choice: Choice) -> None:
        """The table's ways are estimates, so the charge is checked along the robot's own."""
        need = worker.need_for(choice.order) if worker.battery else 0.0
        if need <= worker.level:
            self.chosen[worker] = choice
            return
        self.lacking[worker] = need
        if worker.on_charger and need <= worker.ceiling:
            charged = worker.free + worker.time_to_reach(need)
            self.chosen[worker] = choice._replace(begin=max(choice.begin, charged))

    def may_pass(self, worker: Worker, own: Sequence[Order], lets_pass: bool) -> NDArray[np.bool_]:
        """Which orders the robot would take before the first of its `own`."""
        table, willing = self.table, self.willing(worker)
        if not own or own[0].ready_at > max(worker.free, self._snapshot.now):
            return willing
        if own[0].job in self._snapshot.starving:
            return np.zeros_like(willing)
        task, soon = own[0].task, max(worker.free, self._snapshot.now) + _PRESSING
        deadline = math.inf if task.deadline is None else task.deadline
        is_older = (table.due < own[0].ready_at) & (lets_pass and deadline > soon)
        goes_first = is_older | (table.deadline < min(deadline, soon))
        is_equal = table.priority == task.priority
        return willing & ((table.priority > task.priority) | is_equal & goes_first | self._starving)

    def _charged_at(
        self, worker: Worker, needs: Floats, trips: Trips, targets: dict[Worker, float]
    ) -> Floats:
        """When it could begin each order."""
        if not worker.on_charger:
            return np.where(needs <= worker.level, worker.free, np.inf)
        soonest = worker.free + worker.time_to_reach(
            np.where(needs <= worker.ceiling, needs, np.inf)
        )
        rested = np.maximum(soonest, worker.free + worker.time_to_reach(targets[worker]))
        slack = self.table.deadline - trips.seconds
        saved = (soonest <= slack) & (slack < rested + HORIZON)
        return np.where(self._urgent | saved, soonest, rested)

    def _charge_for_a_long_task(
        self, workers: Sequence[Worker], begins: Floats, needs: Floats
    ) -> None:
        """Or short tasks would keep every battery too low for it, for ever."""
        table = self.table
        if not any(worker.battery for worker in workers):
            return
        best = max(each.level if each.battery else 0.0 for each in self.able)
        least = needs.min(axis=0)
        stranded = np.isinf(begins).all(axis=0) & (least <= 1) & (least > best)
        stranded &= self._urgent | (table.due < self._snapshot.now - _LONG_WAIT)
        for worker, able in self.able.items():
            if not worker.battery and takes_unnamed(worker):
                stranded &= ~able
        if not stranded.any():
            return
        column = min(np.flatnonzero(stranded), key=lambda at: (-table.priority[at], table.due[at]))
        waits = [
            each.time_to_reach(need) if need <= each.ceiling and each.can_charge else math.inf
            for each, need in zip(workers, needs[:, column])
        ]
        if waits[row := int(np.argmin(waits))] < math.inf:
            begins[row], self.lacking[workers[row]] = np.inf, float(needs[row, column])


def _is_urgent(task: Task) -> bool:
    return task.priority > 0 or task.deadline is not None


def takes_unnamed(worker: Worker) -> bool:
    robot = worker.robot
    return not (robot.paused or robot.loaded)
