"""The pieces of a roadmap and their index, against a plain loop and a look at every piece."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely

from ccbs_planner import Roadmap
from ccbs_planner.fleet.traffic.lanes import Lanes, shape_of
from ccbs_planner.fleet.traffic.pieces import cut


def random_roadmap(rng: np.random.Generator) -> Roadmap:
    """With loops, repeated arcs and arcs of no length. Some are a line, or far from the origin."""
    count = rng.integers(1, 30)
    positions = rng.integers(0, 9, (count, 2)) * rng.choice([0, 0.3, 1, 2.7], 2)
    arcs = rng.integers(0, count, (rng.integers(40), 2))
    arcs = np.concatenate([arcs, arcs[::2, ::-1]])
    limits, clearances = (rng.uniform(0.1, 1, rng.choice([1, len(arcs)])) for _ in range(2))
    names = [f"v{number}" for number in range(count)]
    return Roadmap.from_arrays(names, positions + rng.choice([0, -5e6]), arcs, limits, clearances)


@pytest.mark.parametrize("seed", range(60))
def test_each_arc_becomes_a_chain_of_equal_pieces(seed: int) -> None:
    rng = np.random.default_rng(seed)
    roadmap, length = random_roadmap(rng), rng.choice([0.5, 2, 100])
    points, between, arcs, sources = [complex(*xy) for xy in roadmap.positions], {}, [], []
    for low, high in sorted({(min(arc), max(arc)) for arc in roadmap.arcs.tolist()}):
        along = points[high] - points[low]
        count = max(math.ceil(abs(along) / length - 1e-9), 1)
        between[low, high] = range(len(points), len(points) + count - 1)
        between[high, low] = between[low, high][::-1]
        points += [points[low] + along * step / count for step in range(1, count)]
    for row, (tail, head) in enumerate(roadmap.arcs.tolist()):
        if tail != head:
            arcs += map(list, pairwise([tail, *between[tail, head], head]))
            sources += [row] * (len(arcs) - len(sources))

    pieces = cut(roadmap, length)
    assert pieces.points == pytest.approx(points, abs=1e-8, rel=0)
    assert (pieces.arcs.tolist(), pieces.sources.tolist()) == (arcs, sources)
    assert pieces.speed_limits.tolist() == roadmap.speed_limits[sources].tolist()
    assert pieces.clearances.tolist() == roadmap.clearances[sources].tolist()


@pytest.mark.parametrize("seed", range(60))
def test_the_index_finds_every_piece_within_reach(seed: int) -> None:
    rng = np.random.default_rng(seed)
    lanes = Lanes(random_roadmap(rng), rng.choice([0.5, 2, 100]))
    for tail in lanes.points[lanes.arcs[:2, 0]]:
        lanes.vertex_of((tail.real + 0.11, tail.imag + 0.07))
    lines = [shape_of(list(ends)) for ends in lanes.points[lanes.arcs]]
    for _ in range(30):
        offsets = rng.normal(size=(2, 2)) @ [1, 1j] * rng.choice([0, 1, 30])
        shape = shape_of(list(rng.choice(lanes.points) + offsets[: rng.integers(1, 3)]))
        reach, distances = rng.choice([0, 0.4, 3]), shapely.distance(lines, shape)
        arcs, found = lanes.near(shape, reach)
        assert arcs.tolist() == np.flatnonzero(distances <= reach).tolist()
        assert found == pytest.approx(distances[arcs])
