"""Which lane a robot is on, where several cross, meet or overlap with no junction.

The one that it was last known to be on comes first. If that is unknown, its next stop decides, and
then its heading.
"""

from __future__ import annotations

import cmath
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..last_way import LastWay
from .blockages import TOUCHING
from .lanes import Lanes, shape_of
from .reachability import Reachability
from .robot import TrafficRobot

if TYPE_CHECKING:
    from numpy.typing import NDArray

_AT_VERTEX = 3  # counts for more than both ends of an edge


class LaneChoice:
    def __init__(self, lanes: Lanes, reachability: Reachability) -> None:
        self._lanes, self._reachability = lanes, reachability

    def under(self, robot: TrafficRobot, now: float) -> list[NDArray[np.intp]]:
        """The arcs of each lane that it may be on, the likeliest first.

        There is none if it has been pushed a little off its own lane, even onto another.
        """
        lanes, seen = self._lanes, robot.seen
        assert seen
        found = self._apart(robot)
        if len(own := self._own_arcs(robot)):
            found = [arcs for arcs in found if np.isin(arcs, own).any()]
        if len(found) < 2:
            return found
        facing = cmath.rect(1, seen.yaw)

        def doubt(arcs: NDArray[np.intp]) -> tuple[bool, float]:
            tails, heads = lanes.points[lanes.arcs[arcs]].T
            turn = abs(np.angle((heads - tails) / facing)).min()
            return not self._lead_to_work(robot, lanes.arcs[arcs, 1], now).any(), float(turn)

        return sorted(found, key=doubt)

    def preferred(
        self, robot: TrafficRobot, ends: NDArray[np.int32], now: float
    ) -> NDArray[np.int32]:
        """For a robot beside the lanes: the `ends` that lead to its own, or else to its stop."""
        chosen = np.zeros(len(ends), dtype=bool)
        for own in self._lanes.arcs[self._own_arcs(robot), 1].tolist():
            chosen |= self._reachability.of(robot).lead(ends, own)
        if chosen.any():
            return ends[chosen]
        chosen = self._lead_to_work(robot, ends, now)
        return ends[chosen] if chosen.any() else ends

    def way_to(self, robot: TrafficRobot, vertex: int) -> LastWay:
        """Of a robot that drives straight to this vertex."""
        lanes, point = self._lanes, complex(self._lanes.points[vertex])
        names: Iterable[str] = [lanes.name(vertex)]
        if not lanes.name(vertex):
            arcs = lanes.near(shape_of([point]), TOUCHING)[0]
            names = self._names(arcs[(lanes.arcs[arcs] == vertex).any(axis=1)])
        return LastWay(frozenset(names), (robot.position, point))

    def other_way(self, robot: TrafficRobot, goals: Iterable[int]) -> LastWay | None:
        """Another lane under the robot, which leads to a goal to which its present one does not."""
        ways = self._reachability.of(robot)
        for goal in goals:
            if not ways.lead([robot.vertex], goal)[0]:
                for arcs in self._apart(robot):
                    if ways.lead(self._lanes.arcs[arcs, 1], goal).any():
                        return LastWay(self._names(arcs), (robot.position,))
        return None

    def _apart(self, robot: TrafficRobot) -> list[NDArray[np.intp]]:
        """The arcs under the robot. Those of one edge, or that join under it, are one lane."""
        lanes, here, tolerance = self._lanes, robot.position, robot.link.tolerance
        found: list[tuple[set[Hashable], list[int]]] = []
        for arc in lanes.near(shape_of([here]), tolerance)[0].tolist():
            ends = lanes.arcs[arc].tolist()
            keys: set[Hashable] = {
                frozenset(ends if lanes.whole else lanes.edge_names(arc) or ends)
            }
            keys.update(end for end in ends if abs(lanes.points[end] - here) <= tolerance)
            arcs = [arc]
            for joined in [each for each in found if each[0] & keys]:
                found.remove(joined)
                keys, arcs = keys | joined[0], joined[1] + arcs
            found.append((keys, arcs))
        return [np.array(arcs) for _, arcs in found]

    def _own_arcs(self, robot: TrafficRobot) -> NDArray[np.intp]:
        """Those near the robot that agree best with its last way."""
        lanes, here = self._lanes, robot.position
        names = robot.record.last_way.names_at(here, robot.radius, lanes.roadmap)
        arcs = lanes.near(shape_of([here]), robot.radius)[0]
        at = set(robot.record.last_way.vertices_at(here, robot.link.tolerance, lanes.roadmap))
        scores = np.array(
            [
                _AT_VERTEX if (ends := names.intersection(edge or ())) & at else len(ends)
                for edge in map(lanes.edge_names, arcs.tolist())
            ]
        )
        return arcs[scores >= scores.max(initial=1)]

    def _names(self, arcs: NDArray[np.intp]) -> frozenset[str]:
        return frozenset(name for arc in arcs for name in self._lanes.edge_names(arc) or ())

    def _lead_to_work(
        self, robot: TrafficRobot, vertices: NDArray[np.int32], now: float
    ) -> NDArray[np.bool_]:
        if not (pending := next(robot.agenda.stops(now), None)):
            return np.ones(len(vertices), dtype=bool)
        goal = self._lanes.vertex_of(pending.stop.goal)
        return self._reachability.of(robot).lead(vertices, goal)
