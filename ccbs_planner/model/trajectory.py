"""Where one robot is at every time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, repeat
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, check_name, located, within
from .limits import MAX_COORDINATE, MAX_TIME, RADIUS_RANGE
from .vehicle import Vehicle


class _WaypointTuple(NamedTuple):
    t: float
    x: float
    y: float
    vertex: str = ""


class Waypoint(_WaypointTuple):
    """Where a robot is at one time. It unpacks and compares as `(t, x, y, vertex)`.

    For a robot that states its limits it also has `yaw`, `speed` and `yaw_rate`, which are
    otherwise None. The yaw is not wrapped: from one waypoint to the next it changes by the turn.
    """

    yaw: float | None = None
    speed: float | None = None
    yaw_rate: float | None = None

    def __new__(
        cls,
        t: float,
        x: float,
        y: float,
        vertex: str = "",
        yaw: float | None = None,
        speed: float | None = None,
        yaw_rate: float | None = None,
    ) -> Waypoint:
        self = tuple.__new__(cls, (t, x, y, vertex))
        if yaw is not None or speed is not None or yaw_rate is not None:
            self.yaw, self.speed, self.yaw_rate = yaw, speed, yaw_rate
        return self

    def _replace(self, /, **changes: Any) -> Waypoint:
        t, x, y, vertex = self
        motion = {"yaw": self.yaw, "speed": self.speed, "yaw_rate": self.yaw_rate}
        return Waypoint(**{"t": t, "x": x, "y": y, "vertex": vertex, **motion, **changes})


@dataclass(frozen=True, eq=False)
class PackedWaypoints:
    """Waypoints as arrays. A large plan has a million, and objects for them would take seconds."""

    numbers: NDArray[np.float64]  # rows of t, x and y; if timed, also yaw, speed and yaw rate
    vertices: NDArray[np.intp]  # into `names`; -1 between vertices
    names: Sequence[str]

    def unpacked(self) -> tuple[Waypoint, ...]:
        t, x, y, *motion = self.numbers.tolist()
        names = [self.names[vertex] if vertex >= 0 else "" for vertex in self.vertices.tolist()]
        # Three times as fast as calling Waypoint.
        waypoints = tuple(map(tuple.__new__, repeat(Waypoint), zip(t, x, y, names, strict=True)))
        if motion:
            for each, yaw, speed, yaw_rate in zip(waypoints, *motion, strict=True):
                each.yaw, each.speed, each.yaw_rate = yaw, speed, yaw_rate
        return waypoints

    def arrival(self) -> float:
        poses = self.numbers[1:4]
        for after in range(len(self.vertices) - 1, 0, -1):
            if poses[:, after].tolist() != poses[:, after - 1].tolist():
                return float(self.numbers[0, after])
        return 0.0


class _UnpackedOnFirstUse:
    """Python asks this only for the waypoints of a trajectory that holds none yet."""

    def __get__(self, trajectory: Trajectory | None, owner: type) -> tuple[Waypoint, ...]:
        if trajectory is None or (packed := packed_waypoints(trajectory)) is None:
            raise AttributeError("waypoints")  # So the field has no default.
        waypoints = vars(trajectory)["waypoints"] = packed.unpacked()
        return waypoints


@dataclass(frozen=True)
class Trajectory:
    """A disk that moves evenly between waypoints, from t = 0, and stays at the last one.

    `vehicle` has the limits for which it was timed, or is None for a plan at constant speed. If it
    was timed, the true motion has ramps, and is within 1 cm of the even one.
    """

    name: str
    radius: float
    waypoints: Sequence[Waypoint] = cast("Sequence[Waypoint]", _UnpackedOnFirstUse())
    speed: float = 1.0
    vehicle: Vehicle | None = None

    @property
    def arrival(self) -> float:
        """The time from which it stands still for good."""
        if "waypoints" not in vars(self) and (packed := packed_waypoints(self)):
            return packed.arrival()
        for after, before in pairwise(reversed(self.waypoints)):
            if (after.x, after.y, after.yaw) != (before.x, before.y, before.yaw):
                return after.t
        return 0.0


def packed_trajectory(
    name: str, radius: float, packed: PackedWaypoints, speed: float, vehicle: Vehicle | None
) -> Trajectory:
    """One like any other, but that its tuple of waypoints is made when it is first read."""
    trajectory = Trajectory(name, radius, (), speed, vehicle)
    del vars(trajectory)["waypoints"]
    vars(trajectory)["_packed"] = packed
    return trajectory


def packed_waypoints(trajectory: Trajectory) -> PackedWaypoints | None:
    """Those that it was made of, if any."""
    return vars(trajectory).get("_packed")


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
