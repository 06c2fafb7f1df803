"""Gives a robot that steers itself its path in the plan, as far as the order of passing allows."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...execution.mixed import Leg, MixedExecutor
from ...model.errors import InputError
from ...model.roadmap import Roadmap
from ...model.task import Stop
from ..claim import AT_VERTEX, Claim
from ..link import Route, RouteNode
from ..robots import FleetRobot

_LEAST_GAIN = 0.25  # metres that are worth a message to a robot that is still driving
_HAIR = 1e-3  # metres
_HORIZON = 100  # nodes


class RouteFollower:
    """The robot must be at rest at first. Call `observe`, the executor's step, then `release`."""

    def __init__(self, robot: FleetRobot, executor: MixedExecutor, roadmap: Roadmap) -> None:
        self.robot, self.roadmap, self._executor = robot, roadmap, executor
        self._claim: Claim | None = None
        self._has_route = self._stopping = False
        self._vertex = ""  # the last on what it has been given

    def observe(self, now: float) -> None:
        """The executor is shown where the robot is on its route, and not beside it."""
        robot, seen, executor = self.robot, self.robot.seen, self._executor
        if not (seen and robot.fresh):
            return
        if self._claim and self._stopping and seen.halted:
            self._give_back(self._claim, seen.arrived)
        if (on_path := executor.place(robot.name)) is None:
            place = self._vertex_near(robot.position, AT_VERTEX * robot.link.tolerance)[0]
        else:
            claim = self._claim_from(on_path, now)
            claim.follow(robot.position, seen.arrived)
            stop, settling = claim.last.stop, self._is_settling(claim)
            if stop and not settling and stop.heading == executor.goal_heading(robot.name):
                executor.has_turned(robot.name)
            behind = max(claim.ahead, _HAIR * settling, 0.0)
            executor.report(robot.name, behind, claim.error)
            place = on_path if claim.error <= robot.link.tolerance else robot.position
        if not seen.fault:
            executor.observe(robot.name, now, place.real, place.imag, seen.yaw)

    def release(self, now: float, may_drive: bool) -> None:
        robot, claim, seen = self.robot, self._claim, self.robot.seen
        if not may_drive or (seen and seen.fault):
            self.halt(now)
        elif claim and robot.fresh and not (self._stopping or self._is_settling(claim)):
            last = claim.last
            if claim.ahead < robot.sight:
                self._extend(claim)
            if claim.last is not last:
                self._has_route = True
                robot.drive(Route(claim.nodes(), self._horizon), now)

    def halt(self, now: float) -> None:
        if self._has_route and not self._stopping:
            self._stopping = True
            self.robot.halt(now)

    @property
    def may_drive(self) -> tuple[complex, ...]:
        return tuple(self._claim.points()) if self._claim and self._has_route else ()

    def _give_back(self, claim: Claim, arrived: int) -> None:
        """The robot rests somewhere on its route, and holds it no longer."""
        claim.follow(self.robot.position, arrived)
        self._executor.take_back(
            self.robot.name, max(claim.ahead, _HAIR * self._is_settling(claim))
        )
        if claim.moves:
            self._vertex = (claim.moves[0].node.lane or ("",))[0]
        self._claim, self._has_route, self._stopping = None, False, False

    def _is_settling(self, claim: Claim) -> bool:
        """Whether it has been given its goal, and does not rest there yet."""
        seen = self.robot.seen
        return bool(claim.last.stop and seen and seen.arrived < claim.last.number)

    def _vertex_near(self, place: complex, reach: float) -> tuple[complex, str]:
        """The nearest within reach, with its name, or else the place itself."""
        points = self.roadmap.positions @ np.array([1, 1j])
        if (distances := abs(points - place)).min(initial=np.inf) > reach:
            return place, ""
        return complex(points[distances.argmin()]), self.roadmap.names[distances.argmin()]

    def _claim_from(self, place: complex, now: float) -> Claim:
        """A plan that was made from rest may begin elsewhere than the last one ended."""
        claim = self._claim
        if claim and not claim.moves and abs(claim.end - place) > self.robot.link.tolerance / 2:
            self.halt(now)
        if claim is None or not (self._has_route or abs(claim.end - place) < _HAIR / 2):
            vertex = self._vertex_near(place, _HAIR)[1]
            self._vertex = vertex if vertex or claim else self._vertex
            claim = self._claim = Claim(self.robot.node(place, vertex), self.robot.link.tolerance)
        return claim

    def _extend(self, claim: Claim) -> None:
        robot, executor, name = self.robot, self._executor, self.robot.name
        batch = robot.link.batch * robot.vehicle.speed
        allowed, heading = executor.allowance(name), executor.goal_heading(name)
        wanted = robot.sight + max(batch, _LEAST_GAIN) - claim.ahead
        # A robot that waits takes any gain, since a ring of robots can only move bit by bit.
        least = min(max(batch / 2, _LEAST_GAIN), wanted) if claim.moves else _HAIR
        gain, leg = 0.0, None
        for leg, lane, limit in self._legs():
            left = min(allowed, wanted) - gain
            if gain >= wanted or claim.turns_back_to(leg.point):
                break
            if leg.length > min(allowed - gain + 1e-9, left + _LEAST_GAIN):
                if left >= least:
                    point = claim.end + (leg.point - claim.end) * left / leg.length
                    claim.extend(robot.node(point, "", lane, limit))
                    gain += left
                break
            stop = _goal(leg.point, leg.vertex, heading) if leg.is_last else None
            claim.extend(robot.node(leg.point, leg.vertex, lane, limit, stop))
            gain, self._vertex = gain + leg.length, leg.vertex
        if leg is None and heading is not None:
            stop = _goal(claim.end, claim.last.vertex, heading)
            claim.extend(robot.node(claim.end, claim.last.vertex, stop=stop))
        executor.give(name, gain)

    def _legs(self) -> Iterator[tuple[Leg, tuple[str, str] | None, float]]:
        """Each with its lane and speed limit. Off the lanes, that is the plan's own speed."""
        roadmap, tail = self.roadmap, self._vertex
        for leg in self._executor.legs_ahead(self.robot.name):
            try:
                rows = roadmap.arcs_between([(tail, leg.vertex)])
                rows = rows[roadmap.arcs[rows, 0] == roadmap.index(tail)]
            except InputError:
                rows = np.empty(0, dtype=np.intp)
            if len(rows):
                yield leg, (tail, leg.vertex), float(roadmap.speed_limits[rows].min())
            else:
                yield leg, None, leg.planned_speed
            tail = leg.vertex

    def _horizon(self) -> list[RouteNode]:
        first = self._claim.last.number + 1 if self._claim else 0
        return [
            RouteNode(number, leg.point.real, leg.point.imag, leg.vertex, lane, limit)
            for number, (leg, lane, limit) in enumerate(islice(self._legs(), _HORIZON), first)
        ]


def _goal(point: complex, vertex: str, heading: float | None) -> Stop:
    return Stop(vertex or (point.real, point.imag), heading)
