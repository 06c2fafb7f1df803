"""Floors that are nearly full, and the bound for large fleets."""

import random
from dataclasses import replace

import numpy as np
import pytest
from anytime_fixtures import ALONE, checked, crowd, first_plan, open_grid, spaced

from ccbs_planner import Problem, Robot, Trajectory, Waypoint
from ccbs_planner.roadmaps import grid_roadmap


@pytest.mark.parametrize("connectedness", [2, 3])
def test_a_floor_with_four_fifths_of_its_vertices_taken_gets_a_plan(connectedness):
    first_plan(crowd(open_grid(14, connectedness), 157))


def test_robots_wider_than_the_grid_and_of_several_speeds_get_a_plan():
    rng, floor = random.Random(0), open_grid(24)
    inner = {f"x{x}y{y}": (x, y) for x in range(1, 23) for y in range(1, 23)}
    kinds = [(1.1, 0.5)] * 8 + [(0.7, 0.7)] * 30 + [(0.25, 1.5)] * 50
    starts, goals = (spaced(rng, inner, [radius for radius, _ in kinds], 0) for _ in range(2))
    robots = [
        Robot(f"r{i}", start, goal, *kind)
        for i, (start, goal, kind) in enumerate(zip(starts, goals, kinds, strict=True))
    ]
    first_plan(Problem(floor, robots))


def test_thousands_of_robots_get_a_good_plan_from_searches_that_lose_patience():
    """LaCAM's plan is dearer, so this one is from prioritized planning."""
    rng, side = random.Random(0), 130
    taken, robots = set(), []
    for start in rng.sample(range(side * side), 4000):
        x, y = divmod(start, side)
        goal = tuple(min(max(each + rng.randint(-14, 14), 0), side - 1) for each in (x, y))
        if goal not in taken:
            taken.add(goal)
            robots.append(Robot(f"r{start}", f"x{x}y{y}", "x{}y{}".format(*goal), 0.35))
    result = checked(Problem(open_grid(side, 2), robots), gap=0.12, **ALONE)
    assert result.gap <= 0.12
    assert len(robots) <= result.sipp_calls < 2 * len(robots)


def test_two_crowds_take_a_single_lane_one_after_the_other():
    blocked = np.zeros((7, 26), dtype=bool)
    blocked[:, 7:19] = True
    blocked[3] = False
    homes = [(x, y) for x in range(4) for y in (0, 1, 5, 6)]
    robots = [
        Robot(f"r{a}-{y}", f"x{a}y{y}", f"x{b}y{y}", 0.35)
        for x, y in homes
        for a, b in ((x, 25 - x), (25 - x, x))
    ]
    result = first_plan(Problem(grid_roadmap(blocked, 2), robots))
    # Nobody is pushed all the way back, which would add twice the lane to its trip.
    assert max(len({w.t for w in t.waypoints if 7 < w.x < 18}) for t in result.trajectories) < 25
    assert result.makespan < 120


def test_a_crowd_goes_round_parked_robots():
    robots = crowd(open_grid(12, 2), 80).robots
    ends = {place for robot in robots for place in (robot.start, robot.goal)}
    free = [f"x{x}y{y}" for x in (2, 5, 8) for y in range(1, 11, 2) if f"x{x}y{y}" not in ends]
    assert len(free) >= 2
    first_plan(Problem(open_grid(12, 2), [*robots, *(Robot(v, v, None, 0.35) for v in free)]))


def test_a_queue_reverses_while_another_robot_dodges_an_obstacle_at_its_start():
    blocked = np.zeros((9, 12), dtype=bool)
    blocked[:, :6] = True
    blocked[4] = False
    queue = [Robot(f"r{i}", f"x{i}y4", f"x{3 - i}y4", 0.35) for i in range(4)]
    passing = Trajectory("other", 0.35, [Waypoint(0, 11, -3), Waypoint(15, 11, 12)])
    dodging = Robot("dodging", "x11y0", "x11y8", 0.35)
    first_plan(Problem(grid_roadmap(blocked, 2), [*queue, dodging], moving=[passing]))


def test_the_bound_from_target_conflicts_rises_and_stays_below_the_optimum():
    raised = 0
    for seed in range(25):
        rng, problem = random.Random(seed), crowd(open_grid(9, 2 + seed % 2), 12, seed)
        robots = [
            replace(robot, goal=robot.start if i % 3 == 0 else robot.goal, speed=rng.choice([1, 2]))
            for i, robot in enumerate(problem.robots)
        ]
        robots = list({robot.goal: robot for robot in robots}.values())
        problem = Problem(problem.roadmap, robots)
        optimum = checked(problem, mode="optimal").cost
        alone = sum(checked(Problem(problem.roadmap, [robot])).cost for robot in robots)
        # The first plan seldom meets this gap, so the bound gets worked out.
        bound = checked(problem, gap=1.04 * optimum / alone - 1, **ALONE).lower_bound
        assert bound <= optimum + 1e-6
        raised += bound > alone + 1e-3
    assert raised >= 8
