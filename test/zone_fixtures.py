"""Random sites with zones, a judge of who is in one, and runs with stalls and handovers."""

import itertools
import random
from collections import Counter

import numpy as np
from execution_fixtures import Rig
from soak import sites

from ccbs_planner import Roadmap, Zone, plan
from ccbs_planner.execution import Vehicle


def aisle_site():
    """An H. Its bar, from w over a and b to e, is a zone of 6 m."""
    places = {"w": (0, 0), "a": (2, 0), "b": (4, 0), "e": (6, 0)}
    places |= {"nw": (0, 2), "sw": (0, -2), "ne": (6, 2), "se": (6, -2)}
    aisle = [("w", "a"), ("a", "b"), ("b", "e")]
    lanes = [*aisle, ("nw", "w"), ("sw", "w"), ("ne", "e"), ("se", "e")]
    return Roadmap(places, lanes, zones=[Zone("aisle", edges=aisle)])


def doors(rng):
    return sites.rooms(rng, 1)


def aisles(rng):
    """Racks between two cross aisles of two lanes. Each aisle is a zone."""
    rows, length = rng.randint(4, 6), rng.randint(3, 5)
    ends = (-2, -1, length, length + 1)
    cells = {(x, y) for x in ends for y in range(2 * rows - 1)}
    cells |= {(x, 2 * row) for x in range(length) for row in range(rows)}
    zones = [
        Zone(
            f"aisle{row}",
            edges=[(f"{x},{2 * row}", f"{x + 1},{2 * row}") for x in range(-1, length)],
        )
        for row in range(rows)
    ]
    return _lattice(cells, 1.1, zones)


