"""The coordinator's search, apart from any fleet."""

import math
import random
import time
from dataclasses import replace

import numpy as np
import pytest

from ccbs_planner import Vehicle
from ccbs_planner.planning.lifelong import LifelongSearch, Network, RobotType, Situation

SIDE = 12


def grid() -> Network:
    cells = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    edges = np.concatenate(
        [np.column_stack([each[:-1].ravel(), each[1:].ravel()]) for each in (cells, cells.T)]
    )
    arcs = np.concatenate([edges, edges[:, ::-1]]).astype(np.int32)
    positions = np.column_stack(np.divmod(cells.ravel(), SIDE)).astype(float)
    return Network(positions, arcs, np.full(len(arcs), np.inf), [])


def robot_type(network: Network, usable: np.ndarray | None = None) -> RobotType:
    if usable is None:
        usable = np.ones(len(network.arcs), dtype=bool)
    parking_cost = np.zeros(len(network.positions), dtype=np.float32)
    return RobotType(Vehicle("any", radius=0.3), 0.05, usable, parking_cost, usable)


def on_grid(simulated: bool = True) -> LifelongSearch:
    search, network = LifelongSearch(0, simulated), grid()
    search.prepare(network, [robot_type(network)])
    return search


def standing(vertex: int, goal: int) -> Situation:
    return Situation(
        type=0,
        vertex=vertex,
        time=0.0,
        heading=0.0,
        at_rest=True,
        arcs=np.empty(0, dtype=np.int32),
        departures=np.empty(0),
        visits=[],
        claimed=0,
        claimed_stop=None,
        stops=[(goal, math.nan, 1.0)],
        stays=False,
        weight=1.0,
        overdue=False,
        changed=False,
    )


def crowd(count: int) -> list[Situation]:
    places = random.Random(0).sample(range(SIDE * SIDE), 2 * count)
    return [standing(start, goal) for start, goal in zip(places[:count], places[count:])]


def one_round(robots: int, time_limit: float, effort: int) -> tuple[list, bool, float]:
    """The itineraries, whether the round finished, and its simulated duration."""
    search = on_grid()
    began = search.clock()
    itineraries, _, finished = search.replan(crowd(robots), 1.0, time_limit, effort)
    routes = [(each.arcs.tolist(), each.departures.tolist(), each.visits) for each in itineraries]
    return routes, finished, search.clock() - began


def test_a_tight_limit_cuts_the_new_stops_short_at_the_same_place() -> None:
    routes, finished, _ = first = one_round(40, 0.002, 0)
    assert not finished
    assert 1 < sum(bool(visits) for *_, visits in routes) < 40
    assert all(one_round(40, 0.002, 0) == first for _ in range(10))


def test_a_limit_ends_the_improvement_at_the_same_place() -> None:
    unimproved, unlimited = (one_round(30, math.inf, effort)[2] for effort in (0, 10**9))
    limit = (unimproved + unlimited) / 2
    _, finished, seconds = first = one_round(30, limit, 10**9)
    assert finished
    assert limit <= seconds < unlimited
    assert all(one_round(30, limit, 10**9) == first for _ in range(10))


def test_more_work_gives_a_later_clock() -> None:
    rounds = [(0, 0), (5, 0), (30, 0), (30, 2_000), (30, 20_000)]
    seconds = [one_round(robots, math.inf, effort)[2] for robots, effort in rounds]
    assert seconds[0] > 0
    assert seconds == sorted(set(seconds))


def test_every_call_advances_a_simulated_clock_and_nothing_else_does() -> None:
    search, network = LifelongSearch(0, simulated=True), grid()
    assert search.clock() == 0
    for call in (
        lambda: search.prepare(network, [robot_type(network)]),
        lambda: search.travel_times([0], [0], 5),
        lambda: search.first_unusable_arc(0, 0, 5),
        lambda: search.replan([], 1.0, 1.0, 0),
        lambda: search.prepare(grid(), [robot_type(network)]),
    ):
        before = search.clock()
        call()
        assert before < search.clock() == search.clock()


def cost_of_query(search: LifelongSearch, goal: int) -> float:
    began = search.clock()
    search.travel_times([0], [0], goal)
    return search.clock() - began


def test_a_distance_table_is_paid_for_once() -> None:
    search = on_grid()
    first, second, third = (cost_of_query(search, 5) for _ in range(3))
    assert first > 10 * second
    assert second == pytest.approx(third)


