"""One round of planning: a snapshot of the fleet, the search on it, and its result put in force.

Meanwhile claims grow only by moves that are committed, so the result fits whatever has been driven.
"""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from ...planning.lifelong import Bystander, Itinerary, LifelongSearch, Situation, StopRow, Window
from ..job import PendingStop
from ..policy import Policy
from .blockages import Blockages
from .itinerary import ItineraryProgress, PlannedVisit, PlanProgress
from .lanes import Lanes
from .promises import Promises
from .robot import Phase, TrafficRobot
from .turn_rules import TurnRules

# A robot's plan gains another stop when it reaches less far ahead than this, up to so many.
_LOOK_AHEAD, _MOST_STOPS = 30.0, 4  # seconds, stops
# A stop counts double once it has been put off by the first, and can't be again after the second.
_DOUBLE_WEIGHT, _OVERDUE = 40.0, 60.0  # seconds
_CHARGING_WEIGHT = 10.0  # Others wait or go round, rather than keep a robot from its charger.
_LIFT_WEIGHT = 10.0  # Others wait, rather than keep a robot in a lift.
_LOW_WEIGHT, _LOW_BATTERY = 4.0, 0.1  # Detours are left to robots that have the charge for them.
_EFFORT = 20_000  # expansions spent on improvement in each second of the fleet's time
_WINDOW_EFFORT = 0.15  # the same for a window, in seconds
# Robots in a jam are all put off alike, so in a window their weights grow by a factor, and stay
# apart. These are the seconds in which they double, and the most times that they do.
_DOUBLING, _MOST_DOUBLINGS = 14.0, 9