def crossings(rng):
    """Streets of one lane. Each inner crossing is a zone, some with the lanes that lead to it."""
    side = 4 * rng.randint(3, 4) + 1
    cells = {(x, y) for x in range(side) for y in range(side) if x % 4 == 0 or y % 4 == 0}
    zones = []
    for x, y in itertools.product(range(4, side - 1, 4), repeat=2):
        arms = [(f"{x},{y}", f"{x + i},{y + j}") for i, j in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        zones.append(Zone(f"crossing{x},{y}", [f"{x},{y}"], arms[: rng.choice([0, 4, 4])]))
    return _lattice(cells, 1.2, zones)


def web(rng):
    """Lanes at any angle, with zones of one to three edges that may touch or overlap."""
    roadmap, zones = sites.web(rng, 1), []
    for number, vertex in enumerate(rng.sample(sorted(set(roadmap.arcs[:, 0].tolist())), 8)):
        arcs = roadmap.arcs[roadmap.arcs[:, 0] == vertex][: rng.randint(1, 3)].tolist()
        edges = [(roadmap.names[a], roadmap.names[b]) for a, b in arcs]
        zones.append(Zone(f"zone{number}", edges=edges))
    return roadmap.with_zones(zones)


SITES = {site.__name__: site for site in (doors, aisles, crossings, web)}


def _lattice(cells, spacing, zones):
    steps = [((x, y), (x + i, y + 1 - i)) for x, y in sorted(cells) for i in (0, 1)]
    return Roadmap(
        {f"{x},{y}": (spacing * x, spacing * y) for x, y in sorted(cells)},
        [("{},{}".format(*a), "{},{}".format(*b)) for a, b in steps if b in cells],
        zones=zones,
    )


class ZoneJudge:
    """Inside is within 5 cm of a zone's edge, or 20 cm of its vertex. It shares no planner code.

    The first 20 cm from an edge's outer end don't count, much as for the coordinator.
    """

    def __init__(self, roadmap):
        def at(name):
            return complex(*roadmap.positions[roadmap.index(name)])

        self.names, self._parts = [zone.name for zone in roadmap.zones], []
        for zone in roadmap.zones:
            counts = Counter(name for edge in zone.edges for name in edge)
            inner = {*zone.vertices, *(name for name, count in counts.items() if count > 1)}
            parts = [(at(name), at(name), 0.2) for name in inner]
            for a, b in zone.edges:
                cut = 0.2 * (at(b) - at(a)) / abs(at(b) - at(a))
                parts.append((at(a) + cut * (a not in inner), at(b) - cut * (b not in inner), 0.05))
            self._parts.append(parts)

    def inside(self, points):
        """Whether each complex position is in each zone. The zones are the first axis."""
        found = np.zeros((len(self.names), *np.shape(points)), dtype=bool)
        for zone, parts in enumerate(self._parts):
            for a, b, reach in parts:
                share = np.clip(((points - a) / (b - a)).real, 0, 1) if a != b else 0
                found[zone] |= abs(points - a - share * (b - a)) < reach
        return found

    def shared(self, points):
        """The zones that hold two robots at some step. `points` has a row for each step."""
        most = self.inside(points).sum(axis=2).max(axis=1)
        return [name for name, count in zip(self.names, most) if count > 1]

    def shared_in_plan(self, result):
        everyone = [*result.trajectories, *result.problem.moving]
        times = np.arange(0, max(each.arrival for each in everyone) + 0.1, 0.02)
        tracks = [np.array([w[:3] for w in each.waypoints]).T for each in everyone]
        return self.shared(np.column_stack([np.interp(times, t, x + 1j * y) for t, x, y in tracks]))

    def shared_in_run(self, rig):
        poses = np.array(rig.poses)
        return self.shared(poses[..., 0] + 1j * poses[..., 1])


def places(rng, roadmap, count, taken=()):
    """Connected vertices, apart from each other and from `taken`, and no two at one zone."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    points, size = roadmap.positions @ np.array([1, 1j]), len(roadmap.names)
    graph = csr_matrix((np.ones(len(roadmap.arcs)), roadmap.arcs.T), shape=(size, size))
    _, parts = connected_components(graph)
    candidates = np.flatnonzero(parts == np.bincount(parts).argmax()).tolist()
    rng.shuffle(candidates)
    around = (
        points[:, None] + np.outer([0.1, 0.2, 0.3], np.exp(0.125j * np.pi * np.arange(16))).ravel()
    )
    zones = ZoneJudge(roadmap).inside(np.column_stack([points, around])).any(axis=2).T
    chosen = [roadmap.index(name) for name in taken]
    for vertex in candidates:
        if (
            all(abs(points[chosen] - points[vertex]) > 0.9)
            and not (zones[chosen] & zones[vertex]).any()
        ):
            chosen.append(vertex)
    return [roadmap.names[vertex] for vertex in chosen[len(taken) :][:count]]


class Episode:
    """A fleet gets goals, and some of its robots get new ones twice while all drive and stall."""

    def __init__(self, site, seed, robots, timed, options):
        self.rng = rng = random.Random(seed)
        self.roadmap, self.timed, self.options = SITES[site](rng), timed, options
        starts = places(rng, self.roadmap, robots)
        vehicles = [
            Vehicle(
                f"r{i}",
                rng.choice([0.2, 0.3]),
                rng.choice([0.7, 1.0]),
                drive=rng.choice(["differential", "holonomic"]),
            )
            for i in range(len(starts))
        ]
        positions = [self.roadmap.positions[self.roadmap.index(name)] for name in starts]
        self.rig = Rig(vehicles, positions, lag=2, noise=0.003, stall_rate=0.05, seed=seed)
        self.rig.executor._required_zones = self.roadmap
        self.goals = dict(zip(self.rig.executor.names, starts))
        self.plans = []

    def send(self, names):
        rig, kept = self.rig, [goal for name, goal in self.goals.items() if name not in names]
        goals = dict(zip(names, places(self.rng, self.roadmap, len(names), kept)))
        handover = rig.executor.begin_handover(rig.now, self.roadmap, goals, 0.5, self.timed)
        self.plans.append(result := plan(handover.problem(), handover.options(self.options)))
        rig.run(0.3)
        if result.solved:
            rig.executor.finish_handover(result, rig.now)
            self.goals |= goals
        else:
            rig.executor.cancel_handover()

    def run(self):
        names = self.rig.executor.names
        self.send(names)
        for _ in range(2):
            self.rig.run(self.rng.uniform(2, 15))
            self.send(self.rng.sample(names, self.rng.randint(1, len(names))))
        if self.rig.executor.plan:
            self.rig.finish(within=900)
        return self
