"""The coordinator's search, apart from any fleet."""

import math
import random
import time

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
    return RobotType(Vehicle("any", radius=0.3), 0.05, usable, parking_cost)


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
    itineraries, finished = search.replan(crowd(robots), 1.0, time_limit, effort)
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
    assert not search.replan(crowd(40), 1.0, 0.0, 0)[1]
    assert search.replan(crowd(5), 1.0, math.inf, 0)[1]
