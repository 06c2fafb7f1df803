"""A task that can never be done fails at once, and one that may yet be done gets the patience."""

import pytest
from fleet_fixtures import Site, junction

from ccbs_planner import Closures, Obstacle, Roadmap, Vehicle
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.model.shift import Event, EventKind, Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun, operate

PLACES = {"home": (0, 0), "pick": (3, 0), "drop": (9, 0), "bay": (0, 3), "yard": (12, 0)}
GATE = [Obstacle([(5, y), (6, y), (6, 3 * y), (5, 3 * y)]) for y in (0.3, -0.3)]
LANES = "bay-home-pick-drop-yard"
TO_DROP = Closures(edges=[("pick", "drop")])
CAUSES = {
    "apart": ({"edges": "bay-home-pick drop-yard"}, {}),
    "one way": ({"edges": "bay-home-pick drop>pick drop-yard"}, {}),
    "too wide": ({"edges": LANES, "obstacles": GATE}, {}),
    "closed to it": ({"edges": LANES}, {"closed": TO_DROP}),
}


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("robot", ["a", ""])
@pytest.mark.parametrize("stops", [("pick", "drop"), ("drop",), ("drop", "yard")])
def test_it_fails_before_the_robot_moves_and_the_next_is_done(cause, robot, stops):
    site = Site(PLACES, **CAUSES[cause][0])
    body = site.add("a", "home", **CAUSES[cause][1])
    task = site.send(robot, *stops)
    assert site.finish(1) == ["failed"]
    assert body.driven == 0
    assert site.ended[task].cause == ("cut_off" if robot else "no_robot")
    assert not robot or ("no lane" in site.ended[task].message) == (cause in ("apart", "one way"))
    site.send(robot, "bay")
    assert site.finish(5) == ["failed", "done"]


@pytest.mark.parametrize("robot", ["a", ""])
def test_it_does_not_wait_for_its_turn_to_fail(robot):
    site = Site(PLACES, "bay-home-pick drop-yard")
    site.add("a", "home")
    for _ in range(120):
        site.send(robot, Stop("bay", dwell=100))
    task = site.send(robot, "pick", "drop")
    site.run(1)
    assert list(site.ended) == [task]


def test_it_fails_when_it_begins_if_the_task_before_has_led_beyond_return():
    site = Site(PLACES, "home-pick pick>drop drop-yard")
    site.add("a", "home")
    first, second = site.send("a", "drop"), site.send("a", "home", "pick")
    assert site.finish(15) == ["done", "failed"]
    assert site.ended[second].finished < site.ended[first].finished + 1


def test_it_goes_to_the_robot_that_can_do_it_and_waits_for_that_one():
    site = Site(PLACES, LANES, obstacles=GATE)
    wide, _ = site.add("wide", "pick"), site.add("slim", "yard", radius=0.2)
    site.fleet.pin("wide")
    site.send("slim", Stop("yard", dwell=700))
    task = site.send("", "home", "drop")
    site.run(20)
    assert (site.fleet.task(task).status, wide.driven) == ("queued", 0)


def test_a_robot_that_rests_beside_the_lanes_does_not_put_the_failure_off():
    site = Site(PLACES, "bay-home-pick drop-yard")
    site.add("a", (1.5, -1.5))
    site.run(1)
    site.send("", "drop")
    assert site.finish(1) == ["failed"]


@pytest.mark.parametrize("robot", ["a", ""])
@pytest.mark.parametrize("for_all", [True, False])
def test_a_closure_that_can_be_lifted_gets_the_patience(robot, for_all):
    site = junction()
    site.add("a", "west")
    dock = Closures(["dock"])
    site.fleet.close(dock) if for_all else site.fleet.restrict("a", dock)
    site.send(robot, "cross", "dock")
    site.run(30)
    site.fleet.open(dock) if for_all else site.fleet.restrict("a", Closures())
    assert site.finish(20) == ["done"]


@pytest.mark.parametrize("absence", ["has left", "is at fault", "is the first"])
def test_a_task_waits_for_a_robot_that_may_yet_come(absence):
    site = Site(PLACES, "bay-home-pick drop-yard")
    if absence != "is the first":
        site.add("a", "home")
        other = site.add("b", "bay")
        other.fault = "manual mode"
    site.run(1)
    if absence == "has left":
        site.fleet.remove_robot("b")
    site.send("", "drop", "yard")
    apart = site.send("", "pick", "drop")
    site.run(20)
    assert list(site.ended) == [apart]
    if absence == "is at fault":
        other.position, other.fault = site.at("yard"), ""
    else:
        site.add("b", "yard")
    assert site.finish(10) == ["done", "failed"]


def test_a_task_of_a_shift_waits_for_a_robot_that_joins_later():
    roadmap = Roadmap(PLACES, [("home", "pick"), ("drop", "yard")])
    robots = [ShiftRobot(Vehicle("a", 0.3), "home"), ShiftRobot(Vehicle("b", 0.3), "yard")]
    shift = Shift(roadmap, robots, [Task("t", [Stop("drop")])], [Event(5, EventKind.JOIN, "b")])
    (report,) = operate(ShiftRun(shift), 20).tasks
    assert (report.status, report.robot) == ("done", "b")
