"""Finds the problems that have no plan because of where robots must stand."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..model.problem import Problem, Robot
from ..model.tolerances import FIXED_SLACK, OVERLAP_TOLERANCE
from ..model.tracks import Floats
from ..model.trajectory import Trajectory
from .encoding import parked

_FIXED_TOLERANCE = OVERLAP_TOLERANCE + FIXED_SLACK  # as the search has it


def forced_overlap(problem: Problem, margin: float) -> str | None:
    """A sentence about two robots that can't keep apart whatever is planned, if there are any."""
    everyone: list[Robot | Trajectory] = [*problem.robots, *problem.moving]
    names, radii = [each.name for each in everyone], np.array([each.radius for each in everyone])
    # The search takes parked and moving robots to be this much smaller.
    radii = radii - FIXED_SLACK * np.array(
        [getattr(each, "goal", None) is None for each in everyone]
    )
    for vertices, end, what in ((problem.starts, 0, "starts"), (problem.goals, -1, "goals")):
        own = problem.roadmap.positions[list(vertices)]
        others = np.reshape([other.waypoints[end][1:3] for other in problem.moving], (-1, 2))
        if found := _too_close(np.concatenate([own, others]), radii, len(own), margin):
            clearance, i, j = found
            return f"the {what} of {_clash(names[i], names[j], clearance, margin)}"
    return _parked_in_the_way(problem, margin)


def _parked_in_the_way(problem: Problem, margin: float) -> str | None:
    standing = parked(problem) if problem.moving else []
    if not standing:
        return None
    points = np.array([complex(*each.waypoints[0][1:3]) for each in standing])
    radii = np.array([each.radius for each in standing])
    for other in problem.moving:
        path = np.array([complex(x, y) for _, x, y, _ in other.waypoints])
        beside = np.hypot(
            points.real - points.real.clip(path.real.min(), path.real.max()),
            points.imag - points.imag.clip(path.imag.min(), path.imag.max()),
        )
        for i in np.flatnonzero(beside < radii + other.radius + margin):
            clearance = _distance_to_path(points[i], path) - radii[i] - other.radius
            if clearance < margin - _FIXED_TOLERANCE:
                clash = _clash(standing[i].name, other.name, clearance, margin)
                return f"{clash}, though one is parked and the other under way"
    return None


def _distance_to_path(point: complex, path: NDArray[np.complex128]) -> float:
    step, offset = np.diff(path, append=path[-1]), point - path
    share = (offset * step.conj()).real / np.maximum(abs(step) ** 2, 1e-200)
    return float(abs(offset - step * share.clip(0, 1)).min())


def _too_close(
    points: Floats, radii: Floats, planned: int, margin: float
) -> tuple[float, int, int] | None:
    """The clearance and the indices of two disks, one of them among the first `planned`."""
    if len(points) < 2:
        return None
    along = points[:, np.ptp(points, axis=0).argmax()]
    order = np.argsort(along, kind="stable")
    for step in range(1, len(order)):
        first, second = order[:-step], order[step:]
        if (along[second] - along[first]).min() >= 2 * radii.max() + margin:
            break
        clearances = np.hypot(*(points[first] - points[second]).T) - radii[first] - radii[second]
        for k in np.flatnonzero(
            (clearances < margin - OVERLAP_TOLERANCE) & (np.minimum(first, second) < planned)
        ):
            return clearances[k], min(first[k], second[k]), max(first[k], second[k])
    return None


def _clash(first: str, second: str, clearance: float, margin: float) -> str:
    pair = f"robots {first!r} and {second!r}"
    if clearance < -OVERLAP_TOLERANCE:
        return f"{pair} overlap by {-clearance:.3g} m"
    return f"{pair} leave {max(clearance, 0):.3g} m between them, under the margin of {margin:g} m"
