"""Where a robot may be while it is an obstacle."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import shapely

from .lanes import shape_of


@dataclass(frozen=True)
class Footprint:
    """Lines on which the robot's centre may be. Each is a tuple of points.

    own: where it stands, or the connector that it drives.
    given: what it held when it was told to stop, until it has.
    inherited: what it may drive on an order from before a restart.
    wanted: the connector that it needs others to clear. It is not on it.
    """

    own: tuple[complex, ...]
    given: tuple[complex, ...] = ()
    inherited: tuple[complex, ...] = ()
    wanted: tuple[complex, ...] = ()

    @cached_property
    def occupied(self) -> shapely.Geometry:
        return _union(self.own, self.given, self.inherited)

    @property
    def kept_clear(self) -> shapely.Geometry:
        return _union(self.own, self.given, self.inherited, self.wanted)

    @cached_property
    def reach(self) -> float:
        """How far what it occupies extends from its first point."""
        return max(abs(point - self.own[0]) for point in (*self.own, *self.given, *self.inherited))


def _union(*lines: tuple[complex, ...]) -> shapely.Geometry:
    shapes = [shape_of(line) for line in lines if line]
    return shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(shapes)
