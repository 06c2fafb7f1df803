"""All that the coordinator knows of one robot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto

from ..model.motion import handling
from ..model.task import Stop
from ..model.vehicle import Vehicle
from .claim import Claim
from .footprints import Footprint
from .link import Observation, RobotLink, RouteNode
from .reports import RobotState
from .schedule import Schedule
from .tasks import PendingStop

_STEP = 0.1  # seconds; the most between two steps of the coordinator


class Phase(Enum):
    """In every phase but the first, the robot is an obstacle to the others."""

    PLANNED = auto()  # the search moves it
    HALTED = auto()  # it has been told to stop, and holds no claim
    PROBING = auto()  # it is stuck, and has a few centimetres to show that it can move again
    CONNECTING = auto()  # it drives back to a vertex
    STANDING = auto()  # at a vertex: pinned, or about to be planned for


@dataclass
class Call:
    """A stop that the robot has been given. `leave_at` is known once it has arrived."""

    stop: PendingStop
    leave_at: float | None = None


@dataclass(frozen=True)
class Trouble:
    state: RobotState
    reason: str


class Robot:
    def __init__(self, vehicle: Vehicle, link: RobotLink, type_index: int) -> None:
        self.name, self.vehicle, self.link, self.type_index = (
            vehicle.name,
            vehicle,
            link,
            type_index,
        )
        self.radius = vehicle.radius + link.tolerance
        model = handling(vehicle, link.tolerance)
        self.half_turn_time = model.turn_time(math.pi)
        # With this much of its claim ahead, it need not brake.
        self.sight = vehicle.speed * (vehicle.speed / (2 * model.braking) + link.lead + _STEP)

        self.seen: Observation | None = None
        self.position = 0j
        self.fresh = False
        self.phase = Phase.HALTED
        self.claim: Claim | None = None
        self.vertex = -1  # at which the claim ends
        self.schedule: Schedule | None = None
        self.call: Call | None = None
        self.waiting_for = ""
        self.pinned = False  # by the operator
        self.pinned_by_task = False
        self.leaving = False

        # When it was last seen to move or had no need to, and where; and when it passed a node.
        self.moved_at = self.advanced_at = 0.0
        self.moved_to, self.turned_to = 0j, 0.0
        self.trouble: Trouble | None = None
        self.trouble_since: float | None = None
        self.unwell_for = 0.0  # the seconds of earlier troubles, since it last got anywhere
        self.blocked_since: float | None = None  # by a robot that makes no move to let it join
        self.halt_is_due = True
        self.halted_at = self.retry_at = -math.inf
        self.may_drive: tuple[complex, ...] = ()  # what it held when it was told to stop
        self.probe: list[complex] = []
        self.footprint: Footprint | None = None
        self.parked = False  # it stands between vertices or beside the lanes, and may stay there
        # The stop that it is heading for, and the time first planned for it.
        self.promise: tuple[PendingStop, float] | None = None
        self._nodes_made = 0

    def node(
        self,
        point: complex,
        vertex: str = "",
        lane: tuple[str, str] | None = None,
        speed_limit: float = math.inf,
        stop: Stop | None = None,
    ) -> RouteNode:
        self._nodes_made += 1
        return RouteNode(
            self._nodes_made - 1, point.real, point.imag, vertex, lane, speed_limit, stop
        )

    def reset_watch(self, now: float) -> None:
        assert self.seen
        self.moved_at = self.advanced_at = now
        self.moved_to, self.turned_to = self.position, self.seen.yaw

    def seems_well(self, now: float) -> None:
        """The patience is only suspended, so that a fault which comes and goes uses it up too."""
        if self.trouble_since is not None:
            self.unwell_for = now - self.trouble_since
        self.trouble = self.trouble_since = None

    def recovered(self) -> None:
        self.trouble = self.trouble_since = None
        self.unwell_for = 0.0
