"""New goals during a run: what the fleet is committed to, and the splice with the new plan.

The new plan begins at a time of the running one that no robot has reached. Up to then the running
plan stands, so the two together are one collision-free plan, however late any robot is.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.options import Options
from ..model.problem import Place, Problem, Robot
from ..model.roadmap import Roadmap
from ..model.tracks import Floats
from ..model.trajectory import Trajectory, Waypoint
from ..planning.zone_areas import ZoneAreas
from ..planning.zone_stays import clashes, stays_in
from ..verify.separation import separation
from .run import TOUCHING
from .settings import Tracking

_time = itemgetter(0)


@dataclass(frozen=True)
class Handover:
    """What to ask the planner: `robots` with new goals or parked, around those still `moving`.

    `margin` is the one to plan with: the tracking's, or less if robots already stand closer.
    """

    roadmap: Roadmap
    robots: tuple[Robot, ...]
    moving: tuple[Trajectory, ...]
    margin: float
    tracking: Tracking = Tracking()

    def options(self, base: Options = Options()) -> Options:
        """`base`, with the margin and the tracking to plan for."""
        tolerance, reaction_time = self.tracking.tolerance, self.tracking.reaction_time
        return replace(base, margin=self.margin, tolerance=tolerance, reaction_time=reaction_time)

    def problem(self) -> Problem:
        return Problem(self.roadmap, self.robots, moving=self.moving)


class Commitment:
    """The running plan, with each robot in `earliest` stopped at a waypoint from that time on.

    The new plan begins at `time`, which is `not_before` or later. A robot stops only where it is
    `margin` out of everybody's way until then, and in none of the `zones` that another has yet to
    enter; at worst, that is its goal.
    """

    def __init__(
        self,
        trajectories: Sequence[Trajectory],
        earliest: Mapping[int, float],
        not_before: float,
        margin: float,
        zones: ZoneAreas | None = None,
    ) -> None:
        stops = {i: _next_waypoint(trajectories[i], time) for i, time in earliest.items()}
        while True:
            self.trajectories = [
                replace(each, waypoints=each.waypoints[: stops[i] + 1]) if i in stops else each
                for i, each in enumerate(trajectories)
            ]
            ends = {i: trajectories[i].waypoints[stop].t for i, stop in stops.items()}
            self.time = max([not_before, *ends.values()])
            early = {i for i in stops if stops[i] + 1 < len(trajectories[i].waypoints)}
            in_the_way = self._in_the_way({i: ends[i] for i in early}, margin)
            if zones and early:
                stays = stays_in(zones, self.trajectories)
                in_the_way |= early & {first.robot for first, _ in clashes(stays)}
            if not in_the_way:
                break
            for i in in_the_way:
                stops[i] = _next_stop(trajectories[i], stops[i] + 1)
        self.replanned = frozenset(stops)

    def _in_the_way(self, stopped: Mapping[int, float], margin: float) -> set[int]:
        if not stopped:
            return set()
        kept = [until(each, self.time) for each in self.trajectories]
        _, approaches = separation(kept, len(self.trajectories), margin - TOUCHING)
        pairs = ([i for i in (each.first, each.second) if i in stopped] for each in approaches)
        return {min(pair, key=stopped.__getitem__) for pair in pairs if pair}

    def request(self, roadmap: Roadmap, goals: Mapping[str, Place], tracking: Tracking) -> Handover:
        robots, moving = [], []
        rests = [since(each, self.time) for each in self.trajectories]
        for each, rest in zip(self.trajectories, rests, strict=True):
            if each.name in goals or rest.arrival == 0:
                start = place_of(rest.waypoints[0], roadmap)
                robots.append(
                    Robot(each.name, start, goals.get(each.name), each.radius, each.speed)
                )
            else:
                moving.append(rest)
        margin = min(
            _margin_left([until(each, 0.0) for each in rests], tracking),
            _margin_left([each for each in rests if each.name not in goals], tracking),
        )
        return Handover(roadmap, tuple(robots), tuple(moving), margin, tracking)

    def spliced(self, planned: Mapping[str, Trajectory]) -> list[Trajectory]:
        """The committed trajectories, with the replanned robots going on as `planned`."""
        trajectories = list(self.trajectories)
        for i in sorted(self.replanned):
            old = trajectories[i]
            if old.name not in planned or not planned[old.name].waypoints:
                raise InputError(f"the new plan has no trajectory for robot {old.name!r}")
            new = [each._replace(t=each.t + self.time) for each in planned[old.name].waypoints]
            if (jump := math.dist(old.waypoints[-1][1:3], new[0][1:3])) > TOUCHING:
                raise InputError(
                    f"robot {old.name!r}: the new plan starts {jump:.3g} m from the handover"
                )
            before = [each for each in old.waypoints if each.t < self.time]
            if len(before) == 1 == len(old.waypoints):  # It has stood, and may have had no yaw.
                before = [new[0]._replace(t=0.0)]
            trajectories[i] = replace(old, waypoints=(*before, *new))
        return trajectories


def _margin_left(fixed: Sequence[Trajectory], tracking: Tracking) -> float:
    """The most that a plan can have which includes these trajectories."""
    needed = 2 * tracking.tolerance
    clearance, too_close = separation(fixed, len(fixed), needed - TOUCHING)
    for each in too_close[:1]:
        raise InputError(
            f"robots {fixed[each.first].name!r} and {fixed[each.second].name!r} are "
            f"{max(each.clearance, 0):.3f} m apart; move them to {tracking.margin:g} m"
        )
    return min(max(clearance, needed), tracking.margin)


def place_of(waypoint: Waypoint, roadmap: Roadmap) -> Place:
    """Its vertex if the roadmap has it there, else its position."""
    position = (waypoint.x, waypoint.y)
    try:
        vertex = roadmap.positions[roadmap.index(waypoint.vertex)]
    except InputError:
        return position
    return waypoint.vertex if math.dist(vertex, position) <= TOUCHING else position


def snapped(standing: Trajectory, roadmap: Roadmap, reach: float) -> Trajectory:
    """A robot that stands within `reach` of a vertex, put on that vertex."""
    distances = np.hypot(*(roadmap.positions - standing.waypoints[0][1:3]).T)
    if distances.min(initial=np.inf) > reach:
        return standing
    row = int(distances.argmin())
    x, y = roadmap.positions[row].tolist()
    return replace(standing, waypoints=(Waypoint(0.0, x, y, roadmap.names[row]),))


def waypoint_at(trajectory: Trajectory, time: float) -> Waypoint:
    waypoints = trajectory.waypoints
    row = max(bisect_right(waypoints, time, key=_time) - 1, 0)
    before, after = waypoints[row], waypoints[min(row + 1, len(waypoints) - 1)]
    if not before.t < time < after.t:
        return before._replace(t=time)
    share = (time - before.t) / (after.t - before.t)

    def between(field: str) -> Any:
        first, last = getattr(before, field), getattr(after, field)
        return None if first is None or last is None else first + share * (last - first)

    vertex = before.vertex if before[1:3] == after[1:3] else ""
    motion = map(between, ("yaw", "speed", "yaw_rate"))
    return Waypoint(time, between("x"), between("y"), vertex, *motion)


def ahead_of(trajectory: Trajectory, time: float) -> list[Waypoint]:
    """The waypoints from `time` on."""
    later = trajectory.waypoints[bisect_right(trajectory.waypoints, time + 1e-9, key=_time) :]
    return [waypoint_at(trajectory, time + 1e-9)._replace(t=time), *later]


def since(trajectory: Trajectory, time: float) -> Trajectory:
    """What is left at `time`, which becomes t = 0."""
    left = ahead_of(trajectory, time)
    waypoints = tuple(each._replace(t=each.t - time) for each in left)
    # A cut through a ramp lies on the even move, and so not quite within the limits.
    return replace(trajectory, waypoints=waypoints, vehicle=None)


def without_history(
    trajectories: Sequence[Trajectory],
    times: Floats,
    earliest: float,
    clearance: float,
    zones: ZoneAreas | None = None,
) -> tuple[list[Trajectory], Floats]:
    """Each robot stands where it is at its own time until then. Also gives those times.

    The dependencies have kept it clear of all that the others have yet to drive before it. Where
    that leaves less than the plan's `clearance`, or breaks the `zones`, some history is kept, back
    to `earliest` at most.
    """
    back = np.zeros(len(times))
    while True:
        cuts = np.maximum(times - back, earliest)
        rests = [ahead_of(*each) for each in zip(trajectories, cuts.tolist(), strict=True)]
        shortened = [
            replace(each, waypoints=(rest[0]._replace(t=0.0), *rest))
            for each, rest in zip(trajectories, rests, strict=True)
        ]
        left = [since(each, earliest) for each in shortened]
        _, too_close = separation(left, len(left), clearance - TOUCHING / 10)
        rows = [
            row
            for each in too_close
            for row in (each.first, each.second)
            if each.time <= cuts[row] - earliest > 0
        ]
        if zones:
            shared = clashes(stays_in(zones, left))
            rows += [
                each.robot for each, _ in shared if not each.entered and cuts[each.robot] > earliest
            ]
        if not rows:
            return shortened, cuts
        back[rows] = 2 * back[rows] + 0.2


def last_heading(trajectory: Trajectory) -> float | None:
    """The direction of its last move, if it has one."""
    for after, before in pairwise(reversed(trajectory.waypoints)):
        if math.dist(before[1:3], after[1:3]) > TOUCHING:
            return math.atan2(after.y - before.y, after.x - before.x)
    return None


def until(trajectory: Trajectory, time: float) -> Trajectory:
    earlier = trajectory.waypoints[: bisect_left(trajectory.waypoints, time, key=_time)]
    return replace(trajectory, waypoints=(*earlier, waypoint_at(trajectory, time)))


def _next_waypoint(trajectory: Trajectory, time: float) -> int:
    """The waypoint at which it stands at `time`, else the next that it comes to."""
    waypoints, here = trajectory.waypoints, waypoint_at(trajectory, time)
    row = max(bisect_right(waypoints, time, key=_time) - 1, 0)
    return _next_stop(trajectory, row + (math.dist(waypoints[row][1:3], here[1:3]) > 1e-9))


def _next_stop(trajectory: Trajectory, row: int) -> int:
    """The first waypoint from `row` on that is not one of a ramp between two vertices."""
    waypoints, last = trajectory.waypoints, len(trajectory.waypoints) - 1
    while row < last and waypoints[row].speed is not None and not waypoints[row].vertex:
        row += 1
    return row
