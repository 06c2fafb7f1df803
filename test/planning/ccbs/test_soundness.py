"""Each rule by itself: no split loses a collision-free plan, and no bound is too high."""

import math
import random
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from oracle import Agent, Motion, collide, optimal_cost
from search_fixtures import crowd, lane, random_problem

from ccbs_planner import Edge, Options, Problem, Roadmap, Robot, _core
from ccbs_planner.planning.planner import _map_of, _Search

SLACK = 1e-9


def head_on_problem(seed):
    """Two robots that must pass each other in a corridor with bends, slow edges and bays."""
    rng = random.Random(seed)
    length = rng.randint(1, 4)
    vertices, edges = lane(length)
    vertices = {name: (x, rng.choice([0, 0, 0.4])) for name, (x, _) in vertices.items()}
    edges = [Edge(*edge, speed_limit=rng.choice([0.6, math.inf, math.inf])) for edge in edges]
    for x in (x for x in range(1, length) if rng.random() < 0.5):
        vertices[f"bay{x}"] = x, -1
        edges.append((f"c{x}", f"bay{x}"))
    for end, x, side in (("c0", -0.5, "west"), (f"c{length}", length + 0.5, "east")):
        vertices |= {f"{side} in": (x, 1), f"{side} out": (x, -1)}
        edges += [(f"{side} in", end), (f"{side} out", end)]
    robots = [
        Robot(start, f"{start} in", f"{goal} out", rng.choice([0.15, 0.3]), rng.choice([1, 2]))
        for start, goal in (("west", "east"), ("east", "west"))
    ]
    return Problem(Roadmap(vertices, edges), robots)


