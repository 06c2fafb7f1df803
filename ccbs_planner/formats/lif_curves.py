"""A LIF edge's curve, a NURBS, as short straight lines."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..model.errors import checked_point, located
from ..model.roadmap import Point
from .document import Node

CHORD_ERROR = 0.01  # metres by which the lines may miss the curve
_END_GAP = 0.05  # metres by which the curve may miss its nodes
_MAX_DEGREE, _MAX_CONTROL_POINTS = 10, 1000
_SAMPLES = 64  # between two knots, and as many again for each 10 m of a long curve


def read_point(node: Node) -> Point:
    x, y = node["x"].number(), node["y"].number()
    with located(node):
        return checked_point((x, y), "the position")


def inner_points(trajectory: Node, start: Point, end: Point) -> list[Point]:
    """The corners between `start` and `end`."""
    from shapely import LineString

    points = _sampled(trajectory)
    for word, found, node in (("starts", points[0], start), ("ends", points[-1], end)):
        if math.dist(found, node) > _END_GAP:
            raise trajectory.error(
                f"the curve {word} at ({found[0]:g}, {found[1]:g}), but its node is at "
                f"({node[0]:g}, {node[1]:g})"
            )
    points[0], points[-1] = start, end
    # The same corners whichever way round the curve is given, so that a two-way lane stays one.
    way = 1 if start <= end else -1
    corners = LineString(points[::way]).simplify(CHORD_ERROR, preserve_topology=False).coords
    return [(round(x, 4), round(y, 4)) for x, y in list(corners)[::way][1:-1]]


def read_trajectory(trajectory: Node) -> dict[str, Any]:
    """One that `inner_points` has taken, with nothing but VDA 5050's keys."""
    return {
        "degree": trajectory.optional("degree", 1).integer(),
        "knotVector": _from_0_to_1([knot.number() for knot in trajectory["knotVector"].items()]),
        "controlPoints": [
            dict(zip("xy", read_point(control)), weight=control.optional("weight", 1).number())
            for control in trajectory["controlPoints"].items()
        ],
    }


def _from_0_to_1(knots: list[float]) -> list[float]:
    return [(knot - knots[0]) / (knots[-1] - knots[0]) for knot in knots]


def _sampled(trajectory: Node) -> np.ndarray:
    from scipy.interpolate import BSpline

    trajectory.keys("degree", "knotVector", "controlPoints", foreign=True)
    degree = trajectory.optional("degree", 1).integer()
    if not 1 <= degree <= _MAX_DEGREE:
        raise trajectory["degree"].error(f"must be from 1 to {_MAX_DEGREE}, not {degree}")
    controls = trajectory["controlPoints"].items()
    if not degree < len(controls) <= _MAX_CONTROL_POINTS:
        raise trajectory["controlPoints"].error(
            f"a curve of degree {degree} takes {degree + 1} to {_MAX_CONTROL_POINTS:,} of them"
        )
    knots = [knot.number() for knot in trajectory["knotVector"].items()]
    if len(knots) != (needed := len(controls) + degree + 1):
        raise trajectory["knotVector"].error(
            f"{len(controls)} control points of degree {degree} take {needed} knots, "
            f"not {len(knots)}"
        )
    spans = sorted(set(knots[degree:-degree]))
    if knots != sorted(knots) or len(spans) < 2 or not 1e-9 < knots[-1] - knots[0] < 1e9:
        raise trajectory["knotVector"].error("the knots must rise from first to last")
    weights = np.array([control.optional("weight", 1).number() for control in controls])
    if not ((weights >= 0) & (weights <= 1e9)).all():
        raise trajectory["controlPoints"].error("a weight must be from 0 to 1e9")
    points = np.array([read_point(control) for control in controls])
    longest = np.hypot(*np.diff(points, axis=0).T).max()
    count = _SAMPLES * min(math.ceil(longest / 10 + 1e-9), 16) + 1
    at = np.concatenate([np.linspace(a, b, count) for a, b in pairwise(spans)])
    # A NURBS is a B-spline in homogeneous coordinates.
    lifted = BSpline(knots, np.c_[points * weights[:, None], weights], degree)(at)
    if not (lifted[:, 2] > 1e-12).all():
        raise trajectory["controlPoints"].error("weights of 0 leave part of the curve undefined")
    return np.asarray(lifted[:, :2] / lifted[:, 2:])
