"""Finds the problems that have no plan because of where robots must stand."""

from __future__ import annotations

import numpy as np

from ..model.problem import Problem, Robot
from ..model.tracks import Floats, Tracks
from ..model.trajectory import Trajectory
from ..verify.separation import separation
from .encoding import parked

_TOLERANCE = 1e-7  # metres; the search's own


def forced_overlap(problem: Problem, margin: float) -> str | None:
    """A sentence about two robots that can't keep apart whatever is planned, if there are any."""
    everyone: list[Robot | Trajectory] = [*problem.robots, *problem.moving]
    names, radii = [each.name for each in everyone], np.array([each.radius for each in everyone])
    for vertices, end, what in ((problem.starts, 0, "starts"), (problem.goals, -1, "goals")):
        own = problem.roadmap.positions[list(vertices)]
        others = np.reshape([other.waypoints[end][1:3] for other in problem.moving], (-1, 2))
        if found := _too_close(np.concatenate([own, others]), radii, len(own), margin):
            gap, i, j = found
            return f"the {what} of {_clash(names[i], names[j], gap, margin)}"
    if problem.moving and (standing := parked(problem)):
        tracks = Tracks([*standing, *problem.moving])
        for gap, _, i, j in separation(tracks, len(standing), margin - _TOLERANCE)[1]:
            clash = _clash(tracks.names[i], tracks.names[j], gap, margin)
            return f"{clash}, though one is parked and the other under way"
    return None


def _too_close(
    points: Floats, radii: Floats, planned: int, margin: float
) -> tuple[float, int, int] | None:
    """The gap and the indices of two disks, one of them among the first `planned`."""
    if len(points) < 2:
        return None
    along = points[:, np.ptp(points, axis=0).argmax()]
    order = np.argsort(along, kind="stable")
    for step in range(1, len(order)):
        first, second = order[:-step], order[step:]
        if (along[second] - along[first]).min() >= 2 * radii.max() + margin:
            break
        gaps = np.hypot(*(points[first] - points[second]).T) - radii[first] - radii[second]
        for k in np.flatnonzero(
            (gaps < margin - _TOLERANCE) & (np.minimum(first, second) < planned)
        ):
            return gaps[k], min(first[k], second[k]), max(first[k], second[k])
    return None


def _clash(first: str, second: str, gap: float, margin: float) -> str:
    pair = f"robots {first!r} and {second!r}"
    if gap < -_TOLERANCE:
        return f"{pair} overlap by {-gap:.3g} m"
    return f"{pair} leave {max(gap, 0):.3g} m between them, under the margin of {margin:g} m"
