"""Robots that stop, go silent or stray, closures, and robots that come and go."""

import pytest
from fleet_fixtures import Site, junction, loop

from ccbs_planner import Closures, Obstacle, Zone
from ccbs_planner.fleet import Stop

SOUTH = Closures(edges=[("sw", "south")])


def convoy(site):
    lead, _ = site.add("lead", "sw"), site.add("follow", "west")
    tasks = site.send("lead", "se", "ne"), site.send("follow", "east")
    site.run(5)
    return lead, *tasks


@pytest.mark.parametrize(
    ("trouble", "value", "state", "cause"),
    [
        ("broken", True, "stuck", "does not move"),
        ("silent", True, "silent", "no pose"),
        ("fault", "manual mode", "fault", "manual mode"),
    ],
)
def test_others_back_out_and_go_round_and_the_task_fails_after_the_patience(
    trouble, value, state, cause
):
    site = loop(patience=50)
    lead, first, second = convoy(site)
    setattr(lead, trouble, value)
    site.run(15)
    assert site.report("lead").state == state
    assert site.finish(60) == ["failed", "done"]
    assert cause in site.ended[first].message
    assert 54 < site.ended[first].finished < 63
    assert site.ended[second].finished < 45


@pytest.mark.parametrize(
    ("trouble", "value"), [("broken", True), ("silent", True), ("fault", "stop")]
)
def test_a_robot_that_is_well_again_goes_on_by_itself(trouble, value):
    site = loop()
    lead, *_ = convoy(site)
    setattr(lead, trouble, value)
    site.run(20)
    setattr(lead, trouble, type(value)())
    assert site.finish(40) == ["done", "done"]


def test_a_fault_that_comes_and_goes_uses_up_the_patience():
    site = loop(patience=20)
    robot = site.add("a", "west")
    robot.broken = True
    site.send("a", "east")
    site.watchers.append(lambda: setattr(robot, "fault", "aborted" if site.now % 6 > 2 else ""))
    assert site.finish(60) == ["failed"]


@pytest.mark.parametrize("place", [(8.2, 0.4), (10.2, 4), (4.5, 2.8)])
def test_a_robot_goes_on_from_wherever_it_is_put_down(place):
    site = loop()
    lead, *_ = convoy(site)
    lead.position = complex(*place)
    assert site.finish(60) == ["done", "done"]


def test_a_robot_that_is_put_down_too_far_away_says_so():
    site = loop(patience=10)
    lead, first, _ = convoy(site)
    lead.position = 9 - 5j
    assert site.finish(30) == ["failed", "done"]
    assert "no open lane is within its reach" in site.ended[first].message


def test_a_robot_does_not_drive_back_to_its_lane_through_a_wall():
    wall = Obstacle([(-1, 0.6), (4, 0.6), (4, 0.7), (-1, 0.7)])
    site = Site({"a": (0, 0), "b": (6, 0), "c": (6, 4)}, "a-b-c", obstacles=[wall])
    site.add("a", (2, 1.2))
    places = site.track("a")
    site.send("a", "a")
    assert site.finish(30) == ["done"]
    assert not [place for place in places if place.real < 4 and 0.3 < place.imag < 1]


def test_a_robot_stops_for_one_that_is_put_down_in_front_of_it():
    site = loop()
    site.add("a", "west", speed=3)
    other = site.add("b", "ne")
    site.send("a", "east")
    site.run(2)
    other.position = site.robots["a"].position + 1.0
    assert site.finish(40) == ["done"]


def test_the_whole_world_is_reset():
    site = loop()
    convoy(site)
    site.robots["lead"].position, site.robots["follow"].position = site.at("sw"), site.at("west")
    site.now = 0.0
    assert site.finish(30) == ["done", "done"]


def test_robots_that_start_too_close_together_part():
    site = junction()
    site.add("a", (3, 0))
    site.add("b", (3.62, 0))
    site.send("a", "east")
    site.send("b", "west")
    assert site.finish(60) == ["done", "done"]


