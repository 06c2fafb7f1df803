"""Checks timed trajectories: that their robots can drive them, and that they keep to their edges.

Waypoints are samples of a motion. Each check asks whether some motion within the limit has them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from ..model.motion import SHARP
from ..model.problem import Problem
from ..model.tolerances import VERIFY_TOLERANCE
from ..model.trajectory import Trajectory
from ..model.vehicle import LIMITS, ideal_vehicle
from .waypoint_table import Floats, Indices, Mask, WaypointTable

_SLACK = 1e-5  # on a speed, a rate or an angle
_MOST_SLIP = 1.5 * SHARP  # radians between heading and path, as a robot rounds a corner

Faults = Iterator[tuple[Indices, str]]  # rows of the table, and what is wrong there


def limit_faults(
    table: WaypointTable, trajectories: Sequence[Trajectory], problem: Problem | None
) -> Faults:
    """`trajectories` are the table's first, and the problem's robots if there is a problem."""
    timed = np.array([each.vehicle is not None for each in trajectories], dtype=bool)
    if problem:
        yield from _other_vehicles(table, trajectories, problem)
    if not timed.any():
        return
    motion = _Motion(table, trajectories, timed)
    if len(unknown := motion.rows(~np.isfinite(motion.yaw + motion.speed + motion.yaw_rate))):
        yield unknown, "{here} needs a finite yaw, speed and yaw rate"
        return
    yield from motion.driving()
    yield from motion.turning()
    if problem:
        yield from motion.ends(problem)
        yield from motion.edges(problem)


def _other_vehicles(
    table: WaypointTable, trajectories: Sequence[Trajectory], problem: Problem
) -> Faults:
    wrong = [
        i
        for i, (each, robot) in enumerate(zip(trajectories, problem.robots, strict=True))
        if (each.vehicle is not None or robot.timed) and robot.goal is not None
        if each.vehicle is None or _limits(each.vehicle) != _limits(robot.vehicle)
    ]
    yield table.first[wrong], "it is not timed for its drive and limits"


_limits = attrgetter("drive", *LIMITS)


def _angle(turn: Floats) -> Floats:
    return abs((turn + np.pi) % (2 * np.pi) - np.pi)


def _breaks_ramp(covered: Floats, rates: Floats, ends: Floats, time: Floats, most: Floats) -> Mask:
    """Whether no motion that changes its rate by at most `most` a second can do this."""
    limited = np.isfinite(most)
    most = np.where(limited, most, 1.0)
    change = most * time + _SLACK
    spare = (change**2 - (ends - rates) ** 2) / (4 * most)
    off = abs(covered - (rates + ends) / 2 * time) - _SLACK * (1 + time)
    return limited & ((abs(ends - rates) > change) | (off > spare))


class _Motion:
    """The table's rows of planned robots. Each array has a value for each."""

    def __init__(
        self, table: WaypointTable, trajectories: Sequence[Trajectory], timed: Mask
    ) -> None:
        count = int(table.last[len(trajectories) - 1]) + 1
        self.table, self.robot, self.next = table, table.robot[:count], table.following[:count]
        self.first, self.last = table.first[: len(timed)], table.last[: len(timed)]
        self._timed = timed[self.robot]
        self.yaw, self.speed, self.yaw_rate = (
            table.column(field)[:count] for field in ("yaw", "speed", "yaw_rate")
        )
        vehicles = [each.vehicle or ideal_vehicle(each.name, 1, 1) for each in trajectories]
        self.top_speed = np.array([each.speed for each in trajectories], dtype=float)[self.robot]
        self.acceleration, self.turn_rate, self.turn_acceleration = (
            np.array([getattr(each, limit) for each in vehicles], dtype=float)[self.robot]
            for limit in LIMITS
        )
        self.differential = np.array([each.drive != "holonomic" for each in vehicles])[self.robot]
        self.position = table.x[:count] + 1j * table.y[:count]
        self.move = self.position[self.next] - self.position
        self.length: Floats = np.abs(self.move)
        # A late timestamp is coarse.
        self.time = table.t[self.next] - table.t[:count] + 2 * np.spacing(table.t[:count])

    def rows(self, wrong: Mask) -> Indices:
        return np.flatnonzero(wrong & self._timed)

    def driving(self) -> Faults:
        speed, after, time = self.speed, self.speed[self.next], self.time
        yield self.rows((speed < 0) | (speed > self.top_speed + _SLACK)), "it breaks its speed"
        wrong = _breaks_ramp(self.length, speed, after, time, self.acceleration)
        yield self.rows(wrong), "it breaks its acceleration from {here} to {next}"
        moves = np.flatnonzero(self.length > VERIFY_TOLERANCE * 100)
        before, onward = moves[:-1], moves[1:]
        sharp = abs(np.angle(self.move[onward] / self.move[before])) > SHARP + 1e-3
        corners = before[sharp & (self.robot[before] == self.robot[onward])]
        # Between the two moves, which may lie some waypoints apart, it must come to rest.
        rests = np.append(0, np.cumsum(speed <= _SLACK))
        unstopped = np.zeros(len(speed), dtype=bool)
        unstopped[corners] = rests[moves[moves.searchsorted(corners) + 1] + 1] == rests[corners + 1]
        wrong = unstopped & np.isfinite(self.acceleration)
        yield self.rows(wrong), "it does not stop for the sharp corner at {next}"

    def turning(self) -> Faults:
        rate, turn = self.yaw_rate, self.yaw[self.next] - self.yaw
        most = self.turn_rate + _SLACK
        with np.errstate(invalid="ignore"):
            wrong = (abs(rate) > most) | (abs(turn) > most * self.time + _SLACK)
        yield self.rows(wrong), "it breaks its turn rate at {here}"
        wrong = _breaks_ramp(turn, rate, rate[self.next], self.time, self.turn_acceleration)
        yield self.rows(wrong), "it breaks its turn acceleration at {here}"
        slip = _angle(np.angle(self.move) - self.yaw - turn / 2)
        wrong = self.differential & (self.length > VERIFY_TOLERANCE * 100) & (slip > _MOST_SLIP)
        yield self.rows(wrong), "it does not face its way from {here} to {next}"

    def ends(self, problem: Problem) -> Faults:
        for rows, field, what in (
            (self.first, "heading", "start"),
            (self.last, "goal_heading", "end"),
        ):
            wanted = np.array(
                [getattr(r, field) if r.goal is not None else None for r in problem.robots], float
            )
            moving = (self.speed[rows] > _SLACK) & np.isfinite(self.acceleration[rows])
            moving |= abs(self.yaw_rate[rows]) > _SLACK
            yield rows[moving & self._timed[rows]], f"it does not {what} at rest"
            wrong = (_angle(self.yaw[rows] - wanted) > _SLACK) & self._timed[rows]
            yield rows[wrong], f"it does not {what} with its {field.replace('_', ' ')}"

    def edges(self, problem: Problem) -> Faults:
        """Each waypoint lies on the edge between the vertices before and after it, in order."""
        named, rows = self.table.named()[: len(self.next)], np.arange(len(self.next))
        tail = np.maximum.accumulate(np.where(named, rows, 0))
        head = np.minimum.accumulate(np.where(named, rows, len(rows))[::-1])[::-1][self.next]
        edge = self.position[head] - self.position[tail]
        direction = edge / np.maximum(abs(edge), 1e-300)
        aside = ((self.position - self.position[tail]) * direction.conj()).imag
        astray = (abs(aside) > VERIFY_TOLERANCE) | (
            (self.move * direction.conj()).real < self.length - VERIFY_TOLERANCE
        )
        yield self.rows(astray), "it leaves its edge, or drives back on it, after {here}"

        roadmap = problem.roadmap
        if np.isinf(roadmap.speed_limits).all():
            return
        vertex = self.table.vertices(roadmap).astype(np.int64)
        keys, which = np.unique(vertex[tail] << 32 | vertex[head], return_inverse=True)
        arcs = roadmap.arcs[:, 0].astype(np.int64) << 32 | roadmap.arcs[:, 1]
        driven = np.flatnonzero(np.isin(arcs, keys))
        limits = np.full(len(keys), -math.inf)
        np.maximum.at(limits, keys.searchsorted(arcs[driven]), roadmap.speed_limits[driven])
        limit = np.where(limits > 0, limits, math.inf)[which]
        at_ends = np.maximum(self.speed, self.speed[self.next]) > limit + _SLACK
        with np.errstate(invalid="ignore"):
            wrong = (self.length > 0) & at_ends | (self.length > limit * self.time + _SLACK)
        yield self.rows(wrong), "it breaks the speed limit after {here}"
