"""Which level a robot is on. Its link has that level's own coordinates, and traffic the plane's."""

from __future__ import annotations

from itertools import takewhile

from ..model.building import RIM, Level
from ..model.errors import shown
from ..model.levels import level_of, point_of
from ..model.roadmap import Roadmap
from .link import Observation, Route, RouteNode

_IN_THE_CABIN = 1.0  # metres from its vertex


class Whereabouts:
    """For a roadmap of several levels.

    level: whose map the robot uses, or None if that is not known. `why_unknown` then says so.
    bound_for: the cabin that a lift is taking it to. To traffic, it stands there already.
    """

    def __init__(self, roadmap: Roadmap, first_level: str, start: str) -> None:
        self._roadmap = roadmap
        self._first = first_level or (level_of(start, roadmap).name if start in roadmap else "")
        self.level: Level | None = None
        self.why_unknown = self.bound_for = ""

    def find(self, name: str) -> None:
        """`name` is the level that the link or the fleet knows of, if either does."""
        building, name = self._roadmap.building, name or self._first
        if name in building.numbers:
            self.level, self.why_unknown = building.level(name), ""
        elif name:
            self.why_unknown = f"it is on the level {shown(name)}, which the roadmap lacks"
        else:
            self.why_unknown = "its level is not known: state its `level`, or have it report one"

    def in_plane(self, seen: Observation) -> Observation:
        assert self.level
        if self.bound_for:
            cabin = point_of(self.bound_for, self._roadmap)
            return seen._replace(x=cabin.real, y=cabin.imag, holds=())
        offset = self.level.offset
        here = self.level.nearest(point := complex(seen.x, seen.y) + offset)
        fault = seen.fault or self.why_unknown
        if here != point and not fault:
            fault = f"it is over {RIM:g} m outside the map of level {self.level.name!r}"
        holds = [(x + offset.real, y + offset.imag) for x, y in seen.holds]
        return seen._replace(x=here.real, y=here.imag, fault=fault, holds=holds)

    def own_route(self, route: Route) -> Route:
        level = self.level
        assert level

        def own(node: RouteNode) -> RouteNode:
            x, y = level.own(complex(node.x, node.y))
            return node._replace(x=x, y=y, level=level.name)

        def is_here(node: RouteNode) -> bool:
            return level.nearest(point := complex(node.x, node.y)) == point

        def horizon() -> list[RouteNode]:
            return list(map(own, takewhile(is_here, route.horizon())))

        return Route(tuple(map(own, route.nodes)), horizon, route.visit)

    def destination(self) -> RouteNode:
        """The cabin that it is bound for, as its link is told of it."""
        level = level_of(self.bound_for, self._roadmap)
        own = level.own(point_of(self.bound_for, self._roadmap))
        return RouteNode(-1, *own, self.bound_for, level=level.name)

    def is_at_destination(self, own: Observation) -> bool:
        cabin = self.destination()
        return abs(complex(own.x - cabin.x, own.y - cabin.y)) <= _IN_THE_CABIN
