"""Whether a round plans whole itineraries, or only a short window for everybody.

Whole itineraries say when each task will end, and find the way through long single lanes. But each
must pass all the others, so with many robots, or on a full floor, few good ones are found in time.
"""

from __future__ import annotations

import numpy as np

from .lanes import Lanes

_MANY, _SEVERAL = 64, 12  # robots with work
_CROWDED = 6.0  # metres of lane for each robot
_HYSTERESIS = 0.75


class Horizon:
    def __init__(self, lanes: Lanes) -> None:
        self.is_short, self._lanes = False, lanes
        self._metres: float | None = None

    def choose(self, robots: int, with_work: int) -> None:
        """Before each round. A window knows no lifts, and no rules for turning."""
        share = _HYSTERESIS if self.is_short else 1.0
        self.is_short = (
            with_work >= share * _SEVERAL
            and not (self._lanes.turn_rules or self._lanes.network.rides)
            and (with_work >= share * _MANY or share * self._metres_of_lane() < _CROWDED * robots)
        )

    def _metres_of_lane(self) -> float:
        if self._metres is None:
            roadmap = self._lanes.roadmap
            edges = np.unique(np.sort(roadmap.arcs, axis=1), axis=0)
            self._metres = float(abs(np.diff(self._lanes.points[edges])).sum())
        return self._metres
