"""What an operator is told of one robot, whichever way the fleet is driven."""

from __future__ import annotations

from dataclasses import dataclass

from ...execution import State
from ...model.trajectory import Waypoint
from ..reports import RobotState

_FAULTS = (State.STALE, State.OFF_PATH, RobotState.STUCK, RobotState.FAULT)


@dataclass(frozen=True)
class RobotStatus:
    """`pose` is x, y and yaw. `remaining` is in metres, and `delay` in seconds behind the plan."""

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

    @property
    def faulty(self) -> bool:
        """Whether something is wrong. Before a robot is first seen, it is only starting up."""
        return self.state in _FAULTS and self.pose is not None
