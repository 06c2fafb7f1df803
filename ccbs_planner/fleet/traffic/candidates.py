"""Describes the fleet to dispatch, in values that another thread may read."""

from __future__ import annotations

from itertools import islice

from ..dispatch.snapshot import Candidate, Order, Snapshot
from ..job import Job
from ..tasks import TaskBook
from . import errands
from .blockages import Blockages
from .lanes import Lanes
from .promises import Promises
from .robot import Phase, TrafficRobot

_NAMED = 10  # tasks of each robot
_SHORTLIST = 250  # tasks, or two for each robot


class Candidates:
    def __init__(
        self, book: TaskBook, lanes: Lanes, blockages: Blockages, promises: Promises
    ) -> None:
        self._book, self.lanes, self._blockages, self._promises = book, lanes, blockages, promises
        roadmap = lanes.roadmap
        self.chargers = tuple(map(roadmap.index, roadmap.chargers))
        self.parking = tuple(map(roadmap.index, roadmap.parking))
        self._orders: dict[Job, Order] = {}
        self._older_orders = self._orders
        self._nearest: dict[str, tuple[complex, int]] = {}

    def snapshot(self, robots: list[TrafficRobot], now: float, page: int) -> Snapshot:
        book = self._book
        self._older_orders, self._orders = self._orders, {}
        pool = book.pool.shortlist(max(_SHORTLIST, 2 * len(robots)), page)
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
                seconds = second.finish - first.finish - second.stop.stop.dwell
                legs.append((robot.name, next(ends), next(ends), self._promises.slip * seconds))
        snapshot.planned_legs = legs
        return snapshot

    def _order(self, job: Job) -> Order:
        order, left = self._older_orders.get(job), len(job.task.stops) - job.stops_done
        if not (
            order
            and order.task is job.task
            and len(order.goals) == left
            and order.ready_at == job.ready_at
        ):
            stops = job.task.stops[job.stops_done :]
            goals = tuple(self.lanes.vertex_of(stop.goal) for stop in stops)
            order = Order(job, job.task, goals, sum(stop.dwell for stop in stops), job.ready_at)
        self._orders[job] = order
        return order

    def _candidate(self, robot: TrafficRobot, orders: list[Order], now: float) -> Candidate:
        record, agenda, begun = robot.record, robot.agenda, robot.queue.begun
        if begun:
            agenda.busy_at = now
        waiting = orders[1:] if begun else orders
        named = [order for order in waiting if order.task.robot]
        loaded = begun.leaves_loaded(record.loaded) if begun else record.loaded
        if loaded and named and named[0].job.needs_empty_robot:
            named = []
        here = self._vertex_of(robot)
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
            known, dwell = 1, call.stop.stop.dwell
            candidate.free = candidate.free + dwell if call.leave_at is None else call.leave_at
        last = None
        for visit in schedule.visits if schedule else ():
            if visit.stop != (order.job, order.job.stops_done + known):
                break
            known, dwell, last = known + 1, dwell + visit.stop.stop.dwell, visit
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
        candidate.free = max(candidate.free, now)
        candidate.begun = order
        if goals := order.goals[known:]:
            candidate.unplanned = order._replace(goals=goals, dwell=order.dwell - dwell)

    def _vertex_of(self, robot: TrafficRobot) -> int:
        if robot.claim:
            return robot.vertex
        known = self._nearest.get(robot.name)
        if known is None or abs(known[0] - robot.position) > robot.link.tolerance:
            vertex = int(abs(self.lanes.points - robot.position).argmin())
            known = self._nearest[robot.name] = robot.position, vertex
        return known[1]
