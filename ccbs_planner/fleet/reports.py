"""What a fleet tells of its tasks and robots."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..execution import State
from ..model.trajectory import Waypoint


class _Named(str, Enum):
    def __str__(self) -> str:
        return self.value


class TaskStatus(_Named):
    QUEUED = "queued"
    ACTIVE = "active"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def ended(self) -> bool:
        return self not in (TaskStatus.QUEUED, TaskStatus.ACTIVE)


class Cause(_Named):
    """Why a task is held up, or why it ended undone. Later releases may add more."""

    NONE = ""
    REFUSED = "refused"  # it was never taken
    CANCELLED = "cancelled"  # by a client
    REPLACED = "replaced"  # it was a goal, and its robot was given another
    SHUTDOWN = "shutdown"
    LOST = "lost"  # in a restart with no journal
    UNKNOWN_STOP = "unknown_stop"  # a new roadmap lacks one of its stops
    CUT_OFF = "cut_off"  # no open way leads to its next stop
    NO_ROOM = "no_room"  # another robot finds no place to make way, or must drive on first
    LOCKED_IN = "locked_in"  # robots were put down so that one must be moved by hand
    NO_ROBOT = "no_robot"  # none that is in order can do it
    NO_CHARGE = "no_charge"  # no battery lasts for it
    ACTION_FAILED = "action_failed"
    ROBOT_LEFT = "robot_left"
    ROBOT_PAUSED = "robot_paused"
    ROBOT_LOADED = "robot_loaded"  # it must drop a load before it picks this one
    ROBOT_STUCK = "robot_stuck"
    ROBOT_SILENT = "robot_silent"
    ROBOT_FAULT = "robot_fault"
    ROBOT_JOINING = "robot_joining"  # it is on its way back to the lanes
    AWAITS_RELEASE = "awaits_release"  # its robot waits at a stop for a person or a machine
    AWAITS_TASK = "awaits_task"  # which it is to follow
    AWAITS_STATION = "awaits_station"  # at which other robots have their turns first
    AWAITS_OPENING = "awaits_opening"  # of a closure that has an end
    NOT_RELEASED = "not_released"  # within the stop's timeout
    EARLIER_UNDONE = "earlier_undone"  # a task that it follows has failed or was cancelled

    @property
    def is_trouble(self) -> bool:
        """False for a wait that is part of the day's plan."""
        return bool(self.value) and not self.value.startswith("awaits_")


@dataclass(frozen=True)
class TaskReport:
    """One task. Times are on the fleet's clock, and None until they are known.

    `robot` is empty until one is chosen. `waited` is the seconds that the robot has stood for
    others during this task. `message` tells a person what the task waits for, or why it ended
    undone, and `cause` tells a program. `promised` is the finish that was expected when the task
    started. `deadline`, `priority` and `metadata` are the task's.

    `waiting_since` is set while its robot is at a stop that needs a release, and `released` once
    that has come. `runs` counts those of a task that recurs.
    """

    id: str
    robot: str
    status: TaskStatus
    stops_done: int = 0
    started: float | None = None
    expected_finish: float | None = None
    finished: float | None = None
    waited: float = 0.0
    message: str = ""
    cause: Cause = Cause.NONE
    promised: float | None = None
    deadline: float | None = None
    priority: int = 0
    metadata: Mapping[str, Any] = field(default_factory=dict, hash=False)
    waiting_since: float | None = None
    released: bool = False
    runs: int = 0

    @property
    def late(self) -> bool:
        """Whether it was done after its deadline, or is open and expected to be."""
        finish = self.finished if self.status is TaskStatus.DONE else self.expected_finish
        return finish is not None and self.deadline is not None and finish > self.deadline


class RobotState(_Named):
    IDLE = "idle"
    PINNED = "pinned"
    DRIVING = "driving"
    MAKING_WAY = "making_way"
    WAITING = "waiting"
    AT_STOP = "at_stop"
    PAUSED = "paused"
    JOINING = "joining"
    STUCK = "stuck"
    SILENT = "silent"
    FAULT = "fault"
    CHARGING = "charging"


@dataclass(frozen=True)
class RobotReport:
    """One robot. `pose` is x, y and yaw. `waiting_for` names the robot that goes first.

    `battery` runs from 0 to 1, and is None if it is not known. `paused` is this robot's own pause,
    and not the fleet's. `level` is the one that `pose` is on, if the roadmap names its levels.
    `warning` is what the robot reports that does not stop it.
    """

    name: str
    state: RobotState
    reason: str = ""
    pose: tuple[float, float, float] | None = None
    task: str = ""
    waiting_for: str = ""
    battery: float | None = None
    loaded: bool = False
    paused: bool = False
    level: str = ""
    warning: str = ""


@dataclass(frozen=True)
class GateReport:
    """One lift or door, as `kind` says. `fault` says why robots don't use it, if they don't.

    `level` is a door's, or where a lift was last seen. `robot` is the one that it is asked for.
    """

    name: str
    kind: str
    open: bool = False
    level: str = ""
    robot: str = ""
    fault: str = ""


@dataclass(frozen=True)
class RobotStatus:
    """One robot, whoever drives. `remaining` is in metres, and `delay` in seconds."""

    name: str
    state: State | RobotState
    reason: str = ""
    pose: tuple[float, float, float] | None = None
    goal: Waypoint | None = None
    arrived: bool = False
    remaining: float = 0.0
    delay: float = 0.0
    tracking_error: float = 0.0
    expected_arrival: float | None = None
    task: str = ""
    waiting_for: str = ""
    battery: float | None = None
    loaded: bool = False
    paused: bool = False
    level: str = ""
    warning: str = ""

    @property
    def faulty(self) -> bool:
        """Whether something is wrong. Before a robot is first seen, it is only starting up."""
        faults = (State.STALE, State.OFF_PATH, RobotState.STUCK, RobotState.FAULT)
        return self.state in faults and self.pose is not None


@dataclass
class PlanningEffort:
    """The planning so far: how many rounds, their processor time, and that of the longest."""

    rounds: int = 0
    seconds: float = 0.0
    longest: float = 0.0
