import numpy as np
import pytest
from execution_fixtures import crossing, tangle

from ccbs_planner.execution.dependencies import DependencyGraph
from ccbs_planner.execution.paths import Paths


def order_of(plan, sight=100.0, rim_distance=-1e-7):
    paths = Paths(plan.trajectories)
    return paths, DependencyGraph(
        paths, rim_distance, paths.first, np.full(len(paths.first), sight)
    )


def sampled_bounds(paths, arclengths, step):
    """By definition: the first point too close to where another has yet to be, and is earlier."""
    samples = []
    for first, last, arclength in zip(paths.first, paths.last, arclengths):
        ahead = np.append(np.arange(arclength, paths.begin[last], step), paths.begin[last])
        segments = np.clip(np.searchsorted(paths.begin, ahead, "right") - 1, first, last)
        samples.append((ahead, paths.points(segments, ahead), paths.times(segments, ahead)))
    bounds = np.full(len(arclengths), np.inf)
    for i, (ahead, points, times) in enumerate(samples):
        for j, (_, other_points, other_times) in enumerate(samples):
            close = abs(points[:, None] - other_points) < paths.radii[i] + paths.radii[j] - 1e-7
            blocked = (close & (other_times < times[:, None])).any(axis=1) & (i != j)
            bounds[i] = min(bounds[i], ahead[blocked].min(initial=np.inf))
    return bounds


def test_the_later_robot_stops_short_of_the_lane_until_the_other_has_crossed():
    paths, order = order_of(crossing(0.2), rim_distance=0.1)
    starts = paths.begin[paths.first]
    assert order.bounds(starts) - starts == pytest.approx([np.inf, 3 - 0.6])
    assert order.leaders(starts + 2.5).tolist() == [-1, 0]
    assert order.bounds(starts + [3.36, 0])[1] - starts[1] == pytest.approx(3 - 0.48)
    assert order.bounds(starts + [3.61, 0])[1] == np.inf


@pytest.mark.parametrize("seed", range(10))
def test_bounds_agree_with_dense_sampling(seed):
    plan = tangle(seed, robots=4)
    paths, order = order_of(plan)
    for time in np.linspace(0, plan.makespan / 2, 3):
        arclengths = paths.arclengths_at(time)
        exact, sampled = order.bounds(arclengths), sampled_bounds(paths, arclengths, 0.01)
        assert (exact <= sampled + 1e-9).all()
        assert exact == pytest.approx(sampled, abs=0.06)


@pytest.mark.parametrize("seed", range(20))
def test_the_schedule_obeys_the_bounds_and_they_never_recede(seed):
    plan = tangle(seed)
    paths, order = order_of(plan, sight=0.3)
    earlier = -np.inf
    for time in np.linspace(0, plan.makespan, 200):
        arclengths = paths.arclengths_at(time)
        bounds = order.bounds(arclengths)
        assert (arclengths <= bounds).all()
        assert (earlier <= bounds + 1e-9).all()
        earlier = bounds
