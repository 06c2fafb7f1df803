"""The closed-form unsafe intervals, against dense sampling."""

import math
import random

import numpy as np
import pytest

from ccbs_planner._core import probes


def least_distance(a, b, offset):
    """Between two motions, when `a` starts `offset` after `b`."""
    begin, end = max(offset, 0), min(offset + a[4], b[4])
    if begin > end:
        return math.inf
    t = np.linspace(begin, end, 1000)
    return np.hypot(
        a[0] + a[2] * (t - offset) - b[0] - b[2] * t, a[1] + a[3] * (t - offset) - b[1] - b[3] * t
    ).min()


def random_motion(rng, heading):
    speed = rng.uniform(0.3, 2)
    x, y = rng.uniform(-1, 1), rng.uniform(-1, 1)
    return x, y, speed * math.cos(heading), speed * math.sin(heading), rng.uniform(0.1, 2)


@pytest.mark.parametrize("kind", ["any", "parallel", "opposed", "nearly parallel", "wait", "rest"])
def test_the_unsafe_starts_are_those_that_collide(kind):
    rng, verdicts = random.Random(kind), set()
    for _ in range(60):
        heading, reach = rng.uniform(0, 7), rng.uniform(0.2, 1.2)
        turn = {"parallel": 0, "opposed": math.pi, "nearly parallel": 1e-9}
        a = random_motion(rng, heading)
        b = random_motion(rng, heading + turn.get(kind, rng.uniform(0, 7)))
        if kind in ("wait", "rest"):
            b = (*b[:2], 0, 0, math.inf if kind == "rest" else b[4])
        begin, end = probes.unsafe_starts(a, b, reach)
        ends = [t + nudge for t in (begin, end) if math.isfinite(t) for nudge in (-0.01, 0.01)]
        for offset in [*ends, *(rng.uniform(-2.5, 2.5) for _ in range(20))]:
            distance = least_distance(a, b, offset)
            if abs(distance - reach) > 1e-4:
                assert (begin < offset < end) == (distance < reach), (a, b, reach, offset)
                verdicts.add(distance < reach)
    assert verdicts == {True, False}


def test_touching_is_safe():
    begin, end = probes.unsafe_starts((0, 0, 1, 0, 4), (4, 0.5, -1, 0, 4), 0.5)
    assert not begin < end
