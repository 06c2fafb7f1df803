"""How a map becomes a roadmap."""

from __future__ import annotations

from dataclasses import dataclass

from ..model.errors import whole, within
from ..model.limits import RADIUS_RANGE

MAX_SAMPLES = 100_000


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """Each map takes the options that apply to it. None is the default.

    radius: of the smallest robot, for a roadmap built from free space. Default: 0.25 m, or
        less on a map under 5 m across.
    connectedness: k, for 2^k neighbours on a grid or lattice. Default: 3, and a lattice also
        gets centre lines and side lanes in its doors and corridors.
    spacing: of a lattice. Default: the radius, or up to twice that on a large map.
    samples: build a probabilistic roadmap of this many vertices, not a lattice.
    seed: of the probabilistic roadmap. Default: 0.
    level: take only this one of a building's levels. Default: all.
    unknown_is_free: drive through an occupancy map's unknown space. Default: no.
    vehicle_type: take only what a LIF layout opens to this type. Default: what it opens to any.
    """

    radius: float | None = None
    connectedness: int | None = None
    spacing: float | None = None
    samples: int | None = None
    seed: int | None = None
    level: str | None = None
    unknown_is_free: bool | None = None
    vehicle_type: str | None = None

    def __post_init__(self) -> None:
        for name in ("radius", "spacing"):
            if (value := getattr(self, name)) is not None:
                within(value, *RADIUS_RANGE, f"the {name}")
        for name, least, most in (
            ("connectedness", 2, 5),
            ("samples", 1, MAX_SAMPLES),
            ("seed", 0, 2**63 - 1),
        ):
            if (value := getattr(self, name)) is not None:
                whole(value, least, most, f"the {name}")