class TwoRobots:
    """Two robots on a random roadmap. A route is a list of (arc, start)."""

    def __init__(self, seed, without=(), source=None):
        self.rng = random.Random(seed)
        source = source or random_problem(seed, robots=2)
        roadmap, self.margin = source.roadmap, self.rng.choice([0, 0.05])
        order = np.argsort(roadmap.arcs[:, 0], kind="stable")
        roadmap = Roadmap.from_arrays(
            roadmap.names, roadmap.positions, roadmap.arcs[order], roadmap.speed_limits[order]
        )
        self.problem = Problem(roadmap, source.robots)
        self.agents = [Agent(self.problem, i, self.margin) for i in (0, 1)]
        self.reach = sum(robot.radius for robot in source.robots) + self.margin
        search = _Search(self.problem, Options(margin=self.margin))
        request = search._request(_map_of(roadmap).result())
        self.probe = _core.probes.Pair(request, sum(_core.TECHNIQUES[name] for name in without))
        self.direct = [self.probe.cheapest(i, []) for i in (0, 1)]
        self.motions = [
            {move.place[1]: (to, move) for moves in agent.moves.values() for to, move in moves}
            for agent in self.agents
        ]

    def is_fair(self):
        first, second = self.agents
        apart = min(
            abs(first.points[a] - first.points[b])
            for a, b in ((first.start, second.start), (first.goal, second.goal))
        )
        return None not in self.direct and apart > self.reach

    def random_route(self, side):
        """The direct path or a random walk, with random waits."""
        rng, agent = self.rng, self.agents[side]
        arcs, vertex = [], agent.start
        while rng.random() < 0.7 and agent.moves[vertex] and len(arcs) < 8:
            vertex, move = rng.choice(agent.moves[vertex])
            arcs.append(move.place[1])
            if vertex == agent.goal and rng.random() < 0.7:
                break
        if vertex != agent.goal:
            arcs = [arc for arc, _ in self.direct[side]]
        route, time, patience = [], 0.0, rng.choice([0.3, 1, 4])
        for arc in arcs:
            time += rng.uniform(0, patience) * (rng.random() < 0.4)
            route.append((arc, time))
            time += self.motions[side][arc][1].duration
        return route

    def route_with_side_step(self, side):
        """The direct path, with a wait at the end of some edge that leaves it."""
        rng, agent = self.rng, self.agents[side]
        arcs = [arc for arc, _ in self.direct[side]]
        at = rng.randrange(len(arcs))
        vertex = self.motions[side][arcs[at]][0]
        aside, out = rng.choice(agent.moves[vertex])
        back = next(move for to, move in agent.moves[aside] if to == vertex)
        arcs[at + 1 : at + 1] = out.place[1], back.place[1]
        route, time = [], rng.choice([0, rng.uniform(0, 2)])
        for number, arc in enumerate(arcs):
            time += rng.uniform(0, 4) * (number == at + 2)
            route.append((arc, time))
            time += self.motions[side][arc][1].duration
        return route

    def actions(self, side, route):
        agent, time = self.agents[side], 0.0
        vertex = agent.start
        for arc, start in route:
            yield time, Motion(None, agent.points[vertex], 0j, start - time)
            vertex, move = self.motions[side][arc]
            yield start, move
            time = start + move.duration
        yield time, Motion(None, agent.points[vertex], 0j, math.inf)

    def cost(self, side, route):
        return list(self.actions(side, route))[-1][0]

    def collides(self, routes, shrink=0.0):
        pairs = product(self.actions(0, routes[0]), self.actions(1, routes[1]))
        return any(collide(*a, *b, self.reach - shrink) for a, b in pairs)

    def sample(self, count):
        """Pairs of routes: those that are safe, and those that collide."""
        safe, unsafe = [], []
        for _ in range(count):
            routes = self.random_route(0), self.random_route(1)
            (unsafe if self.collides(routes) else safe).append(routes)
        return safe, unsafe

    def delayed_until_safe(self, routes, side):
        """The routes, with one put off just enough to avoid the other; None if that can't help."""

        def delayed(delay):
            late = [(arc, start + delay) for arc, start in routes[side]]
            return (routes[0], late) if side else (late, routes[1])

        unsafe, safe = 0.0, 32.0
        if self.collides(delayed(safe)):
            return None
        for _ in range(12):
            middle = (unsafe + safe) / 2
            unsafe, safe = (middle, safe) if self.collides(delayed(middle)) else (unsafe, middle)
        return delayed(safe)

    def obeys(self, constraints, routes, slack=SLACK):
        return all(self.probe.allows(i, constraints[i], routes[i], slack) for i in (0, 1))


def robot_pairs(count, without=()):
    return [pair for seed in range(count) if (pair := TwoRobots(seed, without)).is_fair()]


def children(split):
    """Each child's constraints, by robot."""
    positive = [split.positive] if split.positive else []
    sides = ([split.negative], []), (positive, [split.other_negative])
    return [child[::-1] if split.agent else child for child in sides]


def check_splits(pair, safe, unsafe):
    """Counts, by a constraint's kind, the safe plans that it cuts off and its sibling keeps."""
    saved = Counter()
    for routes in unsafe:
        splits = pair.probe.splits(*routes)
        assert splits or not pair.collides(routes, shrink=1e-6)
        for split in splits:
            sides = children(split)
            assert not any(pair.obeys(side, routes, slack=0) for side in sides)
            for plan in safe:
                kept = [pair.obeys(side, plan) for side in sides]
                assert any(kept)
                saved[split.negative.kind.name] += not kept[0]
                saved[split.other_negative.kind.name] += not kept[1]
    return saved


GOAL_KINDS = ["ARRIVE_AFTER", "CLEAR_OF_GOAL"]