def test_a_robot_at_a_charger_stays_there_until_it_has_work():
    site = loop()
    robot = site.add("a", (9, -1.5))
    site.run(5)
    assert robot.driven == 0
    site.send("a", "east")
    assert site.finish(15) == ["done"]


def test_a_robot_that_is_shut_in_fails_the_tasks_that_it_blocks():
    site = Site({"w": (0, 0), "m": (4, 0), "e": (8, 0)}, "w-m-e", patience=5)
    site.add("a", "w")
    site.add("b", "m")
    site.add("pinned", (5, 0))
    site.fleet.pin("pinned")
    task = site.send("a", "m")
    assert site.finish(15) == ["failed"]
    assert "'b' finds no place" in site.ended[task].message


def test_a_closure_stops_a_robot_that_has_been_given_the_lane():
    site = loop()
    robot = site.add("a", "west")
    site.send("a", "east")
    while robot.last is None or robot.last.x <= 3:
        site.step()
    site.fleet.close(SOUTH)
    places = site.track("a")
    assert site.finish(40) == ["done"]
    assert not [place for place in places if place.imag < 1 and 3.01 < place.real < 14]


def test_closures_last_until_they_are_lifted_and_name_themselves():
    site = junction(patience=20)
    site.add("a", "west")
    lane = Closures(edges=[("dock", "cross")])
    site.fleet.close(lane)
    first, second = site.send("a", "dock"), site.send("a", "dock")
    site.run(30)
    assert site.ended[first].message == (
        "the stop at 'dock' is cut off: the lane from 'cross' to 'dock' is closed"
    )
    assert site.fleet.closed == lane
    site.fleet.open(Closures(edges=[("cross", "dock")]))
    assert site.finish(15) == ["failed", "done"]
    assert site.ended[second].message == ""


def test_an_idle_robot_leaves_a_lane_that_closes():
    site = loop()
    site.add("a", (5, 0))
    site.fleet.close(SOUTH)
    site.run(10)
    assert site.is_at("a", "sw")


def test_a_robot_keeps_off_lanes_that_are_closed_to_it_alone():
    site = loop()
    restricted, free = site.add("a", "west", closed=SOUTH), site.add("b", "sw")
    site.send("a", "se")
    site.send("b", "east")
    site.finish(40)
    assert (restricted.driven, free.driven) == pytest.approx((23, 15))


def test_a_pinned_robot_is_gone_round_and_named_when_it_is_in_the_way():
    site = loop(patience=5)
    site.add("a", "west")
    pinned = site.add("pinned", "south")
    site.fleet.pin("pinned")
    site.send("a", "east")
    blocked = site.send("a", "south")
    assert site.finish(60) == ["done", "failed"]
    assert "robot 'pinned' is in the way (pinned)" in site.ended[blocked].message
    assert pinned.driven == 0
    site.fleet.pin("pinned", False)
    site.send("a", "south")
    assert site.finish(30)[-1] == "done"


def test_nobody_moves_until_all_have_been_seen_or_removed():
    site = loop(patience=5)
    robot, unseen = site.add("a", "west"), site.add("b", "ne")
    unseen.silent = True
    site.send("a", "east")
    site.run(10)
    assert robot.driven == 0
    assert "first pose of robot 'b'" in site.report("a").reason
    site.fleet.remove_robot("b")
    assert site.finish(25) == ["done"]


def test_what_a_robot_holds_from_before_a_restart_stays_reserved():
    site = junction()
    robot, other = site.add("a", "west"), site.add("b", "dock")
    other.holds = ((6, 0), (8, 0))
    site.send("a", "east")
    site.run(15)
    assert robot.position.real <= 5.3
    other.holds = ()
    assert site.finish(20) == ["done"]


def test_robots_join_and_leave_while_the_fleet_runs():
    site = loop()
    lead, first, _ = convoy(site)
    site.fleet.remove_robot("lead")
    del site.robots["lead"]
    site.add("new", "se")
    site.send("new", "west")
    assert site.finish(60) == ["failed", "done", "done"]
    assert site.ended[first].message == "robot 'lead' has left the fleet"
    assert [each.name for each in site.fleet.robots()] == ["follow", "new"]


