"""Gives robots their planned moves, each as soon as all that must come before it is finished."""

from __future__ import annotations

from functools import partial

from ..job import PendingStop
from ..link import Route, RouteNode
from .blockages import Blockages
from .lanes import Lanes
from .robot import Call, TrafficRobot

_HORIZON = 100  # nodes


def release_moves(
    robot: TrafficRobot, lanes: Lanes, blockages: Blockages, now: float, spare_seconds: float
) -> None:
    """Extends the robot's claim as far as it needs in order not to brake, and no further."""
    claim, schedule, record, speed = robot.claim, robot.schedule, robot.record, robot.vehicle.speed
    assert claim
    wanted = record.sight + spare_seconds * speed
    if robot.call or not schedule or claim.length - claim.along >= wanted:
        return
    if now < robot.agenda.held_until:
        return
    if not (schedule.visits or schedule.moves_left):
        robot.waiting_for = ""
        return
    last, was_at_rest = claim.last, not claim.moves
    wanted += robot.link.batch * speed
    if stop := _stop_here(robot, now):
        claim.extend(record.node(claim.end, last.vertex, stop=stop.stop))
    while (
        not stop
        and schedule.moves_left
        and (claim.ahead < wanted or robot.vertex in lanes.no_waiting)
    ):
        robot.waiting_for = schedule.waiting_for()
        if robot.waiting_for:
            break
        arc = int(schedule.itinerary.arcs[schedule.released])
        head = int(lanes.arcs[arc, 1])
        point = complex(lanes.points[head])
        if claim.turns_back_to(point) or not blockages.types()[robot.type_index].usable[arc]:
            break
        schedule.released += 1
        stop, robot.vertex = _stop_here(robot, now), head
        described = lanes.name(head), lanes.edge_names(arc), float(lanes.speed_limits[arc])
        claim.extend(record.node(point, *described, stop.stop if stop else None), arc)
    if claim.last is last:
        return
    if stop:
        robot.call, robot.waiting_for = Call(stop), ""
    if was_at_rest:
        robot.motion.restart(now)
    record.drive(Route(claim.nodes(), partial(_horizon, robot, lanes)), now)


def _stop_here(robot: TrafficRobot, now: float) -> PendingStop | None:
    """A visit whose task has been cancelled since it was planned is skipped."""
    assert robot.schedule
    while stop := robot.schedule.take_visit():
        if stop == next(robot.agenda.stops(now), None):
            return stop
    return None


def _horizon(robot: TrafficRobot, lanes: Lanes) -> list[RouteNode]:
    """Up to the next stop. Its actions wait until it is released."""
    if not (schedule := robot.schedule) or not robot.claim:
        return []
    end = schedule.released + _HORIZON
    if schedule.visits:
        end = min(end, schedule.visits[0].moves_before)
    arcs = schedule.itinerary.arcs[schedule.released : end]
    heads = lanes.arcs[arcs, 1]
    columns = arcs, heads, lanes.points[heads], lanes.speed_limits[arcs]
    rows = zip(*(column.tolist() for column in columns))
    return [
        RouteNode(number, point.real, point.imag, lanes.name(head), lanes.edge_names(arc), limit)
        for number, (arc, head, point, limit) in enumerate(rows, robot.claim.last.number + 1)
    ]
