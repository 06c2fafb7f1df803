"""Random sites of ten kinds. Each has loops, so robots can always get past each other.

`size` is 1 for about ten robots, and the area grows with its square.
"""

import itertools
import math

import numpy as np
from scipy.spatial import Delaunay

from ccbs_planner import Edge, Roadmap, Zone
from ccbs_planner.model.building import Door, Lift
from ccbs_planner.model.levels import stacked, with_gates
from ccbs_planner.roadmaps import grid_roadmap


def racks(rng, size):
    """A warehouse grid whose aisles are one robot wide."""
    rows, columns, length = size * rng.randint(3, 6), size * rng.randint(2, 4), rng.randint(3, 6)
    blocked = np.zeros((2 * rows + 1, columns * (length + 1) + 3), dtype=bool)
    for row, column in itertools.product(range(rows), range(columns)):
        blocked[2 * row + 1, 2 + column * (length + 1) :][:length] = True
    return grid_roadmap(blocked, 2)


def hall(rng, size):
    """An open floor with pillars, for so many robots that windows are planned."""
    side = 32 * size
    return grid_roadmap(
        np.array([[rng.random() < 0.12 for _ in range(side)] for _ in range(side)]), 2
    )


def streets(rng, size):
    """One-way lanes round blocks, with a dead end into each block, and some slow lanes."""
    side, step = rng.choice([2, 4]) + 2 * size, rng.uniform(3, 4)
    cells = list(itertools.product(range(side), repeat=2))
    places, edges = {f"{i}_{j}": (i * step, j * step) for i, j in cells}, []
    for i, j in cells:
        for (k, m), forward in (((i + 1, j), j % 2 == 0), ((i, j + 1), i % 2 == 1)):
            if max(k, m) < side:
                ends = [f"{i}_{j}", f"{k}_{m}"][:: 1 if forward else -1]
                edges.append(Edge(*ends, True, rng.choice([0.5, *[math.inf] * 5])))
        if max(i, j) < side - 1:
            places[f"bay{i}_{j}"] = ((i + 0.4) * step, (j + 0.4) * step)
            edges.append(Edge(f"{i}_{j}", f"bay{i}_{j}"))
    return Roadmap(places, edges)


def web(rng, size):
    """Lanes at any angle, some shorter than a robot, and some too close together to pass on."""
    points = []
    while len(points) < 80 * size**2:
        point = (round(rng.uniform(0, 20 * size), 2), round(rng.uniform(0, 14 * size), 2))
        if all(math.dist(point, other) > 0.4 for other in points):
            points.append(point)
    triangles = Delaunay(points).simplices.tolist()
    pairs = sorted({pair for each in triangles for pair in itertools.combinations(sorted(each), 2)})
    edges = [(f"p{a}", f"p{b}") for a, b in pairs if rng.random() < 0.7]
    return Roadmap({f"p{number}": point for number, point in enumerate(points)}, edges)


def rooms(rng, size):
    """Four rooms in a ring. Each door is a zone."""
    side = size * rng.randint(4, 5)
    cells = [k for k in range(2 * side + 1) if k != side]
    places = {f"{i}_{j}": (1.1 * i, 1.1 * j) for i in cells for j in cells}
    steps = [(f"{i}_{j}", f"{i + k}_{j + 1 - k}") for i in cells for j in cells for k in (0, 1)]
    edges, zones = [step for step in steps if step[1] in places], []
    for across, first in itertools.product((1, -1), (0, side + 1)):
        along = first + rng.randrange(1, side - 1)
        door = tuple("{}_{}".format(*(side + k, along)[::across]) for k in (-1, 1))
        edges.append(door)
        zones.append(Zone(f"door{len(zones)}", edges=[door]))
    return Roadmap(places, edges, zones=zones)