def test_a_real_clock_is_the_monotonic_one() -> None:
    search = on_grid(simulated=False)
    assert time.monotonic() - 1e-6 <= search.clock() <= time.monotonic() + 1e-6
    assert not search.replan(crowd(40), 1.0, 0.0, 0).finished
    assert search.replan(crowd(5), 1.0, math.inf, 0).finished


def grown(network: Network, point: np.ndarray, pairs: list[tuple[int, int]]) -> Network:
    return Network(
        np.vstack([network.positions, point]),
        np.vstack([network.arcs, pairs]).astype(np.int32),
        np.append(network.speed_limits, np.full(len(pairs), np.inf)),
        [],
    )


def grown_at_random(network: Network, rng: np.random.Generator) -> Network:
    """By a stop within a lane, one beside the lanes, or arcs that may open a new way."""
    new, (tail, head) = len(network.positions), rng.choice(network.arcs)
    point = np.average(network.positions[[tail, head]], axis=0, weights=rng.uniform(0.1, 1, 2))
    a, b = rng.choice(new, 2, replace=False)
    pairs = [
        [(tail, new), (new, head)],
        [(tail, new), (new, tail)],
        [(a, new), (new, b)],
        [(a, b), (new, a)],
        [(a, new)],
    ][kind := rng.integers(5)]
    return grown(network, point + (rng.uniform(-1, 1, 2) if kind else 0), pairs)


@pytest.mark.parametrize("seed", range(20))
def test_kept_tables_give_the_times_of_fresh_ones(seed: int) -> None:
    rng, network, search = np.random.default_rng(seed), grid(), LifelongSearch(0)
    rows = rng.random(len(network.arcs)) < rng.uniform(0.55, 1)  # leaves lanes one-way
    limits = rng.choice([0.3, np.inf], rows.sum())
    network = network._replace(arcs=network.arcs[rows], speed_limits=limits)
    usable, speed = rng.random((2, len(network.arcs))) < 0.9, 1.0
    for _ in range(15):
        for _ in range(rng.integers(3)):
            network = grown_at_random(network, rng)
        added = rng.random((2, len(network.arcs) - usable.shape[1])) < 0.8
        usable = np.hstack([usable, added])
        match rng.integers(12):
            case 0:
                usable[rng.integers(2), rng.choice(len(network.arcs), 20)] ^= True
            case 1:
                usable[rng.integers(2), -3:] ^= True
            case 2:
                speed = rng.uniform(0.5, 2)
            case 3:
                network = network._replace(speed_limits=rng.permutation(network.speed_limits))
            case 4:
                network = network._replace(positions=network.positions * [1, 1.2])
        types = [robot_type(network, each) for each in usable]
        types[1] = types[1]._replace(vehicle=replace(types[1].vehicle, speed=speed))
        types = types[: rng.choice([1, 2, 2])]
        fresh, count = LifelongSearch(0), len(network.positions)
        search.prepare(network, types)
        fresh.prepare(network, types)
        # Some tables are not asked for until the lanes have grown several times.
        for goal in rng.choice([*range(0, SIDE * SIDE, 15), *range(SIDE * SIDE, count)], 8):
            for index in range(len(types)):
                query = [index] * count, range(count), goal
                assert search.travel_times(*query).tolist() == fresh.travel_times(*query).tolist()


def test_a_stop_at_a_new_position_keeps_the_tables() -> None:
    search = on_grid()
    whole_table, new = cost_of_query(search, 5), SIDE * SIDE
    network = grown(grid(), np.array([-1, 0]), [(0, new), (new, 0)])
    search.prepare(network, [robot_type(network)])
    assert cost_of_query(search, 5) < whole_table / 10
    from_new, from_corner = search.travel_times([0, 0], [new, 0], 5)
    assert from_corner < from_new < math.inf


def test_a_round_plans_through_new_arcs_with_kept_tables() -> None:
    search, network, new = LifelongSearch(0), grid(), SIDE * SIDE
    usable = network.arcs[:, 1] != 0
    search.prepare(network, [robot_type(network, usable)])
    assert search.replan([standing(50, 0)], 1.0, math.inf, 0)[0][0].reachable == 0
    network = grown(network, np.array([-1, 0.5]), [(1, new), (new, 0)])
    search.prepare(network, [robot_type(network, np.append(usable, [True, True]))])
    (itinerary,), *_ = search.replan([standing(50, 0)], 1.0, math.inf, 0)
    assert network.arcs[itinerary.arcs[-2:]].tolist() == [[1, new], [new, 0]]
