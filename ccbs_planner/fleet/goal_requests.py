"""Requests that send robots to goals, and their answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..model.closures import Closures, union
from ..model.errors import InputError
from ..model.plan import Plan, Status
from ..model.problem import Place
from ..model.roadmap import Roadmap
from ..model.stations import vertex_at
from ..model.task import Stop


@dataclass(frozen=True)
class Goal:
    """Where one robot is to go. With no `stop`, it is parked where it stands.

    `start` and `stated`, which holds fields of its Vehicle, are only checked against the truth.
    """

    robot: str
    stop: Stop | None
    closed: Closures = Closures()
    start_time: float = 0.0
    start: Place | None = None
    stated: Mapping[str, Any] = field(default_factory=dict)

    def on(self, roadmap: Roadmap) -> Goal:
        """With vertices in place of the stations that are only other names for them."""
        stop = self.stop and replace(self.stop, goal=vertex_at(self.stop.goal, roadmap))
        return replace(self, stop=stop, start=self.start and vertex_at(self.start, roadmap))


@dataclass(frozen=True)
class GoalRequest:
    """`options` are keywords of Options. `closed` holds until these goals are reached."""

    id: str
    goals: Sequence[Goal]
    closed: Closures = Closures()
    options: Mapping[str, Any] = field(default_factory=dict)
    frame: str = ""

    def lasting_goals(self) -> dict[str, Goal]:
        """The goals as they are remembered, each with all closures that hold for it."""
        return {
            goal.robot: Goal(goal.robot, goal.stop, union(goal.closed, self.closed))
            for goal in self.goals
            if goal.stop
        }


class Answer(NamedTuple):
    """The whole fleet's plan with the time of its t = 0, a Plan that is none, or a refusal."""

    request_id: str
    outcome: Plan | InputError
    start_time: float = 0.0

    @property
    def status(self) -> Status | None:
        return self.outcome.status if isinstance(self.outcome, Plan) else None

    @property
    def plan(self) -> Plan | None:
        return self.outcome if isinstance(self.outcome, Plan) and self.outcome.solved else None


def no_plan(request_id: str, status: Status, cause: str) -> Answer:
    return Answer(request_id, Plan(status=status, message=cause))
