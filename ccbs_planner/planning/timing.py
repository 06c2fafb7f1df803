"""Timestamps for robots that turn and accelerate, from the search's plan at constant speed."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.motion import TOLERANCE, Handling, handling
from ..model.options import Options
from ..model.plan import Plan, Status
from ..model.problem import Problem, Robot
from ..model.tracks import Floats
from . import encoding

if TYPE_CHECKING:
    from .. import _core

# Timing, building and verifying a plan takes up to this many times as long as finding the first
# did, which shows how fast the machine is. For each move, that is kept within these seconds.
_FINISHING_OVER_FINDING = 10
_LEAST_MOVE_TIME, _MOST_MOVE_TIME = 8e-6, 2.5e-5
# The same for building and verifying a plan that has been timed, and for each of its waypoints.
_CHECKING_OVER_TIMING = 2
_LEAST_WAYPOINT_TIME, _MOST_WAYPOINT_TIME = 1e-6, 4e-6
_POLL = 0.005  # seconds
_PROVED = 1e-6  # seconds between cost and bound


def is_timed(problem: Problem) -> bool:
    return any(robot.timed and robot.goal is not None for robot in problem.robots)


def search_share(problem: Problem) -> float:
    """The share of the time limit for the search at constant speed, once that has a plan.

    It improves a large fleet's plan much faster than the timed search can.
    """
    return 0.2 + 0.6 * min(1.0, len(problem.robots) / 1000) ** 2


def finishing_time(best: _core.Incumbent) -> float:
    """The seconds to keep back from the search at constant speed, to time and check its plan."""
    expected, moves = _FINISHING_OVER_FINDING * best.first_plan_time, best.move_count
    return min(max(expected, moves * _LEAST_MOVE_TIME), moves * _MOST_MOVE_TIME)


class Timing:
    """Times the plan of a finished `request`, and improves it for up to `seconds`.

    A first plan that is not timed by then gets `overtime` seconds more.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        request: _core.Request,
        seconds: float,
        overtime: float,
    ) -> None:
        from .. import _core  # The planner says what is wrong if it is missing.

        self._problem = problem
        self._robots = [problem.robots[i] for i in encoding.movers(problem)]
        drivers = [
            (*_handling(robot, options), robot.radius, robot.start_time, *_headings(robot))
            for robot in self._robots
        ]
        best = request.incumbent
        self.search = _core.TimedSearch(
            request,
            np.array(drivers, dtype=float),
            time_limit=seconds,
            overtime=overtime,
            gap=options.gap,
            reaction_time=options.reaction_time if options.tolerance else 0.0,
            seed=options.seed,
            # A search that the clock cut off can't be repeated, so nor could an early end of this.
            may_end_early=best.cost <= best.bound * (1 + options.gap) + _PROVED,
        )

    def run(self, goes_on: Callable[[float], bool]) -> None:
        """Until `goes_on`, which is given the seconds that the plan will take to build, says no."""
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self.search.run)
            try:
                while not wait([running], _POLL).done:
                    if not goes_on(self._checking_time()):
                        break
            finally:
                self.search.stop()
            running.result()

    def _checking_time(self) -> float:
        count = self.search.waypoint_count
        expected = _CHECKING_OVER_TIMING * self.search.first_plan_time
        return min(max(expected, count * _LEAST_WAYPOINT_TIME), count * _MOST_WAYPOINT_TIME)

    def result(self, searched: Plan, began: float) -> Plan:
        """`searched` has the figures of the search at constant speed, which ended at `began`."""
        search = self.search
        if math.isinf(search.cost):
            names = ", ".join(repr(self._robots[i].name) for i in search.at_fault[:6])
            cause = f"; within their limits these could not keep clear: {names}" if names else ""
            return replace(
                searched,
                status=Status.TIMEOUT,
                message=f"a plan at constant speed was found, but not timed in time{cause}",
                first_plan_time=None,
            )
        plan = replace(
            searched,
            status=Status.FEASIBLE,
            trajectories=encoding.trajectories(self._problem, *search.waypoints()),
            first_plan_time=began + search.first_plan_time,
        )
        cost = plan.cost or 0.0
        if cost <= search.bound + _PROVED:
            return replace(plan, status=Status.OPTIMAL, message="", lower_bound=cost)
        return replace(plan, lower_bound=search.bound)


def times_left(
    drivers: Floats,
    counts: list[int],
    corners: Floats,
    states: Floats,
    stays: Floats,
    margin: float,
    reaction_time: float,
) -> Floats:
    """The timing pass alone, for robots under way: the seconds until each has arrived.

    drivers: for each robot its Handling, radius, start time, heading and goal heading.
    corners: `counts` rows for each: x, y, the speed from there on, and when the plan reaches and
        leaves that point. Those times set the order of passing.
    states: each robot's arclength, speed, yaw and yaw rate.
    stays: in zones, robot after robot: the robot, the zone, the arclengths at which it enters and
        leaves, and 0 if it is there from the start.
    """
    from .. import _core

    return np.array(_core.forecast(drivers, counts, corners, states, stays, margin, reaction_time))


def _handling(robot: Robot, options: Options) -> Handling:
    if options.tolerance:
        return handling(robot.vehicle, options.tolerance, options.reaction_time)
    # With no executor to allow for, it brakes at its limits, and takes corners as is usual.
    model = handling(robot.vehicle, TOLERANCE, 0.0)
    return model._replace(braking=model.acceleration, turn_braking=model.turn_acceleration)


def _headings(robot: Robot) -> list[float]:
    return [math.nan if yaw is None else yaw for yaw in (robot.heading, robot.goal_heading)]