def test_a_pause_stops_all_at_once_and_fails_nothing():
    site = loop(patience=5)
    convoy(site)
    site.fleet.pause()
    site.step()
    driven = [robot.driven for robot in site.robots.values()]
    site.run(20)
    assert [robot.driven for robot in site.robots.values()] == driven
    site.fleet.resume()
    assert site.finish(30) == ["done", "done"]


def test_a_robot_stays_in_front_of_a_vertex_that_closes_on_its_one_way_lane():
    site = Site({"a": (0, 0), "b": (5, 0), "c": (10, 0), "d": (5, 5)}, "a>b>c>d>a")
    robot = site.add("r", "a")
    site.send("r", "c")
    while robot.position.real < 4.55:
        site.step()
    site.fleet.close(Closures(vertices=["b"]))
    site.run(20)
    assert robot.position.real < 4.9
    site.fleet.open(site.fleet.closed)
    assert site.finish(10) == ["done"]


def test_a_robot_beside_a_closed_lane_does_not_join_it():
    site = loop()
    site.fleet.close(SOUTH)
    site.add("a", (4, 0.8))
    places = site.track("a")
    site.send("a", "east")
    assert site.finish(40) == ["done"]
    assert not [place for place in places if place.imag < 0.1 and 3.1 < place.real < 8.9]


def aisle():
    """A zone that is a dead end."""
    vertices = {"w": (0, 0), "a": (3, 0), "b": (9, 0), "x": (0, 3), "y": (0, -3)}
    return Site(vertices, "x-w-a-b w-y", [Zone("aisle", ["b"], [("a", "b")])])


def test_a_robot_that_appears_in_a_zone_stops_one_that_is_about_to_enter():
    site = aisle()
    robot = site.add("a", "w")
    site.send("a", (5, 0))
    while robot.position.real < 2.85:
        site.step()
    site.add("b", (8, 0)).fault = "manual mode"
    site.run(10)
    assert robot.position.real < 3.01


@pytest.mark.parametrize("starts", [["b", (6, 0)], [(6, 0), "b"]])
def test_two_robots_that_start_in_one_dead_end_zone_both_get_out(starts):
    site = aisle()
    for name, start in zip("xy", starts):
        site.add(name, start)
        site.send(name, name)
    assert site.finish(50) == ["done", "done"]


def test_a_short_fault_during_a_long_dwell_fails_nothing():
    site = junction(patience=5)
    robot = site.add("a", "cross")
    task = site.send("a", Stop("cross", dwell=20), "dock")
    site.run(3)
    robot.fault = "bumper"
    site.run(0.2)
    robot.fault = ""
    assert site.finish(30) == ["done"]
    assert site.ended[task].finished < 28


def test_a_dwell_does_not_count_if_the_robot_is_carried_away():
    site = junction()
    robot = site.add("a", "dock")
    site.send("a", Stop("dock", dwell=10))
    site.run(2)
    robot.fault = "manual mode"
    site.run(0.3)
    robot.position, robot.fault = 0j, ""
    assert site.finish(30) == ["done"]
    assert site.is_at("a", "dock")


@pytest.mark.parametrize("seconds", [3.0, 3.1, 3.2, 3.3])
def test_a_clock_that_jumps_ahead_fails_nothing(seconds):
    site = loop()
    site.add("a", "west")
    site.send("a", "east")
    site.run(seconds)
    site.now += 90
    assert site.finish(20) == ["done"]


def test_restrictions_that_are_over_leave_nothing_behind():
    site = loop()
    site.add("a", "west")
    for vertex in site.roadmap.names:
        site.fleet.restrict("a", Closures(vertices=[vertex]))
        site.step()
    assert len(site.fleet._fleet._drivers.traffic._blockages.types()) == 1
