"""Who charges where, and for how long."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...planning.travel import Travel
from .assignment import HORIZON, NOTICE, Assignment
from .order_table import OrderTable
from .snapshot import Decisions, Errand, Snapshot
from .worker import FULL, Worker

_TOP_UP = 0.8  # An idle robot below this level takes a charger that is free.
_LOW = 0.15  # above its reserve; below this an idle robot asks for a charger that is taken
_EARLY = 0.45  # With more work than charge, a robot below this level keeps a charger busy.
_LONGEST_SESSION = 600.0  # seconds, while tasks wait
# Up to this level, a robot charges for at least so many times as long as it drove there.
_HEALTHY, _PER_DRIVE = 0.5, 6.0
_UNEVEN, _MORE_TASKS = 1.2, 2  # A robot may get so many times its share, and so many tasks more.
_DRIVING = 0.7  # the share of its time that a busy robot drives
_SCARCE = 0.5  # Chargers are, if a busy fleet needs each for more than this share of the time.
_EMPTY_WAY = 1.4  # A task with the way to it takes so much more than the task alone.
# A robot gives up its charger to one that has so much less, if that is low or is critical.
_GAP, _CRITICAL_GAP = 0.25, 0.1
_HANDOVER = 8.0  # seconds before the next robot is there
_COMPARED = 4  # the nearest chargers, whose ways are searched however far they are
_MOST_ASKING = 3  # for each charger, in one round


class Charging:
    """`targets` has the level up to which each robot charges before it takes an ordinary task."""

    def __init__(
        self, snapshot: Snapshot, workers: Sequence[Worker], table: OrderTable, travel: Travel
    ) -> None:
        self._snapshot, self._now, self._travel = snapshot, snapshot.now, travel
        self._workers = [worker for worker in workers if worker.battery]
        self._occupants: dict[int, Worker] = {}
        self._coming: dict[int, Worker] = {}
        self.targets: dict[Worker, float] = {}
        self._is_short = False  # of charge for the work that waits, and of chargers
        for worker in self._workers:
            if (visit := worker.robot.visit) and visit.charges:
                (self._occupants if visit.reached else self._coming)[visit.vertex] = worker
        if self._workers:
            self._set_targets(table, len(workers))

    def decide(self, assignment: Assignment, stranded: set[Worker], decisions: Decisions) -> None:
        """May take back what was chosen. The `stranded` can't finish what they have begun."""
        if not self._snapshot.chargers:
            return
        chosen = assignment.chosen
        for charger, worker in list(self._coming.items()):
            choice = chosen.get(worker)
            is_cut_off = worker.way_now(charger).metres == math.inf
            is_wanted = choice and (choice.urgent or not self._is_short and worker.level > _EARLY)
            if is_cut_off or (is_wanted and worker not in stranded):
                decisions.errands[worker.name] = None
                del self._coming[charger]
            else:
                chosen.pop(worker, None)
        for worker in self._occupants.values():
            if (choice := chosen.get(worker)) and choice.begin <= self._now + NOTICE:
                decisions.leaving[worker.name] = choice.begin
            elif (worker.robot.begun and worker not in stranded) or (
                worker.robot.stays and self._is_full(worker)
            ):
                decisions.leaving[worker.name] = self._now
        self._send(assignment, stranded, decisions)
        for charger, worker in self._coming.items():
            if occupant := self._occupants.get(charger):
                way = worker.way_now(charger)
                due = self._now + max(worker.seconds(*way) - _HANDOVER, 0.0)
                # It is never put off: the next robot may stand, and wait for this very one.
                assert occupant.robot.visit
                due = min(due, occupant.robot.visit.until)
                decisions.leaving[occupant.name] = min(
                    decisions.leaving.get(occupant.name, due), due
                )

    def _set_targets(self, table: OrderTable, fleet_size: int) -> None:
        """By each robot's share of the work that waits, so that none charges for too long."""
        count = self._snapshot.pool_size
        metres, dwell = (
            float(each.mean()) if count else 0.0 for each in (table.metres, table.dwell)
        )
        stored = wanted = load = 0.0
        for worker in self._workers:
            one = worker.use(_EMPTY_WAY * metres, dwell)
            share = one * count / fleet_size
            stored, wanted = stored + worker.level - worker.reserve, wanted + share
            work = _UNEVEN * share + _MORE_TASKS * one if count > fleet_size else 0.0
            self.targets[worker] = self._target(worker, work)
            assert worker.battery
            charging = worker.use(_DRIVING * worker.speed) * worker.battery.charge_time
            load += charging / (1 + charging)
        self._is_short = wanted > stored and load > _SCARCE * len(self._snapshot.chargers)

    def _target(self, worker: Worker, work: float) -> float:
        assert worker.battery
        visit, rate = worker.robot.visit, 1 / worker.battery.charge_time
        if not (visit and worker.on_charger):
            return min(worker.reserve + work, worker.level + _LONGEST_SESSION * rate, FULL)
        if visit.ripe:
            return 0.0
        own = [worker.way_through(order).metres for order in worker.robot.named]
        work += sum(worker.use(metres) for metres in own if metres < math.inf)
        worth_the_drive = min(visit.arrived_with + _PER_DRIVE * visit.drive * rate, _HEALTHY)
        longest = visit.arrived_with + _LONGEST_SESSION * rate
        return min(max(worker.reserve + work, worth_the_drive), longest, FULL)

    def _is_full(self, worker: Worker) -> bool:
        return worker.level >= FULL or bool(worker.robot.visit and worker.robot.visit.ripe)

    def _spare(self, worker: Worker) -> float:
        """The level with which it would reach the nearest charger."""
        vertex = worker.robot.here if worker.robot.begun else worker.vertex
        return worker.level - worker.use(float(worker.to_charger(vertex)))

    def _must_charge(self, worker: Worker, assignment: Assignment) -> bool:
        if worker in assignment.chosen:
            return False
        return worker in assignment.lacking or self._spare(worker) < worker.reserve + _LOW

    def _asking(self, assignment: Assignment, stranded: set[Worker]) -> list[tuple[Worker, bool]]:
        """Each with whether it must charge. The emptiest come first."""
        busy = {*self._occupants.values(), *self._coming.values()}
        asking, chargers = [], np.array(self._snapshot.chargers)
        for worker in self._workers:
            robot, choice = worker.robot, assignment.chosen.get(worker)
            is_soon_free = worker.free <= self._now + HORIZON or worker in stranded
            if worker in busy or robot.paused or not is_soon_free:
                continue
            if not self._travel.components(worker.kind).reached(robot.here, chargers).any():
                continue
            if worker in stranded or self._must_charge(worker, assignment):
                asking.append((worker, True))
            elif robot.stays or (choice and choice.urgent):
                continue
            elif choice:
                if self._is_short and worker.level < _EARLY:
                    asking.append((worker, False))
            elif not robot.begun and (
                worker.level < _TOP_UP or robot.here in self._snapshot.chargers
            ):
                asking.append((worker, False))
        asking.sort(key=lambda each: (not each[1], self._spare(each[0])))
        return asking[: _MOST_ASKING * len(self._snapshot.chargers)]

    def _send(self, assignment: Assignment, stranded: set[Worker], decisions: Decisions) -> None:
        """A robot sets out when it will find its charger free, so that none queues in a lane."""
        claimed = {*self._coming, *self._snapshot.wanted}
        for worker, must in self._asking(assignment, stranded):
            if claimed.issuperset(self._snapshot.chargers):
                break
            is_stranded = worker in stranded
            if not (best := self._best_charger(worker, must, is_stranded, claimed, assignment)):
                continue
            errand, is_on_time = best
            if must or is_on_time:
                claimed.add(errand.vertex)
                assignment.chosen.pop(worker, None)
            if is_on_time and (is_stranded or not worker.robot.begun):
                decisions.errands[worker.name] = errand
                self._coming[errand.vertex] = worker

    def _best_charger(
        self,
        worker: Worker,
        must: bool,
        is_stranded: bool,
        claimed: set[int],
        assignment: Assignment,
    ) -> tuple[Errand, bool] | None:
        """With whether it is vacant by the time that the robot could be there."""
        robot, chargers = worker.robot, self._snapshot.chargers
        start, free, level = worker.vertex, worker.free, worker.level
        if is_stranded:
            start, free, level = robot.here, self._now, robot.level
        metres, lost = self._travel.ways_from(worker.kind, start, np.array(chargers), _COMPARED)
        metres[[each in robot.shunned for each in chargers]] = np.inf
        seconds = worker.seconds(metres, lost)
        # The nearest is tried even if the charge may not last for the way.
        in_range = worker.use(metres) <= max(level - worker.critical, worker.use(metres.min()))
        vacant = [
            math.inf if each in claimed else self._vacant_at(each, worker, must, assignment)
            for each in chargers
        ]
        costs = np.where(in_range, np.maximum(free + seconds, vacant) + seconds / 2, np.inf)
        for at in costs.argsort(kind="stable").tolist():
            if costs[at] < math.inf and worker.can_return(chargers[at]):
                is_on_time = vacant[at] <= max(free + seconds[at] - _HANDOVER / 2, self._now)
                drive = max(float(seconds[at]), self._way_round(worker, chargers[at]))
                return Errand(chargers[at], True, drive), bool(is_on_time)
        return None

    def _way_round(self, worker: Worker, charger: int) -> float:
        """The seconds to a charger again once it has made way. On a one-way lane that is a lap."""
        arcs = self._snapshot.network.arcs
        metres = worker.to_charger(arcs[arcs[:, 0] == charger, 1].astype(np.intp))
        least = float(metres.min(initial=math.inf))
        return least / worker.speed if least < math.inf else 0.0

    def _vacant_at(self, charger: int, asker: Worker, must: bool, assignment: Assignment) -> float:
        """When its occupant would make room for this robot."""
        if (occupant := self._occupants.get(charger)) is None:
            return self._now
        if occupant.robot.paused:
            return math.inf
        level = max(FULL, assignment.lacking.get(occupant, 0.0))
        if occupant.robot.visit and occupant.robot.visit.ripe:
            level = 0.0
        elif must and self._spare(asker) < asker.critical:
            level = min(asker.level + _CRITICAL_GAP + occupant.reserve, FULL)
        elif must or self._is_short:
            enough = max(self.targets[occupant], assignment.lacking.get(occupant, 0.0))
            level = min(max(enough, asker.level + _GAP), level)
        vacant = self._now + occupant.time_to_reach(level)
        choice = assignment.chosen.get(occupant)
        return min(vacant, choice.begin) if choice else vacant


def missing_charge(worker: Worker) -> float:
    """What a robot must charge before it goes on with its begun task, past which it has advanced.

    That is nothing unless its battery has turned out lower, or its way longer, than was thought.
    """
    robot, order = worker.robot, worker.robot.begun
    if not (order and worker.can_charge):
        return 0.0
    is_charging = robot.visit and robot.visit.charges
    spare = worker.level - worker.use(float(worker.to_charger(worker.vertex)))
    if not is_charging and spare >= worker.critical:
        return 0.0
    next_stop = order._replace(goals=order.goals[:1], dwell=order.dwell / len(order.goals))
    need = worker.need_for(next_stop, robot.here)
    planned = robot.metres_to_stop + float(worker.to_charger(order.goals[0]))
    need = max(need, min(worker.use(planned) + worker.critical, _EARLY))
    if is_charging and not (robot.visit and robot.visit.ripe):
        need = max(need, min(worker.need_for(order, robot.here), FULL))
    return max(need - robot.level, 0.0)
