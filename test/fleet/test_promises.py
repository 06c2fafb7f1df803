"""Expected finishes and promises, against what then happens."""

import random

import numpy as np
import pytest
from fleet_fixtures import Site, star

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.execution import Tracking
from ccbs_planner.fleet import Battery, Stop, Task
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun


def warehouse(tasks, battery=None):
    """Five robots that turn and brake, in aisles of one lane."""
    rng, cells = random.Random(0), [(x, y) for x in range(5) for y in range(4)]
    vertices = {f"v{x}{y}": (4 * x, 3 * y) for x, y in cells}
    vertices |= {f"s{x}{y}": (4 * x + 1.5, 3 * y + 1) for x, y in cells}
    edges = [(f"v{x}{y}", f"s{x}{y}") for x, y in cells]
    edges += [(f"v{x}{y}", f"v{x}{y + 1}") for x, y in cells if y < 3]
    edges += [(f"v{x}{y}", f"v{x + 1}{y}") for x, y in cells if x < 4 and y in (0, 3)]
    roadmap = Roadmap(vertices, edges).with_places(chargers=["s00", "s40"])
    shelves = [f"s{x}{y}" for x, y in cells if y]
    robots = [ShiftRobot(Vehicle(f"r{x}", 0.3), f"v{x}0", battery=battery) for x in range(5)]
    work = [
        Task(f"t{n}", [Stop(shelf, dwell=2) for shelf in rng.sample(shelves, 2)])
        for n in range(tasks)
    ]
    return ShiftRun(Shift(roadmap, robots, work), tracking=Tracking(period=0.1, latency=0))


def run_until(run, condition):
    ended = []
    while not condition():
        assert run.now < 2000
        ended += run.decide()
        run.links.move()
    return ended


def test_promises_come_true_in_traffic():
    run = warehouse(50)
    ended = run_until(run, lambda: run.finished)
    errors = [abs(each.finished - each.promised) / (each.finished - each.started) for each in ended]
    assert np.mean(np.array(errors) <= 0.1) >= 0.9


@pytest.mark.parametrize("battery", [None, Battery(range=200, charge_time=120, level=0.5)])
def test_the_end_of_a_backlog_is_foreseen_with_traffic_and_charging(battery):
    run = warehouse(40, battery)
    run_until(run, lambda: run.now > 20)
    expected = sorted(each.expected_finish for each in run.open_tasks())
    finished = sorted(each.finished for each in run_until(run, lambda: run.finished))
    assert finished[-1] == pytest.approx(expected[-1], rel=0.15)
    assert np.mean(finished) == pytest.approx(np.mean(expected), rel=0.15)


def test_a_queued_task_is_expected_after_those_before_it():
    site = star()
    site.add("a", "west")
    tasks = [
        site.send("a", Stop("east", dwell=20)),
        site.send("a", "north"),
        site.send("", "south"),
    ]
    site.run(1)
    urgent = site.send("", Stop("west", dwell=30), priority=1)
    site.run(1)
    expected = {task: site.fleet.task(task).expected_finish for task in (*tasks, urgent)}
    site.finish(120)
    assert expected == pytest.approx(
        {task: site.ended[task].finished for task in expected}, rel=0.08
    )


def test_a_promise_stays_when_the_expectation_moves():
    site = Site({"home": (0, 0), "far": (20, 0)}, "home-far")
    a = site.add("a", "home")
    task = site.send("a", "far")
    site.run(2)
    promised, a.broken = site.fleet.task(task).promised, True
    site.run(5)
    a.broken = False
    site.run(2)
    assert promised == pytest.approx(20, abs=1)
    assert site.fleet.task(task).expected_finish == pytest.approx(25, abs=1)
    site.finish(20)
    assert site.ended[task].promised == promised