class PlanningRound:
    """`compute` touches nothing that another thread changes, so it can run on one of its own."""

    def __init__(
        self,
        robots: Iterable[TrafficRobot],
        lanes: Lanes,
        blockages: Blockages,
        promises: Promises,
        policy: Policy,
        now: float,
        since_last: float,
        is_window: bool,
    ) -> None:
        self.now, self._policy, self._promises = now, policy, promises
        elapsed = min(max(since_last, 0.15), 2)
        self._window = Window(_WINDOW_EFFORT * elapsed, elapsed) if is_window else None
        everyone = list(robots)
        self.robots = [robot for robot in everyone if robot.phase is Phase.PLANNED]
        standing = [robot for robot in everyone if robot.phase is not Phase.PLANNED and robot.seen]
        self.names = [robot.name for robot in (*self.robots, *standing)]
        self._bystanders = [
            Bystander(r.type_index, r.position.real, r.position.imag) for r in standing
        ]
        self._claims = [robot.claim for robot in self.robots if robot.claim]
        self._done = [r.schedule.moves_finished if r.schedule else 0 for r in self.robots]
        self.stops: list[list[PendingStop]] = []
        self.closed_stops: dict[str, PendingStop] = {}  # of robots that are inside a closure
        self._situations = [self._situation(robot, lanes, blockages) for robot in self.robots]
        # A task's first plan may become its promise, so it is improved at once.
        promising = any(
            stops and not situation.visits and stops[0].job.robot and stops[0].job.promised is None
            for stops, situation in zip(self.stops, self._situations)
        )
        self._effort = int(_EFFORT * (2 if promising else elapsed))
        self._headway = float(np.median([_headway(robot) for robot in self.robots] or [1.0]))
        self.openings: Mapping[int, float] = {}  # for the arcs through lifts and doors
        self._network, self._types = blockages.network(), blockages.types()
        self.itineraries: list[Itinerary] = []
        self.locks: list[list[int]] = []
        self.finished = True
        self.unusable_arcs: dict[int, int | None] = {}  # for the robots whose next stop is cut off
        self.duration = 0.0  # on the search's clock
        self.processor_time = 0.0

    @property
    def is_window(self) -> bool:
        return self._window is not None

    def compute(self, search: LifelongSearch) -> None:
        began, used, limit = search.clock(), time.thread_time(), self._policy.time_limit
        search.prepare(self._network, self._types)
        search.set_openings(self.openings)
        self.itineraries, self.locks, self.finished = search.replan(
            self._situations, self._headway, limit, self._effort, self._bystanders, self._window
        )
        for index, (situation, itinerary) in enumerate(zip(self._situations, self.itineraries)):
            if situation.stops and not itinerary.reachable:
                claimed = itinerary.arcs[: situation.claimed]
                start = (
                    int(self._network.arcs[claimed[-1], 1]) if len(claimed) else situation.vertex
                )
                self.unusable_arcs[index] = search.first_unusable_arc(
                    situation.type, start, situation.stops[0][0]
                )
        self.duration, self.processor_time = search.clock() - began, time.thread_time() - used

    def adopt(self) -> list[int]:
        """Puts the itineraries in force. Returns the indices of the robots that still took part."""
        radii, nothing, adopted = [each.radius for each in self.robots], [0] * len(self.robots), []
        plan = PlanProgress(self.names, radii, self._claims, self.itineraries, nothing, nothing[:])
        for index, (robot, claim) in enumerate(zip(self.robots, self._claims)):
            if robot.phase is not Phase.PLANNED or robot.claim is not claim:
                continue
            done, released = self._done[index], 0
            if before := robot.schedule:
                plan.given[index] = before.moves_given - done
                plan.finished[index] = before.moves_finished - done
                released = before.released - done
            robot.schedule = ItineraryProgress(plan, index, self.stops[index], self.now, released)
            adopted.append(index)
        return adopted

    def _situation(self, robot: TrafficRobot, lanes: Lanes, blockages: Blockages) -> Situation:
        claim, schedule, now = robot.claim, robot.schedule, self.now
        assert claim and robot.seen
        pending = _stops_to_plan(robot, now, _MOST_STOPS + 1)
        allowed = _before_closed_stop(robot, pending, lanes, blockages)
        if pending and not allowed:
            self.closed_stops[robot.name] = pending[0]
        visits = []
        for visit, stop in zip(schedule.visits if schedule else (), allowed):
            if visit.stop != stop:
                break
            visits.append(visit)
        has_room = not visits or visits[-1].finish < now + _LOOK_AHEAD
        count = len(visits) + has_room
        while 0 < count < len(allowed) and allowed[count].job is allowed[count - 1].job:
            count += 1  # A task's finish is promised by the plan.
        stops = allowed[: min(count, _MOST_STOPS)]
        self.stops.append(stops)
        last = stops[-1] if stops else robot.call.stop if robot.call else None
        has_task = last and last.job.robot
        pinned_there = (
            last.is_last and last.job.task.pin if last and has_task else robot.record.staying
        )
        stays = (robot.record.pinned or pinned_there) and not robot.agenda.is_evacuating

        done = schedule.moves_finished if schedule else 0
        moves = schedule.moves_given - done if schedule else 0
        vertex, start, heading, at_rest = robot.vertex, 0.0, robot.seen.yaw, True
        if schedule and moves:
            arc = schedule.itinerary.arcs[done]
            vertex = int(lanes.arcs[arc, 0])
            along = abs(claim.reached - complex(lanes.points[vertex]))
            direction = claim.moves[0].direction if claim.moves else claim.direction
            if along > robot.link.tolerance / 2 or (moves > 1 and _faces(robot, direction)):
                speed = min(robot.vehicle.speed, float(lanes.speed_limits[arc]))
                start, heading, at_rest = -along / speed, cmath.phase(direction), False
        if (rules := lanes.turn_rules) and not lanes.may_turn(vertex):
            heading = _course_where_it_may_not_turn(robot, rules, vertex, heading, at_rest)
        call = None
        if robot.call:
            _, facing, dwell = _row(robot.call.stop, lanes)
            left = robot.call.leave_at
            call = (robot.vertex, facing, dwell if left is None else max(left - now, 0.0))
        elif not moves and (held := robot.agenda.held_until - now) > 0:
            call = (robot.vertex, math.nan, held)

        put_off, first_duration = self._put_off(robot, visits, stops)
        return Situation(
            type=robot.type_index,
            vertex=vertex,
            time=start,
            heading=math.remainder(heading, math.tau),
            at_rest=at_rest,
            arcs=schedule.itinerary.arcs[done:] if schedule else np.empty(0, dtype=np.int32),
            departures=schedule.itinerary.turns[done:] if schedule else np.empty(0),
            visits=[visit.moves_before - done for visit in visits if not visit.is_estimate],
            claimed=max(moves, schedule.committed - done) if schedule else 0,
            claimed_stop=call,
            stops=[_row(stop, lanes) for stop in stops],
            stays=len(stops) == len(pending) and stays and not robot.agenda.is_charging,
            weight=_weight(robot, bool(stops)) + self._weight_of_delay(put_off),
            overdue=put_off > _OVERDUE or robot.agenda.is_charging,
            changed=bool(schedule and len(visits) < len(schedule.visits)),
            promise=self._promise(stops),
            kept=max(schedule.itinerary.kept - done, 0) if schedule else 0,
            stalled=put_off > _OVERDUE + first_duration / 2,
        )

    def _put_off(
        self, robot: TrafficRobot, visits: list[PlannedVisit], stops: list[PendingStop]
    ) -> tuple[float, float]:
        """By how much its next stop is later than first planned, and how far ahead it was then."""
        first = robot.first_planned
        if visits and not (first and first[0] == stops[0]):
            first = robot.first_planned = stops[0], visits[0].finish, self.now
        if not (first and stops and first[0] == stops[0] and (visits or self._window)):
            return 0.0, 0.0
        _, finish, planned_at = first
        late = (visits[0].finish if visits else self.now) - finish
        return max(late, 0.0), finish - planned_at

    def _weight_of_delay(self, put_off: float) -> float:
        if self._window:
            return math.pow(2, min(put_off / _DOUBLING, _MOST_DOUBLINGS)) - 1
        return (put_off / _DOUBLE_WEIGHT) ** 2

    def _promise(self, stops: list[PendingStop]) -> tuple[int, float]:
        for number, each in enumerate(stops):
            if each.is_last and each.job.promised is not None:
                return number, self._promises.time_left(each.job, self.now)
        return -1, math.inf


