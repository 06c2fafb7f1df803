"""Robots that start a hair apart get away from each other, with the steering of real ones."""

import itertools
import math

import pytest

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.fleet import Policy, Stop, Task
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun, operate

APART = 0.601


def run(roadmap, starts, goals, heading):
    robots = [ShiftRobot(Vehicle(f"r{n}", 0.3), at, heading) for n, at in enumerate(starts)]
    tasks = [Task(f"t{n}", [Stop(goal)], f"r{n}") for n, goal in enumerate(goals)]
    return operate(ShiftRun(Shift(roadmap, robots, tasks)), 60)


def side_by_side(count):
    """Lanes that begin a hair apart."""
    vertices, edges = {}, []
    for n in range(count):
        x = APART * n
        vertices |= {f"s{n}": (x, 0), f"m{n}": (x, 1), f"g{n}": (3 * n - 3, 4)}
        edges += [(f"s{n}", f"m{n}"), (f"m{n}", f"g{n}")]
    return Roadmap(vertices, edges)


@pytest.mark.parametrize("heading", [0, 1, 2, math.pi])
@pytest.mark.parametrize("count", [2, 3])
def test_robots_side_by_side_set_off_without_touching(count, heading):
    starts, goals = ([f"{kind}{n}" for n in range(count)] for kind in "sg")
    outcome = run(side_by_side(count), starts, goals, heading)
    assert outcome.clearance > 0
    assert [each.status for each in outcome.tasks] == ["done"] * count


@pytest.mark.parametrize("heading", [0, 2.5])
def test_a_block_of_four_parts_on_a_grid(heading):
    cells = list(itertools.product(range(6), repeat=2))
    vertices = {f"{i}{j}": (APART * i, APART * j) for i, j in cells}
    edges = [
        ("{}{}".format(*a), "{}{}".format(*b))
        for a, b in itertools.combinations(cells, 2)
        if math.dist(a, b) == 1
    ]
    outcome = run(Roadmap(vertices, edges), ["22", "23", "32", "33"], ["55", "50", "05"], heading)
    assert outcome.clearance > 0
    assert [each.status for each in outcome.tasks] == ["done"] * 3


def test_a_robot_with_no_safe_way_stays_and_its_task_says_why():
    vertices = {"s0": (0, 0), "s1": (APART, 0), "s2": (2 * APART, 0), "g": (APART, 3)}
    roadmap = Roadmap(
        vertices | {"w": (-3, 0), "e": (5, 0)}, [("s1", "g"), ("s0", "w"), ("s2", "e")]
    )
    robots = [
        ShiftRobot(Vehicle(name, 0.3), name, pinned=name != "s1") for name in ("s1", "s0", "s2")
    ]
    shift = Shift(roadmap, robots, [Task("t", [Stop("g")], "s1")])
    outcome = operate(ShiftRun(shift, policy=Policy(patience=5)), 10)
    assert outcome.clearance == pytest.approx(0.001)
    assert "it almost touches 's0'" in outcome.tasks[0].message
