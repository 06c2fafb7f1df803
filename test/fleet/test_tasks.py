"""Tasks: their order, their robots, their reports, and what is refused."""

import time

import pytest
from fleet_fixtures import Site, junction, loop

from ccbs_planner import Closures, InputError, Obstacle, Plan, Status, Vehicle, verify
from ccbs_planner.fleet import Policy, Stop, Task


def test_tasks_are_done_in_order_and_none_before_its_time():
    site = junction()
    site.add("a", "west")
    first, second = site.send("a", "cross", at=10), site.send("a", Stop("west", dwell=3))
    site.finish(40)
    assert site.ended[first].finished == pytest.approx(16, abs=0.6)
    assert site.ended[second].finished == pytest.approx(25, abs=1)


def test_a_task_is_cancelled_in_the_middle_of_a_lane():
    site = Site({"home": (0, 0), "far": (40, 0)}, "home-far")
    robot = site.add("a", "home")
    first = site.send("a", "far")
    site.run(5)
    site.fleet.cancel(first)
    site.run(5)
    assert 5 <= robot.driven <= 6.5
    site.send("a", "home")
    assert site.finish(8) == ["cancelled", "done"]


def test_a_task_without_a_robot_goes_to_the_one_that_can_do_it_soonest():
    site = loop()
    site.add("near but busy", "se")
    site.add("far", "west")
    site.add("further but fast", "nw", speed=2)
    site.send("near but busy", Stop("ne", dwell=30))
    task = site.send("", "east")
    site.finish(60)
    assert site.ended[task].robot == "further but fast"


def test_tasks_without_a_robot_are_shared_and_wait_for_their_time():
    site = loop()
    site.add("a", "west")
    site.add("b", "east")
    late = site.send("", "south", at=200)
    for goal in ["nw", "ne", "south", "sw", "se", "ne", "nw", "south"]:
        site.send("", Stop(goal, dwell=5))
    assert site.finish(230) == ["done"] * 9
    assert site.ended[late].started >= 200
    assert 3 <= [each.robot for each in site.ended.values()].count("a") <= 6


def test_a_task_without_a_robot_passes_on_from_one_that_breaks_down():
    site = loop()
    first, _ = site.add("a", "se"), site.add("b", "west")
    task = site.send("", "ne")
    site.run(1)
    assert site.fleet.task(task).robot == "a"
    first.broken = True
    assert site.finish(40) == ["done"]
    assert site.ended[task].robot == "b"


def test_a_task_that_no_robot_can_reach_fails():
    site = junction(patience=5)
    site.add("a", "west")
    site.fleet.close(Closures(vertices=["dock"]))
    task = site.send("", "dock")
    assert site.finish(10) == ["failed"]
    assert "no robot" in site.ended[task].message


def test_every_open_task_has_an_expected_finish_that_comes_true():
    site = loop()
    site.add("a", "west")
    for goal in ["east", "nw", "south", "west", "ne"]:
        site.send("a", Stop(goal, dwell=2))
    site.run(1)
    expected = {each.id: each.expected_finish for each in site.fleet.tasks()}
    site.finish(120)
    assert {id: each.finished for id, each in site.ended.items()} == pytest.approx(
        expected, rel=0.07
    )


def test_a_robot_is_held_at_a_stop_until_its_actions_are_over():
    site = junction()
    robot = site.add("a", "west")
    task = site.send(
        "a", Stop("cross", actions=[{"seconds": 20}]), Stop("cross", actions=[{"seconds": 1}])
    )
    assert site.finish(40) == ["done"]
    assert site.ended[task].finished == pytest.approx(27, abs=1)
    assert len(robot.actions) == 2


def test_an_action_that_fails_fails_its_task_alone():
    site = junction()
    robot = site.add("a", "west")
    robot.failure = "no pallet"
    task = site.send("a", Stop("cross", actions=[{"seconds": 1}]), "dock")
    site.run(9)
    robot.failure = ""
    site.send("a", "east")
    assert site.finish(20) == ["failed", "done"]
    assert site.ended[task].message == "the stop at 'cross': no pallet"


def test_a_task_with_a_pin_leaves_its_robot_there_until_the_next():
    site = loop()
    site.add("a", "sw")
    site.add("b", "west")
    site.send("a", "south", pin=True)
    site.send("b", "east", "west", at=10)
    assert site.finish(80) == ["done", "done"]
    assert site.is_at("a", "south")
    assert site.report("a").state == "pinned"
    site.send("a", "east")
    assert site.finish(15)[-1] == "done"


@pytest.mark.parametrize("position", [(4.2, 0), (4.2, 1.3), (6, 0.004)])
def test_a_stop_may_be_a_position_on_or_beside_a_lane(position):
    site = junction()
    robot = site.add("a", "east")
    site.run(1)
    site.send("a", position)
    assert site.finish(15) == ["done"]
    assert abs(robot.position - complex(*position)) < 0.01


