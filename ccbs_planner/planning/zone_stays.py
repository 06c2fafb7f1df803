"""When trajectories are in zones, and whether they keep to them.

They do if no robot enters a zone while another is in it. So robots that begin in one zone together
may leave it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model.tracks import Tracks
from ..model.trajectory import Trajectory
from .zone_areas import ZoneAreas

_UNBROKEN = 1e-9  # seconds


class Stay(NamedTuple):
    """One robot's unbroken stay in a zone. Stays sort by zone, and then in the order of passing."""

    zone: int
    entered: bool  # false if the robot is there from the start
    enters: float
    leaves: float  # infinite if it never does
    robot: int
    begin: float  # metres along its path
    end: float


def stays_in(areas: ZoneAreas, trajectories: Sequence[Trajectory]) -> list[Stay]:
    """Sorted."""
    legs = Tracks(trajectories)
    points, lengths = legs.x + 1j * legs.y, np.hypot(legs.dx, legs.dy)
    driven = np.cumsum(lengths) - lengths
    driven -= driven[legs.first][legs.robot]
    stays: list[Stay] = []
    latest: dict[tuple[int, int], int] = {}
    for leg, zone, begin, end in areas.spans(points, points[legs.following]):
        robot, time, until = int(legs.robot[leg]), float(legs.t[leg]), float(legs.until[leg])
        along, length = float(driven[leg]), float(lengths[leg])
        enters = time + begin * (until - time) if begin > 0 else time
        leaves = time + end * (until - time) if end < 1 else until
        last = along + end * length if leaves < math.inf else math.inf
        row = latest.get((robot, zone))
        if row is not None and enters <= stays[row].leaves + _UNBROKEN:
            stays[row] = stays[row]._replace(leaves=leaves, end=last)
        else:
            latest[robot, zone] = len(stays)
            entered = begin > 0 or bool(leg != legs.first[robot])
            stays.append(Stay(zone, entered, enters, leaves, robot, along + begin * length, last))
    return sorted(stays)


def clashes(stays: Sequence[Stay]) -> Iterator[tuple[Stay, Stay]]:
    """Of sorted stays: one, and another that begins before it is over."""
    present: list[Stay] = []
    for stay in stays:
        present = [each for each in present if each.zone == stay.zone and each.leaves > stay.enters]
        if stay.entered:
            yield from ((each, stay) for each in present)
        present.append(stay)


def first_clash(areas: ZoneAreas, trajectories: Sequence[Trajectory]) -> str | None:
    """A sentence about two robots that share a zone, if any do."""
    for first, second in clashes(stays_in(areas, trajectories)):
        return (
            f"robot {trajectories[second.robot].name!r} enters zone {areas.names[first.zone]!r} at "
            f"t = {second.enters:g}, while {trajectories[first.robot].name!r} is in it"
        )
    return None
