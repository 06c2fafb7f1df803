"""Robots leave an aisle that closes round them, and none enters it."""

import itertools

import pytest
from fleet_fixtures import Site

from ccbs_planner import Closures
from ccbs_planner.fleet import Stop

AISLE = ["p", "q", "r"]
BY_VERTICES = Closures(vertices=AISLE)
BY_EDGES = Closures(edges=list(itertools.pairwise(["in", *AISLE, "out"])))
either_way = pytest.mark.parametrize("closure", [BY_VERTICES, BY_EDGES], ids=["vertices", "edges"])


def store(aisle="in-p-q-r-out", **policy):
    """The aisle is longer than all that lies beyond either of its ends."""
    vertices = {"in": (0, 0), "p": (2, 0), "q": (8, 0), "r": (14, 0), "out": (16, 0)}
    vertices |= {"left": (0, 2), "right": (0, -2), "up": (16, 2), "down": (16, -2)}
    return Site(vertices, f"{aisle} left-in-right up-out-down", **policy)


def is_inside(robot):
    return 2 <= robot.position.real <= 14


@either_way
@pytest.mark.parametrize("start", ["q", (5, 0), (10.2, 0)])
@pytest.mark.parametrize("goal", ["left", "up"])
def test_a_robot_drives_out_by_the_end_that_suits_its_task(closure, start, goal):
    site = store()
    site.add("a", start)
    site.fleet.close(closure)
    site.send("a", goal)
    assert site.finish(20) == ["done"]


@either_way
def test_a_robot_that_is_halted_inside_goes_on_along_a_one_way_aisle(closure):
    site = store("in>p>q>r>out")
    robot = site.add("a", "p")
    site.send("a", "up")
    while robot.position.real < 7.6:
        site.step()
    site.fleet.close(closure)
    site.fleet.pause()
    site.run(1)
    site.fleet.resume()
    assert site.finish(15) == ["done"]


@either_way
def test_several_robots_leave_whether_idle_or_not(closure):
    site = store()
    robots = [site.add(name, name) for name in AISLE]
    site.fleet.close(closure)
    site.send("q", "up")
    assert site.finish(40) == ["done"]
    site.run(20)
    assert not any(map(is_inside, robots))


@either_way
def test_a_robot_leaves_what_is_closed_to_it_alone(closure):
    site = store()
    robot = site.add("a", "q", closed=closure)
    site.run(15)
    assert not is_inside(robot)


@either_way
def test_a_robot_does_not_leave_through_what_is_closed_to_it_alone(closure):
    site = store(patience=5)
    site.add("a", "q", closed=Closures(edges=[("r", "out")]))
    site.fleet.close(closure)
    places = site.track("a")
    site.send("a", "up")
    assert site.finish(30) == ["failed"]
    assert max(place.real for place in places) <= 14


@either_way
def test_no_robot_enters_while_another_leaves_and_that_one_does_not_return(closure):
    site = store(patience=20)
    site.add("a", "q")
    site.add("b", "left")
    site.fleet.close(closure)
    places = site.track("b")
    site.send("a", "up", "left")
    site.send("b", "down")
    assert site.finish(40) == ["failed", "failed"]
    assert max(place.real for place in places) < 2
    assert site.robots["a"].position.real > 14


@either_way
def test_a_robot_inside_ends_its_stop_but_makes_no_other_there(closure):
    site = store(patience=10)
    robot = site.add("a", "q")
    task = site.send("a", Stop("q", dwell=3), "r")
    site.run(1)
    site.fleet.close(closure)
    assert site.finish(20) == ["failed"]
    assert site.ended[task].stops_done == 1
    assert "closed" in site.ended[task].message
    assert not is_inside(robot)


def test_a_robot_leaves_the_end_of_a_closed_dead_end():
    site = store("in-p-q-r")
    site.add("a", "r")
    site.fleet.close(Closures(edges=BY_EDGES.edges[:-1]))
    site.send("a", "left")
    assert site.finish(20) == ["done"]


def test_a_robot_leaves_a_stop_beside_the_aisle():
    site = store()
    site.add("a", "q")
    site.send("a", (9, 1))
    site.finish(10)
    site.fleet.close(BY_VERTICES)
    site.send("a", "up")
    assert site.finish(20) == ["done", "done"]


@pytest.mark.parametrize("closure", [Closures(["q"]), Closures(edges=[("q", "r")])])
def test_a_robot_behind_a_closure_does_not_drive_through_it(closure):
    site = store("in-p-q-r", patience=5)
    robot = site.add("a", "r")
    site.fleet.close(closure)
    site.send("a", "left")
    assert site.finish(10) == ["failed"]
    assert robot.driven == 0
