"""A generated roadmap has the ways that a person sees on the map."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from ccbs_planner import Obstacle, Options, Problem, Robot, Status, plan
from ccbs_planner.model.graph import strong_components
from ccbs_planner.roadmaps import MapOptions, polygon_roadmap

SQUARE = ((-5, -5), (5, 5))


def passage(width, length, degrees, **options):
    """A wall of that thickness with a gap, turned, and the place `x` along its middle."""

    def placed(shape):
        return affinity.translate(affinity.rotate(shape, degrees, (0, 0)), 0.13, 0.29)

    halves = [shapely.box(-length / 2, side * width / 2, length / 2, side * 9) for side in (1, -1)]
    obstacles = [Obstacle(placed(half).exterior.coords[:-1]) for half in halves]
    roadmap = polygon_roadmap(SQUARE, obstacles, MapOptions(radius=0.3, spacing=0.6, **options))
    return roadmap, lambda x: placed(shapely.Point(x, 0)).coords[0]


@pytest.mark.parametrize("degrees", [0, 17, 45])
@pytest.mark.parametrize("length", [0.1, 3])
@pytest.mark.parametrize("radius", [0.3, 0.7])
def test_a_robot_gets_through_a_gap_with_a_centimetre_to_spare(radius, length, degrees):
    roadmap, at = passage(2 * radius + 0.02, length, degrees)
    result = plan(Problem(roadmap, [Robot("r", at(-3), at(3), radius)]), Options(time_limit=60))
    assert 6 <= result.sum_of_costs < 7.5


@pytest.mark.parametrize("degrees", [0, 30])
def test_two_robots_that_fit_abreast_pass_in_a_corridor(degrees):
    roadmap, at = passage(1.3, 20, degrees)
    robots = [Robot("a", at(-2), at(2), 0.3), Robot("b", at(2), at(-2), 0.3)]
    assert 8 < plan(Problem(roadmap, robots), Options(gap=0.2, time_limit=60)).sum_of_costs < 11


def test_a_failure_names_the_generated_roadmap_as_a_possible_cause():
    roadmap, at = passage(0.7, 0.1, 0, connectedness=3)
    result = plan(Problem(roadmap, [Robot("r", at(-3), at(3), 0.3)]), Options(time_limit=60))
    assert result.status is Status.INFEASIBLE
    assert "a lattice of 0.6 m" in result.message and "centre lines" in result.message


def test_among_scattered_obstacles_what_is_connected_stays_so():
    """The plain lattice is the control: it must cut the same floors apart."""
    broken = {None: 0, 3: 0}
    for seed in range(6):
        rng = np.random.default_rng(seed)
        boxes = [
            affinity.rotate(
                shapely.box(x, y, x + rng.uniform(0.1, 3), y + 0.3), rng.uniform(0, 180)
            )
            for x, y in rng.uniform(-5, 4, (35, 2))
        ]
        free = shapely.box(-4.68, -4.68, 4.68, 4.68) - shapely.union_all(boxes).buffer(0.32)
        obstacles = [Obstacle(box.exterior.coords[:-1]) for box in boxes]
        for k in broken:
            options = MapOptions(radius=0.3, spacing=0.6, connectedness=k)
            roadmap = polygon_roadmap(SQUARE, obstacles, options)
            labels = strong_components(roadmap, 0.3)
            for part in shapely.get_parts(free):
                broken[k] += len(set(labels[shapely.contains_xy(part, *roadmap.positions.T)])) > 1
    assert broken[None] == 0 and broken[3] >= 6
