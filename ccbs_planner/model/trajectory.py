"""Where one robot is at every time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .errors import InputError, check_name, located, within
from .limits import MAX_COORDINATE, MAX_TIME, RADIUS_RANGE


class Waypoint(NamedTuple):
    t: float
    x: float
    y: float
    vertex: str = ""


@dataclass(frozen=True)
class Trajectory:
    """A disk that moves evenly between waypoints, from t = 0, and stays at the last one."""

    name: str
    radius: float
    waypoints: Sequence[Waypoint]
    speed: float = 1.0

    @property
    def arrival(self) -> float:
        """The time from which it stands still for good."""
        for after, before in pairwise(reversed(self.waypoints)):
            if (after.x, after.y) != (before.x, before.y):
                return after.t
        return 0.0


def check_motion(trajectory: Trajectory) -> None:
    """Raises InputError unless a disk could move like that."""
    check_name(trajectory.name, "a moving robot's name")
    with located(f"moving robot {trajectory.name!r}"):
        within(trajectory.radius, *RADIUS_RANGE, "the radius")
        if len(trajectory.waypoints) == 0:
            raise InputError("it has no waypoints")
        try:
            t, x, y = np.array([(w.t, w.x, w.y) for w in trajectory.waypoints], dtype=float).T
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise InputError("each waypoint must be a Waypoint of three numbers") from None
        with np.errstate(invalid="ignore", over="ignore"):
            durations = np.diff(t, prepend=0)
            lengths = np.hypot(np.diff(x, prepend=x[0]), np.diff(y, prepend=y[0]))
        for right, rule in (
            (np.abs(t) <= MAX_TIME, f"its time must be finite, and at most {MAX_TIME:g} s"),
            (
                np.maximum(np.abs(x), np.abs(y)) <= MAX_COORDINATE,
                f"its position must be finite, and within {MAX_COORDINATE:g} m",
            ),
            (t[:1] == 0, "the first time must be 0"),
            (durations >= 0, "it is earlier than the one before"),
            ((durations > 0) | (lengths <= 1e-9), "it has the time of the one before, elsewhere"),
        ):
            if not right.all():
                raise InputError(f"waypoint {right.argmin() + 1}: {rule}")
