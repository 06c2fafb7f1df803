"""What the executor reports about each robot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum


class State(str, Enum):
    IDLE = "idle"
    DRIVING = "driving"
    WAITING = "waiting"
    ARRIVED = "arrived"
    PAUSED = "paused"
    STALE = "stale"
    OFF_PATH = "off_path"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class RobotProgress:
    """One robot. `reason` says why it stands, and `waiting_for` names who has right of way.

    `travelled` and `remaining` are metres of its path in the plan in force. `delay` is the seconds
    by which it is behind the schedule, and `tracking_error` its distance from its path.
    `expected_arrival` is a time on the executor's clock: when it will be at its goal, if all robots
    drive on from now. It may be unable to stop within the next `committed` metres.
    """

    name: str
    state: State
    reason: str = ""
    travelled: float = 0.0
    remaining: float = 0.0
    delay: float = 0.0
    tracking_error: float = 0.0
    waiting_for: str = ""
    expected_arrival: float = math.inf
    committed: float = 0.0
