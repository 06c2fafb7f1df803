"""A robot may leave wherever it stands, and that opens no way for another."""

import math

import pytest
import shapely
from roadmap_checks import arcs_of

from ccbs_planner import (
    Closures,
    Edge,
    InputError,
    Obstacle,
    Options,
    Problem,
    Roadmap,
    Robot,
    Status,
    Zone,
    plan,
    verify,
)
from ccbs_planner.formats import read_plan, write_plan
from ccbs_planner.roadmaps import MapOptions, polygon_roadmap

RING = Roadmap(
    {"a": (0, 0), "b": (10, 0), "c": (10, 5), "d": (0, 5)},
    [Edge("a", "b", speed_limit=0.5), ("b", "c"), ("c", "d"), ("d", "a")],
)
AB = Closures(edges=[("a", "b")])
WALL = Obstacle([(-1, -9), (0, -9), (0, 9), (-1, 9)])


def solved(roadmap, *ends, radius=0.3, **fields):
    robots = [Robot(f"r{i}", start, goal, radius) for i, (start, goal) in enumerate(ends)]
    return plan(Problem(roadmap, robots, **fields), Options(time_limit=60))


@pytest.mark.parametrize(
    ("start", "goal", "closed", "seconds"),
    [
        ((6, 0), "c", AB, 8 + 5),
        ((6, 0.1), "d", AB, 2 * math.hypot(6, 0.1) + 5),
        ((6, 0), (6, 0), AB, 0),
        ((0.01, 0.001), "b", AB, 20),  # Standing at its mouth is no licence to drive through it.
        ((6, 0), "c", Closures(["b"], [("a", "b")]), 12 + 15),
    ],
)
def test_a_robot_on_a_closed_edge_leaves_it(start, goal, closed, seconds):
    result = solved(RING, (start, goal), closed=closed)
    assert result.sum_of_costs == pytest.approx(seconds, abs=0.02)


def test_the_edge_stays_closed_to_the_others():
    result = solved(RING, ((9, 0), (9, 0)), ("a", (10, 2)), closed=AB)
    assert result.trajectories[1].arrival == pytest.approx(18)
    assert all(
        head != "r0:start"
        for _, head in arcs_of(solved(RING, ((6, 0), "c"), closed=AB).problem.roadmap)
    )


def test_a_closed_one_way_edge_is_left_forwards():
    lane = Roadmap({"a": (0, 0), "b": (10, 0)}, [Edge("a", "b", one_way=True)])
    assert solved(lane, ((5, 0), "b"), closed=AB).sum_of_costs == pytest.approx(5)
    assert solved(lane, ((5, 0), "a"), closed=AB).status is Status.INFEASIBLE


@pytest.mark.parametrize("length", [1.2, 30])
@pytest.mark.parametrize("x", [0.1, 0.55])
def test_a_robot_beside_an_edge_drives_either_way_along_it(x, length):
    lane = Roadmap({"a": (0, 0), "b": (length, 0)}, [Edge("a", "b", speed_limit=0.5)])
    for goal, distance in (("a", x), ("b", length - x)):
        cost = solved(lane, ((x, 0.01), goal)).sum_of_costs
        assert 2 * distance <= cost <= 2 * distance + 0.011


def test_a_start_beside_a_one_way_edge_makes_no_way_back():
    lane = Roadmap({"a": (0, 0), "b": (1, 0)}, [Edge("a", "b", one_way=True)])
    roadmap = Problem(lane, [Robot("r", (0.3, 0.01), "b", 0.3)]).roadmap
    assert ("r:start", "b") in arcs_of(roadmap)
    assert all(tail != "b" for tail, _ in arcs_of(roadmap))


@pytest.mark.parametrize("start", [(0.28, 1.4), (0.2, 0.25), (0.3 - 1e-4, 2)])
def test_a_robot_too_near_a_wall_moves_away_from_it(start):
    room = polygon_roadmap(((0, 0), (4, 3)), options=MapOptions(radius=0.3))
    result = solved(room, (start, (3, 1.5)))
    assert result.sum_of_costs < math.dist(start, (3, 1.5)) + 0.5
    path = shapely.LineString([(w.x, w.y) for w in result.trajectories[0].waypoints])
    walls = shapely.box(0, 0, 4, 3).exterior
    assert path.distance(walls) == pytest.approx(min(start))
    assert (path - shapely.Point(start).buffer(0.31)).distance(walls) >= 0.3 - 1e-9


def test_a_charger_on_a_long_spur_can_be_left_and_kept_but_not_entered():
    spur = Roadmap({"charger": (0.28, 0), "hall": (6, 0)}, [("charger", "hall")], obstacles=[WALL])
    assert solved(spur, ("charger", "hall")).sum_of_costs == pytest.approx(5.72)
    assert solved(spur, ("charger", "charger")).sum_of_costs == 0
    with pytest.raises(InputError, match=r"goal: vertex 'charger' is 0\.28 m from an obstacle"):
        solved(spur, ("hall", "charger"))
    with pytest.raises(InputError, match=r"start: vertex 'charger' is 0\.28 m from an obstacle"):
        solved(spur, ("charger", "hall"), radius=0.6)


@pytest.mark.parametrize("goal", ["hall", (0.27, 0.1)])
def test_the_plan_file_of_a_start_near_a_wall_verifies(goal, tmp_path):
    spur = Roadmap({"near": (1, 0), "hall": (6, 0)}, [("near", "hall")], obstacles=[WALL])
    write_plan(solved(spur, ((0.27, 0.1), goal)), tmp_path / "plan.json")
    assert verify(read_plan(tmp_path / "plan.json")).ok


def test_a_robot_may_not_scrape_along_the_wall_or_through_a_stated_narrow():
    for end, clearance in (((0.31, 5), math.inf), ((6, 0), 0.1)):
        edge = Edge("charger", "hall", clearance=clearance)
        spur = Roadmap({"charger": (0.28, 0), "hall": end}, [edge], obstacles=[WALL])
        with pytest.raises(InputError, match="too near for a radius"):
            solved(spur, ("charger", "hall"))


def test_the_pieces_of_a_split_edge_stay_in_its_zone():
    zoned = RING.with_zones([Zone("aisle", edges=[("a", "b")])])
    (zone,) = Problem(zoned, [Robot("r", (5, 0), "c", 0.3)]).roadmap.zones
    assert zone.edges == (("a", "b"), ("a", "r:start"), ("b", "r:start"))
