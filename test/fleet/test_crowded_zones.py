"""No robot enters a zone that holds another, and robots that are found in one together leave."""

import itertools

import pytest
from fleet_fixtures import Site

from ccbs_planner import Zone
from ccbs_planner.fleet import Stop

AISLE = ["door", "near", "mid", "far"]


def store(lanes="hub-door-near-mid-far", **policy):
    """The zone lists only its vertices. Every step is checked against it."""
    vertices = {"hub": (0, 0), "door": (2, 0), "near": (6, 0), "mid": (10, 0), "far": (14, 0)}
    vertices |= {"north": (0, 3), "south": (0, -3), "west": (-3, 0), "back": (14, 3)}
    site = Site(vertices, f"{lanes} north-hub-south hub-west", [Zone("aisle", AISLE)], **policy)
    before = {}

    def check():
        now = {name: name in inside(site) for name in site.robots}
        entering = [name for name in now if now[name] and before.get(name) is False]
        assert not entering or sum(now.values()) == 1, (site.now, entering)
        before.update(now)

    site.watchers.append(check)
    return site


def inside(site):
    places = {name: robot.position for name, robot in site.robots.items()}
    return [name for name, at in places.items() if at.real >= 2 and abs(at.imag) < 0.01]


def test_the_lanes_between_the_vertices_of_a_zone_belong_to_it():
    site = store()
    site.add("a", "north")
    site.add("b", "south")
    site.send("a", Stop((12, 0), dwell=10))
    site.send("b", (4, 0), at=15)
    assert site.finish(70) == ["done", "done"]


@pytest.mark.parametrize("starts", list(itertools.permutations(["near", (8.2, 0), "far"])))
@pytest.mark.parametrize("busy", ["", "a", "abc"])
def test_three_robots_that_start_in_one_zone_leave_it(starts, busy):
    site = store()
    for name, start in zip("abc", starts):
        site.add(name, start)
    for name, goal in zip(busy, ["north", "south", "west"]):
        site.send(name, goal)
    assert site.finish(50) == ["done"] * len(busy)
    site.run(25)
    assert not inside(site)


def test_robots_change_places_in_a_zone_in_which_both_start():
    site = store()
    site.add("a", "near")
    site.add("b", "far")
    site.send("a", "far")
    site.send("b", "near")
    assert site.finish(90) == ["done", "done"]


@pytest.mark.parametrize("robot", ["c", ""])
def test_a_task_waits_for_a_crowded_zone_beyond_the_patience(robot):
    site = store(patience=2)
    site.add("a", "mid", speed=0.5)
    site.add("b", "far", speed=0.5)
    site.add("c", "west")
    task = site.send(robot, "north", "door")
    site.run(10)
    assert not robot or "leave the zone 'aisle'" in site.fleet.task(task).message
    assert site.finish(60) == ["done"]


def test_robots_leave_a_one_way_zone_in_a_row():
    site = store("hub>door>near>mid>far>back>north")
    for name in ["far", "door", (7.8, 0)]:
        site.add(str(len(site.robots)), name)
    site.send("1", "south")
    assert site.finish(50) == ["done"]


def test_robots_that_are_put_down_in_a_zone_later_leave_and_it_holds_one_again():
    site = store()
    site.add("a", "far")
    site.add("d", "west")
    site.send("a", Stop("far", dwell=5), "north")
    site.send("d", Stop("mid", dwell=5))
    site.run(2)
    site.add("b", "mid")
    site.add("c", (4.3, 0))
    site.send("b", "south", "near")
    assert site.finish(150) == ["done"] * 3
