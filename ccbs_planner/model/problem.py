"""A request to plan: a roadmap, robots, and what they must keep clear of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .closures import Closures as Closures
from .errors import InputError, at_most, non_negative
from .limits import MAX_MOVING_WAYPOINTS, MAX_ROBOTS
from .placement import place_robots
from .roadmap import Roadmap
from .robot import MOTION_FIELDS as MOTION_FIELDS
from .robot import Place as Place
from .robot import Robot as Robot
from .trajectory import Trajectory, check_motion

JOIN_DISTANCE = 2.0  # metres


def check_one_level(roadmap: Roadmap) -> None:
    """One plan knows no lifts, so it could be neither complete nor optimal."""
    if roadmap.building.has_storeys:
        raise InputError(
            "one plan can't span several levels, since it knows no lifts: choose a level with the "
            f"`level` option (it has {roadmap.building.listed()}), or run the robots as a fleet, "
            "as `ccbs operate` does"
        )


class Problem:
    """Robots on a roadmap. `moving` are trajectories under way, which can't be changed.

    A start or goal off the roadmap is joined to it by a straight connector of at most
    `join_distance`, and `roadmap` is then a copy with those. A parked robot may stand anywhere.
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
        check_one_level(roadmap)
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
