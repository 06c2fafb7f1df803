"""Which lane a robot was last known to be on. Where lanes cross or meet, its pose doesn't tell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import shapely

from ..model.roadmap import Roadmap
from .link import RouteNode


class LastWay(NamedTuple):
    """The `names` of its vertex, or of the ends of its lanes, so that it outlasts a roadmap.

    It holds while the robot is near the line through `points`, or else near one of those vertices.
    """

    names: frozenset[str] = frozenset()
    points: tuple[complex, ...] = ()

    def names_at(self, position: complex, reach: float, roadmap: Roadmap) -> frozenset[str]:
        """Empty if the robot has been carried away since."""
        if not self.points:
            return frozenset(self.vertices_at(position, reach, roadmap))
        line = shapely.LineString([(at.real, at.imag) for at in (self.points[0], *self.points)])
        is_near = line.distance(shapely.Point(position.real, position.imag)) <= reach
        return self.names if is_near else frozenset()

    def vertices_at(self, position: complex, reach: float, roadmap: Roadmap) -> list[str]:
        return sorted(
            name
            for name in self.names
            if name in roadmap
            and abs(complex(*roadmap.positions[roadmap.index(name)]) - position) <= reach
        )

    def after(self, nodes: Sequence[RouteNode]) -> LastWay:
        """Once the robot has been given these. A route that follows no lane tells nothing new."""
        names = frozenset(name for node in nodes for name in node.lane or ())
        return LastWay(names, tuple(complex(node.x, node.y) for node in nodes)) if names else self