@pytest.mark.parametrize(
    "without, kinds",
    [
        ((), ["AVOID_ARC", "CLEAR_OF_MOVE", *GOAL_KINDS]),
        (("disjoint",), ["AVOID_ARC", "CLEAR_OF_MOVE", *GOAL_KINDS]),
        (("widening",), ["AVOID_ARC", "AVOID_VERTEX"]),
        (("goal-split",), ["AVOID_ARC", "CLEAR_OF_MOVE"]),
        (("disjoint", "widening"), ["AVOID_ARC", "AVOID_VERTEX"]),
    ],
    ids=str,
)
def test_a_split_cuts_off_its_conflict_and_keeps_every_safe_plan(without, kinds):
    saved = Counter()
    for pair in robot_pairs(50, without):
        safe, unsafe = pair.sample(100)
        for routes, side in product(unsafe[:3], (0, 1)):
            safe += filter(None, [pair.delayed_until_safe(routes, side)])
        saved += check_splits(pair, safe, unsafe[:3])
    assert min(saved[kind] for kind in kinds) > 50, saved


def test_a_corridor_split_keeps_every_safe_plan():
    saved, met, stepped_aside = Counter(), 0, 0
    for seed in range(30):
        pair = TwoRobots(seed, source=head_on_problem(seed))
        safe, unsafe = pair.sample(20)
        for _ in range(8):
            # One robot follows the other as closely as it can: the plans that a ban could lose.
            routes, side = [pair.random_route(0), pair.random_route(1)], pair.rng.randrange(2)
            safe += filter(None, [pair.delayed_until_safe(routes, side)])
        safe += filter(None, [pair.delayed_until_safe(pair.direct, side) for side in (0, 1)])
        for side in (0, 1) * 15:
            routes = list(pair.direct)
            routes[side] = pair.route_with_side_step(side)
            (unsafe if pair.collides(routes) else safe).insert(0, routes)
            stepped_aside += not pair.collides(routes)
        counts = check_splits(pair, safe, [pair.direct, *unsafe[:2], *unsafe[-3:]])
        saved, met = saved + counts, met + (counts["AVOID_CORRIDOR"] > 0)
    assert met > 25 and saved["AVOID_CORRIDOR"] > 300 and stepped_aside > 50


def test_a_robot_that_gives_way_in_a_corridor_does_not_wait_in_its_mouth():
    for seed in range(10):
        pair = TwoRobots(seed, source=head_on_problem(seed))
        split = pair.probe.splits(*pair.direct)[0]
        assert split.negative.kind.name == "AVOID_CORRIDOR"
        if any(name.startswith("bay") for name in pair.problem.roadmap.names):
            continue
        routes = list(pair.direct)
        routes[split.agent] = pair.probe.cheapest(split.agent, [split.negative])
        kinds = {each.negative.kind.name for each in pair.probe.splits(*routes)}
        assert "AVOID_CORRIDOR" not in kinds


def constrained(pair, unsafe):
    """The constraints of a random node, a few splits down the tree."""
    constraints = [], []
    for routes in unsafe[: pair.rng.randint(0, 4)]:
        if splits := pair.probe.splits(*routes):
            child = pair.rng.choice(children(pair.rng.choice(splits)))
            for side in (0, 1):
                constraints[side].extend(child[side])
    return constraints


def test_sipp_obeys_its_constraints_and_no_route_that_does_is_cheaper():
    compared = 0
    for pair in robot_pairs(120):
        safe, unsafe = pair.sample(60)
        constraints = constrained(pair, unsafe)
        for side in (0, 1):
            best = pair.probe.cheapest(side, constraints[side])
            assert best is None or pair.probe.allows(side, constraints[side], best, 2 * SLACK)
            for routes in safe + unsafe:
                if pair.probe.allows(side, constraints[side], routes[side], 0):
                    assert pair.cost(side, best) <= pair.cost(side, routes[side]) + 1e-8
                    compared += bool(constraints[side])
    assert compared > 1000


