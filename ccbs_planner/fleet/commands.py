"""All that a fleet can be told. `handlers.py` has what each command does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..formats.fleet_file import Member
from ..model.closures import Closure, Closures
from ..model.plan import Plan
from ..model.roadmap import Roadmap
from ..model.task import Task
from .goal_requests import GoalRequest
from .reports import TaskReport


class Submit(NamedTuple):
    """`sender` tells one run of a client from another, if the shell can. See `TaskBook.has`."""

    task: Task
    sender: str = ""


class Cancel(NamedTuple):
    task_id: str


class Remember(NamedTuple):
    """A report that an earlier run has left. If its task was open and is unknown, it was lost."""

    report: TaskReport


class Release(NamedTuple):
    """Ends the wait at the stop where the task's robot is."""

    task_id: str


class Amend(NamedTuple):
    """`changes` are fields of the open task."""

    task_id: str
    changes: Mapping[str, Any]


class Retry(NamedTuple):
    """Opens a failed task again, from the stop that failed."""

    task_id: str


class CloseLanes(NamedTuple):
    """Lanes alone are a closure with no owner and no end."""

    lanes: Closure | Closures


class OpenLanes(NamedTuple):
    """Takes these lanes out of the closures of this owner."""

    lanes: Closure | Closures


class Evacuate(NamedTuple):
    """Every robot goes to the nearest free parking, and stays there with its task."""

    evacuating: bool = True


class Configure(NamedTuple):
    """Changes settings of the fleet, or the `speed_limit` of one `robot`. None sets one back."""

    values: Mapping[str, float | None]
    robot: str = ""


class Pause(NamedTuple):
    paused: bool = True


class PauseRobot(NamedTuple):
    """It stops, keeps the task that it has begun, and takes no other."""

    robot: str
    paused: bool = True


class SetPriority(NamedTuple):
    task_id: str
    priority: int


class Pin(NamedTuple):
    robot: str
    pinned: bool = True


class Restrict(NamedTuple):
    """Replaces the lanes that this robot alone may not use."""

    robot: str
    lanes: Closures


class Join(NamedTuple):
    """As text, the robot is like an entry of the fleet file, and is kept in the journal."""

    robot: str | Member


class Leave(NamedTuple):
    robot: str


class SetRoadmap(NamedTuple):
    roadmap: Roadmap


class OfferPlan(NamedTuple):
    """A plan that was made elsewhere. It is driven if its robots rest at their starts."""

    request_id: str
    plan: Plan
    start_time: float
    frame: str = ""


Command = (
    Submit | Cancel | Remember | CloseLanes | OpenLanes | Pause | Pin | Restrict | Join | Leave
    | SetRoadmap | GoalRequest | OfferPlan | PauseRobot | SetPriority | Release | Amend | Retry
    | Evacuate | Configure
)  # fmt: skip
