"""Changes to a problem that must not change its answer."""

import math
import random
import re
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from search_fixtures import lane, solve

from ccbs_planner import InputError, Problem, Roadmap, Robot, Status
from ccbs_planner.model import tolerances


def touching_problem(seed):
    """A few robots on a small lattice whose step no float holds. Neighbours often just touch."""
    rng = random.Random(seed)
    step, corner = rng.choice([0.3, 0.7, 1.1]), rng.randrange(10) / 10
    cells = [(i, j) for i in range(rng.choice([3, 4])) for j in range(3)]
    vertices = {f"{i},{j}": (i * step, corner + j * step) for i, j in cells}
    edges = [
        (a, b)
        for a, b in combinations(vertices, 2)
        if math.dist(vertices[a], vertices[b]) < step * rng.choice([1.1, 1.1, 1.5])
    ]
    count, radius = rng.choice([2, 3]), step * rng.choice([0.3, 0.5, 0.5])
    starts, goals = (rng.sample(list(vertices), count) for _ in range(2))
    goals[-1] = None if count == 3 and rng.random() < 0.3 else goals[-1]
    robots = [
        Robot(f"r{i}", start, goal, radius, rng.choice([0.5, 1, 2]))
        for i, (start, goal) in enumerate(zip(starts, goals, strict=True))
    ]
    return Problem(Roadmap(vertices, edges), robots)


@cache
def solved_problems():
    """Problems whose optimal plans need a split, with those plans."""
    found = [(problem, solve(problem)) for problem in map(touching_problem, range(120))]
    found = [(problem, best) for problem, best in found if best.solved and best.nodes_expanded]
    assert len(found) > 40
    return found


def with_roadmap(problem, names=None, positions=None, arcs=None, robots=None):
    old = problem.roadmap
    roadmap = Roadmap.from_arrays(
        names or old.names,
        old.positions if positions is None else positions,
        old.arcs if arcs is None else arcs,
    )
    return Problem(roadmap, robots or problem.robots)


def assert_costs(problem, cost, **options):
    result = solve(problem, **options)
    assert result.status == Status.OPTIMAL
    assert result.cost == pytest.approx(cost, abs=3e-6)


@pytest.mark.parametrize("shift", [(500_000, 9_300_000), (-9e7, 9e7)])
@pytest.mark.parametrize("angle", [0, 0.7])
def test_shifting_and_rotating_change_nothing(shift, angle):
    rotation = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    for problem, best in solved_problems():
        positions = problem.roadmap.positions @ rotation + shift
        assert_costs(with_roadmap(problem, positions=positions), best.cost)


@pytest.mark.parametrize("scale", [0.1, 1000])
def test_scaling_lengths_and_speeds_changes_nothing(scale):
    for problem, best in solved_problems():
        robots = [
            replace(r, radius=r.radius * scale, speed=r.speed * scale) for r in problem.robots
        ]
        positions = problem.roadmap.positions * scale
        scaled = solve(with_roadmap(problem, positions=positions, robots=robots))
        assert scaled.cost == pytest.approx(best.cost, abs=1e-5)


def test_renaming_and_reordering_change_nothing():
    rng = random.Random(0)
    for problem, best in solved_problems():
        old = problem.roadmap
        order = rng.sample(range(len(old.names)), len(old.names))
        name = {old.names[row]: f"v{i}" for i, row in enumerate(order)} | {None: None}
        robots = [
            replace(robot, name=f"n{i}", start=name[robot.start], goal=name[robot.goal])
            for i, robot in enumerate(rng.sample(problem.robots, len(problem.robots)))
        ]
        arcs = np.argsort(order)[rng.sample(old.arcs.tolist(), len(old.arcs))]
        names = [f"v{i}" for i in range(len(order))]
        assert_costs(with_roadmap(problem, names, old.positions[order], arcs, robots), best.cost)


@pytest.mark.parametrize("delay", [1e4, 9e6])
def test_a_late_start_delays_every_robot_that_moves_by_as_much(delay):
    compared = 0
    for problem, best in solved_problems():
        if any(robot.start == robot.goal for robot in problem.robots):
            continue  # Its cost would jump from 0 to the delay if it had to make way.
        robots = [replace(robot, start_time=delay) for robot in problem.robots]
        movers = sum(robot.goal is not None for robot in robots)
        assert_costs(Problem(problem.roadmap, robots), best.cost + movers * delay)
        compared += 1
    assert compared > 30


def test_a_start_too_late_for_the_speed_is_refused():
    dart = Robot("dart", "c0", "c6", 0.25, speed=5000, start_time=9e6)
    with pytest.raises(InputError, match=r"start time of 9e\+06 s is too late for a speed of 5000"):
        solve(Problem(Roadmap(*lane(6)), [dart]))
    assert_costs(Problem(Roadmap(*lane(6)), [replace(dart, start_time=6000)]), 6000.0012)


@pytest.mark.parametrize("mode", ["optimal", "anytime"])
def test_each_robot_can_be_planned_again_around_the_others_over_and_over(mode):
    for problem, best in solved_problems():
        trajectories = list(best.trajectories)
        for i, robot in [*enumerate(problem.robots)] * 3:
            others = trajectories[:i] + trajectories[i + 1 :]
            again = solve(Problem(problem.roadmap, [robot], moving=others), mode=mode)
            assert again.status == Status.OPTIMAL
            assert again.cost <= trajectories[i].arrival + 1e-6
            trajectories[i] = again.trajectories[0]


@pytest.mark.parametrize("mode", ["optimal", "anytime"])
def test_a_twin_of_a_start_or_a_goal_changes_nothing(mode):
    rng, resting = random.Random(0), 0
    for problem, _ in solved_problems():
        old, (first, *others) = problem.roadmap, problem.robots
        if rng.random() < 0.5 and all(first.start != other.goal for other in others):
            first = replace(first, goal=first.start)
        first = replace(first, start_time=rng.choice([0.5, 3]))
        wanted = solve(Problem(old, [first, *others]))
        end = rng.choice(["start", "goal"])
        row, twin = old.index(getattr(first, end)), len(old.names)
        twinned = with_roadmap(
            problem,
            [*old.names, "twin"],
            [*old.positions, old.positions[row]],
            [*old.arcs, (row, twin), (twin, row)],
            [replace(first, **{end: "twin"}), *others],
        )
        if wanted.solved:
            assert_costs(twinned, wanted.cost, mode=mode)
            resting += wanted.trajectories[0].arrival == 0
    assert resting > 5


def test_the_tolerances_are_in_order_and_the_search_has_the_same():
    header = (Path(__file__).parents[3] / "core/geometry/tolerances.hpp").read_text()
    values = {name: float(value) for name, value in re.findall(r"double (\w+) = (.+);", header)}
    assert values["kTouchSlack"] == tolerances.TOUCH_SLACK
    assert values["kOverlapTolerance"] == tolerances.OVERLAP_TOLERANCE
    latest = tolerances.MAX_SPEED_TIMES_START / 3
    widest = -tolerances.search_margin(0, np.array([[1e8, 1e8]]), 3, latest)
    assert tolerances.OVERLAP_TOLERANCE < tolerances.FIXED_SLACK
    deepest = widest + tolerances.OVERLAP_TOLERANCE + tolerances.FIXED_SLACK
    assert deepest < tolerances.VERIFY_TOLERANCE
