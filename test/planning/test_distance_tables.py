"""Tables that are reused or repaired give the costs of fresh ones."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ccbs_planner import Closures, Edge, Options, Problem, Roadmap, Robot, plan
from ccbs_planner.planning import planner
from ccbs_planner.roadmaps import grid_roadmap


def least_cost(roadmap, robot, closed):
    result = plan(Problem(roadmap, [robot], closed=closed), Options(mode="optimal", threads=1))
    return result.cost, result.lower_bound


def tangle(seed):
    """With one-way edges, speed limits, and twin vertices joined by edges of no length."""
    rng = random.Random(seed)
    vertices = {f"x{x}y{y}": (x, y) for x in range(7) for y in range(7)}
    edges = [
        Edge(name, other, rng.random() < 0.15, rng.choice([0.5, 1, 1]))
        for name, (x, y) in vertices.items()
        for other in (f"x{x + 1}y{y}", f"x{x}y{y + 1}")
        if other in vertices and rng.random() < 0.85
    ]
    for name in rng.sample(list(vertices), 8):
        vertices[f"{name}'"] = vertices[name]
        edges.append(Edge(name, f"{name}'"))
    return Roadmap(vertices, edges)


@pytest.mark.parametrize(
    "make",
    [
        lambda: tangle(0),
        lambda: tangle(1),
        lambda: grid_roadmap(np.zeros((7, 7), dtype=bool), 2),
        lambda: grid_roadmap(np.zeros((7, 7), dtype=bool), 3),
    ],
)
@pytest.mark.parametrize("goal", ["x5y5", (4.3, 5.2)])
def test_a_repaired_table_gives_the_cost_of_a_fresh_one(make, goal):
    rng, kept, costs = random.Random(1), make(), set()
    for _ in range(40):
        arcs = rng.sample(kept.arcs.tolist(), rng.randrange(12))
        closed = Closures(edges=[(kept.names[a], kept.names[b]) for a, b in arcs])
        start = rng.choice([rng.choice(kept.names), (rng.uniform(0, 6), rng.uniform(0, 6))])
        robot = Robot("r", start, goal, 0.1)
        found = least_cost(kept, robot, closed)
        assert found == pytest.approx(least_cost(make(), robot, closed), abs=1e-9)
        costs.add(found)
    assert planner._caches[kept].repaired >= 30
    assert len(costs) > 15


def test_closures_and_starts_between_vertices_need_no_new_search():
    floor = grid_roadmap(np.zeros((40, 40), dtype=bool), 3)

    def request(shift, closed):
        robots = [Robot(f"r{i}", (shift, 4.0 * i), (38.5, 4.0 * i + 1), 0.3) for i in range(8)]
        assert plan(Problem(floor, robots, closed=closed), Options(gap=1)).solved

    request(1.0, Closures())
    request(2.5, Closures())
    request(3.5, Closures(vertices=["x20y20", "x20y21"]))
    cache = planner._caches[floor]
    assert (cache.searched, cache.repaired) == (8, 16)


@pytest.mark.parametrize("seed", range(6))
def test_tables_that_are_made_together_give_the_costs_of_tables_made_alone(seed):
    rng, together, alone = random.Random(seed), tangle(seed), tangle(seed)
    names = [name for name in together.names if not name.endswith("'")]
    ends = zip(rng.sample(names, 29), rng.sample(names, 29), strict=True)
    robots = [Robot(f"r{i}", *pair, 0.1, speed=1 + (i < 9)) for i, pair in enumerate(ends)]
    plan(Problem(together, robots), Options(threads=1, time_limit=0.5, gap=100))
    for robot, start in product(robots, rng.sample(names, 2)):
        elsewhere = replace(robot, start=start)
        assert least_cost(together, elsewhere, Closures()) == least_cost(
            alone, elsewhere, Closures()
        )
    assert planner._caches[together].searched == len(robots)
