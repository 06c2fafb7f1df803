"""Checks any plan. It shares no code with the search, so a fault in one can't hide in the other."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ..model.plan import Plan, Status
from ..model.problem import Closures, Problem
from ..model.roadmap import Roadmap
from ..model.tolerances import VERIFY_TOLERANCE
from ..model.trajectory import Trajectory
from .limits import limit_faults
from .separation import closest_approaches, expand_ranges
from .waypoint_table import Indices, Mask, WaypointTable, waypoint_count

_TIME_TOLERANCE = 1e-6  # seconds
_ROUNDING = 1e-9
_LARGEST_NUMBER = 1e15
_MOST_FAULTS = 100


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a plan: the first 100 faults, each one sentence.

    `clearance` is the least distance between the rims of two robots, in metres. It is infinite
    when there is no pair, and NaN when the trajectories are too malformed to tell.
    """

    faults: tuple[str, ...]
    clearance: float

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(plan: Plan, problem: Problem | None = None) -> Verdict:
    """Checks that `plan` is collision-free and solves `problem`, by default its own.

    Without a problem it checks times, speeds, separation and the bound.
    """
    return verify_in_steps(plan, problem or plan.problem, lambda: None)


def verify_in_steps(plan: Plan, problem: Problem | None, between: Callable[[], None]) -> Verdict:
    """As `verify`. It calls `between` after each step, which may raise to end the work."""
    if not plan.solved:
        return Verdict((f"there is no plan to check: the status is {plan.status}",), math.nan)
    everyone = [*plan.trajectories, *(problem.moving if problem else ())]
    if faults := list(islice(_malformed(plan, everyone), _MOST_FAULTS)):
        return Verdict(tuple(faults), math.nan)
    between()
    table = WaypointTable(everyone)
    between()
    if faults := list(islice(_bad_waypoints(table), _MOST_FAULTS)):
        return Verdict(tuple(faults), math.nan)

    planned = len(plan.trajectories)
    limit = plan.margin - VERIFY_TOLERANCE
    clearance, approaches = closest_approaches(table, planned, limit, between)
    for distance, time, i, j in approaches[:_MOST_FAULTS]:
        what = (
            f"overlap by {-distance:.6g} m"
            if distance < -VERIFY_TOLERANCE
            else f"come within {max(distance, 0):.6g} m, under the margin of {plan.margin:g} m,"
        )
        faults.append(f"robots {table.names[i]!r} and {table.names[j]!r} {what} at t = {time:g}")
    faults += _too_fast(plan, table)
    if problem and (others := list(_other_robots(plan, problem))):
        faults += others
        problem = None
    for rows, what in limit_faults(table, plan.trajectories, problem):
        between()
        faults += _report(table, rows, what)
    if problem:
        if any(each.vehicle for each in plan.trajectories):
            # Timed robots have waypoints between vertices, which have been checked by now.
            untimed = np.array([each.vehicle is None for each in everyone])
            table = table.only(table.named() | untimed[table.robot])
        between()
        faults += _Routes(table, problem).faults()
    faults += _wrong_bound(plan)
    return Verdict(tuple(faults[:_MOST_FAULTS]), clearance)


def _report(table: WaypointTable, rows: Indices, what: str) -> Iterator[str]:
    """One fault per robot, at the first of its `rows`. `what` may name {here} and {next}."""

    def label(row: int) -> str:
        _, x, y, vertex = table.waypoint(row)
        return repr(vertex) if vertex else f"({x:g}, {y:g})"

    for row in rows[np.unique(table.robot[rows], return_index=True)[1]][:_MOST_FAULTS]:
        text = what.format(here=label(row), next=label(table.following[row]))
        yield f"robot {table.names[table.robot[row]]!r} at t = {table.t[row]:g}: {text}"


def _malformed(plan: Plan, everyone: Sequence[Trajectory]) -> Iterator[str]:
    if not 0 <= plan.margin < _LARGEST_NUMBER:
        yield f"the margin must be 0 or more, not {plan.margin}"
    for name, count in Counter(each.name for each in plan.trajectories).items():
        if count > 1:
            yield f"robot {name!r} has {count} trajectories"
    for each in everyone:
        if not waypoint_count(each):
            yield f"robot {each.name!r} has no waypoints"
        if not 0 < each.radius < _LARGEST_NUMBER:
            yield f"robot {each.name!r}: the radius must be above 0, not {each.radius}"


