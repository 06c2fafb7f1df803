"""Describes the fleet to dispatch, in values that another thread may read."""

from __future__ import annotations

import math
from itertools import islice

from ..dispatch.snapshot import Candidate, Order, Snapshot
from ..job import Job
from ..tasks import TaskBook
from . import errands
from .blockages import Blockages
from .estimates import Estimates
from .lanes import Lanes
from .promises import Promises
from .robot import Phase, TrafficRobot
from .station_turns import StationTurns

_WORTH_PARKING = 30.0  # seconds that a begun task has to wait
_NAMED = 10  # tasks of each robot
_SHORTLIST = 250  # tasks, or two for each robot


class Candidates:
    def __init__(
        self,
        book: TaskBook,
        lanes: Lanes,
        blockages: Blockages,
        promises: Promises,
        estimates: Estimates,
        turns: StationTurns,
    ) -> None:
        self._estimates, self._turns = estimates, turns
        self._book, self.lanes, self._blockages, self._promises = book, lanes, blockages, promises
        roadmap = lanes.roadmap
        self.chargers = tuple(map(roadmap.index, roadmap.chargers))
        self.parking = tuple(map(roadmap.index, roadmap.parking))
        self._orders: dict[Job, Order] = {}
        self._older_orders = self._orders

    def snapshot(self, robots: list[TrafficRobot], now: float, page: int) -> Snapshot:
        book = self._book
        self._older_orders, self._orders = self._orders, {}
        pool = book.pool.shortlist(max(_SHORTLIST, 2 * len(robots)), page)
        proposed: dict[int, float] = {}
        for job in (job for job in pool if job.groups):
            self._turns.propose(job, proposed, now)
        orders = [self._order(job) for job in pool]
        in_order = [r for r in robots if r.seen and not r.leaving and not r.health.state]
        waiting = {}
        for robot in in_order:  # A stop at a position may add to the lanes, so these come first.
            robot.queue.arrange(now, robot.record.loaded)
            waiting[robot] = [self._order(job) for job in islice(robot.queue, _NAMED)]
        snapshot = Snapshot(
            now=now,
            network=self.lanes.network_for_estimates(),
            robots=[self._candidate(robot, waiting[robot], now) for robot in in_order],
            pool=orders,
            pool_size=len(book.pool),
            chargers=self.chargers,
            parking=self.parking,
            starving=frozenset(job for job in self._orders if job.is_starving(now)),
            wanted=frozenset(
                own[0].goals[0] for robot, own in waiting.items() if robot.queue.begun
            ),
            turns={vertex: list(periods) for vertex, periods in self._turns.periods.items()},
        )
        legs = []
        for robot in in_order:
            visits = list(robot.schedule.visits) if robot.schedule else []
            for visit in visits:
                if visit.stop.is_last:
                    snapshot.planned[visit.stop.job] = self._promises.expected(visit.finish, now)
            if len(visits) > 1:
                first, second = visits[0], visits[1]
                ends = (self.lanes.vertex_of(each.stop.stop.goal) for each in (first, second))
                seconds = second.finish - first.finish - second.stop.stop.planned_stay
                legs.append((robot.name, next(ends), next(ends), self._promises.slip * seconds))
        snapshot.planned_legs = legs
        return snapshot

    def for_evacuation(self, robots: list[TrafficRobot], now: float) -> Snapshot:
        """Robots that have nothing to do but to park, at once and whatever their charge."""
        building = self.lanes.roadmap.building
        in_order = [r for r in robots if r.seen and not r.leaving and not r.health.state]
        candidates = [self._candidate(robot, [], now) for robot in in_order]
        for candidate in candidates:
            candidate.battery, candidate.idle_for = None, math.inf
        return Snapshot(
            now=now,
            network=self.lanes.network_for_estimates(),
            robots=candidates,
            pool=[],
            pool_size=0,
            parking=self.parking,
            evacuating=True,
            levels=building.numbers_at(self.lanes.network.positions)
            if building.has_storeys
            else None,
        )

    def _order(self, job: Job) -> Order:
        order, left = self._older_orders.get(job), len(job.stops) - job.stops_done
        ready_at = job.due_at if job.task.robot else job.ready_at
        if not (
            order
            and order.task is job.task
            and len(order.goals) == left
            and order.ready_at == ready_at
            and not job.groups
        ):
            stops = job.stops[job.stops_done :]
            goals = tuple(self.lanes.vertex_of(stop.goal) for stop in stops)
            dwell = sum(stop.planned_stay for stop in stops)
            order = Order(job, job.task, goals, dwell, ready_at, None, job.action_types)
        station = None if job.is_begun else self._turns.station_of(job, order.goals)
        if station != order.station:
            order = order._replace(station=station)
        self._orders[job] = order
        return order

    def _candidate(self, robot: TrafficRobot, orders: list[Order], now: float) -> Candidate:
        record, agenda, begun = robot.record, robot.agenda, robot.queue.begun if orders else None
        queues = bool(begun and not robot.call and begun.due_at > now + _WORTH_PARKING)
        if begun and not queues:
            agenda.busy_at = now
        waiting = orders[1:] if begun else orders
        named = [order for order in waiting if order.task.robot]
        loaded = begun.leaves_loaded(record.loaded) if begun else record.loaded
        if loaded and named and named[0].job.needs_empty_robot:
            named = []
        here = self._estimates.vertex_of(robot)
        if agenda.shunned:
            agenda.shunned = {at: until for at, until in agenda.shunned.items() if until > now}
        candidate = Candidate(
            name=robot.name,
            type=self._blockages.types()[robot.type_index],
            open_arcs=self._blockages.open_arcs(robot.type_index),
            capabilities=frozenset(record.member.capabilities),
            here=here,
            vertex=here,
            free=now,
            held=next((order for order in waiting if not order.task.robot), None),
            named=named,
            backlog=(len(robot.queue) - len(orders)) * self._book.mean_duration,
            lets_pass=not named
            or not (named[0].job.overtaken or named[0].task.id == record.goal_task),
            battery=record.charge.worn,
            level=record.charge.level or 0.0,
            visit=errands.visit_of(robot, now),
            loaded=loaded,
            paused=record.paused,
            pinned=record.pinned,
            stays=robot.keeps_its_place,
            in_own_way=robot.phase is not Phase.PLANNED,
            idle_for=now - agenda.busy_at,
            shunned=frozenset(agenda.shunned),
            action_types=record.action_types,
            queues=queues,
        )
        if robot.claim and not agenda.charger:
            candidate.metres = robot.claim.ahead
            candidate.free += robot.claim.ahead / robot.vehicle.speed
        if begun:
            self._follow_plan(robot, orders[0], candidate, now)
        return candidate

    def _follow_plan(
        self, robot: TrafficRobot, order: Order, candidate: Candidate, now: float
    ) -> None:
        """Moves the candidate on to the last stop of its begun task that is planned."""
        call, schedule, known, dwell = robot.call, robot.schedule, 0, 0.0
        if call and call.stop.job is order.job:
            known, dwell = 1, call.stop.stop.planned_stay
            candidate.free = candidate.free + dwell if call.leave_at is None else call.leave_at
        last = None
        for visit in schedule.visits if schedule else ():
            if known == len(order.goals) or (visit.is_estimate and candidate.battery):
                break
            if visit.stop != order.job.pending(order.job.stops_done + known):
                break
            known, dwell, last = known + 1, dwell + visit.stop.stop.planned_stay, visit
        if last and schedule:
            candidate.vertex = order.goals[known - 1]
            candidate.free = self._promises.expected(last.finish, now)
            if candidate.battery:
                arcs = schedule.itinerary.arcs[schedule.released : last.moves_before]
                lengths = self.lanes.lengths(arcs)
                if not call:
                    before = schedule.visits[0].moves_before - schedule.released
                    candidate.metres_to_stop = candidate.metres + float(lengths[:before].sum())
                candidate.metres += float(lengths.sum())
        candidate.free = max(candidate.free, now, order.job.due_at)
        candidate.begun = order
        if goals := order.goals[known:]:
            candidate.unplanned = order._replace(goals=goals, dwell=order.dwell - dwell)
