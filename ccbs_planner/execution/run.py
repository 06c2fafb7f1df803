"""How far a fleet has come along one plan, and how far it may go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.errors import InputError
from ..model.plan import Plan, Status
from ..model.tracks import Floats, Indices
from ..model.trajectory import Trajectory
from ..planning.zone_areas import ZoneAreas
from ..planning.zone_stays import clashes, stays_in
from ..verify.verifier import verify
from .dependencies import DependencyGraph
from .paths import Mask, Paths, Points
from .schedule import Schedule
from .settings import Tracking
from .zone_order import ZoneOrder

TOUCHING = 1e-6  # Metres. As for the verifier, an overlap up to this is rounding.
# Robots that graze all round a ring could never pass if none might move before the next has.
# So where a plan has no room to spare, the order takes this much.
_PLAY = TOUCHING / 2


def checked_clearance(trajectories: Sequence[Trajectory]) -> float:
    """The least distance between two rims. Raises InputError for a plan that isn't safe."""
    # A plan that is too fast for a robot only makes it late.
    unlimited = [replace(each, speed=math.inf, vehicle=None) for each in trajectories]
    verdict = verify(Plan(status=Status.FEASIBLE, trajectories=unlimited))
    if not verdict.ok:
        raise InputError(f"the plan can't be driven: {verdict.faults[0]}")
    return verdict.clearance


class Run:
    """The `arclengths` that robots have reached, and those up to which they are `permitted`.

    Arclengths never pass what was permitted, and never recede: a robot that overshoots or rolls
    back is that far from its path, and it counts against the tolerance. `hold` is a further bound.
    A robot may be unable to stop before its `committed` arclength.
    """

    def __init__(
        self,
        trajectories: Sequence[Trajectory],
        start_time: float,
        tracking: Tracking,
        sight: Floats,
        travelled: Floats | float = 0.0,
    ) -> None:
        clearance, tolerance = checked_clearance(trajectories), tracking.tolerance
        if clearance < 2 * tolerance - TOUCHING:
            raise InputError(
                f"the plan leaves {max(clearance, 0):.3g} m between two robots, too little for a "
                f"tolerance of {tolerance:g} m: plan with a margin of {3 * tolerance:g} m"
            )
        self.trajectories, self.start_time, self.clearance = trajectories, start_time, clearance
        self.paths = paths = Paths(trajectories)
        self.goals = paths.begin[paths.last]
        arclengths = np.clip(paths.begin[paths.first] + travelled, None, self.goals)
        self.segments = paths.segments_at(arclengths)
        self.arclengths = np.maximum(arclengths, paths.begin[self.segments])
        self.permitted = self.committed = self.arclengths
        self.hold = self.goals
        # Half of the play stays between robots that wait, so that they can be replanned from rest.
        rim_distance = tolerance + min(clearance, 3 * tolerance) / 2
        self.rim_distance = min(rim_distance, clearance - _PLAY)
        self.dependencies = DependencyGraph(paths, self.rim_distance, self.segments, sight)
        self.zones: ZoneOrder | None = None
        self._bounds = self.goals  # of the dependencies alone
        self._tolerance = tolerance + TOUCHING
        self._steered_to = tolerance
        self.schedule = Schedule(trajectories, paths)
        self.scheduled = self.goals
        # One latency until a command acts, and one that the robot may lose as it lands.
        self.lead: Floats | float = 2 * tracking.latency + tracking.period / 2

    @property
    def arrived(self) -> Mask:
        return self.segments == self.paths.last

    def keep_to(self, areas: ZoneAreas) -> bool:
        """Keeps the plan's order through these zones too. False if the plan breaks them."""
        stays = stays_in(areas, self.trajectories)
        if any(clashes(stays)):
            return False
        room = np.maximum(self.paths.radii, self._tolerance)
        self.zones = ZoneOrder(areas, stays, self.paths, room)
        return True

    def errors(self, positions: Points) -> Floats:
        return np.abs(positions - self.paths.points(self.segments, self.arclengths))

    def locate(self, positions: Points, reach: Floats) -> Floats:
        """Moves each arclength up to its robot, by at most `reach`, and gives the distance left.

        Where that is over the tolerance the arclength stays: a wrong pose opens the way for nobody.
        """
        paths = self.paths
        furthest = np.minimum(self.permitted, self.arclengths + reach + self._tolerance)
        segments, arclengths = paths.advance(self.segments, positions, furthest, self._steered_to)
        arclengths = np.maximum(arclengths, self.arclengths)
        errors = np.abs(positions - paths.points(segments, arclengths))
        on_path = errors <= self._tolerance
        self.segments = np.where(on_path, segments, self.segments)
        self.arclengths = np.where(on_path, arclengths, self.arclengths)
        return errors

    def permit(self, now: float) -> None:
        """Lets each robot go as far as the order and the schedule allow."""
        self.scheduled = self.schedule.bounds(now - self.start_time, self.lead)
        bounds = self._bounds = self.dependencies.bounds(self.arclengths)
        if zones := self.zones:
            at_zones, near = zones.bounds(self.arclengths), self.arclengths + zones.room
            if len(held := np.flatnonzero(at_zones <= np.minimum(near, bounds))):
                zones.yield_room(held, self.leaders(near), self.arclengths)
                at_zones = zones.bounds(self.arclengths)
            bounds = np.minimum(bounds, at_zones)
        # What was promised before a handover stands, even if the new plan keeps more room.
        bounds = np.maximum(bounds, self.committed)
        self.permitted = np.minimum(np.minimum(bounds, self.scheduled), self.hold)

    def leaders(self, within: Floats) -> Indices:
        """Who sets each robot's latest bound, where that is no further than `within`; else -1."""
        leaders = self.dependencies.leaders(within)
        if self.zones is None:
            return leaders
        at_zones = self.zones.leaders(np.minimum(within, self._bounds))
        return np.where(at_zones >= 0, at_zones, leaders)

    def plan_times(self, now: float) -> tuple[float, float, Floats]:
        """The plan's time for the least advanced robot under way, the most advanced, and each.

        Neither of the first two is ahead of the clock.
        """
        clock = now - self.start_time
        times = self.paths.times_near(self.arclengths, clock)
        under_way = times[~self.arrived] if not self.arrived.all() else np.array([clock])
        front = max(float(under_way.max()), float(times.max()))
        return min(clock, float(under_way.min())), min(clock, front), times
