"""Tells the tasks that can never be done from those that a closure or an obstacle holds up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..job import Job, PendingStop
from ..state import FleetState
from .connectors import join_distances
from .lanes import Lanes, shape_of
from .reachability import Reachability
from .robot import Phase, TrafficRobot


class MissingWay(NamedTuple):
    """No way leads from the vertex `start` to a `stop`, which is at the vertex `goal`."""

    stop: PendingStop
    start: int
    goal: int


def lacks(robot: TrafficRobot, job: Job) -> list[str]:
    """What the task requires, and the robot is not capable of."""
    missing = [each for each in job.task.requires if each not in robot.record.member.capabilities]
    return missing + [f"the action {each!r}" for each in robot.record.cannot_do(job.action_types)]


def _requirements(job: Job) -> list[str]:
    return [*job.task.requires, *(f"the action {each!r}" for each in job.action_types)]


class ImpossibleTasks:
    def __init__(
        self,
        robots: dict[str, TrafficRobot],
        lanes: Lanes,
        reachability: Reachability,
        state: FleetState,
    ) -> None:
        self._robots, self._lanes, self._state = robots, lanes, state
        self._reachability = reachability

    def missing_way(self, job: Job, robot: TrafficRobot | None) -> MissingWay | None:
        """The first that this robot lacks, or with None, that any robot would lack."""
        return self._first_missing(job, robot, self._starts(robot) if robot else ())

    def barrier(self, way: MissingWay, robot: TrafficRobot) -> int | None:
        return self._reachability.of(robot).barrier(way.start, way.goal)

    def why_nobody(self, job: Job, now: float) -> str:
        """Why no robot will ever do a task that names none. Empty if one may."""
        present = [robot for robot in self._robots.values() if not robot.leaving]
        fleet_is_known = present and not self._state.vacancies and job.ready_at <= now
        able = (robot for robot in present if not lacks(robot, job))
        if fleet_is_known and any(self.missing_way(job, robot) is None for robot in able):
            return ""
        if fleet_is_known and all(lacks(robot, job) for robot in present):
            return f"no robot has what it requires: {', '.join(_requirements(job))}"
        if way := self.missing_way(job, None):
            return f"no lane leads to the stop at {way.stop.stop.goal!r} from the one before"
        if not fleet_is_known:
            return ""
        return "no robot can ever reach its stops: no lane leads there that one fits on and may use"

    def _first_missing(
        self, job: Job, robot: TrafficRobot | None, starts: Sequence[int]
    ) -> MissingWay | None:
        for number in range(job.stops_done, len(job.stops)):
            places = job.groups.get(number, [job.stops[number].goal])
            goals, ways = list(map(self._lanes.vertex_of, places)), self._reachability.of(robot)
            reached = [goal for goal in goals if not len(starts) or ways.lead(starts, goal).any()]
            if not reached:
                return MissingWay(job.pending(number), starts[0], goals[0])
            starts = reached
        return None

    def _starts(self, robot: TrafficRobot) -> Sequence[int]:
        """The vertices that it may go on from. None if it is out of order, and may be carried."""
        if robot.claim and robot.phase is not Phase.PROBING and not robot.lane_is_guessed:
            return [robot.vertex]
        if robot.seen is None or robot.health.state:
            return ()
        lanes = self._lanes
        reach = robot.link.tolerance if robot.claim else join_distances(lanes)[-1]
        arcs = lanes.near(shape_of([robot.position]), reach)[0]
        starts: list[int] = np.unique(lanes.arcs[arcs]).tolist()
        return starts
