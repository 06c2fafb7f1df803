"""Problems whose trees would be endless without the pair search. Each has a bound on its nodes."""

import math

import pytest
from search_fixtures import lane, lattice, solve

from ccbs_planner import Problem, Roadmap, Robot, Status

FEW_NODES = 2000


@pytest.mark.parametrize("objective", ["sum-of-costs", "makespan"])
@pytest.mark.parametrize("length", [5, 40, 2000])
def test_one_robot_waits_at_the_mouth_of_a_corridor(length, objective):
    vertices, edges = lane(length)
    for end, x, side in (("c0", 0, "west"), (f"c{length}", length, "east")):
        vertices |= {f"{side} in": (x, 2), f"{side} out": (x, -2)}
        edges += [(f"{side} in", end), (f"{side} out", end)]
    robots = [Robot("a", "west in", "east out", 0.25), Robot("b", "east in", "west out", 0.25)]
    result = solve(Problem(Roadmap(vertices, edges), robots), objective=objective)
    # The second reaches the junction half a metre behind the first, which has come through.
    trip, wait = length + 4, length + 0.5
    assert result.cost == pytest.approx(trip + wait + trip * (objective == "sum-of-costs"))
    assert result.nodes_expanded < FEW_NODES


@pytest.mark.parametrize("depth", [2, 30, 5000])
def test_a_robot_backs_into_a_deep_bay(depth):
    vertices, edges = lane(4)
    roadmap = Roadmap({**vertices, "bay": (2, depth)}, [*edges, ("c2", "bay")])
    result = solve(Problem(roadmap, [Robot("a", "c0", "c4", 0.25), Robot("b", "c1", "c3", 0.25)]))
    assert result.cost == pytest.approx(4 + 2 + 2 * depth)
    assert result.nodes_expanded < FEW_NODES


def test_a_swap_in_a_dead_end_is_proved_to_have_no_plan():
    robots = [Robot("a", "c1", "c9", 0.25), Robot("b", "c8", "c0", 0.25)]
    result = solve(Problem(Roadmap(*lane(10)), robots))
    assert result.status == Status.INFEASIBLE
    assert result.message == "robots 'a' and 'b' can't get past each other to their goals"


@pytest.mark.parametrize("size", [16, 100])
def test_two_bundles_of_equal_paths_that_all_cross(size):
    radius, last = math.sqrt(2) / 4, size - 1
    robots = [
        Robot("a", "0,1", f"{last},{last - 1}", radius),
        Robot("b", "1,0", f"{last - 1},{last}", radius),
    ]
    result = solve(Problem(Roadmap(*lattice(size, size)), robots))
    assert result.cost == pytest.approx(2 * (2 * last - 2) + 1)
    assert result.nodes_expanded < FEW_NODES