def _course_where_it_may_not_turn(
    robot: TrafficRobot, rules: TurnRules, vertex: int, heading: float, at_rest: bool
) -> float:
    """The search goes by the direction of travel, which in reverse is not the robot's yaw."""
    if not at_rest:
        return heading
    if not robot.reverses and (forwards := rules.course_forwards(vertex, heading)) is not None:
        return forwards
    course = rules.nearest_course(vertex, heading)
    return course + math.pi * (robot.reverses and rules.must_go_on_backwards(vertex))


def _weight(robot: TrafficRobot, has_stops: bool) -> float:
    if robot.in_lift:
        return _LIFT_WEIGHT
    if robot.agenda.is_charging and not (robot.agenda.charger and has_stops):
        return _CHARGING_WEIGHT
    level = robot.record.charge.level
    return _LOW_WEIGHT if level is not None and level < _LOW_BATTERY else 1.0


def _row(pending: PendingStop, lanes: Lanes) -> StopRow:
    stop = pending.stop
    heading = math.nan if stop.heading is None else math.remainder(stop.heading, math.tau)
    return lanes.vertex_of(stop.goal), heading, stop.planned_stay


def _faces(robot: TrafficRobot, direction: complex) -> bool:
    assert robot.seen
    return abs(cmath.phase(direction / cmath.rect(1, robot.seen.yaw))) < 0.1


def _headway(robot: TrafficRobot) -> float:
    """By how long a robot must be given a move before it gets there."""
    return robot.record.sight / robot.vehicle.speed + robot.link.batch / 2


def _stops_to_plan(robot: TrafficRobot, now: float, most: int) -> list[PendingStop]:
    """Those after the one that the robot has been given."""
    given = robot.call.stop if robot.call else None
    return [stop for stop in islice(robot.agenda.stops(now), most + 1) if stop != given][:most]


def _before_closed_stop(
    robot: TrafficRobot, stops: list[PendingStop], lanes: Lanes, blockages: Blockages
) -> list[PendingStop]:
    """A robot inside a closure may pass closed vertices to get out, but not to work there."""
    if not stops or not blockages.is_closed(robot.type_index, robot.vertex):
        return stops
    for number, each in enumerate(stops):
        vertex = lanes.vertex_of(each.stop.goal)
        is_there = number == 0 and vertex == robot.vertex and robot.claim and not robot.claim.moves
        if lanes.name(vertex) and not is_there and blockages.is_closed(robot.type_index, vertex):
            return stops[:number]
    return stops
