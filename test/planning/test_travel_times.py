"""The coordinator's tables of travel times and its components, against plain searches."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ccbs_planner._core import lifelong as core
from ccbs_planner.planning.lifelong import Network

SIDE = 12
# Seconds for each 45 degrees. A robot at rest turns in no time, so its first arc is free to choose.
CORNERS = np.array([0, 0.3, 1.1, 1.2, 2.5])


def random_network(rng: np.random.Generator) -> Network:
    """Part of a grid with diagonals. Some arcs have no length, and some are very slow."""
    cells = np.column_stack(np.divmod(np.arange(SIDE * SIDE), SIDE))
    arcs = np.argwhere(abs(cells[:, None] - cells).max(axis=2) == 1)
    twins = rng.choice(len(cells), 20, replace=False)
    to_twins = np.column_stack([twins, len(cells) + np.arange(len(twins))])
    arcs = arcs[rng.random(len(arcs)) < rng.choice([0.3, 0.5, 1])]
    arcs = rng.permutation(np.concatenate([arcs, to_twins, to_twins[:, ::-1]])).astype(np.int32)
    limits = rng.choice([np.inf, 0.3, 1e-3], len(arcs), p=rng.dirichlet([2, 0.5, 0.5]))
    return Network(np.concatenate([cells, cells[twins]]).astype(float), arcs, limits, [])


class Search:
    def __init__(self, network: Network, usable: np.ndarray) -> None:
        self.clock, self.count = core.WorkClock(True), len(network.positions)
        self.core = core.Replanner(*network, 0.3, 0, self.clock)
        self.set_usable(usable)

    def set_usable(self, usable: np.ndarray) -> None:
        parking, sizes = np.zeros(self.count), np.ones(self.count)
        motion = 1.0, 0.0, CORNERS, 0 * CORNERS
        self.core.set_type(0, 0.3, *motion, usable, parking, sizes, np.ones_like(usable), False)

    def times_to(self, goal: int) -> list[float]:
        return self.core.travel_times([0] * self.count, range(self.count), goal).tolist()


def plain_times(network: Network, usable: np.ndarray, goal: int) -> np.ndarray:
    """By a search on the graph whose nodes are the arcs."""
    tails, heads = network.arcs[usable].T
    along = (network.positions[heads] - network.positions[tails]) @ [1, 1j]
    durations = abs(along) / np.minimum(network.speed_limits[usable], 1)
    first, second = np.nonzero(heads[:, None] == tails)
    angles = abs(np.angle(np.exp(1j * (np.angle(along[first]) - np.angle(along[second])))))
    costs = CORNERS[np.rint(angles / (np.pi / 4)).astype(int)] + durations[second] + 1e-12
    graph = csr_matrix((costs, (second, first)), shape=(len(tails), len(tails)))
    times = np.full(len(network.positions), np.inf)
    if len(last := np.flatnonzero(heads == goal)):
        np.minimum.at(times, tails, durations + dijkstra(graph, indices=last, min_only=True))
    times[goal] = 0
    return times


@pytest.mark.parametrize("seed", range(30))
def test_tables_are_those_of_dijkstras_search(seed: int) -> None:
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    usable = rng.random(len(network.arcs)) < 0.9
    search = Search(network, usable)
    for goal in rng.choice(search.count, 4):
        expected = plain_times(network, usable, goal)
        assert search.times_to(goal) == pytest.approx(expected, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_repaired_tables_are_the_same_as_new_ones(seed: int) -> None:
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    usable = rng.random(len(network.arcs)) < 0.8
    search = Search(network, usable)
    goals = rng.choice(search.count, 6)
    for _ in range(60):
        if rng.random() < 0.3:
            usable[network.arcs[:, 1] == rng.integers(search.count)] = rng.random() < 0.5
        else:
            usable[rng.choice(len(usable), rng.choice([1, 3, 10, 40]))] ^= True
        search.set_usable(usable)
        fresh = Search(network, usable)
        for goal in rng.choice(goals, 3):  # so that some tables miss several changes
            assert search.times_to(goal) == fresh.times_to(goal)


def test_a_closure_costs_a_small_part_of_a_table() -> None:
    network = random_network(np.random.default_rng(0))
    search, work = Search(network, np.ones(len(network.arcs), dtype=bool)), []
    for closed in range(30):
        search.set_usable(np.arange(len(network.arcs)) >= closed)
        began = search.clock.now()
        search.times_to(SIDE * SIDE // 2)
        work.append(search.clock.now() - began)
    assert np.median(work[1:]) < work[0] / 10


@pytest.mark.parametrize("seed", range(30))
def test_components_are_those_of_scipy(seed: int) -> None:
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    usable = rng.random(len(network.arcs)) < rng.uniform(0.2, 1)
    search, ends = Search(network, usable), tuple(network.arcs[usable].T)
    graph = csr_matrix((np.ones(usable.sum()), ends), shape=(search.count, search.count))
    labels = connected_components(graph, connection="strong")[1]
    found = search.core.component_labels(usable)
    assert np.array_equal(found[:, None] == found, labels[:, None] == labels)
