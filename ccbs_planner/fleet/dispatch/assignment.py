"""When tasks will be finished, and which robot can do a task soonest."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ...model.tracks import Floats
from ..tasks import Job

# A task is only given to a robot that is free this soon. Until then another may turn out quicker.
_NOTICE = 10.0  # seconds
_UNKNOWN_WAY = 600.0  # seconds
_PINNED_HANDICAP = 1e9  # seconds; a pinned robot is only taken if no other can do the task


class TravelTimes(Protocol):
    """All that dispatch asks of traffic."""

    def travel_times(self, types: Sequence[int], starts: Sequence[int], goal: int) -> Floats:
        """What a robot of each type would need from its start if it were alone, or infinity."""

    def clock(self) -> float:
        """The seconds that time limits are counted in."""


class QueuedStop(NamedTuple):
    vertex: int
    dwell: float
    ends: Job | None  # the task whose last stop it is


class Availability(NamedTuple):
    """Where and when a robot's planned motion ends, and the stops that follow."""

    name: str
    type_index: int
    vertex: int
    time: float
    stops: Sequence[QueuedStop]
    backlog: float  # seconds of work beyond those stops
    pinned: bool


@dataclass
class Assignment:
    finishes: list[tuple[Job, float]] = field(default_factory=list)
    assigned: list[tuple[Job, str]] = field(default_factory=list)
    beyond_reach: list[Job] = field(default_factory=list)  # of every robot


def assign(
    ways: TravelTimes,
    robots: Sequence[Availability],
    pool: Sequence[tuple[Job, Sequence[int]]],
    obstacles: Mapping[str, Container[Job]],
    now: float,
    time_limit: float,
) -> Assignment:
    """Takes the pool's tasks in order. Each comes with the vertices of its stops.

    A robot among the `obstacles` may be all that is in its own way, for the tasks listed with it.
    """
    deadline, result = ways.clock() + time_limit, Assignment()
    types = [robot.type_index for robot in robots]
    vertices, free = [], np.empty(len(robots))
    for index, (_, kind, vertex, moment, stops, backlog, *_) in enumerate(robots):
        for stop in stops:
            if ways.clock() > deadline:
                moment = math.inf
                break
            moment += float(ways.travel_times([kind], [vertex], stop.vertex)[0]) + stop.dwell
            vertex = stop.vertex
            if stop.ends and moment < math.inf:
                result.finishes.append((stop.ends, moment))
        vertices.append(vertex)
        free[index] = moment + backlog

    deadline = ways.clock() + time_limit
    handicaps = _PINNED_HANDICAP * np.array([robot.pinned for robot in robots])
    could_do = [
        (at, obstacles[each.name]) for at, each in enumerate(robots) if each.name in obstacles
    ]
    for job, goals in pool:
        finishes = free + sum(stop.dwell for stop in job.task.stops)
        travel = ways.travel_times(types, vertices, goals[0])
        hopeful = [index for index, jobs in could_do if job in jobs]
        for start, goal in pairwise(goals):
            onward = ways.travel_times(types, [start] * len(types), goal)
            onward[hopeful] = np.where(np.isinf(onward[hopeful]), _UNKNOWN_WAY, onward[hopeful])
            travel += onward
        finishes += travel
        if not np.isfinite(travel).any():
            result.beyond_reach.append(job)
        elif finishes[best := int((finishes + handicaps).argmin())] < math.inf:
            result.finishes.append((job, float(finishes[best])))
            if free[best] <= now + _NOTICE:
                result.assigned.append((job, robots[best].name))
            free[best], vertices[best] = finishes[best], goals[-1]
        if ways.clock() > deadline:
            break
    return result