def loop(rng, size):
    """One curved two-way lane, with a dead end at every third vertex."""
    count = 3 * size**2 * rng.randint(12, 16)
    radius = count / math.tau
    places, edges = {}, []
    for k in range(count):
        way = np.array([math.cos(k / radius), math.sin(k / radius)])
        places[f"v{k}"] = tuple((radius * way).round(3).tolist())
        edges.append((f"v{k}", f"v{(k + 1) % count}"))
        if k % 3 == 0:
            places[f"bay{k}"] = tuple(((radius + rng.uniform(1.2, 3)) * way).round(3).tolist())
            edges.append((f"v{k}", f"bay{k}"))
    return Roadmap(places, edges)


def _one_way_grid(side, step):
    """`side` is even, so that every junction can be left."""
    cells = list(itertools.product(range(side), repeat=2))
    edges = [
        Edge(*[f"{i}_{j}", f"{k}_{m}"][:: 1 if forward else -1], True)
        for i, j in cells
        for (k, m), forward in (((i + 1, j), j % 2 == 0), ((i, j + 1), i % 2 == 1))
        if max(k, m) < side
    ]
    return {f"{i}_{j}": (i * step, j * step) for i, j in cells}, edges


def alleys(rng, size):
    """One-way lanes with junctions so close that a robot between two blocks both."""
    return Roadmap(*_one_way_grid(4 * size + 2, rng.choice([1.0, 1.0, 1.2])))


def merges(rng, size):
    """One-way lanes with a stop just before and after each junction."""
    step = rng.uniform(2.5, 3.5)
    places, lanes = _one_way_grid(2 * size + 2, step)
    edges = []
    for lane in lanes:
        start, end = np.array(places[lane.start]), np.array(places[lane.end])
        names = [lane.start, f"{lane.start}>{lane.end}", f"{lane.end}<{lane.start}", lane.end]
        for name, along in zip(names[1:3], (0.6, step - 0.6)):
            places[name] = tuple((start + (end - start) * along / step).round(3).tolist())
        edges += [Edge(*ends, True) for ends in itertools.pairwise(names)]
    return Roadmap(places, edges)


def zones(rng, size):
    """One-way lanes, on which some junctions are zones, and some whole lanes."""
    places, edges = _one_way_grid(4 * size + 2, rng.uniform(1.8, 2.5))
    free, found = set(places), []
    for lane in rng.sample(edges, len(edges) // 8):
        if {lane.start, lane.end} <= free:
            free -= {lane.start, lane.end}
            vertices = [lane.start, lane.end][: rng.randint(1, 2)]
            found.append(Zone(f"zone{len(found)}", vertices))
    return Roadmap(places, edges, zones=found)


def building(rng, size):
    """Levels with a ring of corridors and rooms, some behind doors. Two lifts join them."""
    levels, cabins, doors = {}, ([], []), []
    for level in "ABC"[: rng.randint(2, 3)]:
        count, one_way = 2 * (2 + size), rng.random() < 0.4
        ring = [f"{level}{k}" for k in range(count)]
        edges = [Edge(*ends, one_way) for ends in itertools.pairwise([*ring, ring[0]])]
        places = {}
        for k, name in enumerate(ring):
            x, y, outwards = (4 * k, 0, -1) if 2 * k < count else (4 * (count - 1 - k), 4, 1)
            is_lift = k in (1, count - 2)
            spur = f"{name}_{'cabin' if is_lift else 'room'}"
            places |= {name: (x, y), spur: (x, y + outwards * rng.uniform(2, 4))}
            edges.append(Edge(name, spur))
            if is_lift:
                cabins[k > 1].append(spur)
            elif rng.random() < 0.3:
                doors.append(Door(f"{spur}_door", [(name, spur)], rng.uniform(1, 6)))
        doors.append(Door(f"{level}_fire_door", [(ring[0], ring[1])]))
        levels[level] = Roadmap(places, edges)
    lifts = [Lift(f"lift{k}", each, rng.uniform(1, 3), 2) for k, each in enumerate(cabins)]
    return with_gates(stacked(levels), lifts, doors)


_KINDS = racks, hall, streets, web, rooms, loop, alleys, merges, zones, building
SITES = {site.__name__: site for site in _KINDS}
