"""What it takes for one problem's plan to keep to the roadmap's zones."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.problem import Problem
from ..model.trajectory import Trajectory
from . import encoding
from .zone_areas import ZoneAreas
from .zone_stays import first_clash, stays_in


class ProblemZones:
    def __init__(self, problem: Problem, areas: ZoneAreas) -> None:
        self._problem, self._areas = problem, areas
        self._fixed = [*encoding.parked(problem), *problem.moving]
        self._stays = stays_in(areas, self._fixed)
        points = problem.roadmap.positions @ np.array([1, 1j])
        self._inside = {(span.line, span.zone) for span in areas.spans(points, points)}
        self._spans = areas.spans(*points[problem.roadmap.arcs.T])
        # The zones that a robot is in from first to last.
        self._shut = {
            stay.zone: self._fixed[stay.robot].name
            for stay in self._stays
            if not stay.entered and stay.leaves == math.inf
        }

    def rows(self) -> encoding.ZoneRows:
        stays = [(each.zone, each.enters, each.leaves, each.entered) for each in self._stays]
        return len(self._areas.names), sorted(self._inside), self._spans, stays

    def closed_arcs(self) -> NDArray[np.intp]:
        """Those that lead into a zone which is never free."""
        tails = self._problem.roadmap.arcs[:, 0]
        arcs = [
            arc
            for arc, zone, begin, _ in self._spans
            if zone in self._shut and (begin > 0 or (tails[arc], zone) not in self._inside)
        ]
        return np.array(arcs, dtype=np.intp)

    def why_closed(self) -> str:
        """To be added to a message."""
        for zone, robot in self._shut.items():
            more = f", and {len(self._shut) - 1} more are taken too" if len(self._shut) > 1 else ""
            return f"; robot {robot!r} stays in zone {self._areas.names[zone]!r}{more}"
        return ""

    def forced_clash(self) -> str | None:
        """A sentence about two robots that share a zone whatever is planned, if there are any."""
        if clash := first_clash(self._areas, self._fixed):
            return f"{clash}, and neither can be planned again"
        problem = self._problem
        last: dict[int, list[tuple[bool, str]]] = defaultdict(list)  # whether it enters, and who
        for stay in self._stays:
            if stay.leaves == math.inf:
                last[stay.zone].append((stay.entered, self._fixed[stay.robot].name))
        zones_at = defaultdict(list)
        for vertex, zone in self._inside:
            zones_at[vertex].append(zone)
        for i in encoding.movers(problem):
            for zone in zones_at[problem.goals[i]]:
                enters = (problem.starts[i], zone) not in self._inside
                last[zone].append((enters, problem.robots[i].name))
        for zone, robots in sorted(last.items()):
            if len(robots) > 1 and max(robots)[0]:
                (_, first), (_, second) = sorted(robots)[-2:]
                return (
                    f"robots {first!r} and {second!r} would both end in zone "
                    f"{self._areas.names[zone]!r}, which holds one robot at a time"
                )
        return None

    def fault(self, planned: Sequence[Trajectory]) -> str | None:
        return first_clash(self._areas, [*planned, *self._problem.moving])