@pytest.mark.parametrize("budget", [300, 100_000])
def test_a_pair_search_keeps_every_safe_plan_or_finds_one(budget):
    kept = found = 0
    for pair in robot_pairs(700):
        if not pair.collides(pair.direct):
            continue
        safe, unsafe = pair.sample(60)
        constraints = constrained(pair, unsafe)
        best = [pair.probe.cheapest(side, constraints[side]) for side in (0, 1)]
        if None in best:
            continue
        allowances = [pair.cost(side, best[side]) + pair.rng.choice([0, 0, 1]) for side in (0, 1)]
        split, routes = pair.probe.search(constraints, allowances, budget)
        if routes:
            assert not pair.collides(routes, shrink=1e-7)
            assert pair.obeys(constraints, routes, slack=1e-8)
            found += 1
        elif split.negative.end > allowances[0] and split.other_negative.end > allowances[1]:
            for plan in safe:
                if pair.obeys(constraints, plan, slack=0):
                    assert any(pair.obeys(side, plan) for side in children(split))
                    kept += 1
    assert kept > 100 and found > 10


def test_a_bundle_search_proves_no_delay_that_a_plan_avoids():
    exact = ("bundle-search",)
    on_grids = [
        TwoRobots(seed, exact, crowd(seed, size=4, robots=2, diagonals=seed % 2))
        for seed in range(500)
    ]
    proved = tight = kept = 0
    for pair in [*robot_pairs(700, exact), *filter(TwoRobots.is_fair, on_grids)]:
        if not pair.collides(pair.direct):
            continue
        safe, unsafe = pair.sample(30)
        for routes, side in product([pair.direct, *unsafe[:2]], (0, 1)):
            safe += filter(None, [pair.delayed_until_safe(routes, side)])
        for constraints in (([], []), constrained(pair, unsafe)):
            best = [pair.probe.cheapest(side, constraints[side]) for side in (0, 1)]
            if None in best:
                continue
            allowances = [pair.cost(i, best[i]) + pair.rng.choice([0, 0, 0.2]) for i in (0, 1)]
            if not (split := pair.probe.search_bundles(constraints, allowances)):
                continue
            costs = [min(each.end, 100) for each in (split.negative, split.other_negative)]
            assert costs[0] > allowances[0] and costs[1] > allowances[1]
            assert not pair.probe.search(constraints, [c - 1e-6 for c in costs], 100_000)[1]
            proved += 1
            tight += bool(pair.probe.search(constraints, [c + 1e-6 for c in costs], 100_000)[1])
            for plan in safe:
                if pair.obeys(constraints, plan, slack=0):
                    assert any(pair.obeys(side, plan) for side in children(split))
                    kept += 1
    assert proved > 100 and tight > 50 and kept > 500, (proved, tight, kept)


def test_a_pair_search_from_no_allowance_finds_the_least_makespan():
    compared = 0
    for pair in robot_pairs(80):
        wanted = optimal_cost(pair.problem, "makespan", pair.margin, node_limit=60)
        if wanted:
            split, _ = pair.probe.search(([], []), [0, 0], 1_000_000)
            assert min(split.negative.end, split.other_negative.end) == pytest.approx(
                wanted, abs=1e-5
            )
            compared += 1
    assert compared > 30


def test_the_heuristic_is_the_cheapest_way_to_pay_every_cardinal_conflict():
    rng = random.Random(0)
    for _ in range(200):
        costs = [rng.uniform(0, 1) for _ in range(6)]
        pairs = rng.choices(list(combinations(range(6), 2)), k=rng.randint(1, 7))
        cardinals = [
            (a, b, rng.uniform(0, 4), rng.choice([rng.uniform(0, 4), math.inf])) for a, b in pairs
        ]
        totals = []
        for sides in product((0, 1), repeat=len(cardinals)):
            paid = list(costs)
            for side, cardinal in zip(sides, cardinals, strict=True):
                paid[cardinal[side]] = max(paid[cardinal[side]], cardinal[2 + side])
            totals.append(sum(paid) - sum(costs))
        assert _core.probes.least_increase(cardinals, costs) == pytest.approx(min(totals))
