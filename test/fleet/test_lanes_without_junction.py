"""Where lanes cross, meet or overlap with no junction, a robot keeps to its own."""

import math
from dataclasses import replace

import pytest
import whole_fleet_fixtures as whole
from fleet_fixtures import Site

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.fleet.commands import Pause, SetRoadmap, Submit
from ccbs_planner.formats.fleet_file import read_shift_fleet
from ccbs_planner.model.shift import Event, EventKind, Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun, operate

# Each has the lanes a0-a1-a2 and b0-b1-b2, or just their ends. All pass through the origin.
ROW = {"a0": (-3, 0), "a1": (0, 0), "a2": (3, 0)}
LAYOUTS = {
    "shared vertex": ROW | {"b0": (0, -3), "b1": (0, 0), "b2": (0, 3)},
    "crossing": {"a0": (-3.2, 0), "a2": (3, 0), "b0": (0, -3.2), "b2": (0, 3)},
    "overlap": {"a0": (-3, 0), "a2": (3, 0), "b0": (-4, 0), "b2": (4, 0)},
}
each_layout = pytest.mark.parametrize("layout", LAYOUTS)
each_lane = pytest.mark.parametrize("lane", "ab")


def site_of(layout, **policy):
    places = LAYOUTS[layout]
    lanes = ("-".join(name for name in places if name[0] == lane) for lane in "ab")
    return Site(places, " ".join(lanes), **policy)


def other(lane):
    return "b" if lane == "a" else "a"


def drive_to_the_origin(site, lane):
    """The robot knows its lane from having driven on it."""
    robot = site.add("r", f"{lane}0")
    task = site.send("r", f"{lane}2")
    while abs(robot.position) > 0.051:
        site.step()
    robot.position = 0j
    return robot, task


@each_layout
@each_lane
@pytest.mark.parametrize("incident", ["broken", "silent", "fault", "pause", "roadmap"])
def test_after_an_incident_neither_its_heading_nor_a_task_puts_it_on_the_other(
    layout, lane, incident
):
    site = site_of(layout)
    robot, task = drive_to_the_origin(site, lane)
    robot.broken = True
    if incident == "pause":
        site.fleet.pause()
    elif incident == "roadmap":
        site.fleet._apply(SetRoadmap(site_of(layout).roadmap))
    else:
        setattr(robot, incident, True)
    site.run(10)
    site.fleet.cancel(task)
    robot.broken, robot.silent, robot.fault = False, False, ""
    robot.yaw = math.pi / 2 * (lane == "a")
    if incident == "silent":  # it never heard that it was to halt
        robot.ahead.clear()
    site.fleet.resume()
    site.send("r", f"{other(lane)}2")
    site.send("r", f"{lane}2")
    assert site.finish(20) == ["cancelled", "failed", "done"]


@each_lane
def test_a_robot_that_is_nudged_onto_the_other_lane_returns_to_its_own(lane):
    site = site_of("crossing")
    robot, _ = drive_to_the_origin(site, lane)
    robot.position = 0.2j if lane == "a" else 0.2 + 0j
    robot.ahead.clear()
    assert site.finish(10) == ["done"]


@each_layout
@each_lane
@pytest.mark.parametrize("start", [(0, 0), (0.1, 0.6)])
def test_its_task_decides_for_a_robot_whose_lane_is_unknown(layout, lane, start):
    site = site_of(layout)
    site.add("r", start)
    site.send("r", f"{lane}2")
    assert site.finish(10) == ["done"]


@pytest.mark.parametrize("layout", ["shared vertex", "overlap"])
@each_lane
@pytest.mark.parametrize("robot", ["r", ""])
def test_so_does_a_task_that_comes_later(layout, lane, robot):
    site = site_of(layout)
    site.add("r", (0, 0))
    site.run(3)
    site.send(robot, f"{lane}2", f"{lane}0")
    assert site.finish(20) == ["done"]


@pytest.mark.parametrize(("yaw", "passes"), [(0.2, "a2"), (1.4, "b2")])
def test_its_heading_decides_if_both_lead_to_its_stop(yaw, passes):
    site = Site(LAYOUTS["crossing"] | {"end": (3, 3)}, "a0>a2>end b0>b2>end")
    site.add("r", (0, 0)).yaw = yaw
    places = site.track("r")
    site.send("r", "end")
    assert site.finish(10) == ["done"]
    assert min(abs(place - site.at(passes)) for place in places) < 0.1


@each_lane
def test_a_robot_that_is_carried_to_a_crossing_forgets_its_lane(lane):
    site = site_of("crossing")
    robot = site.add("r", f"{other(lane)}0")
    site.run(1)
    robot.position = 0j
    site.send("r", f"{lane}2")
    assert site.finish(10) == ["done"]


@each_lane
@pytest.mark.parametrize("joins", [False, True])
def test_a_start_that_names_a_vertex_holds_against_heading_and_task(lane, joins):
    start = f"{lane}0" if joins else f"{lane}1"
    robot = ShiftRobot(Vehicle("r", 0.3), start, math.pi / 2 * (lane == "a"))
    tasks = [Task(each, [Stop(f"{each}2")], "r") for each in (other(lane), lane)]
    events = [Event(1, EventKind.JOIN, "r", place=f"{lane}1")] * joins
    shift = Shift(site_of("shared vertex").roadmap, [robot], tasks, events)
    assert [each.status for each in operate(ShiftRun(shift), 15).tasks] == ["failed", "done"]


def test_the_robots_of_a_scenario_keep_their_start_vertices(tmp_path):
    (path := tmp_path / "site.yaml").write_text(
        "roadmap: {vertices: {a: [0, 0], b: [3, 0]}, edges: [[a, b]]}\n"
        "robots: [{name: r, start: b, radius: 0.3}, {name: s, start: [0, 0], radius: 0.3}]"
    )
    assert [member.start for member in read_shift_fleet(path, {})[1]] == ["b", ""]


def planned_site(start):
    """A second vertex lies on `mid`, on a lane of its own."""
    places = {"twin": (3, 0), "low": (3, -2), "high": (3, 2)}
    places |= {name: whole.PLACES[name] for name in ("west", "mid", "east")}
    lanes = [("west", "mid"), ("mid", "east"), ("low", "twin"), ("twin", "high")]
    site = whole.Site({"r": start}, Roadmap(places, lanes, frame="map"))
    site._file.members = [replace(each, start=start) for each in site._file.members]
    site.start()
    return site


def test_a_plan_begins_at_the_named_start():
    site = planned_site("mid")
    site.ask(r="east")
    site.arrive(r="east")
    assert site.floor.is_at("r", "east")


@pytest.mark.parametrize("goal", ["mid", "east"])
def test_a_robot_keeps_its_lane_when_the_coordinator_takes_over_from_a_plan(goal):
    site = planned_site("west")
    site.ask(r=goal)
    site.until(lambda: site.floor.place("r")[0] > 2.98)
    site.floor.stuck.add("r")
    site.floor.bodies["r"].poses[0], site.floor.bodies["r"].velocities[0] = (3, 0, math.pi / 2), 0
    site.apply(Pause())
    site.apply(Submit(Task("across", [Stop("high")], "r")))
    site.apply(Submit(Task("along", [Stop("west")], "r")))
    site.run(3)
    site.floor.stuck.clear()
    site.apply(Pause(False))
    assert (site.ended("across").status, site.ended("along").status) == ("failed", "done")
