"""When tasks will be finished, and which robot can do a task soonest."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..planning.lifelong import LifelongSearch
from .tasks import Job, PendingStop

# A task is only given to a robot that is free this soon. Until then another may turn out quicker.
_NOTICE = 10.0  # seconds
_UNKNOWN_WAY = 600.0  # seconds
_PINNED_HANDICAP = 1e9  # seconds; a pinned robot is only taken if no other can do the task


class Outlook(NamedTuple):
    """A robot from the end of what has been planned for it, and the stops that follow."""

    name: str
    type_index: int
    vertex: int
    time: float
    stops: Sequence[PendingStop]
    backlog: float  # seconds of work beyond those stops
    pinned: bool
    is_obstacle: bool


@dataclass
class Forecast:
    finishes: list[tuple[Job, float]] = field(default_factory=list)
    assigned: list[tuple[Job, str]] = field(default_factory=list)
    beyond_reach: list[Job] = field(default_factory=list)  # of every robot


def forecast(
    search: LifelongSearch,
    outlooks: Sequence[Outlook],
    pool: Sequence[Job],
    now: float,
    time_limit: float,
) -> Forecast:
    """Takes the pool's tasks in order. Travel times are those of a robot that is alone."""
    deadline, result = time.monotonic() + time_limit, Forecast()
    types = [outlook.type_index for outlook in outlooks]
    vertices, free = [], np.empty(len(outlooks))
    for index, (_, kind, vertex, moment, stops, backlog, *_) in enumerate(outlooks):
        for stop in stops:
            goal, _, dwell = stop.row()
            if time.monotonic() > deadline:
                moment = math.inf
                break
            moment += float(search.travel_times([kind], [vertex], goal)[0]) + dwell
            vertex = goal
            if stop.is_last and moment < math.inf:
                result.finishes.append((stop.job, moment))
        vertices.append(vertex)
        free[index] = moment + backlog

    deadline = time.monotonic() + time_limit
    handicaps = _PINNED_HANDICAP * np.array([outlook.pinned for outlook in outlooks])
    obstacles = np.array([outlook.is_obstacle for outlook in outlooks], dtype=bool)
    for job in pool:
        finishes = free + sum(stop.dwell for stop in job.task.stops)
        travel = search.travel_times(types, vertices, job.vertices[0])
        for start, goal in pairwise(job.vertices):
            onward = search.travel_times(types, [start] * len(types), goal)
            # A robot that is an obstacle may be all that is in its own way.
            travel += np.where(obstacles & np.isinf(onward), _UNKNOWN_WAY, onward)
        finishes += travel
        if not np.isfinite(travel).any():
            result.beyond_reach.append(job)
        elif finishes[best := int((finishes + handicaps).argmin())] < math.inf:
            result.finishes.append((job, float(finishes[best])))
            if free[best] <= now + _NOTICE:
                result.assigned.append((job, outlooks[best].name))
            free[best], vertices[best] = finishes[best], job.vertices[-1]
        if time.monotonic() > deadline:
            break
    return result
