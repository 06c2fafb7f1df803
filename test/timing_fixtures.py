"""Random problems for robots that state their limits."""

import math
import random
from dataclasses import replace

import numpy as np

from ccbs_planner import Edge, Options, Problem, Roadmap, Robot

LIMITS = {"drive": "differential", "acceleration": 1.0, "turn_rate": 1.5, "turn_acceleration": 3.0}
KINDS = [
    LIMITS,
    {"acceleration": 0.3, "turn_rate": 0.5, "turn_acceleration": 0.6},
    {"acceleration": 6.0, "turn_rate": 4.0, "turn_acceleration": 20.0},
    {"acceleration": math.inf, "turn_rate": math.inf, "turn_acceleration": math.inf},
    {"acceleration": 0.7, "turn_acceleration": math.inf},
    {"drive": "holonomic"},
    {},
]


def lane(*points, limit=math.inf):
    """Vertices v0, v1 and so on, in a row."""
    edges = [Edge(f"v{i}", f"v{i + 1}", speed_limit=limit) for i in range(len(points) - 1)]
    return Roadmap({f"v{i}": point for i, point in enumerate(points)}, edges)


def crooked_site(draw, size=4):
    """A skewed grid whose lanes are straight, bent or finely curved, and some of them slow."""
    shift = draw.choice([0, 0, 4e6])
    points = {
        f"{x},{y}": np.array(
            [shift + 2 * x + draw.uniform(-0.3, 0.3), 2 * y + draw.uniform(-0.3, 0.3)]
        )
        for x in range(size)
        for y in range(size)
    }
    junctions, edges = list(points), []
    for x, y, dx, dy in np.ndindex(size, size, 2, 2):
        a, b = f"{x},{y}", f"{x + dx},{y + dy}"
        if a == b or b not in points or (dx and dy and draw.random() < 0.7):
            continue
        step, bulge = points[b] - points[a], draw.choice([0, 0.03, 0.15]) * draw.choice([-1, 1])
        names, pieces = [a], draw.choice([1, 1, 2, 5, 30])
        for i in range(pieces > 1 and draw.random() > 0.1, pieces if pieces > 1 else 0):
            across = np.array([-step[1], step[0]]) * bulge * math.sin(math.pi * i / pieces)
            points[f"{a}-{b}-{i}"] = points[a] + step * i / pieces + across
            names.append(f"{a}-{b}-{i}")
        limit = draw.choice([math.inf, math.inf, math.inf, 0.4])
        edges += [Edge(*ends, speed_limit=limit) for ends in zip(names, [*names[1:], b])]
    return Roadmap({name: tuple(point) for name, point in points.items()}, edges), junctions


def random_request(seed, time_limit=0.1):
    draw = random.Random(seed)
    roadmap, junctions = crooked_site(draw)
    count, robots = draw.randint(1, 7), []
    for start, goal in zip(draw.sample(junctions, count), draw.sample(junctions, count)):
        stated = dict(draw.choice(KINDS) if robots else draw.choice(KINDS[:-1]))
        for heading in ("heading", "goal_heading") if stated else ():
            stated[heading] = draw.choice([None, draw.uniform(-4, 4)])
        size = draw.uniform(0.1, 0.4), draw.choice([0.3, 1.0, 2.0])
        robots.append(
            Robot(f"r{len(robots)}", start, goal, *size, draw.choice([0, 0, 3]), **stated)
        )
    options = Options(time_limit=time_limit, threads=1, seed=seed, tolerance=draw.choice([0, 0.05]))
    if draw.random() < 0.2:
        options = replace(options, objective="makespan")
    return Problem(roadmap, robots), options
