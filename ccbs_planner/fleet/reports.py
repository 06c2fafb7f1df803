"""What the coordinator tells of its tasks and robots."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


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


@dataclass(frozen=True)
class TaskReport:
    """One task. Times are on the fleet's clock, and None until they are known.

    `robot` is empty until one is chosen. `waited` is the seconds that the robot has stood for
    others during this task. `message` says why the task is held up, or why it ended undone.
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


@dataclass(frozen=True)
class RobotReport:
    """One robot. `pose` is x, y and yaw. `waiting_for` names the robot that goes first."""

    name: str
    state: RobotState
    reason: str = ""
    pose: tuple[float, float, float] | None = None
    task: str = ""
    waiting_for: str = ""


@dataclass
class PlanningEffort:
    """The planning so far: how many rounds, their processor time, and that of the longest."""

    rounds: int = 0
    seconds: float = 0.0
    longest: float = 0.0