def _bad_waypoints(table: WaypointTable) -> Iterator[str]:
    size = np.maximum(np.maximum(abs(table.x), abs(table.y)), abs(table.t))
    if len(rows := np.flatnonzero(~(size < _LARGEST_NUMBER))):
        yield from _report(table, rows, "a number is not finite, or far too large")
        return
    late = table.first[abs(table.t[table.first]) > _ROUNDING]
    yield from _report(table, late, "the first waypoint must be at t = 0")
    backwards = np.flatnonzero(table.until < table.t - _ROUNDING)
    yield from _report(table, backwards, "time runs backwards from {here} to {next}")
    jumps = np.flatnonzero(~(np.maximum(abs(table.vx), abs(table.vy)) < _LARGEST_NUMBER))
    yield from _report(table, jumps, "it jumps from {here} to {next}")


def _in_time(table: WaypointTable, actions: Indices, speeds: NDArray[np.float64]) -> Mask:
    length = np.sqrt(table.dx[actions] ** 2 + table.dy[actions] ** 2)
    begin, end = table.t[actions], table.until[actions]
    # A late timestamp is coarse, and a fast robot covers a real distance within its last digit.
    return (length - VERIFY_TOLERANCE) / speeds <= end - begin + 2 * np.spacing(begin)


def _too_fast(plan: Plan, table: WaypointTable) -> Iterator[str]:
    speeds = np.array([each.speed for each in plan.trajectories], dtype=float)
    actions = np.flatnonzero((table.robot < len(speeds)) & ((table.dx != 0) | (table.dy != 0)))
    allowed = np.maximum(speeds, 1 / _LARGEST_NUMBER)[table.robot[actions]]
    wrong = actions[~_in_time(table, actions, allowed)]
    yield from _report(table, wrong, "it drives from {here} to {next} faster than it can")


def _wrong_bound(plan: Plan) -> Iterator[str]:
    cost = plan.cost or 0.0
    slack = _TIME_TOLERANCE * max(len(plan.trajectories), cost, 10)
    if not plan.lower_bound <= cost + slack:
        yield f"the lower bound {plan.lower_bound:.9g} is above the cost {cost:.9g}"
    elif plan.status == Status.OPTIMAL and plan.lower_bound < cost - slack:
        yield f"it is called optimal, but costs {cost:.9g} with a bound of {plan.lower_bound:.9g}"


def _other_robots(plan: Plan, problem: Problem) -> Iterator[str]:
    """Faults where the plan's robots are not the problem's."""
    if len(plan.trajectories) != len(problem.robots):
        yield f"the plan has {len(plan.trajectories)} robots, and the problem {len(problem.robots)}"
        return
    for trajectory, robot in zip(plan.trajectories, problem.robots, strict=True):
        if trajectory.name != robot.name:
            yield f"the plan has robot {trajectory.name!r} where the problem has {robot.name!r}"
            continue
        for field in ("radius", "speed"):
            stated, true = getattr(trajectory, field), getattr(robot, field)
            if not math.isclose(stated, true, rel_tol=_ROUNDING):
                yield f"robot {robot.name!r}: the {field} is {true}, but the plan has {stated}"


