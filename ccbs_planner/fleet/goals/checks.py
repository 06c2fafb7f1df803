"""What is wrong with a request for goals, if anything."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ...model.errors import InputError, located, non_negative, shown, within
from ...model.limits import MAX_TIME
from ...model.options import Options
from ...model.roadmap import Roadmap
from ...model.task import position_of
from ..goal_requests import GoalRequest
from ..state import FleetState


def check_on_arrival(request: GoalRequest, state: FleetState) -> None:
    """All that can be checked without the roadmap and the robots' poses."""
    if not request.goals:
        raise InputError("the request has no robots")
    within(request.options.get("time_limit", 0), 0, 86400, "time_limit")
    non_negative(request.options.get("margin", 0), "margin")
    with located("the request"):
        replace(Options(), **request.options)
    named = set()
    for goal in request.goals:
        robot = state.robot(goal.robot)
        if goal.robot in named:
            raise InputError(f"robot {goal.robot!r} is named twice")
        named.add(goal.robot)
        with located(f"robot {goal.robot!r}"):
            within(goal.start_time, 0, MAX_TIME, "the start time")
            for key, stated in goal.stated.items():
                _check_stated(key, stated, getattr(robot.vehicle, key))
    if not any(goal.stop for goal in request.goals):
        raise InputError("no robot of the request has a goal")


def _check_stated(key: str, stated: Any, known: Any) -> None:
    if isinstance(known, str):
        if stated != known:
            raise InputError(f"its {key} is {known}, not {shown(stated)}")
    elif not math.isclose(stated, known, rel_tol=1e-6):
        raise InputError(f"its {key} is {known:g}, not {stated:g}")


def check_on_site(request: GoalRequest, state: FleetState, roadmap: Roadmap) -> None:
    """Checks the request's places, and what it says of where the robots are."""
    check_frame(request.frame, roadmap)
    request.closed.arcs(roadmap)
    for goal in request.goals:
        robot = state.robot(goal.robot)
        with located(f"robot {goal.robot!r}"):
            goal.closed.arcs(roadmap)
            if goal.stop:
                position_of(goal.stop.goal, roadmap)
            if goal.start is not None and robot.pose:
                distance = abs(robot.position - complex(*position_of(goal.start, roadmap)))
                if not distance <= robot.link.tolerance:
                    raise InputError(f"it is {distance:.2f} m from the start; leave the start out")


def check_frame(frame: str, roadmap: Roadmap) -> None:
    if frame.lstrip("/") not in ("", roadmap.frame):
        raise InputError(f"it is in the frame {shown(frame)}, and the roadmap in {roadmap.frame!r}")
