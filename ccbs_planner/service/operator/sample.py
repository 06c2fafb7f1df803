"""One look at a fleet. Taking it is all that the page costs the thread that drives the robots."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...execution import State
from ...fleet.events import BlockedLane
from ...fleet.reports import (
    GateReport,
    RobotReport,
    RobotState,
    RobotStatus,
    TaskReport,
)
from ...fleet.view import FleetView
from ...model.closures import Closure, Closures
from ...model.roadmap import Roadmap

_POINTS_AHEAD = 16_000  # of all ways together
_MOST_POINTS_AHEAD = 400  # of one way
_OLDEST_TASKS = 100  # that are looked at, besides each robot's first
_UNDER_A_PLAN = {
    State.ARRIVED: RobotState.IDLE,
    State.STALE: RobotState.SILENT,
    State.OFF_PATH: RobotState.FAULT,
}


class Sample(NamedTuple):
    """`radii` and `ways` are in the order of `robots`. `tasks` are some of the open ones."""

    time: float
    robots: Sequence[RobotReport]
    roadmap: Roadmap | None = None
    radii: Sequence[float] = ()
    ways: Sequence[NDArray[np.complex128]] = ()
    tasks: Sequence[TaskReport] = ()
    open_tasks: int = 0
    closed: Closures = Closures()
    paused: bool = False
    store_fault: str = ""
    link_fault: str = ""
    never_charged: Collection[str] = ()  # robots with no `battery` entry, which may report a level
    gates: Sequence[GateReport] = ()
    closures: Sequence[Closure] = ()
    blocked: Sequence[BlockedLane] = ()
    evacuating: bool = False


def take_sample(view: FleetView, now: float, with_tasks: bool) -> Sample:
    robots = view.robots() if view.coordinated else list(map(_as_report, view.statuses()))
    members = view.members()
    most = min(_POINTS_AHEAD // max(len(robots), 1), _MOST_POINTS_AHEAD)
    return Sample(
        now,
        robots,
        view.roadmap,
        radii=[members[robot.name].vehicle.radius for robot in robots],
        ways=[view.way_ahead(robot.name, most) for robot in robots],
        tasks=view.open_tasks(_OLDEST_TASKS) if with_tasks else (),
        open_tasks=view.open_count,
        closed=view.closed,
        paused=view.paused,
        never_charged={name for name, member in members.items() if not member.battery},
        gates=view.gates(),
        closures=view.closures,
        blocked=view.blocked,
        evacuating=view.evacuating,
    )


def _as_report(status: RobotStatus) -> RobotReport:
    state = status.state
    if isinstance(state, State):
        state = _UNDER_A_PLAN.get(state) or RobotState(state.value)
    same = ("reason", "pose", "task", "waiting_for", "battery", "loaded", "paused", "warning")
    facts = {key: getattr(status, key) for key in same}
    return RobotReport(status.name, state, level=status.level, **facts)
