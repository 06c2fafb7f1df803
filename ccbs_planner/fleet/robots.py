"""One robot of a fleet, and the links by which a fleet reaches its robots."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

from ..formats.fleet_file import Member
from ..model.building import Door, Lift
from ..model.motion import handling
from ..model.roadmap import Roadmap
from ..model.task import TRIGGER
from .action_run import ActionRun, Performer
from .charge_level import ChargeLevel
from .gate_link import GateLink
from .goal_requests import Goal
from .last_way import LastWay
from .link import Observation, RobotLink, Route, RouteNode
from .whereabouts import Whereabouts

_STEP = 0.1  # seconds; the most between two steps of the fleet
_FAULT_TIME = 2.0  # seconds after an exception until the link is trusted again
_LOG_PAUSE = 60.0  # seconds without an exception after which the next is logged
_log = logging.getLogger(__name__)


class FleetLinks:
    """Makes each robot's link, and carries poses in and velocities out once in every step.

    Real robots may still be moving at the start, on the last commands of a run that was killed.
    """

    at_rest_at_start = False

    def add(self, member: Member) -> RobotLink:
        raise NotImplementedError

    def performer(self, member: Member) -> Performer | None:
        """What does the actions of a robot that was just added, if its link does none."""
        return None

    def change(self, member: Member, link: RobotLink) -> None:
        """A new map has given the robot another layout."""

    def remove(self, name: str) -> None:
        pass

    def use(self, roadmap: Roadmap) -> None:
        """Comes before `gate` is asked for any of its lifts and doors."""

    def gate(self, gate: Lift | Door) -> GateLink | None:
        """The same link each time. A lift with none is not used, and a door opens by itself."""
        return None

    def read_poses(self) -> None:
        """Hands the poses that have come to the links."""

    def send(self, now: float) -> bool:
        """Commands the direct robots along the routes of their links. True if any is to move."""
        return False

    def command(self, velocities: Iterable[tuple[str, Sequence[float]]]) -> None:
        """In place of `send`: each direct robot's forward, leftward and turning speed."""


