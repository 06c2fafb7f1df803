"""What happens in a fleet, numbered in order. Poses are no events: they come too often."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..model.closures import Closure, Closures
from ..model.task import Task
from .goal_requests import Answer, Goal
from .reports import TaskReport


class Receipt(NamedTuple):
    """By which a task is known when it comes again: a hash of it as it was sent, and by whom."""

    digest: str = ""
    sender: str = ""


class TaskChanged(NamedTuple):
    """Its status, robot, stops done or message. One that has ended has no `task`.

    It `is_amended` if its terms have changed, or the tasks that it follows are done.
    """

    report: TaskReport
    receipt: Receipt
    task: Task | None = None
    is_new: bool = False
    is_amended: bool = False


class TaskForgotten(NamedTuple):
    """By the fleet, though a store may still have it. That is no news, so it takes no number."""

    task_id: str


class ClosuresChanged(NamedTuple):
    """`closed` is all that the `closures` cover."""

    closed: Closures
    closures: Sequence[Closure] = ()


class LanesCleared(NamedTuple):
    """The last robot has left this closure."""

    closure: Closure


class BlockedLane(NamedTuple):
    """Where a robot has met something in its way. Others keep off, at least `until` then."""

    position: tuple[float, float]
    lane: tuple[str, str]
    robot: str
    since: float
    until: float
    level: str = ""

    def in_words(self) -> str:
        lane = "the lane from {!r} to {!r}".format(*self.lane) if self.lane[0] else "a lane"
        x, y = (round(each, 1) + 0.0 for each in self.position)
        return f"something blocks {lane}, at ({x:.1f}, {y:.1f})"


class BlockedLanesChanged(NamedTuple):
    blocked: Sequence[BlockedLane]


class EvacuationChanged(NamedTuple):
    evacuating: bool


class SettingsChanged(NamedTuple):
    """All that have been changed since the start, and hold in place of those of the start."""

    settings: Mapping[str, float]


class PauseChanged(NamedTuple):
    paused: bool


class RobotChanged(NamedTuple):
    """It has joined, or one of these facts or its closures have changed. See FleetRobot."""

    name: str
    entry: str
    pinned: bool
    staying: bool
    goal: Goal | None
    goal_task: str
    paused: bool = False
    loaded: bool = False
    saved_level: float | None = None
    level: str = ""
    speed_limit: float | None = None


class RobotLeft(NamedTuple):
    name: str


class PlanOffered(NamedTuple):
    mark: str


Change = (
    TaskChanged | TaskForgotten | ClosuresChanged | PauseChanged | RobotChanged | RobotLeft
    | PlanOffered | Answer | LanesCleared | BlockedLanesChanged | EvacuationChanged
    | SettingsChanged
)  # fmt: skip


class FleetEvent(NamedTuple):
    number: int
    change: Change


class EventLog:
    """Tells its `listeners` of each event at once. `count` is the number of the last."""

    def __init__(self) -> None:
        self.count = 0
        self.listeners: list[Callable[[FleetEvent], None]] = []
        self._untold: deque[FleetEvent] = deque()

    def emit(self, change: Change) -> None:
        self.count += not isinstance(change, TaskForgotten)
        self._untold.append(FleetEvent(self.count, change))
        if len(self._untold) > 1:  # A listener has caused it, so the others are still one behind.
            return
        try:
            while self._untold:
                for listener in self.listeners:
                    listener(self._untold[0])
                self._untold.popleft()
        finally:
            self._untold.clear()