def test_unfinished_tasks_can_be_taken_over():
    site = junction()
    site.add("a", "west")
    site.send("", "cross", "dock")
    site.run(8)
    assert site.fleet.unfinished() == [Task("t1", [Stop("dock")], "a")]


def test_the_reports_say_who_waits_for_whom():
    site = junction()
    site.add("a", "cross")
    site.add("b", "west")
    site.send("a", Stop("cross", dwell=20), "east")
    site.run(1)
    waiting = site.send("b", "dock")
    site.run(15)
    assert (site.report("a").state, site.report("b").state) == ("at_stop", "waiting")
    assert site.report("b").waiting_for == "a"
    assert 8 < site.fleet.task(waiting).waited < 11
    assert verify(Plan(status=Status.FEASIBLE, trajectories=site.fleet.trajectories())).ok


def test_the_search_can_run_on_a_thread_of_its_own():
    site = junction(simulated=False)
    site.add("a", "west")
    site.add("idle", "dock")
    site.send("a", "dock")
    site.watchers.append(lambda: time.sleep(0.001))
    assert site.finish(3000) == ["done"]
    site.fleet.shutdown()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.submit(Task("t1", [Stop("east")])), "task 't1' is open already"),
        (lambda f: f.submit(Task("x", [Stop("eest")])), "task 'x': unknown vertex 'eest'; did you"),
        (lambda f: f.submit(Task("x", [Stop((50, 50))])), r"\(50, 50\) is more than 2 m from"),
        (lambda f: f.submit(Task("x", [Stop("east")], "z")), "robot 'z' is not in the fleet"),
        (lambda f: Task("x", []), "task 'x': it has no stops"),
        (lambda f: Stop("east", dwell=-1), "the dwell must be"),
        (lambda f: f.cancel("x"), "unknown task 'x'"),
        (lambda f: f.close(Closures(edges=[("west", "east")])), "no edge joins 'west' and 'east'"),
        (lambda f: f.add_robot(Vehicle("a", 0.3), None), "robot 'a' is in the fleet already"),
        (lambda f: f.step(float("nan")), "the time must be a finite number"),
        (lambda f: Policy(patience=-1), "patience must be 0 or more"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, message):
    site = junction()
    site.add("a", "west")
    site.send("a", "dock")
    with pytest.raises(InputError, match=message):
        call(site.fleet)
    assert site.finish(15) == ["done"]


def test_a_task_fails_if_the_only_robot_is_far_from_every_lane():
    site = loop(patience=5)
    site.add("a", (18, -6))
    site.run(1.3)
    site.send("", "east")
    assert site.finish(10) == ["failed"]


def test_a_pinned_robot_is_not_in_its_own_way():
    site = junction()
    site.add("a", "west")
    site.send("a", "cross", pin=True)
    site.run(10)
    site.send("", "east", "west")
    assert site.finish(30) == ["done", "done"]


def test_a_stop_where_two_lanes_cross_does_not_join_them():
    vertices = {"w": (0, 0), "e": (10.2, 0), "n": (5.2, 5.2), "s": (5.2, -5)}
    site = Site(vertices, "w-e-n-s")
    robot = site.add("a", "w")
    site.send("a", (5.2, 0), "w")
    site.finish(60)
    before = robot.driven
    site.send("a", "s")
    site.finish(40)
    assert robot.driven - before > 27


def test_stops_close_together_add_four_arcs_each():
    site = loop()
    site.add("a", "west")
    before = len(site.fleet._fleet._drivers.traffic._lanes.arcs)
    site.send("a", *[(4 + 0.03 * number, 0) for number in range(1, 16)])
    assert len(site.fleet._fleet._drivers.traffic._lanes.arcs) == before + 15 * 4


def test_an_id_that_is_used_again_at_once_hides_no_report():
    site = loop()
    site.add("a", "west")
    site.fleet.cancel(site.send("a", "east"))
    site.fleet.submit(Task("t1", [Stop("nw")], "a"))
    assert [each.status for each in site.fleet.take_changes()] == ["cancelled", "queued"]


def test_a_task_for_any_robot_names_the_gap_that_even_the_narrowest_cannot_pass():
    walls = [Obstacle([(3, y), (4, y), (4, 9 * y), (3, 9 * y)]) for y in (0.25, -0.25)]
    site = Site({"a": (0, 0), "b": (2, 0), "c": (6, 0)}, "a-b-c", obstacles=walls)
    site.add("wide", "a", radius=0.5), site.add("narrow", "b")
    task = site.send("", "c")
    assert site.finish(5) == ["failed"]
    assert "'narrow' is too wide: it needs 0.7 m" in site.ended[task].message
    assert "0.5 m at the lane from 'b' to 'c'" in site.ended[task].message
