"""A curve of short edges is driven as a curve, also on a plan at constant speed."""

import cmath
import itertools
import math

import pytest

from ccbs_planner import Problem, Roadmap, Robot, Vehicle, plan
from ccbs_planner.simulation import simulate


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_a_robot_with_limits_does_not_stop_at_each_corner_of_an_arc(drive):
    points = [cmath.rect(2, step * math.pi / 20) for step in range(21)]
    vertices = {f"v{number}": (point.real, point.imag) for number, point in enumerate(points)}
    roadmap = Roadmap(vertices, list(itertools.pairwise(vertices)))
    result = plan(Problem(roadmap, [Robot("a", "v0", "v20", 0.3)]))
    outcome = simulate(result, [Vehicle("a", 0.3, drive=drive)])
    assert outcome.ok
    assert outcome.duration < 2.5 * result.makespan