class _Routes:
    """Checks the planned robots' waypoints against the roadmap and their tasks."""

    def __init__(self, table: WaypointTable, problem: Problem) -> None:
        self.table, self.problem, self.roadmap = table, problem, problem.roadmap
        rows = int(np.searchsorted(table.robot, len(problem.robots)))
        self.vertex = table.vertices(self.roadmap)[:rows]
        self.moves = np.flatnonzero(self.vertex != self.vertex[table.following[:rows]])
        self.sources, self.targets = self.vertex[self.moves], self.vertex[self.moves + 1]

    def faults(self) -> Iterator[str]:
        table, vertex = self.table, self.vertex
        if len(unknown := np.flatnonzero(vertex < 0)):
            yield from _report(table, unknown, "{here} is no vertex of the roadmap")
            return
        x, y = self.roadmap.positions.T
        off = np.maximum(
            abs(x[vertex] - table.x[: len(vertex)]), abs(y[vertex] - table.y[: len(vertex)])
        )
        misplaced = np.flatnonzero(off > VERIFY_TOLERANCE)
        yield from _report(table, misplaced, "the roadmap has {here} at another position")
        yield from self._tasks()
        yield from self._edges()
        yield from self._closures()

    def _tasks(self) -> Iterator[str]:
        table, robots, moves = self.table, self.problem.robots, self.moves
        for rows, wanted, what in (
            (table.first[: len(robots)], self.problem.starts, "{here} is not its start"),
            (table.last[: len(robots)], self.problem.goals, "it ends at {here}, not at its goal"),
        ):
            yield from _report(table, rows[self.vertex[rows] != wanted], what)
        mover = table.robot[moves]
        parked = np.array([robot.goal is None for robot in robots], dtype=bool)
        yield from _report(table, moves[parked[mover]], "it is parked, but leaves {here}")
        release = np.array([robot.start_time for robot in robots], dtype=float)
        early = moves[table.t[moves] < release[mover] - _TIME_TOLERANCE]
        early = early[(table.dx[early] != 0) | (table.dy[early] != 0)]
        yield from _report(table, early, "it leaves {here} before its start time")

    def _edges(self) -> Iterator[str]:
        """Of parallel arcs, one and the same must be both wide and fast enough."""
        table, roadmap, moves = self.table, self.roadmap, self.moves
        visited = np.zeros(len(roadmap.names), dtype=bool)
        visited[self.vertex] = True
        arcs = np.flatnonzero(visited[roadmap.arcs[:, 0]] & visited[roadmap.arcs[:, 1]])
        keys = _key(roadmap, *roadmap.arcs[arcs].T)
        order = np.argsort(keys)
        arcs, keys = arcs[order], keys[order]
        driven, which = np.unique(_key(roadmap, self.sources, self.targets), return_inverse=True)
        first = np.searchsorted(keys, driven)
        count = (np.searchsorted(keys, driven, side="right") - first)[which]

        fits, lawful = np.zeros((2, len(moves)), dtype=bool)
        for move, slot in expand_ranges(first[which], count):
            action, arc = moves[move], arcs[slot]
            wide = table.radii[table.robot[action]] <= roadmap.clearances[arc] + _ROUNDING
            fits[move[wide]] = True
            lawful[move[wide & _in_time(table, action, roadmap.speed_limits[arc])]] = True
        for wrong, what in (
            (count == 0, "no edge leads from {here} to {next}"),
            ((count > 0) & ~fits, "it is too wide for the edge from {here} to {next}"),
            (fits & ~lawful, "it breaks the speed limit from {here} to {next}"),
        ):
            yield from _report(table, moves[wrong], what)

    def _closures(self) -> Iterator[str]:
        closed = self._closed(self.problem.closed, slice(None))
        ends = np.searchsorted(self.moves, self.table.last)
        for i, robot in enumerate(self.problem.robots):
            if robot.closed.vertices or robot.closed.edges:
                own = slice(ends[i - 1] if i else 0, ends[i])
                closed[own] |= self._closed(robot.closed, own)
        what = "the way from {here} to {next} is closed to it"
        yield from _report(self.table, self.moves[closed], what)

    def _closed(self, closures: Closures, moves: slice) -> Mask:
        roadmap, sources, targets = self.roadmap, self.sources[moves], self.targets[moves]
        closed = np.isin(targets, [roadmap.index(name) for name in closures.vertices])
        if closures.edges:
            a, b = np.array([[roadmap.index(end) for end in edge] for edge in closures.edges]).T
            both_ways = [_key(roadmap, a, b), _key(roadmap, b, a)]
            closed |= np.isin(_key(roadmap, sources, targets), both_ways)
        return closed


def _key(roadmap: Roadmap, sources: Indices, targets: Indices) -> NDArray[np.int64]:
    return sources.astype(np.int64) * len(roadmap.names) + targets
