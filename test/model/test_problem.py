"""The values that state a problem, and the connectors that join places to the roadmap."""

import math

import numpy as np
import pytest
import shapely
from roadmap_checks import arcs_of, ends_of, per_arc, vertices_of

from ccbs_planner import Closures, Edge, InputError, Obstacle, Problem, Roadmap, Robot
from ccbs_planner.roadmaps import grid_roadmap
from ccbs_planner.roadmaps.diagnostics import parts

ENDS = {"a": (0, 0), "b": (10, 0)}
LANE = Roadmap(ENDS, [("a", "b")])
BOX = Obstacle([(4, 0.5), (6, 0.5), (6, 1), (4, 1)])


def joined(roadmap, start, goal="b", **fields):
    return Problem(roadmap, [Robot("r", start, goal, 0.25)], **fields)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Roadmap({}, []), "no vertices"),
        (lambda: Roadmap({"a": (0, math.nan)}, []), "vertex 'a'.* must be a finite number"),
        (lambda: Roadmap({"a": (0, 0, 0)}, []), "vertex 'a'.* must be a position"),
        (lambda: Roadmap({1: (0, 0)}, []), "must be text"),
        (lambda: Roadmap(ENDS, [("a", "c")]), "edge a - c: unknown vertex 'c'"),
        (lambda: Roadmap(ENDS, ["ab"]), "an Edge or two vertex names"),
        (lambda: Roadmap(ENDS, [Edge("a", "b", speed_limit=0)]), "the speed limit must be"),
        (lambda: Roadmap.from_arrays("aa", [(0, 0), (1, 0)], []), "'a' is named twice"),
        (lambda: Roadmap.from_arrays("a", [(0, 0)], [(0, 1)]), "no vertex has that index"),
        (lambda: Robot("", "a", "b", 1), "a robot's name must be text"),
        (lambda: Robot("r", "a", "b", -1), "robot 'r': the radius must be"),
        (lambda: Robot("r", "a", "b", 1, math.inf), "robot 'r': the speed must be"),
        (lambda: Robot("r", (0, math.nan), "b", 1), "robot 'r': the start's y"),
        (lambda: Problem(LANE, [Robot("r", "a", "b", 1)] * 2), "robot 'r' is named twice"),
        (lambda: joined(LANE, "c"), "robot 'r': start: unknown vertex 'c'"),
        (lambda: joined(LANE, "a", closed=Closures(["c"])), "closed: unknown vertex 'c'"),
        (lambda: Closures("a"), "a list of names"),
    ],
)
def test_a_wrong_value_is_refused_when_it_is_made(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_position_on_a_vertex_needs_no_connector():
    problem = joined(LANE, (1e-7, 0), (10, 0))
    assert problem.roadmap is LANE
    assert ends_of(problem) == [("a", "b")]


def test_a_place_near_a_vertex_gets_one_connector_to_it():
    roadmap = joined(LANE, (0.3, 1)).roadmap
    assert vertices_of(roadmap) == ENDS | {"r:start": (0.3, 1)}
    assert arcs_of(roadmap) == [("a", "b"), ("a", "r:start"), ("b", "a"), ("r:start", "a")]


def test_a_connector_to_the_middle_of_an_edge_keeps_its_direction_and_limit():
    lane = Roadmap(ENDS, [Edge("a", "b", one_way=True, speed_limit=0.5)])
    roadmap = joined(lane, (3, 1), (7, 0)).roadmap
    assert vertices_of(roadmap)["r:start:join"] == (3, 0)
    assert per_arc(roadmap, roadmap.speed_limits) == {
        ("a", "b"): 0.5,
        ("a", "r:start:join"): 0.5,
        ("r:start:join", "r:goal"): 0.5,
        ("r:goal", "b"): 0.5,
        ("r:start", "r:start:join"): math.inf,
        ("r:start:join", "r:start"): math.inf,
    }


def test_a_connector_is_at_most_the_join_distance():
    assert ends_of(joined(LANE, (5, 3), join_distance=3)) == [("r:start", "b")]
    with pytest.raises(InputError, match=r"join distance of 2\.9 m"):
        joined(LANE, (5, 3), join_distance=2.9)


def test_a_connector_never_crosses_an_obstacle():
    lane = Roadmap(ENDS, [("a", "b")], obstacles=[BOX])
    with pytest.raises(InputError, match="obstacles block every straight way"):
        joined(lane, (5, 1.5))
    with pytest.raises(InputError, match=r"0\.1 m from an obstacle, too near for a radius"):
        joined(lane, (5, 1.1))


def test_a_closed_edge_is_not_opened_by_splitting_it():
    barred = Robot("barred", "a", "b", 0.25, closed=Closures(edges=[("a", "b")]))
    problem = Problem(LANE, [barred, Robot("r", (8.5, 0.1), "a", 0.25)])
    assert arcs_of(problem.roadmap) == [("a", "b"), ("b", "a"), ("r:start", "a"), ("r:start", "b")]


def test_connectors_from_one_place_make_no_way_back_along_a_one_way_lane():
    lane = Roadmap(ENDS, [Edge("a", "b", one_way=True)])
    robots = [Robot("small", (1, 1), "b", 0.1), Robot("large", (1, 1), "b", 0.5)]
    roadmap = Problem(lane, robots).roadmap
    assert {("small:start:join", "small:start"), ("large:start", "a")} < set(arcs_of(roadmap))
    assert [len(part) for part in parts(roadmap, 0.1)] == [2, 2, 1]


def test_a_robot_that_is_at_its_goal_has_one_vertex():
    lane = Roadmap({"a": (0, 0), "b": (1, 0)}, [Edge("a", "b", one_way=True)])
    assert ends_of(joined(lane, (0.5, 1), (0.5, 1))) == [("r:start", "r:start")]


def test_a_parked_robot_stands_anywhere_and_needs_no_connector():
    problem = joined(LANE, (50, 50), None)
    assert ends_of(problem) == [("r:start", "r:start")]
    assert arcs_of(problem.roadmap) == arcs_of(LANE)


@pytest.mark.parametrize("seed", range(10))
def test_no_connector_or_piece_of_an_edge_claims_more_room_than_it_has(seed):
    rng = np.random.default_rng(seed)
    grid = grid_roadmap(rng.random((8, 8)) < 0.2)
    solid = shapely.union_all([shapely.Polygon(o.outline, o.holes) for o in grid.obstacles])
    places = [p for p in rng.uniform(0, 7, (30, 2)) if solid.distance(shapely.Point(p)) > 0.5]
    roadmap = Problem(grid, [Robot(f"r{i}", p, p, 0.1) for i, p in enumerate(places)]).roadmap
    added = slice(len(grid.arcs), None)
    room = shapely.distance(shapely.linestrings(roadmap.positions[roadmap.arcs[added]]), solid)
    assert len(room) >= 2 * len(places) > 0
    assert (roadmap.clearances[added] <= room + 1e-9).all()
    assert roadmap.fits(0.1)[added].all()
