"""Tells a map that was probably drawn in another unit than metres."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..model.roadmap import Roadmap

_LONG_EDGE, _WIDE_FLOOR = 200.0, 500.0  # metres
_SAMPLE = 10_000  # arcs


def doubt_of_roadmap(roadmap: Roadmap) -> str:
    return doubt_of_edges(roadmap.positions[roadmap.arcs[:: len(roadmap.arcs) // _SAMPLE + 1]])


def doubt_of_edges(ends: ArrayLike) -> str:
    """`ends` holds each edge's two positions. Like the others, it is empty if all looks well."""
    points = np.reshape(ends, (-1, 2, 2))
    lengths = np.sort(np.hypot(*(points[:, 1] - points[:, 0]).T))
    if not len(lengths) or (median := lengths[len(lengths) // 2]) <= _LONG_EDGE:
        return ""
    return _doubt(f"a typical edge is {median:,.0f} m long", median >= 2000)


def doubt_of_floor(width: float, height: float) -> str:
    if max(width, height) <= _WIDE_FLOOR:
        return ""
    return _doubt(f"the map is {width:,.0f} by {height:,.0f} m", max(width, height) >= 20_000)


def _doubt(fact: str, too_large_for_centimetres: bool) -> str:
    if too_large_for_centimetres:
        return f"{fact}; if the map is in millimetres, divide its lengths by 1,000"
    return f"{fact}; if the map is in millimetres or centimetres, convert its lengths to metres"
