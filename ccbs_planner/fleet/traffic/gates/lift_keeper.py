"""Calls a lift for the robot whose turn it is, takes that to its level, and gives the lift back.

Whose turn it is, the order of passing says: to the search, a lift is a zone. A ride is finished for
traffic as soon as it begins. The robot then stands in the cabin of its new level, whose way out is
barred until the lift is really there. So whatever happens meanwhile, one rule brings it out: a lift
that has a robot inside is called to that robot's level.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import fmean

from ...claim import Claim
from ...gate_link import GateLink
from ...last_way import LastWay
from ...state import FleetState
from ..robot import Phase, TrafficRobot
from ..shafts import Landing, Shaft
from .crossings import Crossing, Step, Use
from .keeper import Keeper, way_of

_PATIENCE = 30.0  # seconds beyond its own time, and from each level that it passes
_BUSY_PATIENCE, _BUSY_TIME = 180.0, 30.0  # seconds, while it serves somebody else
_MAP_PATIENCE = 30.0  # seconds for a robot to take up the map of its new level
_HYSTERESIS = 10.0  # seconds by which a robot may fall behind, and the lift stay called
_SOON = 1.0  # seconds in which a lift that is overdue is expected to be open
_DRIVING_OUT = 5.0  # seconds
_QUEUE_AHEAD = 60.0  # seconds within which a robot that is to enter counts as waiting
_OUTSIDE = 0.15  # metres; a robot that is less far beyond the vertex before a cabin is outside


class LiftKeeper(Keeper):
    """`rider` is in the lift, or has been given the way in."""

    kind, idle_limit = "lift", 30.0

    def __init__(self, shaft: Shaft, link: GateLink | None, state: FleetState) -> None:
        super().__init__(shaft.lift.name, link)
        self.shaft, self._lift, self._fleet = shaft, shaft.lift, state
        self.rider: TrafficRobot | None = None
        self._queue = 0  # the rider, and the robots that are to enter soon
        self._landings = {each.level: each for each in shaft.landings}
        self._at = self._called_to = shaft.landings[0]  # where it was last seen, and last wanted
        self._next: Crossing | None = None
        self._ride: Crossing | None = None  # that the rider has yet to begin
        self._left_open: Landing | None = None  # for the rider, and not called away since
        self._arrives_at = self._tells_since = 0.0
        trips = [ride.seconds for ride in shaft.rides.values()]
        self._empty_trip = sum(trips) / len(shaft.landings) ** 2  # on average
        self._cycle = fmean(trips) + self._empty_trip + 2 * _DRIVING_OUT

    @property
    def is_ready(self) -> bool:
        return super().is_ready and self.state is not None and self.state.level == self.asked

    def uses(self) -> Iterator[tuple[int, Use]]:
        for landing in self.shaft.landings:
            for step, arcs in ((Step.IN, landing.ways_in), (Step.OUT, landing.ways_out)):
                use = Use(self.name, step, landing)
                yield from ((arc, use) for arc in arcs)
        for arc, ride in self.shaft.rides.items():
            yield arc, Use(self.name, Step.RIDE, ride.end)

    def step(
        self, now: float, inside: Sequence[TrafficRobot], coming: Sequence[Crossing], may_ride: bool
    ) -> list[TrafficRobot]:
        """`inside` take it up. Returns the robots that must stop at once."""
        self._observe(now)
        self._follow_cabin(now)
        before = self.rider
        self.rider = before if before in inside else min(inside, key=self._depth, default=None)
        entries = [each for each in coming if each.use.step is Step.IN]
        self._next = min(entries, key=lambda each: each.time_of(each.begin), default=None)
        soon = (each for each in entries if each.time_of(each.begin) < now + _QUEUE_AHEAD)
        self._queue = len({*inside, *(each.robot for each in soon)})
        halted: list[TrafficRobot] = []
        own = (c for c in coming if c.robot is self.rider and c.use.step is not Step.IN)
        self._ride = ride if (ride := next(own, None)) and ride.use.step is Step.RIDE else None
        if self.rider:
            halted = self._carry(self.rider, may_ride, now)
            wanted: Landing | None = self._landing_of(self.rider)
        else:
            # Between two robots it is given back, so that people get their turn too.
            wanted = None if before else self._wanted_early(now)
        self.user = (
            self.rider.name
            if self.rider
            else self._next.robot.name
            if wanted and self._next
            else ""
        )
        self._call(wanted, now)
        rider = self.rider
        if rider and rider.record.bound_for and self._stands_open_for(rider):
            self._hand_over(rider, now)
        else:
            self._tells_since = now
        is_lost = rider and now - self._tells_since > _MAP_PATIENCE
        self._note_fault(
            f"holds robot {self.user!r}, which does not change its map" * bool(is_lost)
        )
        entering = (
            each for each in inside if self._is_entering(each) and not self._is_open_to(each)
        )
        return [*halted, *entering]

    def barrier(self, crossing: Crossing) -> int | None:
        robot, (_, step, landing) = crossing.robot, crossing.use
        is_there = robot is self.rider and landing is self._landing_of(robot)
        if step is Step.OUT:
            return None if is_there and self._may_leave(robot) else crossing.begin
        if step is Step.IN and is_there:
            return None if self._is_open_to(robot) else crossing.begin
        if step is Step.IN and crossing is self._next and not self.rider:
            is_open = landing and self.is_ready and self.asked == landing.level
            is_due = crossing.is_due(self._fleet.now, 0.0)
            return None if is_open and is_due and not self.fault else crossing.first
        return crossing.begin  # Until its turn, the order of passing keeps it further back.

    def takes_up(self, robot: TrafficRobot, now: float) -> bool:
        """Of a robot that the search does not move."""
        landing = self._landing_of(robot)
        reach = self._reach(landing, robot)
        is_near = any(abs(point - landing.point) < reach for point in way_of(robot))
        return is_near or robot.name in self._wanting(now)

    def bars(self, robot: TrafficRobot, way: Sequence[complex], now: float) -> bool:
        """Whether a robot that is out of the plan has to wait before it drives that way."""
        landing = self._landing_of(robot)
        here, *ahead = (abs(point - landing.point) for point in way)
        if min(ahead) < min(here, self._reach(landing, robot)):
            self._wanted_by[robot.name] = now
            return not self._is_open_to(robot)
        return here < landing.depth - _OUTSIDE and not self._may_leave(robot)

    def openings(self, now: float) -> dict[int, float]:
        """For how long each way in or out will stay shut, if it is asked for now."""
        times: dict[int, float] = {}
        own = self._landing_of(self.rider) if self.rider else None
        last, left = self._leaves(self.rider, now) if self.rider else (None, 0.0)
        for landing in self.shaft.landings:
            seconds = self._time_to(landing, now)
            if landing is own:
                times |= dict.fromkeys(landing.ways_out, seconds)
            elif last:
                seconds = left + self._lift.trip_time(last.floor, landing.floor)
            times |= dict.fromkeys(landing.ways_in, seconds)
        return times

    def expected_wait(self) -> float:
        """For a robot that is given a task now. Half a trip passes while it is on its way."""
        return max(self._queue - 0.5, 0.0) * self._cycle + self._empty_trip / 2

    @property
    def destination(self) -> str:
        return self._called_to.level

    def shut_arcs(self) -> list[int]:
        if not self.fault:
            return []
        arcs = [*self.shaft.rides, *(arc for at in self.shaft.landings for arc in at.ways_in)]
        if self.rider and not self._may_leave(self.rider):
            arcs += self._landing_of(self.rider).ways_out
        return arcs

    def _level(self) -> str:
        return self.state.level if self.state else ""

    def _level_to_try(self) -> str:
        return self._called_to.level

    def _landing_of(self, robot: TrafficRobot) -> Landing:
        return min(self.shaft.landings, key=lambda each: abs(each.point - robot.position))

    def _depth(self, robot: TrafficRobot) -> float:
        return abs(self._landing_of(robot).point - robot.position)

    @staticmethod
    def _reach(landing: Landing, robot: TrafficRobot) -> float:
        return min(landing.depth + robot.radius, landing.clear - _OUTSIDE)

    def _is_open_to(self, robot: TrafficRobot) -> bool:
        return robot is self.rider and self.is_ready and self.asked == self._landing_of(robot).level

    def _stands_open_for(self, robot: TrafficRobot) -> bool:
        """A lift that is out of service lets a robot out wherever it stands open."""
        landing, state = self._landing_of(robot), self.state
        if state is None:
            return self._left_open is landing
        is_there = state.open and state.level == landing.level
        return self._is_open_to(robot) or bool(state.fault and is_there)

    def _may_leave(self, robot: TrafficRobot) -> bool:
        return robot is self.rider and not robot.record.bound_for and self._stands_open_for(robot)

    def _is_entering(self, robot: TrafficRobot) -> bool:
        moves = robot.claim.moves if robot.claim else ()
        return any(move.arc in self._landing_of(robot).ways_in for move in moves)

    def _follow_cabin(self, now: float) -> None:
        if state := self.state:
            at = self._landings.get(state.level, self._at)
            if at is not self._at or (state.busy and now < self._asked_at + _BUSY_PATIENCE):
                self._deadline = max(self._deadline, now + _PATIENCE)
            self._at, self._left_open = at, at if self.is_ready else None

    def _wanted_early(self, now: float) -> Landing | None:
        if (crossing := self._next) is None or (landing := crossing.use.landing) is None:
            return None
        seconds = self._time_to(landing, now) + _HYSTERESIS * (self.asked == landing.level)
        if self._has_idled(now, False, [crossing.robot]) or not self._may_ask_early(crossing):
            return None
        return landing if crossing.is_due(now, seconds) else None

    def _call(self, landing: Landing | None, now: float) -> None:
        before, seconds = self.asked, self._time_to(landing or self._called_to, now)
        self._called_to = landing or self._called_to
        self._ask(landing and landing.level, now, seconds + _PATIENCE, insists=bool(self.rider))
        if self.asked != before:
            self._arrives_at, self._left_open = now + seconds, None
        if self.rider:
            self._idle_since = now

    def _time_to(self, landing: Landing, now: float) -> float:
        """The seconds until it could stand open there, with nobody in it."""
        lift, state = self._lift, self.state
        wait = _BUSY_TIME if state and state.busy else 0.0
        if self.asked is not None:
            left = 0.0 if self.is_ready else max(self._arrives_at - now, wait, _SOON)
            return left + lift.trip_time(self._called_to.floor, landing.floor)
        floors = abs(self._at.floor - landing.floor)
        shutting = lift.door_time if floors and state and state.open else 0.0
        return wait + shutting + floors * lift.floor_time + lift.door_time

    def _leaves(self, rider: TrafficRobot, now: float) -> tuple[Landing, float]:
        """Where it will be out of the lift, and in how many seconds."""
        landing = self._landing_of(rider)
        end = self._ride and rider.vertex in landing.inside and self._ride.use.landing or landing
        seconds = self._time_to(landing, now) + self._lift.trip_time(landing.floor, end.floor)
        return end, seconds + _DRIVING_OUT

    def _carry(self, rider: TrafficRobot, may_ride: bool, now: float) -> list[TrafficRobot]:
        """Begins a ride if one is due. Returns the rider if it has lost its plan instead."""
        state, claim, landing = self.state, rider.claim, self._landing_of(rider)
        found = self._landings.get(state.level) if state and state.open and state.fault else None
        if found and found is not landing and self._depth(rider) < landing.depth / 2:
            # Fire mode has taken it to another level.
            rider.claim, rider.call = None, None
            self._board(rider, found, now)
            return [rider]
        ride, is_aboard = self._ride, self._is_open_to(rider) or rider.record.bound_for
        if not (may_ride and is_aboard and ride and claim and ride.use.landing) or self.fault:
            return []
        schedule, seen = ride.schedule, rider.seen
        is_next = ride.is_next and not claim.moves and not schedule.waiting_for()
        rests = seen and (seen.halted or seen.arrived >= claim.last.number) and rider.record.fresh
        if is_next and rests and rider.phase is Phase.PLANNED:
            self._board(rider, end := ride.use.landing, now)
            schedule.take_ride()
            node = rider.record.node(end.point, rider.record.bound_for)
            rider.claim, rider.vertex = Claim(node, rider.link.tolerance), end.vertex
        return []

    def _board(self, robot: TrafficRobot, landing: Landing, now: float) -> None:
        cabin = self._lift.cabins[self.shaft.landings.index(landing)]
        robot.record.halt(now)  # Its next route begins anew, on another map.
        robot.record.may_drive, robot.record.last_way = (), LastWay(frozenset([cabin]))
        robot.record.ride_to(cabin)

    def _hand_over(self, robot: TrafficRobot, now: float) -> None:
        """The lift has arrived. The robot stays until it, and a restart, know where it is."""
        if level := robot.record.end_ride(now):
            self._fleet.change_robot(robot.record, level=level)
            robot.awaited_event = self._fleet.events.count
