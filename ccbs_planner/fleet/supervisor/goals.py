"""Requests that send robots to goals, and their answers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...model.errors import InputError, located, non_negative, shown, within
from ...model.limits import MAX_TIME
from ...model.options import Options
from ...model.plan import Plan, Status
from ...model.problem import Closures, Place
from ...model.roadmap import Roadmap
from ...model.task import Stop
from .closures import union
from .roster import Roster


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


def check_on_arrival(request: GoalRequest, roster: Roster) -> None:
    """All that can be checked without the roadmap and the robots' poses."""
    if not request.goals:
        raise InputError("the request has no robots")
    within(request.options.get("time_limit", 0), 0, 86400, "time_limit")
    non_negative(request.options.get("margin", 0), "margin")
    with located("the request"):
        replace(Options(), **request.options)
    named = set()
    for goal in request.goals:
        roster.check(goal.robot)
        if goal.robot in named:
            raise InputError(f"robot {goal.robot!r} is named twice")
        named.add(goal.robot)
        with located(f"robot {goal.robot!r}"):
            within(goal.start_time, 0, MAX_TIME, "the start time")
            for key, stated in goal.stated.items():
                _check_stated(key, stated, getattr(roster.members[goal.robot].vehicle, key))
    if not any(goal.stop for goal in request.goals):
        raise InputError("no robot of the request has a goal")


def _check_stated(key: str, stated: Any, known: Any) -> None:
    if isinstance(known, str):
        if stated != known:
            raise InputError(f"its {key} is {known}, not {shown(stated)}")
    elif not math.isclose(stated, known, rel_tol=1e-6):
        raise InputError(f"its {key} is {known:g}, not {stated:g}")


def check_on_site(request: GoalRequest, roster: Roster, roadmap: Roadmap) -> None:
    """Checks the request's places, and what it says of where the robots are."""
    check_frame(request.frame, roadmap)
    request.closed.arcs(roadmap)
    for goal in request.goals:
        roster.check(goal.robot)
        with located(f"robot {goal.robot!r}"):
            goal.closed.arcs(roadmap)
            if goal.stop:
                position(goal.stop.goal, roadmap)
            if goal.start is not None and (pose := roster.pose(goal.robot)):
                distance = math.dist(pose[:2], position(goal.start, roadmap))
                if not distance <= roster.links[goal.robot].tolerance:
                    raise InputError(f"it is {distance:.2f} m from the start; leave the start out")


def check_frame(frame: str, roadmap: Roadmap) -> None:
    if frame.lstrip("/") not in ("", roadmap.frame):
        raise InputError(f"it is in the frame {shown(frame)}, and the roadmap in {roadmap.frame!r}")


def position(place: Place, roadmap: Roadmap) -> tuple[float, float]:
    if not isinstance(place, str):
        return place
    x, y = roadmap.positions[roadmap.index(place)].tolist()
    return x, y
