"""The ways that dispatch goes by, against scipy's."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ccbs_planner import Vehicle
from ccbs_planner.planning.lifelong import Network
from ccbs_planner.planning.travel import Travel

COUNT = 60
AGILE = Vehicle("", 0.3, 2.0, "holonomic", acceleration=np.inf)  # It loses nothing in a corner.


def site(seed, sight):
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, 20, (COUNT, 2))
    arcs = np.unique(rng.integers(COUNT, size=(150, 2), dtype=np.int32), axis=0)
    arcs = arcs[arcs[:, 0] != arcs[:, 1]]
    limits, usable = rng.choice([0.5, np.inf], len(arcs)), rng.random(len(arcs)) < 0.9
    seconds = np.hypot(*(positions[arcs[:, 0]] - positions[arcs[:, 1]]).T) / np.minimum(limits, 2)
    best = dijkstra(csr_matrix((seconds[usable], arcs[usable].T), shape=(COUNT, COUNT)))
    travel = Travel(simulated=True)
    travel.prepare(Network(positions, arcs, limits, []), sight)
    return travel, travel.kind(usable, AGILE, 0.05), best


@pytest.mark.parametrize("seed", range(3))
def test_ways_are_the_quickest(seed):
    travel, kind, best = site(seed, COUNT)
    for start in range(COUNT):
        metres, lost = travel.ways_from(kind, start, np.arange(COUNT))
        single = [travel.way(kind, start, goal) for goal in range(COUNT)]
        assert metres / 2 + lost == pytest.approx(best[start], abs=1e-3)
        assert [way.metres / 2 + way.lost for way in single] == pytest.approx(best[start], abs=1e-3)
    for towards, times in ((True, best[:, [3, 4]].min(axis=1)), (False, best[[3, 4]].min(axis=0))):
        assert np.array_equal(np.isinf(travel.nearest(kind, (3, 4), towards)), np.isinf(times))


@pytest.mark.parametrize("seed", range(3))
def test_beyond_sight_a_length_is_estimated_but_not_whether_there_is_a_way(seed):
    travel, kind, best = site(seed, 10)
    for start in range(COUNT):
        metres, lost = travel.ways_from(kind, start, np.arange(COUNT))
        nearest = best[start].argsort()[:10]
        assert np.array_equal(np.isinf(metres), np.isinf(best[start]))
        assert (metres / 2 + lost)[nearest] == pytest.approx(best[start, nearest], abs=1e-3)
        metres, lost = travel.ways_from(kind, start, np.arange(COUNT), exact=COUNT)
        assert metres / 2 + lost == pytest.approx(best[start], abs=1e-3)


def test_a_curve_counts_with_its_whole_length():
    ends, arcs = np.array([[0.0, 0], [8, 0]]), np.array([[0, 1]], dtype=np.int32)
    network = Network(ends, arcs, np.array([np.inf]), [], curves={0: [(0, 0), (4, 3), (8, 0)]})
    travel = Travel(simulated=True)
    travel.prepare(network, 2)
    assert travel.way(travel.kind(np.array([True]), AGILE, 0.05), 0, 1).metres == 10


def test_the_ways_of_past_closures_are_forgotten():
    travel, first, _ = site(0, COUNT)
    network, lasting = travel._network, first.driver[0].astype(bool)
    travel.way(first, 0, 1)
    for closed in range(50):
        travel.prepare(network, COUNT)
        assert travel.kind(lasting, AGILE, 0.05) is first
        passing = travel.kind(np.arange(len(lasting)) != closed, AGILE, 0.05)
        travel.way(passing, 0, 1), travel.ways_from(passing, 0, np.arange(COUNT))
    assert (first, 0, 1) in travel._legs and max(len(travel._legs), len(travel._spreads)) < 15
