"""Carries out the drives to chargers and parking places that dispatch has decided on."""

from __future__ import annotations

import logging

from ..dispatch import snapshot
from .agenda import Errand, Place
from .lanes import Lanes
from .robot import TrafficRobot

_ALLOWANCE, _SLOWNESS = 60.0, 3.0  # An errand is given up after these seconds, and times its way.
# The seconds for which a robot avoids a place that it could not reach, and a dead charger.
_SHUNNED_FOR, _BROKEN_FOR = 120.0, 600.0
_WAY_BACK = 900.0  # seconds
# A robot stays on its charger until it has gained so many times what the drive took, within these
# seconds. Or one on a busy lane would be moved on again and again, and run flat.
_GAIN, _STAY = 3.0, (2.0, 120.0)
_ENOUGH = 0.9  # the level from which it needs no such gain
_SAFE = 0.5  # A charger that brings it no further than this is dead.
_RISE = 0.005  # of a battery
# A battery that has not risen for so many seconds, and so much of its charge time, takes no more.
_RIPE_SECONDS, _RIPE_SHARE = 60.0, 0.03
_log = logging.getLogger(__name__)


def send(robot: TrafficRobot, order: snapshot.Errand | None, lanes: Lanes, now: float) -> None:
    """With None, the errand is called off."""
    agenda, before = robot.agenda, robot.agenda.errand
    agenda.errand = None
    if order is None:
        return
    give_up_at = now + _ALLOWANCE + _SLOWNESS * order.seconds
    dwell = _least_stay(robot, order.seconds) if order.charges else 0.0
    errand = agenda.errand = Errand(_place(order.vertex, lanes), order, give_up_at, dwell)
    if before and (before.charges or before.is_return):
        errand.back_to = before.back_to if before.charges else (before.place, before.vertex)
    elif robot.keeps_its_place and robot.claim and robot.vertex != order.vertex:
        errand.back_to = _place(robot.vertex, lanes), robot.vertex


def own_place(robot: TrafficRobot, lanes: Lanes) -> tuple[Place, int] | None:
    """That of an idle robot which keeps its place, even if it is away to charge."""
    if errand := robot.agenda.errand:
        return (errand.place, errand.vertex) if errand.is_return else errand.back_to
    is_there = robot.keeps_its_place and robot.claim and not robot.queue.begun
    return (_place(robot.vertex, lanes), robot.vertex) if is_there else None


def send_back(robot: TrafficRobot, to: tuple[Place, int], now: float) -> None:
    errand = robot.agenda.errand = Errand(
        to[0], snapshot.Errand(to[1], False, 0.0), now + _WAY_BACK
    )
    errand.is_return = True


def _place(vertex: int, lanes: Lanes) -> Place:
    point = complex(lanes.points[vertex])
    return lanes.name(vertex) or (point.real, point.imag)


def arrive(robot: TrafficRobot, now: float) -> None:
    errand = robot.agenda.errand
    assert errand
    if not errand.charges:
        robot.agenda.errand = None
        return
    errand.reached, errand.rose_at = True, now
    errand.arrived_with = errand.best_level = robot.record.charge.level or 0.0
    robot.record.begin_charging(now)


def follow(robot: TrafficRobot, lanes: Lanes, now: float, held: bool) -> bool:
    """True if the errand has ended."""
    agenda, errand, queue = robot.agenda, robot.agenda.errand, robot.queue
    assert errand
    if errand.reached:
        if (level := robot.record.charge.level or 0.0) > errand.best_level + _RISE:
            errand.best_level, errand.rose_at = level, now
        is_pushed = robot.claim and robot.vertex != errand.vertex
        is_moved = abs(robot.position - lanes.points[errand.vertex]) > 2 * robot.link.tolerance
        ended = bool(is_pushed or is_moved or now >= errand.until)
        if level < _SAFE and _is_ripe(robot, errand, now) and not robot.record.paused:
            _log.warning("robot %r gains no charge at %r", robot.name, errand.place)
            agenda.shunned[errand.vertex], ended = now + _BROKEN_FOR, True
    elif now > errand.give_up_at and not held:
        agenda.shunned[errand.vertex], ended = now + _SHUNNED_FOR, True
    else:
        has_task = bool(queue) and agenda.may_begin(queue[0], now)
        must_stay = robot.keeps_its_place and not errand.is_return
        ended = held or robot.record.paused or (not errand.charges and (has_task or must_stay))
    if ended:
        agenda.errand = None
        if errand.back_to and robot.keeps_its_place and not (held or robot.record.paused):
            send_back(robot, errand.back_to, now)
    return ended


def visit_of(robot: TrafficRobot, now: float) -> snapshot.Visit | None:
    """The errand, as dispatch sees it."""
    if (errand := robot.agenda.errand) is None:
        return None
    where = errand.vertex, errand.charges, errand.reached
    return snapshot.Visit(
        *where, errand.arrived_with, errand.drive, _is_ripe(robot, errand, now), errand.until
    )


def _is_ripe(robot: TrafficRobot, errand: Errand, now: float) -> bool:
    battery = robot.record.member.battery
    patience = max(_RIPE_SECONDS, _RIPE_SHARE * battery.charge_time) if battery else 0.0
    return now - errand.rose_at > patience


def _least_stay(robot: TrafficRobot, drive: float) -> float:
    battery, level = robot.record.charge.worn, robot.record.charge.level
    assert battery and level is not None
    gain = min(_GAIN * battery.used(drive * robot.vehicle.speed, drive), max(_ENOUGH - level, 0.0))
    return min(max(gain * battery.charge_time, _STAY[0]), _STAY[1])
