"""The guarantee against jams, held against a search of all that robots can do on small sites."""

import itertools
import math
import os
import random

import numpy as np
import pytest
import shapely
from fleet_fixtures import Site
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ccbs_planner.cli import main
from ccbs_planner.fleet import Cause, RobotState, Stop
from ccbs_planner.fleet.traffic.refuges import refuge_places

SEEDS = range(int(os.environ.get("CCBS_JAM_SEEDS", "25")))
RADIUS, REACH = 0.3, 0.7  # the second with two tolerances
WHOLE_LANES = 100.0  # a piece's length, so that robots stand only on the site's own vertices


def random_site(chance):
    """One-way loops that share vertices, with some lanes two-way. Many lie too close to pass on."""
    points = []
    while len(points) < 11:
        point = (round(chance.uniform(0, 4.5), 2), round(chance.uniform(0, 4.5), 2))
        if all(math.dist(point, other) > 0.45 for other in points):
            points.append(point)
    places = {f"v{number}": point for number, point in enumerate(points)}
    near = {a: sorted(places, key=lambda b: math.dist(places[a], places[b]))[1:4] for a in places}
    while True:
        arcs = {(a, b) for a in places for b in chance.sample(near[a], chance.choice([1, 2]))}
        arcs |= {(chance.choice(near[b]), b) for b in places}
        rows = np.array([[int(name[1:]) for name in arc] for arc in arcs])
        graph = csr_matrix((np.ones(len(rows)), rows.T), shape=(len(places),) * 2)
        if connected_components(graph, connection="strong")[0] == 1:
            return places, sorted(arcs)
        near[chance.choice(list(places))].append(chance.choice(list(places)))
        near = {a: [b for b in others if b != a] for a, others in near.items()}


class AllMoves:
    """Every placement of the robots, and every move of one robot that touches no other."""

    def __init__(self, places, arcs, count):
        lines = {arc: shapely.LineString([places[name] for name in arc]) for arc in arcs}
        hits = {
            arc: {v for v, at in places.items() if line.distance(shapely.Point(at)) < REACH - 1e-6}
            for arc, line in lines.items()
        }
        self.states = list(itertools.permutations(places, count))
        self._numbers = {state: number for number, state in enumerate(self.states)}
        moves = [
            (number, self._numbers[(*state[:robot], head, *state[robot + 1 :])])
            for number, state in enumerate(self.states)
            for (tail, head), hit in hits.items()
            if tail in state and hit.intersection(state) == {tail}
            for robot in [state.index(tail)]
        ]
        shape = (len(self.states),) * 2
        self._graph = csr_matrix((np.ones(len(moves)), np.reshape(moves, (-1, 2)).T), shape=shape)

    def reachable(self, state):
        found = breadth_first_order(self._graph, self._numbers[state], return_predecessors=False)
        return {self.states[number] for number in found}

    def leads_back(self, state):
        """The placements from which the robots can get back to this one."""
        found = breadth_first_order(self._graph.T, self._numbers[state], return_predecessors=False)
        return {self.states[number] for number in found}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_safe_task_is_done_and_the_robots_can_always_get_back_to_their_starts(seed):
    chance, reachable, safe = random.Random(seed), set(), set()
    while reachable <= safe:  # until it is a site on which they could lock each other in
        places, arcs = random_site(chance)
        site = Site(places, " ".join(map(">".join, arcs)), piece_length=WHOLE_LANES, seed=seed)
        found = refuge_places(site.roadmap, REACH / 2, WHOLE_LANES)
        refuges = [name for name, at in places.items() if complex(*at) in found]
        if len(refuges) >= 3:
            start = tuple(chance.sample(refuges, chance.randint(2, min(len(refuges) - 1, 4))))
            moves = AllMoves(places, arcs, len(start))
            reachable, safe = moves.reachable(start), moves.leads_back(start)
    on_refuges = {frozenset(state) for state in reachable & safe if set(state) <= set(refuges)}
    assert len(on_refuges) == math.comb(len(refuges), len(start))

    names = [f"r{number}" for number in range(len(start))]
    for name, vertex in zip(names, start):
        site.add(name, vertex, radius=RADIUS)
    tasks = sorted({each for state in reachable & safe for each in zip(names, state)})
    for _ in range(6):
        for name, vertex in chance.sample(tasks, chance.randint(1, 3)):
            site.send(name, Stop(vertex, dwell=chance.choice([0, 2])))
        assert set(site.finish(within=600)) == {"done"}
        while any(robot.ahead for robot in site.robots.values()) or any(
            len(each.waypoints) > 1 for each in site.fleet.trajectories()
        ):
            site.step()
        state = tuple(next(v for v in places if site.is_at(name, v)) for name in names)
        assert state in safe


