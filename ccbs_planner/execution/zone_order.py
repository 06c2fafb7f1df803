"""The plan's order of passing through each zone, as one more bound on how far a robot may go.

A robot may not enter a zone until the one before it has been seen to leave. The plan obeys that as
it does the dependencies, so the robot that is furthest behind the schedule may always advance.

Robots stray, so each also keeps some room along its path: the follower waits that far short of the
border, until the leader is that far beyond it. The plan need not leave such room. Where robots wait
for each other in a circle on account of it, it shrinks until they can go on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..model.tracks import Floats, Indices
from ..planning.zone_areas import ZoneAreas
from ..planning.zone_stays import Stay
from .paths import Paths

_YIELDED = 0.05  # the share of the room that is given up in one step

_WAIT = np.dtype(
    [
        ("follower", np.intp),
        ("leader", np.intp),
        ("entry", float),  # the follower's arclength at the border
        ("exit", float),  # the leader's
        ("share", float),  # of their room that is kept
    ]
)


class ZoneOrder:
    """`stays` are sorted, and none clash. `room` has metres for each robot."""

    def __init__(self, areas: ZoneAreas, stays: Sequence[Stay], paths: Paths, room: Floats) -> None:
        self.areas, self.stays, self.room = areas, stays, room
        starts, self._goals = paths.begin[paths.first], paths.begin[paths.last]
        self._waits = np.array(
            [
                (own.robot, other.robot, own.begin, other.end, 1.0)
                for other, own in _successions(stays)
                if own.robot != other.robot
            ],
            _WAIT,
        )
        self._waits["entry"] += starts[self._waits["follower"]]
        self._waits["exit"] += starts[self._waits["leader"]]
        self._nearest = np.full(len(room), -1)  # the wait that sets each robot's bound
        self._bounds = np.full(len(room), np.inf)

    def bounds(self, arclengths: Floats) -> Floats:
        """The furthest arclength that each robot may reach, wherever the others stop."""
        leaders = self._waits["leader"]
        clear = self._waits["exit"] + self._waits["share"] * self.room[leaders]
        waits = self._waits = self._waits[
            arclengths[leaders] < np.minimum(clear, self._goals[leaders])
        ]
        stops = waits["entry"] - waits["share"] * self.room[waits["follower"]]
        rows = np.argsort(-stops)  # The nearest is written last.
        self._nearest[:], self._bounds = -1, np.full(len(arclengths), np.inf)
        self._nearest[waits["follower"][rows]] = rows
        self._bounds[waits["follower"][rows]] = stops[rows]
        return self._bounds

    def leaders(self, within: Floats) -> Indices:
        """Who sets each robot's latest bound, where that is no further than `within`; else -1."""
        leaders, held = np.full(len(within), -1), self._bounds <= within
        leaders[held] = self._waits["leader"][self._nearest[held]]
        return leaders

    def yield_room(self, held: Indices, leaders: Indices, arclengths: Floats) -> None:
        """For those of the robots `held` at zones whose chain of `leaders` comes back to them."""
        shares = self._waits["share"]
        for robot in held.tolist():
            chain, ahead = {robot}, int(leaders[robot])
            while ahead >= 0 and ahead not in chain:
                chain.add(ahead)
                ahead = int(leaders[ahead])
            if ahead == robot:
                row = self._nearest[robot]
                left = (self._waits["entry"][row] - arclengths[robot]) / self.room[robot]
                shares[row] = max(min(shares[row], left) - _YIELDED, 0.0)


def _successions(stays: Sequence[Stay]) -> Iterator[tuple[Stay, Stay]]:
    """Each stay, and one that must wait for it. One that entered has waited for all before it."""
    before: list[Stay] = []
    for stay in stays:
        if before and before[0].zone != stay.zone:
            before = []
        if stay.entered:
            yield from ((each, stay) for each in before)
            before = []
        before.append(stay)
