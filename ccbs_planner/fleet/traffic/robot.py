"""One robot as traffic sees it: its way, and a part each for its motion, health and recovery."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import Enum, auto

from ...model.closures import Closures
from ...model.motion import handling
from ...model.roadmap import Roadmap
from ..claim import Claim
from ..job import Job, PendingStop
from ..link import Observation
from ..queues import JobQueue
from ..reports import RobotState
from ..robots import FleetRobot
from .agenda import Agenda
from .footprints import Footprint
from .itinerary import ItineraryProgress
from .motion_watch import MotionWatch

NO_BARRIER = 2**31


class Phase(Enum):
    """In every phase but the first, the robot is an obstacle to the others."""

    PLANNED = auto()  # the search moves it
    HALTED = auto()  # it has been told to stop, and holds no claim
    PROBING = auto()  # it is stuck, and has a few centimetres to show that it can move again
    CONNECTING = auto()  # it drives back to a vertex
    STANDING = auto()  # at a vertex: pinned, or about to be planned for


@dataclass
class Call:
    """A stop that the robot has been given. `leave_at` is known once it has arrived.

    While it waits for a release, that is only a guess, and no earlier than when its `dwell_ends`.
    `came_at` is before its turn and its actions.
    """

    stop: PendingStop
    leave_at: float | None = None
    dwell_ends: float = -math.inf
    came_at: float | None = None


class Health:
    """What is wrong with a robot, if anything: a `state` and its `reason`, `since` some time."""

    def __init__(self) -> None:
        self.state: RobotState | None = None
        self.reason, self.since = "", 0.0
        self._earlier = 0.0  # the seconds of earlier troubles, since it last got anywhere

    def note(self, since: float, state: RobotState, reason: str) -> None:
        if self.state is None:
            self.since = since - self._earlier
        self.state, self.reason = state, reason

    def suspend(self, now: float) -> None:
        """The patience is only suspended, so that a fault which comes and goes uses it up too."""
        if self.state:
            self.state, self._earlier = None, now - self.since

    def clear(self) -> None:
        self.state, self._earlier = None, 0.0


@dataclass
class Hindrance:
    """Where a robot got stuck with its `job`, and which way it was to go. See `backing_out.py`.

    due: when its test begins or ends. While that runs, `yaw` is the one that it began with.
    moved_at: when it has shown there that it can move.
    """

    place: complex
    direction: complex
    due: float
    job: Job | None
    yaw: float | None = None
    tests: int = 0
    moved_at: float = -math.inf
    is_given_up: bool = False


@dataclass
class Recovery:
    """How far a robot that was halted has come on its way back. Only `Incidents` changes it."""

    halt_is_due: bool = True
    halted_at: float = -math.inf
    retry_at: float = -math.inf
    blocked_since: float | None = None  # by a robot that makes no move to let it join
    probe: list[complex] = field(default_factory=list)
    hindrance: Hindrance | None = None
    footprint: Footprint | None = None
    parked: bool = False  # it stands between vertices or beside the lanes, and may stay there


class TrafficRobot:
    """`record` and `queue` belong to the fleet's state. `radius` includes the link's tolerance."""

    def __init__(self, record: FleetRobot, queue: JobQueue, roadmap: Roadmap) -> None:
        self.record, self.queue = record, queue
        self.name, self.vehicle, self.link = record.name, record.vehicle, record.link
        self.radius = self.vehicle.radius + self.link.tolerance
        self.half_turn_time = handling(self.vehicle, self.link.tolerance).turn_time(math.pi)
        self.motion = MotionWatch(record, self.half_turn_time)
        self.health, self.recovery = Health(), Recovery()
        self.reverses = bool(record.member.reverses)
        if record.member.reverses is None:
            self.reverses = self.vehicle.drive == "holonomic" or bool(roadmap.turning.backwards)
        self.agenda = Agenda(record, queue)

        self.type_index = -1
        self.closed: tuple[Closures, ...] = ()  # to it alone, for which that type was chosen
        self.phase, self.leaving = Phase.HALTED, False
        self.claim: Claim | None = None
        self.vertex = -1  # at which the claim ends
        self.lane_is_guessed = False  # it stands on several, and may yet turn out to be on another
        self.schedule: ItineraryProgress | None = None
        self.waiting_for = ""
        self.barrier = NO_BARRIER  # the first move of its itinerary that a lift or a door holds up
        self.gate_note, self.in_lift, self.is_riding = "", False, False
        self.lock = ""  # who locks it in, and which robot to move by hand
        self.call: Call | None = None
        self.awaited_event = 0  # which must be on disk before it is given anything more
        self.last_stop: str | tuple[float, float] | None = None  # of its last task
        # The stop that it is heading for, the time first planned for it, and when that was.
        self.first_planned: tuple[PendingStop, float, float] | None = None

    @property
    def seen(self) -> Observation | None:
        return self.record.seen

    @property
    def position(self) -> complex:
        return self.record.position

    def note_claim(self) -> None:
        """Keeps what must be known of its claim once that is dropped."""
        if self.claim:
            self.record.may_drive = tuple(self.claim.points())
            self.record.last_way = self.record.last_way.after(self.claim.nodes())

    @property
    def stays(self) -> bool:
        """Whether it does not make way while it is idle. None keeps a charger for itself."""
        is_kept = self.record.pinned or self.record.staying
        return is_kept and not (self.agenda.is_charging or self.agenda.is_evacuating)

    @property
    def stands_for_good_reason(self) -> bool:
        """It is an obstacle by the operator's will, or for an action that has moved it."""
        is_acting = self.phase is Phase.HALTED and self.seen and self.seen.working
        return self.record.paused or bool(is_acting)

    @property
    def keeps_its_place(self) -> bool:
        """Whether it leaves only for a task, or when it must charge."""
        is_kept = self.record.pinned or self.record.staying or self.record.sent_to_goal
        return is_kept and not self.agenda.is_evacuating
