"""How far a fleet has come along one plan, and how far it may go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.errors import InputError
from ..model.plan import Plan, Status
from ..model.tracks import Floats
from ..model.trajectory import Trajectory
from ..verify.verifier import verify
from .order import PassingOrder
from .paths import Mask, Paths, Points

TOUCHING = 1e-6  # Metres. As for the verifier, an overlap up to this is rounding.
# Robots that graze all round a ring could never pass if none might move before the next has.
# So where a plan has no room to spare, the order takes this much.
_PLAY = TOUCHING / 2
_AT_CORNER = 2e-8  # metres


def checked_clearance(trajectories: Sequence[Trajectory]) -> float:
    """The least distance between two rims. Raises InputError for a plan that isn't safe."""
    # A plan that is too fast for a robot only makes it late.
    unlimited = [replace(each, speed=math.inf) for each in trajectories]
    verdict = verify(Plan(status=Status.FEASIBLE, trajectories=unlimited))
    if not verdict.ok:
        raise InputError(f"the plan can't be driven: {verdict.faults[0]}")
    return verdict.clearance


class Run:
    """The `places` that robots have reached, and those up to which they are `permitted`.

    Places never pass what was permitted, and never recede: a robot that overshoots or rolls back
    is that far from its place, and it counts against the tolerance. `hold` is a further bound.
    A robot may be unable to stop before its `committed` place.
    """

    def __init__(
        self,
        trajectories: Sequence[Trajectory],
        start_time: float,
        tolerance: float,
        sight: Floats,
        travelled: Floats | float = 0.0,
    ) -> None:
        clearance = checked_clearance(trajectories)
        if clearance < 2 * tolerance - TOUCHING:
            raise InputError(
                f"the plan leaves {max(clearance, 0):.3g} m between two robots, too little for a "
                f"tolerance of {tolerance:g} m: plan with a margin of {3 * tolerance:g} m"
            )
        self.trajectories, self.start_time, self.clearance = trajectories, start_time, clearance
        self.paths = paths = Paths(trajectories)
        self.goals = paths.begin[paths.last]
        places = np.clip(paths.begin[paths.first] + travelled, None, self.goals)
        self.legs = paths.legs_at(places)
        self.places = np.maximum(places, paths.begin[self.legs])
        self.permitted = self.committed = self.places
        self.hold = self.goals
        # Half of the play stays between robots that wait, so that they can be replanned from rest.
        gap = tolerance + min(clearance, 3 * tolerance) / 2
        self.order = PassingOrder(paths, min(gap, clearance - _PLAY), self.legs, sight)
        self._tolerance = tolerance + TOUCHING
        self._near = max(tolerance / 5, _AT_CORNER)

        waits = np.flatnonzero(paths.after_wait)
        self._waits = waits[np.argsort(paths.depart[waits])]
        self._wait_ends = paths.depart[self._waits]
        self._waits_over = -1
        self.next_wait = self.goals

    @property
    def arrived(self) -> Mask:
        return self.legs == self.paths.last

    def errors(self, positions: Points) -> Floats:
        return np.abs(positions - self.paths.points(self.legs, self.places))

    def locate(self, positions: Points, reach: Floats) -> Floats:
        """Moves each place up to its robot, by at most `reach`, and gives the distance left.

        Where that is over the tolerance the place stays: a wrong pose opens the way for nobody.
        """
        paths, legs = self.paths, self.legs
        furthest = np.minimum(self.permitted, self.places + reach + self._tolerance)
        while True:
            along = ((positions - paths.origin[legs]) * paths.direction[legs].conj()).real
            places, end = paths.begin[legs] + along, paths.end[legs]
            done = (places >= end - self._near) & (furthest >= end) & (legs < paths.last)
            if not done.any():
                break
            legs = legs + done
        places = np.maximum(np.minimum(np.minimum(places, end), furthest), paths.begin[legs])
        places = np.maximum(places, self.places)
        errors = np.abs(positions - paths.points(legs, places))
        on_path = errors <= self._tolerance
        self.legs = np.where(on_path, legs, self.legs)
        self.places = np.where(on_path, places, self.places)
        return errors

    def permit(self, now: float) -> None:
        """Lets each robot go as far as the order and the schedule allow."""
        over = int(self._wait_ends.searchsorted(now - self.start_time + 1e-9, "right"))
        if over != self._waits_over:
            self._waits_over, waits = over, self._waits[over:]
            self.next_wait = self.goals.copy()
            np.minimum.at(self.next_wait, self.paths.robot[waits], self.paths.begin[waits])
        # What was promised before a handover stands, even if the new plan keeps a wider gap.
        bounds = np.maximum(self.order.bounds(self.places), self.committed)
        self.permitted = np.minimum(np.minimum(bounds, self.next_wait), self.hold)

    def schedule(self, now: float) -> tuple[float, float, Floats]:
        """The plan's time for the robots under way that are least and most advanced, and for each.

        Neither of the first two is ahead of the clock.
        """
        clock = now - self.start_time
        times = self.paths.times_near(self.places, clock)
        under_way = times[~self.arrived] if not self.arrived.all() else np.array([clock])
        return min(clock, float(under_way.min())), min(clock, float(under_way.max())), times