def merge(**policy):
    """Two robots at `left` and `right` would each keep the other from the junction."""
    places = {"w": (0, 0), "e": (6, 0), "left": (2.4, 0), "right": (3.6, 0), "j": (3, 0)}
    return Site(places | {"n": (3, 4)}, "n>w>left>j>n n>e>right>j", **policy)


def test_a_stop_waits_while_a_pinned_robot_would_be_locked_in_with_it():
    site = merge()
    site.add("a", "w"), site.add("b", "e")
    site.send("a", "left", pin=True)
    site.finish(20)
    waiting = site.send("b", "right")
    site.run(15)
    assert "it and robot 'a' could lock each other in" in site.fleet.task(waiting).message
    site.send("a", "n")
    assert site.finish(40) == ["done"] * 3


def test_nobody_drives_into_a_lock_with_a_robot_that_has_broken_down():
    site = merge(patience=200)
    broken, _ = site.add("a", "w"), site.add("b", "n")
    site.send("a", "n"), site.send("b", "right")
    while broken.position.real < 2.3:
        site.step()
    broken.broken = True
    site.run(40)
    broken.broken = False
    site.send("b", "w")
    assert site.finish(60) == ["done"] * 3


def test_robots_that_were_put_down_in_a_lock_are_named_with_the_one_to_move():
    site = merge(patience=20)
    for name, start in {"behind": "w", "a": "left", "b": "right"}.items():
        site.add(name, start)
    tasks = [site.send(name, "n") for name in ("a", "behind")]
    site.run(5)
    message = "robots 'a' and 'b' lock each other in; move 'a' away by hand"
    assert [site.report(name).reason for name in "ab"] == [message] * 2
    assert site.report("b").state is RobotState.STUCK
    assert {site.fleet.task(each).cause for each in tasks} == {Cause.LOCKED_IN}
    site.robots["a"].position = site.at("e")
    assert site.finish(60) == ["done"] * 2
    assert site.report("b").state is RobotState.IDLE


def test_no_robot_makes_way_into_another_hall_from_which_it_could_not_return():
    places = {"w": (0, 0), "m": (3, 0), "e": (6, 0), "a": (3, 2), "b": (20, 2)}
    site = Site(places, "w-m-e m>a a-b")
    site.add("busy", "w"), site.add("idle", "m")
    task = site.send("busy", "e")
    site.run(30)
    assert site.fleet.task(task).cause is Cause.NO_ROOM
    assert site.robots["idle"].position.imag == 0


def test_the_roadmap_command_warns_of_places_that_a_robot_cannot_leave(tmp_path, capsys):
    (path := tmp_path / "site.yaml").write_text("""
    roadmap:
      vertices: {a: [0, 0], b: [4, 0], c: [8, 0], yard: [4, 3], shed: [8, 3]}
      edges:
        - [a, b]
        - [b, c]
        - [yard, shed]
        - {from: b, to: yard, one_way: true}
        - {from: shed, to: c, one_way: true, clearance: 0.4}
    """)
    assert main(["roadmap", str(path), "--radius", "0.5"]) == 0
    assert "never leave:\n    yard, shed, by the lane from b to yard" in capsys.readouterr().out
    assert main(["roadmap", str(path), "--radius", "0.3"]) == 0
    output = capsys.readouterr().out
    assert "never leave" not in output and "refuges: fewer robots" in output
