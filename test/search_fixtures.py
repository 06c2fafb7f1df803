"""Seeded problems for the tests of the search."""

import math
import random
from itertools import combinations, pairwise

from ccbs_planner import Closures, Edge, Options, Problem, Roadmap, Robot, Trajectory, Waypoint
from ccbs_planner.planning.planner import _Search


def solve(problem, without=(), **options):
    options = {"mode": "optimal", "threads": 1, "time_limit": 60, **options}
    techniques = ",".join(["all", *(f"no-{name}" for name in without)])
    return _Search(problem, Options(**{"techniques": techniques, **options})).run()


def lattice(width, height, diagonals=False):
    vertices = {f"{x},{y}": (x, y) for x in range(width) for y in range(height)}
    steps = [(1, 0), (0, 1)] + [(1, 1), (1, -1)] * diagonals
    ends = [(name, f"{x + dx},{y + dy}") for name, (x, y) in vertices.items() for dx, dy in steps]
    return vertices, [Edge(a, b) for a, b in ends if b in vertices]


def random_graph(rng):
    """A ring, a small lattice where robots touch exactly, or points with crossing edges."""
    if rng.random() < 0.2:
        vertices, edges = lattice(5, 2)
        rungs = rng.choice(["04", "03", "024"])
        return vertices, [e for e in edges if e.start[0] != e.end[0] or e.start[0] in rungs]
    if rng.random() < 0.3:
        vertices, edges = lattice(rng.randint(3, 4), 3, diagonals=rng.random() < 0.5)
        return vertices, [edge for edge in edges if rng.random() < 0.85]
    vertices = {f"v{i}": (rng.uniform(0, 5), rng.uniform(0, 5)) for i in range(rng.randint(6, 10))}
    if rng.random() < 0.15:
        vertices["twin"] = vertices["v0"]
    edges = [
        Edge(
            *rng.sample(pair, 2),
            one_way=rng.random() < 0.15,
            speed_limit=rng.choice([0.6, *[math.inf] * 5]),
        )
        for pair in combinations(vertices, 2)
        if rng.random() < (0.8 if math.dist(*map(vertices.get, pair)) < 2.5 else 0.15)
    ]
    return vertices, edges


def random_problem(seed, robots=3, busy=False):
    """With `busy`, there may be start times, closures, a parked robot and one under way."""
    rng = random.Random(seed)
    vertices, edges = random_graph(rng)
    names = [name for name in vertices if name != "twin"]
    sizes = [(rng.choice([0.15, 0.25, 0.4]), rng.choice([0.5, 1, 1, 2])) for _ in range(robots)]

    def spread():
        for _ in range(50):
            chosen = rng.sample(names, robots)
            if all(math.dist(vertices[a], vertices[b]) > 0.9 for a, b in combinations(chosen, 2)):
                break
        return chosen

    fleet = []
    for i, (start, goal) in enumerate(zip(spread(), spread(), strict=True)):
        extras = {}
        if busy:
            extras["start_time"] = rng.choice([0, 0, rng.uniform(0, 3)])
            shut = rng.sample(edges, min(len(edges), rng.randint(0, 1)))
            extras["closed"] = Closures(edges=[(edge.start, edge.end) for edge in shut])
        parked = busy and i == 2 and rng.random() < 0.3
        fleet.append(Robot(f"r{i}", start, None if parked else goal, *sizes[i], **extras))
    moving = []
    if busy and rng.random() < 0.6:
        x, y, t = rng.uniform(0, 4), rng.uniform(0, 4), rng.uniform(1, 4)
        stops = [(0, -2, y), (t, x, y), (t + 1, x, y), (t + 4, x, 8)]
        moving.append(Trajectory("passer", 0.2, [Waypoint(*stop) for stop in stops]))
    return Problem(Roadmap(vertices, edges), fleet, moving=moving)


def crowd(seed, size=8, robots=14, diagonals=True):
    rng = random.Random(seed)
    vertices, edges = lattice(size, size, diagonals)
    ends = zip(rng.sample(list(vertices), robots), rng.sample(list(vertices), robots), strict=True)
    fleet = [Robot(f"r{i}", start, goal, 0.35) for i, (start, goal) in enumerate(ends)]
    return Problem(Roadmap(vertices, edges), fleet)


def lane(length):
    vertices = {f"c{i}": (i, 0) for i in range(length + 1)}
    return vertices, list(pairwise(vertices))
