"""Longitude and latitude: telling them from metres, and projecting them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..model.errors import within
from ..model.roadmap import Point, Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray

_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # of WGS 84
_GEOGRAPHIC = re.compile(
    r"^\W*(geogc(rs|s)\[|(wgs.?84|degrees?|4326)\W*$)|crs.?84|proj=(longlat|latlong)"
    r"|epsg:+(4326|4258|4269|4283|4490|4612|4617|4674|4979|6668|7844)\b",
    re.IGNORECASE,
)


def is_geographic(crs: str) -> bool:
    """Whether a coordinate reference system, by code, PROJ string or WKT, is in degrees."""
    return bool(_GEOGRAPHIC.search(crs[:500]))


def look_like_degrees(roadmap: Roadmap) -> bool:
    """In metres, it would be a site under half a metre across, far from its own origin."""
    positions = roadmap.positions
    extent, furthest = np.ptp(positions, axis=0).max(), np.abs(positions).max()
    if not (0 < extent < 0.5 and 10 * extent < furthest <= 180 and len(roadmap.arcs)):
        return False
    tails, heads = positions[roadmap.arcs.T]
    return bool(np.median(np.hypot(*(heads - tails).T)) < 0.05)


def check_degrees(longitude: float, latitude: float) -> None:
    within(longitude, -180, 360, "the longitude, in degrees,")
    within(latitude, -90, 90, "the latitude, in degrees,")


def to_metres(degrees: Sequence[Point]) -> NDArray[np.float64]:
    """East and north of the first point, on the plane that touches the Earth there."""
    longitude, latitude = np.radians(degrees).T
    sin, cos, turned = np.sin(latitude), np.cos(latitude), longitude - longitude[0]
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin**2)
    outward, east = normal * cos * np.cos(turned), normal * cos * np.sin(turned)
    north = normal * (1 - _ECCENTRICITY_SQUARED) * sin * cos[0] - outward * sin[0]
    return np.column_stack([east, north - north[0]]).round(6)