class FleetRobot:
    """What holds of a robot whoever drives it. Whatever its link raises becomes its own fault.

    entry: the text by which it joined, if it is not from the fleet file.
    pinned: by the operator, so it never makes way. One that is `staying` doesn't until it has work.
    goal: where a request has sent it. The task `goal_task` takes it there, or else a plan.
    paused: by the operator, apart from the fleet's pause. `loaded` holds from a pick to a drop.
    sent_to_goal: its last task was a goal, so it does not go to park.
    saved_level: follows the level of its `charge` in coarse steps, as events.
    may_drive: the way that it held when it was told to stop, until it is known to have stopped.
    closed_for_good: the lanes that have been closed to it alone ever since it joined.
    level: as it was last known, in a building of several. `seen` and `position` are in the plane.
    sight: with this many metres of route ahead, it need not brake.
    speed_limit: the operator's for this robot. `fleet_speed_limit` is that for all.
    """

    def __init__(
        self, member: Member, link: RobotLink, entry: str = "", performer: Performer | None = None
    ) -> None:
        self.member, self.link, self.entry = member, link, entry
        self.name, self.vehicle = member.vehicle.name, member.vehicle
        self._braking = handling(self.vehicle, link.tolerance).braking
        self.sight = self._way_to_stop_from(self.vehicle.speed)
        self.seen: Observation | None = None
        self.position, self.fresh = 0j, False
        self.pinned = self.staying = self.paused = self.loaded = False
        self.sent_to_goal = False
        self.charge = ChargeLevel(member.battery)
        self.saved_level = self.charge.level
        self.goal: Goal | None = None
        self.goal_task = ""
        self.may_drive: tuple[complex, ...] = ()
        self.last_way = LastWay(frozenset(filter(None, [member.start])))
        self.closed_for_good = member.closed
        self.link_fault = ""
        self.speed_limit: float | None = None
        self.fleet_speed_limit = math.inf
        self._actions = None if link.does_actions else ActionRun(performer)
        self._raised_at, self._must_halt = -math.inf, False
        self._node_numbers = count()
        self.level = self._only_level = ""
        self.whereabouts: Whereabouts | None = None
        self._own: Observation | None = None  # as its link gave it
        self._earlier: Observation | None = None  # the last with another stamp

    @property
    def pose(self) -> tuple[float, float, float] | None:
        """On the map of its level."""
        return self._own[1:4] if self._own and self.seen else None

    @property
    def level_of_pose(self) -> str:
        where = self.whereabouts
        return where.level.name if where and where.level else self._only_level

    @property
    def bound_for(self) -> str:
        """The cabin that a lift is taking it to, if any."""
        return self.whereabouts.bound_for if self.whereabouts else ""

    def put_on(self, roadmap: Roadmap) -> None:
        """Its levels may lie elsewhere in the plane than those of the last one."""
        levels, bound_for, before = roadmap.building.levels, self.bound_for, self.position
        self._only_level = levels[0].name if len(levels) == 1 else ""
        if not (self.whereabouts or roadmap.building.has_storeys):
            return
        self.whereabouts = None
        if roadmap.building.has_storeys:
            self.whereabouts = Whereabouts(roadmap, self.member.level, self.member.start)
            self.whereabouts.bound_for = bound_for if bound_for in roadmap else ""
        self._place()
        self.may_drive = tuple(point + self.position - before for point in self.may_drive)

    def ride_to(self, cabin: str) -> None:
        assert self.whereabouts
        self.whereabouts.bound_for = cabin
        self._place()

    def end_ride(self, now: float) -> str:
        """Tells its link where it is. Returns the level, once the robot uses that map."""
        where, own = self.whereabouts, self._own
        assert where and own
        try:
            has_changed = self.link.change_level(cabin := where.destination(), now)
        except Exception as error:
            self._blame_link(error, now)
            return ""
        agrees = self.link.on_level in ("", cabin.level) and where.is_at_destination(own)
        if not (has_changed and agrees and own.halted and self.fresh):
            return ""
        where.bound_for = ""
        self._place(cabin.level)
        return cabin.level

    def _place(self, level: str = "") -> None:
        seen = self._own
        if where := self.whereabouts:
            before = where.level
            where.find(self.link.on_level or level or self.level)
            seen = where.in_plane(seen) if seen and where.level else None
            if where.bound_for or where.level is not before:
                self.charge.forget_place()
        self.seen, self.position = seen, complex(seen.x, seen.y) if seen else 0j

    @property
    def top_speed(self) -> float:
        return min(self.vehicle.speed, self.speed_limit or math.inf, self.fleet_speed_limit)

    @property
    def action_types(self) -> frozenset[str] | None:
        """Those that it can do. None if its link takes any."""
        if self._actions:
            return frozenset([TRIGGER, *(self.member.actions or ())])
        return None if self.member.actions is None else frozenset(self.member.actions)

    def cannot_do(self, types: Iterable[str]) -> list[str]:
        return [
            each for each in types if (own := self.action_types) is not None and each not in own
        ]

    @property
    def awaits_trigger(self) -> bool:
        return (self._actions or self.link).awaits_trigger is True

    def trigger(self, now: float) -> bool:
        """False if only a halt can end its wait."""
        try:
            return self._actions.trigger() if self._actions else self.link.trigger(now)
        except Exception as error:
            self._blame_link(error, now)
            return False

    def observe(self, now: float) -> None:
        if self._must_halt:
            self.halt(now)
        if self.link_fault and abs(now - self._raised_at) > _FAULT_TIME:
            self.link_fault = ""
        try:
            seen = self.link.observe(now)
            if seen and math.isfinite(seen.stamp + seen.x + seen.y + seen.yaw):
                if self._actions and self._actions.stop:
                    seen = self._actions.observe(seen, self.link.keeps_actions, now)
                if self._own and self._own.stamp != seen.stamp:
                    self._earlier = self._own
                self._own = self.seen = seen
                self.position = complex(seen.x, seen.y)
                if self.whereabouts:
                    self._place()
        except Exception as error:
            self._blame_link(error, now)
        if seen := self.seen:
            self.fresh = abs(now - seen.stamp) <= self.link.timeout
            if self.link_fault:
                halted = seen.halted and self._raised_at != now
                self.seen = seen._replace(fault=self.link_fault, halted=halted)

    def way_to_stop(self) -> float:
        """The most metres that it drives after a halt now, by the speed between its last poses."""
        earlier, last = self._earlier, self._own
        if not (earlier and last):
            return self.sight
        seconds = abs(last.stamp - earlier.stamp)
        speed = math.hypot(last.x - earlier.x, last.y - earlier.y) / seconds
        speed += self.vehicle.acceleration * (seconds + self.link.lead + _STEP)
        return self._way_to_stop_from(min(speed, self.vehicle.speed))

    def _way_to_stop_from(self, speed: float) -> float:
        return speed * (speed / (2 * self._braking) + self.link.lead + _STEP)

    def drive(self, route: Route, now: float) -> None:
        try:
            route = self._actions.take(route) if self._actions else route
            self.link.drive(self.whereabouts.own_route(route) if self.whereabouts else route, now)
        except Exception as error:
            self._blame_link(error, now)

    def halt(self, now: float) -> None:
        """If the link raises, it is called again at every step."""
        self._must_halt = False
        try:
            self.link.halt(now)
            if self._actions:
                self._actions.halt(self.link.keeps_actions)
        except Exception as error:
            self._must_halt = True
            self._blame_link(error, now)

    def begin_charging(self, now: float) -> None:
        try:
            self.link.charge(now)
        except Exception as error:
            self._blame_link(error, now)

    def why_unseen(self) -> str:
        if self._own and self.whereabouts and not self.seen:
            return self.whereabouts.why_unknown
        try:
            return self.link_fault or self.link.why_unseen()
        except Exception as error:
            return f"its link has failed: {error!r}"

    def node(self, point: complex, *description: Any, **named: Any) -> RouteNode:
        """The next of its route. The other arguments are RouteNode's, from `vertex` on."""
        node = RouteNode(next(self._node_numbers), point.real, point.imag, *description, **named)
        if self.speed_limit or self.fleet_speed_limit < node.speed_limit:
            return node._replace(speed_limit=min(node.speed_limit, self.top_speed))
        return node

    def _blame_link(self, error: Exception, now: float) -> None:
        if abs(now - self._raised_at) > _LOG_PAUSE:
            _log.error("robot %r: its link has failed", self.name, exc_info=error)
        self.link_fault, self._raised_at = f"its link has failed: {error!r:.200}", now
