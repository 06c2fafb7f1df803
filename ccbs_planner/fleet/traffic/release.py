"""Gives robots their planned moves, each as soon as all that must come before it is finished."""

from __future__ import annotations

from functools import partial
from itertools import count

from ..claim import NO_ARC
from ..job import PendingStop
from ..link import Route, RouteNode, Visit
from .blockages import Blockages
from .facing import check_move, check_stop, facings, yaw_at_claims_end
from .following import free_metres
from .lanes import Lanes, WayNode
from .robot import Call, TrafficRobot

_HORIZON = 100  # nodes
_LEAST_PART = 0.07  # metres by which a claim grows behind another robot


def release_moves(
    robot: TrafficRobot,
    lanes: Lanes,
    blockages: Blockages,
    now: float,
    spare_seconds: float,
    in_round: bool = False,
) -> None:
    """Extends the robot's claim as far as it needs in order not to brake, and no further."""
    claim, schedule, record, speed = robot.claim, robot.schedule, robot.record, robot.vehicle.speed
    assert claim
    wanted = record.sight + spare_seconds * speed + robot.link.unseen
    if robot.call or not schedule or claim.length - claim.along >= wanted:
        return
    if now < robot.agenda.held_until or (in_round and schedule.released >= schedule.committed):
        return
    if not (schedule.visits or schedule.moves_left):
        robot.waiting_for = ""
        return
    last, was_at_rest = claim.last, not claim.moves
    wanted += robot.link.batch * speed
    if stop := _stop_here(robot, now):
        check_stop(lanes, robot.vertex, yaw_at_claims_end(robot), stop.stop)
        gear = {"backwards": last.backwards, "may_turn": lanes.may_turn(robot.vertex)}
        claim.extend(record.node(claim.end, last.vertex, stop=stop.stop, **gear))
    ahead = facings(robot, lanes)
    while (
        not stop
        and (schedule.released < schedule.committed if in_round else schedule.moves_left)
        and (claim.ahead < wanted or robot.vertex in lanes.no_waiting)
    ):
        robot.waiting_for = schedule.waiting_for()
        if schedule.released >= robot.barrier:
            break
        if robot.waiting_for and not _may_follow(robot, lanes):
            break
        arc = int(schedule.itinerary.arcs[schedule.released])
        *bends, head = way = lanes.way(arc)
        if claim.turns_back_to(way[0].point) or not blockages.types()[robot.type_index].usable[arc]:
            break
        if robot.waiting_for and not _follow(robot, head, lanes):
            break
        facing = next(ahead)
        if claim.moves and _changes_gear(robot, claim.last.backwards, facing.backwards):
            break
        check_move(lanes, arc, facing)
        schedule.release_move()
        robot.waiting_for, claim.part = "", 0.0
        stop, robot.vertex = _stop_here(robot, now), int(lanes.arcs[arc, 1])
        if stop:
            check_stop(lanes, robot.vertex, facing.yaw, stop.stop)
        for bend in bends:
            claim.extend(record.node(*bend, backwards=facing.backwards), NO_ARC)
        gear = {"backwards": facing.backwards, "may_turn": lanes.may_turn(robot.vertex)}
        claim.extend(record.node(head.point, *head[1:], stop.stop if stop else None, **gear), arc)
    if claim.last is last:
        return
    if stop:
        robot.call, robot.waiting_for = Call(stop), ""
    if was_at_rest:
        robot.motion.restart(now)
    visit = _handed_over(robot, stop) if stop and stop.stop.actions else None
    record.drive(Route(claim.nodes(), partial(_horizon, robot, lanes), visit), now)


def is_cut_short(robot: TrafficRobot, blockages: Blockages) -> bool:
    """Whether it has been given a part of a move, and can't have the rest."""
    if not (robot.claim and robot.claim.part and (schedule := robot.schedule)):
        return False
    return not blockages.types()[robot.type_index].usable[
        schedule.itinerary.arcs[schedule.released]
    ]


def _may_follow(robot: TrafficRobot, lanes: Lanes) -> bool:
    """A link whose messages are costly gets whole pieces."""
    assert robot.schedule
    is_plain = robot.schedule.itinerary.may_follow[robot.schedule.released]
    return bool(is_plain and not (robot.link.batch or lanes.whole))


def _follow(robot: TrafficRobot, head: WayNode, lanes: Lanes) -> bool:
    """True if all of the move to `head` is free. Otherwise the robot gets the part that is."""
    claim, schedule = robot.claim, robot.schedule
    assert claim and schedule
    tail = complex(lanes.points[robot.vertex])
    if (length := abs(head.point - tail)) < 2 * _LEAST_PART:
        return False
    if (free := free_metres(schedule, tail, head.point, lanes)) >= length:
        return True
    if (part := min(free, length - _LEAST_PART)) >= claim.part + _LEAST_PART:
        schedule.release_part()
        claim.part = part
        claim.extend(robot.record.node(tail + (head.point - tail) * part / length, "", *head[2:]))
    return False


def _changes_gear(robot: TrafficRobot, before: bool | None, after: bool | None) -> bool:
    """If so, it must come to rest first. A holonomic robot may have been facing any way."""
    if robot.vehicle.drive == "holonomic":
        return before != after
    return bool(before) != bool(after)


def _handed_over(robot: TrafficRobot, pending: PendingStop) -> Visit:
    """From now on the stop's actions may have run, so its task stays with this robot."""
    job = pending.job
    job.is_acting = robot.link.keeps_actions = True
    return Visit(f"{job.task.id} {job.started!r} {pending.number}", job.is_resumed)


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
    numbers, heads = count(robot.claim.last.number + 1), lanes.arcs[arcs, 1].tolist()
    return [
        RouteNode(
            *(next(numbers), point.real, point.imag, vertex, lane, limit),
            backwards=facing.backwards,
            may_turn=lanes.may_turn(head),
        )
        for head, way, facing in zip(heads, lanes.ways(arcs), facings(robot, lanes))
        for point, vertex, lane, limit in way
    ]
