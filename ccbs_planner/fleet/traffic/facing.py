"""Whether a robot drives its next moves forwards or backwards."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from ...model.motion import SHARP
from ...model.task import Stop
from .lanes import Lanes, shape_of
from .robot import TrafficRobot
from .turn_rules import ANY, BACKWARDS, FORWARDS, TurnRules


class WrongWay(Exception):
    """The robot would have to turn where it may not. The text says so for the operator."""


class Facing(NamedTuple):
    """How a move is driven, as `RouteNode.backwards` has it, and the robot's yaw at its end."""

    backwards: bool | None
    yaw: float


def yaw_at_claims_end(robot: TrafficRobot) -> float:
    assert robot.claim and robot.seen
    if robot.claim.moves and robot.claim.direction:
        return cmath.phase(robot.claim.direction) + math.pi * bool(robot.claim.last.backwards)
    return robot.seen.yaw


def facings(robot: TrafficRobot, lanes: Lanes) -> Iterator[Facing]:
    """For each move of its itinerary that it has not been given."""
    if not (rules := lanes.turn_rules):
        return repeat(Facing(None, math.nan))
    return _facings(robot, lanes, rules)


def check_move(lanes: Lanes, arc: int, facing: Facing) -> None:
    wrong = FORWARDS if facing.backwards else BACKWARDS
    if lanes.turn_rules and lanes.turn_rules.facing[arc] == wrong:
        start, end = lanes.edge_names(arc) or ("", "")
        raise WrongWay(f"it can't turn to face the right way for the lane {start!r} to {end!r}")


def check_stop(lanes: Lanes, vertex: int, yaw: float, stop: Stop) -> None:
    if stop.heading is None or lanes.may_turn(vertex):
        return
    if abs(math.remainder(stop.heading - yaw, math.tau)) > SHARP:
        raise WrongWay(f"it may not turn at {stop.goal!r}, and can't get there with that heading")


def short_drive(robot: TrafficRobot, point: complex, lanes: Lanes) -> dict[str, bool]:
    """The fields of its nodes, for a drive that the search has not planned."""
    if not (rules := lanes.turn_rules):
        return {}
    assert robot.seen
    under = lanes.near(shape_of([robot.position]), robot.link.tolerance)[0]
    if not len(under) or not rules.is_restricted[under].all():
        return {}
    backwards = _is_behind(cmath.phase(point - robot.position), robot.seen.yaw, SHARP)
    return {"backwards": backwards, "may_turn": False}


def could_go_on(robot: TrafficRobot, vertex: int, is_there: bool, lanes: Lanes) -> bool:
    """Whether a robot that joins the lanes at that vertex would get away from it."""
    if robot.reverses or not (rules := lanes.turn_rules) or lanes.may_turn(vertex):
        return True
    assert robot.seen
    yaw = robot.seen.yaw if is_there else cmath.phase(lanes.points[vertex] - robot.position)
    return rules.course_forwards(vertex, yaw) is not None


def _facings(robot: TrafficRobot, lanes: Lanes, rules: TurnRules) -> Iterator[Facing]:
    schedule, yaw = robot.schedule, yaw_at_claims_end(robot)
    assert schedule
    for number in range(schedule.released, len(schedule.itinerary.arcs)):
        arc = int(schedule.itinerary.arcs[number])
        course, backwards = float(rules.courses[arc]), None
        if not rules.may_turn[lanes.arcs[arc, 0]]:
            backwards = robot.reverses and _is_behind(course, yaw)
        elif rules.is_restricted[arc]:
            backwards = robot.reverses and _enters_backwards(robot, number, lanes, rules)
        yaw = course + math.pi * bool(backwards)
        yield Facing(backwards, yaw)


def _is_behind(course: float, yaw: float, within: float = math.pi / 2) -> bool:
    return abs(math.remainder(course - yaw, math.tau)) > math.pi - within


def _enters_backwards(robot: TrafficRobot, first: int, lanes: Lanes, rules: TurnRules) -> bool:
    """It can't turn again for a while, so the first thing that it must face on the way decides."""
    assert robot.schedule
    arcs = robot.schedule.itinerary.arcs
    headings = {each.moves_before: each.stop.stop.heading for each in robot.schedule.visits}
    flipped = False
    for number in range(first, len(arcs)):
        arc = arcs[number]
        if number > first:
            flipped ^= _is_behind(rules.courses[arc], rules.courses[arcs[number - 1]])
        if rules.facing[arc] != ANY:
            return bool(rules.facing[arc] == BACKWARDS) != flipped
        if rules.may_turn[lanes.arcs[arc, 1]]:
            return False
        if (heading := headings.get(number + 1)) is not None:
            return _is_behind(rules.courses[arc], heading) != flipped
    return bool(rules.preferred[arcs[first]] == BACKWARDS)
