"""Gives robots their planned moves, each as soon as all that must come before it is finished."""

from __future__ import annotations

import math
from functools import partial

from .blockages import Blockages
from .lanes import Lanes
from .link import Route, RouteNode
from .robot import Call, Robot
from .tasks import PendingStop, TaskBook

# Beyond a sharper corner than this, a pose would not tell which side of it the robot is on.
_TURN_BACK = math.cos(math.radians(100))
_HORIZON = 100  # nodes


class Traffic:
    def __init__(self, lanes: Lanes, blockages: Blockages, book: TaskBook) -> None:
        self._lanes, self._blockages, self._book = lanes, blockages, book

    def release(self, robot: Robot, now: float, spare_seconds: float = 0.0) -> None:
        """Extends the robot's claim as far as it needs in order not to brake, and no further."""
        claim, schedule, speed = robot.claim, robot.schedule, robot.vehicle.speed
        assert claim
        wanted = robot.sight + spare_seconds * speed
        if robot.call or not schedule or claim.length - claim.along >= wanted:
            return
        if not (schedule.visits or schedule.moves_left):
            robot.waiting_for = ""
            return
        lanes, last, was_at_rest = self._lanes, claim.last, not claim.moves
        wanted += robot.link.batch * speed
        if stop := self._stop_here(robot, now):
            point = complex(last.x, last.y)
            claim.extend(robot.node(point, last.vertex, stop=stop.stop))
        while not stop and schedule.moves_left and claim.ahead < wanted:
            robot.waiting_for = schedule.waiting_for()
            if robot.waiting_for:
                break
            arc = int(schedule.itinerary.arcs[schedule.released])
            head = int(lanes.arcs[arc, 1])
            point = complex(lanes.points[head])
            onward = (point - complex(claim.last.x, claim.last.y)) * claim.direction.conjugate()
            if claim.moves and onward.real < _TURN_BACK * abs(onward):
                break
            if not self._blockages.types()[robot.type_index].usable[arc]:
                break
            schedule.released += 1
            stop, robot.vertex = self._stop_here(robot, now), head
            described = lanes.name(head), lanes.edge_names(arc), float(lanes.speed_limits[arc])
            claim.extend(robot.node(point, *described, stop.stop if stop else None), arc)
        if claim.last is last:
            return
        if stop:
            robot.call, robot.waiting_for = Call(stop), ""
        if was_at_rest:
            robot.reset_watch(now)
        robot.link.drive(Route(claim.nodes(), partial(self._horizon, robot)), now)

    def _stop_here(self, robot: Robot, now: float) -> PendingStop | None:
        """A visit whose task has been cancelled since it was planned is skipped."""
        assert robot.schedule
        while stop := robot.schedule.take_visit():
            if stop == next(self._book.pending_stops(robot.name, now), None):
                return stop
        return None

    def _horizon(self, robot: Robot) -> list[RouteNode]:
        """Up to the next stop. Its actions wait until it is released."""
        schedule, lanes = robot.schedule, self._lanes
        if not schedule or not robot.claim:
            return []
        end = schedule.released + _HORIZON
        if schedule.visits:
            end = min(end, schedule.visits[0].moves_before)
        arcs = schedule.itinerary.arcs[schedule.released : end]
        heads = lanes.arcs[arcs, 1]
        rows = zip(
            arcs.tolist(),
            heads.tolist(),
            lanes.points[heads].tolist(),
            lanes.speed_limits[arcs].tolist(),
        )
        return [
            RouteNode(
                number, point.real, point.imag, lanes.name(head), lanes.edge_names(arc), limit
            )
            for number, (arc, head, point, limit) in enumerate(rows, robot.claim.last.number + 1)
        ]
