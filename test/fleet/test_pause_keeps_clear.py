"""A pause leaves no robot where nobody may wait."""

import math

import pytest
from fleet_fixtures import Site

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.model.shift import Event, EventKind, Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun


def corridor(onward):
    vertices = {"west": (0, 0), "sill": (3, 0), "far": onward}
    site = Site(vertices, "west-sill-far", places={"no_waiting": ["sill"]})
    site.add("a", "west")
    site.send("a", "far")
    return site


@pytest.mark.parametrize("whole_fleet", [True, False])
@pytest.mark.parametrize("onward", [(8, 0), (0, 3)], ids=["straight", "sharp corner"])
def test_a_paused_robot_stops_just_clear_of_the_sill(whole_fleet, onward):
    for tenths in range(22, 42, 2):
        site = corridor(onward)
        site.run(tenths / 10)
        before = site.robots["a"].driven
        site.fleet.pause() if whole_fleet else site.fleet.pause_robot("a")
        site.run(5)
        assert abs(site.robots["a"].position - site.at("sill")) > 0.39
        assert site.robots["a"].driven - before < 1.6
        site.fleet.resume() if whole_fleet else site.fleet.resume_robot("a")
        assert site.finish(20) == ["done"]


def test_a_robot_that_can_stop_before_the_sill_does_not_set_off_across_it():
    vertices = {"west": (0, 0), "sill": (1.5, 0), "far": (6, 0)}
    roadmap = Roadmap(vertices, [("west", "sill"), ("sill", "far")])
    robot = ShiftRobot(Vehicle("a", 0.3, acceleration=0.5), "west", heading=math.pi)
    run = ShiftRun(Shift(roadmap.with_places(no_waiting=["sill"]), [robot]))
    run.submit(Task("t", [Stop("far")], "a"))

    def run_until(seconds):
        while run.now < seconds:
            run.decide()
            run.links.move()

    run_until(1)
    assert 0.1 < abs(run.poses[0, 2]) < 3, "it has its route, and still turns"
    run.happen(Event(run.now, EventKind.PAUSE, "a"))
    run_until(10)
    assert abs(run.poses[0, 0]) < 0.05
    run.fleet.shutdown(keep_tasks=True)
