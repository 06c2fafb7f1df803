"""Takes a robot out of the plan when it stops, goes silent or strays, and brings it back."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

from ..claim import AT_VERTEX, NO_ARC, Claim
from ..last_way import LastWay
from ..link import Route
from ..reports import RobotState
from ..state import FleetState
from .backing_out import BackingOut
from .blockages import IN_ZONE, Blockages
from .connectors import closes_in, connector_ends, in_the_way, only_way_on, would_lock_with
from .facing import could_go_on, short_drive
from .footprints import Footprint
from .gates.gates import Gates
from .keep_clear import must_drive_on
from .lane_choice import LaneChoice
from .lanes import Lanes, shape_of
from .neighbours import Neighbours
from .parting import almost_touching, bends_to_part
from .robot import Phase, TrafficRobot

_NOISE = 0.2  # the share of its tolerance by which the pose of a robot at rest may wander
_PROBE = 1.6  # tolerances
_RETRY = 0.5  # seconds between two tries to find a free connector
_JOINS_PER_STEP = 25


class Incidents:
    def __init__(
        self,
        robots: dict[str, TrafficRobot],
        lanes: Lanes,
        blockages: Blockages,
        choice: LaneChoice,
        backing_out: BackingOut,
        state: FleetState,
        gates: Gates | None,
    ) -> None:
        self._robots, self._lanes, self._blockages = robots, lanes, blockages
        self._choice, self._backing_out = choice, backing_out
        self._state, self._gates = state, gates
        self._turns_at, self._turns = math.nan, 0
        self.neighbours = Neighbours(robots, lanes)

    def check(self, robot: TrafficRobot, now: float) -> None:
        """Halts a robot with a claim that can no longer be counted on to drive it."""
        seen, claim = robot.seen, robot.claim
        assert seen and claim
        if seen.fault:
            self.fail(robot, now, RobotState.FAULT, seen.fault)
        elif not robot.record.fresh:
            if abs(now - seen.stamp) > robot.link.timeout + self._state.policy.stuck_after:
                self.fail(robot, now, RobotState.SILENT, robot.record.why_unseen())
            robot.motion.need_not_move(now)
        elif claim.error > robot.link.tolerance:
            robot.call = None
            self.fail(robot, now, RobotState.JOINING, f"it was {claim.error:.2f} m off its route")
        elif robot.phase is Phase.PROBING:
            return
        elif seen.working or not (claim.moves or (robot.call and robot.call.leave_at is None)):
            robot.motion.need_not_move(now)
        elif (
            since := robot.motion.stuck_since(claim, now, self._state.policy.stuck_after)
        ) is not None:
            if not robot.link.guided:
                robot.recovery.probe = claim.next_points(_PROBE * robot.link.tolerance)
            self.fail(robot, since, RobotState.STUCK, "it does not move when told to")
            self._backing_out.is_stuck(robot, now)

    def halt(self, robot: TrafficRobot) -> None:
        """Until the robot is known to be at rest, all that it was given stays reserved."""
        robot.note_claim()
        if robot.claim and robot.phase is Phase.PROBING and not robot.recovery.probe:
            robot.recovery.probe = robot.claim.next_points(math.inf)
        if robot.call and robot.call.leave_at is None:
            robot.call = None
        robot.phase, robot.claim, robot.schedule = Phase.HALTED, None, None
        robot.recovery.halt_is_due, robot.recovery.parked, robot.waiting_for = True, False, ""
        self.mark(robot)

    def halt_before_closures(self) -> None:
        """Halts each robot that has been given a move into a closed lane, and is not in it yet."""
        for robot in self._robots.values():
            if not (claim := robot.claim):
                continue
            open_arcs, distance = self._blockages.open_arcs(robot.type_index), -claim.along
            for move in claim.moves:
                if (
                    move.arc != NO_ARC
                    and not open_arcs[move.arc]
                    and distance > -robot.link.tolerance
                ):
                    self.halt(robot)
                    break
                distance += move.length

    def halt_for_pause(self, robots: Iterable[TrafficRobot]) -> list[TrafficRobot]:
        """Actions and dwells that have begun go on. Returns the robots that can't stop yet."""
        later = []
        for robot in robots:
            call, seen = robot.call, robot.seen
            settling = call and call.leave_at is None and not (seen and seen.working)
            if must_drive_on(robot, self._lanes):
                later.append(robot)
            elif robot.claim and (robot.claim.moves or settling):
                self.halt(robot)
        return later

    def hold_paused(self, robot: TrafficRobot) -> None:
        """It becomes an obstacle, as soon as no action of its is under way, and it may stop."""
        is_acting = robot.call and robot.seen and robot.seen.working
        if robot.claim and not (is_acting or must_drive_on(robot, self._lanes)):
            self.halt(robot)

    def clock_jumped(self, now: float, back: bool) -> None:
        for robot in self._robots.values():
            robot.motion.need_not_move(now)
            robot.recovery.halted_at = now
            if back:
                robot.call, robot.first_planned, robot.recovery.retry_at = None, None, now
                robot.agenda.forget_times()
                self.halt(robot)

    def stand(self, robot: TrafficRobot) -> None:
        """Makes an obstacle of a robot that rests at the end of its claim."""
        robot.phase, robot.schedule = Phase.STANDING, None
        self.mark(robot)

    def admit(self, robot: TrafficRobot) -> None:
        """Hands a robot that stands at a vertex to the search, if no claim is in its way."""
        others = self.neighbours.of(robot, abs(self._lanes.points[robot.vertex] - robot.position))
        near = almost_touching(robot, others)
        if near or in_the_way(robot, robot.vertex, _planned(others), self._lanes):
            self.halt(robot)
            return
        robot.phase, robot.recovery.footprint = Phase.PLANNED, None
        self._blockages.lift(robot.name)

    def revise_guess(self, robot: TrafficRobot, goals: Iterable[int]) -> None:
        """A robot that has not moved yet rejoins on another lane, if that one leads to a goal."""
        if not robot.claim or robot.claim.moves or robot.call:
            return
        if way := self._choice.other_way(robot, goals):
            self.halt(robot)
            robot.record.last_way = way

    def recover(self, robot: TrafficRobot, now: float, may_move: bool) -> None:
        """One step for a robot that is an obstacle."""
        claim = robot.claim
        if robot.phase is Phase.HALTED:
            self._while_halted(robot, now, may_move)
        elif robot.phase is Phase.PROBING:
            self._while_probing(robot, now)
        elif robot.phase is Phase.CONNECTING and claim and not claim.moves:
            robot.health.clear()
            self.stand(robot)

    def fail(self, robot: TrafficRobot, since: float, state: RobotState, reason: str) -> None:
        robot.health.note(since, state, reason)
        self.halt(robot)

    def _while_probing(self, robot: TrafficRobot, now: float) -> None:
        claim, hindrance = robot.claim, robot.recovery.hindrance
        assert claim
        is_tested = hindrance and hindrance.yaw is not None
        has_moved = abs(robot.position - robot.motion.place) > _PROBE / 2 * robot.link.tolerance
        if not is_tested and (has_moved or not claim.moves):
            robot.health.note(now, RobotState.JOINING, "it moves again")
            self.halt(robot)
            robot.recovery.probe = []
            if hindrance:
                hindrance.moved_at = now
        elif self._backing_out.while_probing(robot, now):
            self.halt(robot)
            if hindrance and hindrance.is_given_up:
                robot.recovery.probe = []

    def _while_halted(self, robot: TrafficRobot, now: float, may_move: bool) -> None:
        seen = robot.seen
        if robot.recovery.halt_is_due:
            robot.recovery.halt_is_due, robot.recovery.halted_at = False, now
            robot.record.halt(now)
            return
        if seen is None or not robot.record.fresh:
            robot.health.note(now, RobotState.SILENT, robot.record.why_unseen())
        elif seen.fault:
            robot.health.note(now, RobotState.FAULT, seen.fault)
        elif seen.working and not seen.halted:  # It finishes its stop's actions first.
            robot.recovery.halted_at = now
            robot.health.suspend(now)
        elif (
            not seen.halted
            and now - robot.recovery.halted_at > self._state.policy.stuck_after + robot.link.lead
        ):
            robot.health.note(now, RobotState.FAULT, "it does not stop when told to")
        if seen is None:
            return
        at_rest = robot.record.fresh and seen.halted
        if at_rest:
            robot.record.may_drive = ()
        if robot.call:  # its dwell goes on
            if abs(robot.position - self._lanes.points[robot.vertex]) > robot.link.tolerance:
                robot.call = None
            elif at_rest and not seen.fault:
                robot.health.suspend(now)
        if at_rest and robot.record.paused and not robot.call:
            # Whoever came near its only way on could not get past it, nor let it go.
            self.mark(robot, only_way_on(robot, self._lanes))
        elif not (at_rest and may_move) or seen.fault or robot.call:
            self.mark(robot)
        elif robot.recovery.probe:
            self._start_probe(robot, now)
        elif now >= robot.recovery.retry_at and self._has_turn(robot, now):
            robot.recovery.retry_at = now + _RETRY
            self._connect(robot, now)

    def _has_turn(self, robot: TrafficRobot, now: float) -> bool:
        """When a large fleet starts or resumes, its robots join over several steps."""
        if robot.recovery.retry_at > robot.recovery.halted_at:
            return True
        if now != self._turns_at:
            self._turns_at, self._turns = now, 0
        self._turns += 1
        return self._turns <= _JOINS_PER_STEP

    def more_are_joining(self, now: float) -> bool:
        return now == self._turns_at and self._turns > _JOINS_PER_STEP

    def _start_probe(self, robot: TrafficRobot, now: float) -> None:
        if test := self._backing_out.test(robot, now):
            self._drive(robot, Phase.PROBING, test, now)
            return
        points, robot.recovery.probe = robot.recovery.probe, []
        # It has been moved since, or has rolled on.
        if abs(points[-1] - robot.position) > (_PROBE + 1) * robot.link.tolerance:
            return
        claim = Claim(robot.record.node(robot.position), robot.link.tolerance)
        facing = short_drive(robot, points[0], self._lanes)
        for point in points:
            claim.extend(robot.record.node(point, **facing))
        self._drive(robot, Phase.PROBING, claim, now)

    def _connect(self, robot: TrafficRobot, now: float) -> None:
        lanes, tolerance = self._lanes, robot.link.tolerance
        if robot.recovery.footprint is None or not robot.recovery.footprint.wanted:
            self.mark(robot)
        has_work = robot.agenda.has_work(now)
        stays = not has_work and (robot.stays or not self._blockages.is_in_a_lane(robot.name))
        if stays and robot.recovery.parked:
            robot.health.clear()
            return
        best, blocker, may_stay = None, None, False
        no_way, barred = "no open lane is within its reach", ""
        blocked, is_blocked = self._backing_out.blocked, False
        choices = self._choice.under(robot, now)
        under, guessed = choices[0] if choices else None, len(choices) > 1
        preferred = partial(self._choice.preferred, robot, now=now)
        near = almost_touching(robot, self.neighbours.of(robot))
        for end in connector_ends(robot, under, preferred, lanes, self._blockages):
            point = complex(lanes.points[end])
            is_there = abs(point - robot.position) <= AT_VERTEX * tolerance
            may_stay = stays
            if stays and not is_there:
                break
            if blocked and not is_there and blocked.bar(robot, point):
                is_blocked = True
                continue
            if (bends := bends_to_part(robot, point, near, lanes) if near else []) is None:
                continue
            facing = {} if is_there else short_drive(robot, point, lanes)
            must_reverse = facing.get("backwards") and not robot.reverses
            if must_reverse or not could_go_on(robot, end, is_there, lanes):
                no_way = "it faces the wrong way, and may neither turn nor reverse: turn it by hand"
                continue
            if bends and robot.link.guided:
                continue
            if not is_there:
                bends = [*bends, *lanes.bends_towards(end, robot.position)]
            way = [robot.position, *bends, point]
            others = self.neighbours.of(robot, shape_of(way).length)
            if other := in_the_way(robot, end, others, lanes, bends):
                # Only a robot that the search moves can be asked to make room.
                if blocker is None or (other.phase is Phase.PLANNED and best is None):
                    best, blocker = (point if other.phase is Phase.PLANNED else None), other
                continue
            other = None if is_there else would_lock_with(robot, end, others, lanes)
            if other:
                blocker = blocker or other  # It wants no room yet, so that the other can pass.
                continue
            if self._gates and not is_there and (why := self._gates.why_barred(robot, way, now)):
                barred = why
                continue
            robot.vertex, robot.waiting_for, robot.recovery.blocked_since = end, "", None
            robot.lane_is_guessed = guessed
            robot.record.last_way = LastWay() if guessed else self._choice.way_to(robot, end)
            if is_there:
                robot.claim = Claim(robot.record.node(point, lanes.name(end)), tolerance)
                robot.health.suspend(now)
                self.stand(robot)
            else:
                claim = Claim(robot.record.node(robot.position), tolerance)
                for bend in bends:
                    claim.extend(robot.record.node(bend, **facing))
                claim.extend(robot.record.node(point, lanes.name(end), **facing))
                self._drive(robot, Phase.CONNECTING, claim, now)
            return
        if may_stay:
            robot.health.clear()
        elif blocker is None and barred:
            robot.health.note(now, RobotState.JOINING, barred)
        elif blocker is None and near:
            robot.waiting_for = near[0].name
            why = f"it almost touches {near[0].name!r}, and no way leads clearly away"
            robot.health.note(now, RobotState.JOINING, why)
        elif blocker is None and is_blocked:
            robot.health.note(
                now, RobotState.STUCK, "something blocks its way, and none leads back"
            )
            blocked.retry_those_near(robot)
        elif blocker is None:
            robot.health.note(now, RobotState.FAULT, no_way)
        else:
            robot.waiting_for = blocker.name
            robot.health.note(now, RobotState.JOINING, f"{blocker.name!r} is in its way to a lane")
            self._change_turns(robot, blocker, now)
        self.mark(robot, best)
        robot.recovery.parked = may_stay

    def _change_turns(self, robot: TrafficRobot, blocker: TrafficRobot, now: float) -> None:
        """The blocker may be unable to leave because this robot is in its way, as in a dead end."""
        claim, schedule = blocker.claim, blocker.schedule
        idle = claim and schedule and not (claim.moves or schedule.moves_left or blocker.call)
        if not idle or robot.recovery.blocked_since is None:
            robot.recovery.blocked_since = now
        elif now - robot.recovery.blocked_since > 4 * _RETRY:
            self.halt(blocker)
            blocker.recovery.retry_at, robot.recovery.blocked_since = now + 4 * _RETRY, None

    def _drive(self, robot: TrafficRobot, phase: Phase, claim: Claim, now: float) -> None:
        robot.phase, robot.claim = phase, claim
        robot.motion.restart(now)
        self.mark(robot)
        robot.record.drive(Route(claim.nodes()), now)

    def mark(self, robot: TrafficRobot, wanted: complex | None = None) -> None:
        """Keeps others from where the robot may be, and from the way to the point that it wants."""
        if robot.seen is None:
            return
        if robot.claim:
            footprint = Footprint(tuple(robot.claim.points()))
        else:
            here = robot.position
            if (
                robot.recovery.footprint
                and abs(robot.recovery.footprint.own[0] - here) <= _NOISE * robot.link.tolerance
            ):
                here = robot.recovery.footprint.own[0]
            holds = [complex(*point) for point in robot.seen.holds]
            footprint = Footprint(
                (here,),
                robot.record.may_drive,
                (here, *holds) if holds else (),
                () if wanted is None else (here, wanted),
            )
        if footprint == robot.recovery.footprint:
            return
        robot.recovery.footprint, robot.recovery.parked = footprint, False
        self.neighbours.note(robot)
        self._blockages.place(robot.name, footprint.kept_clear, robot.radius)
        if not robot.claim:
            self._halt_those_heading_for(robot, footprint.inherited or footprint.own)

    def _halt_those_heading_for(self, robot: TrafficRobot, points: tuple[complex, ...]) -> None:
        others = self.neighbours.of(robot, max(abs(point - robot.position) for point in points))
        for other in almost_touching(robot, _planned(others)):
            self.halt(other)
        shape = shape_of(points)
        zones = [zone for zone in self._lanes.zones if zone.shape.distance(shape) <= IN_ZONE]
        entrances = {arc for zone in zones for arc in zone.entrances.tolist()}
        for other in others:
            if other is robot or not other.claim or not other.claim.moves:
                continue
            if entrances and any(move.arc in entrances for move in other.claim.moves):
                self.halt(other)
                continue
            # Less the tolerances, so that two which have kept to their claims don't count.
            apart = robot.vehicle.radius + other.vehicle.radius + other.link.tolerance / 2
            reach = other.claim.length + other.link.tolerance + apart
            if len(points) > 1 or abs(other.position - points[0]) < reach:
                way = [other.position, *other.claim.points()[1:]]
                if closes_in(shape_of(way), shape_of(way[:1]), shape, apart):
                    self.halt(other)


def _planned(robots: Iterable[TrafficRobot]) -> list[TrafficRobot]:
    return [robot for robot in robots if robot.phase is Phase.PLANNED]
