"""A request to plan: a roadmap, robots, and what they must keep clear of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .errors import (
    InputError,
    at_most,
    check_name,
    checked_point,
    located,
    non_negative,
    shown,
    within,
)
from .limits import MAX_MOVING_WAYPOINTS, MAX_ROBOTS, MAX_TIME, RADIUS_RANGE, SPEED_RANGE
from .placement import place_robots
from .roadmap import Point, Roadmap
from .trajectory import Trajectory, check_motion
from .vehicle import LIMITS, Vehicle, ideal_vehicle

if TYPE_CHECKING:
    from numpy.typing import NDArray

Place = str | Point
JOIN_DISTANCE = 2.0  # metres
MOTION_FIELDS = ("drive", *LIMITS, "heading", "goal_heading")


@dataclass(frozen=True)
class Closures:
    """Vertices that may not be entered, and edges that may not be driven in either direction."""

    vertices: Sequence[str] = ()
    edges: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        if isinstance(self.vertices, str):
            raise InputError(f"closed vertices must be a list of names, not {self.vertices!r}")
        object.__setattr__(self, "vertices", tuple(self.vertices))
        edges = tuple(self.edges)
        for edge in edges:
            if not isinstance(edge, (tuple, list)) or len(edge) != 2:
                raise InputError(f"a closed edge must be two vertex names, not {shown(edge)}")
        object.__setattr__(self, "edges", tuple(map(tuple, edges)))

    def __bool__(self) -> bool:
        return bool(self.vertices or self.edges)

    def arcs(self, roadmap: Roadmap) -> NDArray[np.intp]:
        """The rows of `roadmap.arcs` that are closed."""
        if not self:
            return np.empty(0, dtype=np.intp)
        count = len(roadmap.names)
        tails, heads = roadmap.arcs.T
        marked = np.zeros(count, dtype=bool)
        marked[[roadmap.index(name) for name in self.vertices]] = True
        closed = marked[heads]
        if self.edges:
            ends = np.array([[roadmap.index(name) for name in edge] for edge in self.edges])
            marked[ends] = True
            rows = np.flatnonzero(marked[tails] & marked[heads])
            present, wanted = (
                pairs.min(axis=1).astype(np.int64) * count + pairs.max(axis=1)
                for pairs in (roadmap.arcs[rows], ends)
            )
            for row in np.flatnonzero(~np.isin(wanted, present))[:1]:
                start, end = self.edges[row]
                raise InputError(f"no edge joins {start!r} and {end!r}")
            closed[rows[np.isin(present, wanted)]] = True
        return np.flatnonzero(closed)


@dataclass(frozen=True)
class Robot:
    """A disk with a task. `start` and `goal` are a vertex's name or a position.

    With `goal=None` it is parked: it never moves, and the others are planned around it.
    It stands at its start until `start_time`. `closed` holds for this robot alone.

    If it states any of the fields from `drive` on, it is timed: it is planned with ramps and turns,
    and a limit that it leaves out is that of a `Vehicle`. `heading` is its yaw at the start; left
    out, it faces along its first edge. `goal_heading` is the yaw to which it turns at its goal.
    """

    name: str
    start: Place
    goal: Place | None
    radius: float
    speed: float = 1.0
    start_time: float = 0.0
    closed: Closures = Closures()
    drive: str | None = None
    acceleration: float | None = None
    turn_rate: float | None = None
    turn_acceleration: float | None = None
    heading: float | None = None
    goal_heading: float | None = None

    def __post_init__(self) -> None:
        check_name(self.name, "a robot's name")
        with located(f"robot {self.name!r}"):
            checked = {
                "start": _checked_place(self.start, "the start"),
                "goal": None if self.goal is None else _checked_place(self.goal, "the goal"),
                "radius": within(self.radius, *RADIUS_RANGE, "the radius"),
                "speed": within(self.speed, *SPEED_RANGE, "the speed"),
                "start_time": within(self.start_time, 0, MAX_TIME, "the start time"),
            }
            for field in ("heading", "goal_heading"):
                if (yaw := getattr(self, field)) is not None:
                    checked[field] = within(yaw, -1e3, 1e3, f"the {field.replace('_', ' ')}")
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        if self.timed:
            _ = self.vehicle  # Checks the limits.

    @property
    def timed(self) -> bool:
        """Whether it states a drive, a limit or a heading."""
        return any(getattr(self, field) is not None for field in MOTION_FIELDS)

    @property
    def vehicle(self) -> Vehicle:
        """Its size and limits. Unless it is timed, it has no limit but its speed."""
        if not self.timed:
            return ideal_vehicle(self.name, self.radius, self.speed)
        return self.vehicle_with({})

    def vehicle_with(self, limits: Mapping[str, Any]) -> Vehicle:
        """As it is driven. `limits` hold where it states none, and after them Vehicle's own."""
        stated = {key: v for key in ("drive", *LIMITS) if (v := getattr(self, key)) is not None}
        return Vehicle(self.name, self.radius, self.speed, **{**limits, **stated})


def _checked_place(place: Place, what: str) -> Place:
    return place if isinstance(place, str) else checked_point(place, what)


class Problem:
    """Robots on a roadmap. `moving` are trajectories under way, which can't be changed.

    A start or goal off the roadmap is joined to it by a straight leg of at most `join_distance`,
    and `roadmap` is then a copy with those legs. A parked robot may stand anywhere.
    `starts` and `goals` are each robot's vertex in `roadmap`; a parked robot's are the same.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        robots: Sequence[Robot],
        *,
        moving: Sequence[Trajectory] = (),
        closed: Closures = Closures(),
        join_distance: float = JOIN_DISTANCE,
    ) -> None:
        self.robots = tuple(robots)
        self.moving = tuple(moving)
        self.closed = closed
        at_most(len(self.robots) + len(self.moving), MAX_ROBOTS, "robots")
        waypoints = sum(len(trajectory.waypoints) for trajectory in self.moving)
        at_most(waypoints, MAX_MOVING_WAYPOINTS, "waypoints of moving robots")
        for trajectory in self.moving:
            check_motion(trajectory)
        names = [robot.name for robot in self.robots] + [other.name for other in self.moving]
        for name, count in Counter(names).most_common(1):
            if count > 1:
                raise InputError(f"robot {name!r} is named twice")
        self.roadmap, self.starts, self.goals = place_robots(
            roadmap, self.robots, closed, non_negative(join_distance, "the join distance")
        )

    def __repr__(self) -> str:
        return f"<Problem of {len(self.robots)} robots on {self.roadmap!r}>"
