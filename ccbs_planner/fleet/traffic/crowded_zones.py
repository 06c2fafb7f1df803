"""Finds the zones that hold more than one robot, as after people have put robots down there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from .lanes import Lanes
from .robot import Phase, TrafficRobot


def crowded_zones(robots: Iterable[TrafficRobot], lanes: Lanes) -> list[int]:
    """Their indices. Only robots that the search moves count: any other shuts its zone anyway."""
    at_vertex: dict[int, set[str]] = defaultdict(set)
    on_arc: dict[int, set[str]] = defaultdict(set)
    for robot in robots:
        if robot.phase is Phase.PLANNED and robot.claim:
            at_vertex[robot.vertex].add(robot.name)
            for move in robot.claim.moves:
                on_arc[move.arc].add(robot.name)
    crowded = []
    for index, zone in enumerate(lanes.zones):
        inside = {name for each in zone.vertices.tolist() for name in at_vertex.get(each, ())}
        inside |= {name for each in zone.arcs.tolist() for name in on_arc.get(each, ())}
        if len(inside) > 1:
            crowded.append(index)
    return crowded
