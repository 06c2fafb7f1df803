"""Points and polygons, in metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

Point = tuple[float, float]


@dataclass(frozen=True)
class Obstacle:
    """A polygon that robots keep out of."""

    outline: Sequence[Point]
    holes: Sequence[Sequence[Point]] = ()
