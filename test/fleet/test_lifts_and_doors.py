"""A fleet in a building, judged by where its robots really are."""

import csv
import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from building_fixtures import Site, two_levels

from ccbs_planner import InputError
from ccbs_planner.cli import main
from ccbs_planner.fleet import GateLink, RobotState, Stop, Task, TaskStatus
from ccbs_planner.fleet.commands import Cancel, Pause, PauseRobot, SetRoadmap, Submit
from ccbs_planner.formats import read_roadmap
from ccbs_planner.simulation.links import SimulatedLinks

DONE, FAILED = TaskStatus.DONE, TaskStatus.FAILED


def at(level, x, y):
    return level, pytest.approx(x, abs=0.06), pytest.approx(y, abs=0.06)


def corridor(time=4, length=20, way_round=8):
    """A door between near and far, and a way round it."""
    places = {"west": [0, 0], "near": [length / 2 - 1, 0], "far": [length / 2 + 1, 0]}
    places |= {"east": [length, 0], "round": [length / 2, way_round]}
    edges = [["west", "near"], ["near", "far"], ["far", "east"]]
    edges += [["near", "round"], ["round", "far"]] * bool(way_round)
    doors = {"main": {"edges": [["near", "far"]], "time": time}}
    robots = [{"name": "a", "start": "west", "radius": 0.3}]
    return {"roadmap": {"vertices": places, "edges": edges, "doors": doors}, "robots": robots}


def riding(tmp_path, **options):
    """Robot a is in the lift, whose door has shut."""
    site = Site(tmp_path, two_levels(a="g_room", b="up_nook"), **options)
    site.submit("up", "up_room", robot="a")
    site.until(lambda: site.is_in_lift("a"))
    site.run(3)
    assert site.where("a")[0] == "g"
    return site


def test_robots_cross_in_one_lift_which_is_there_and_open_when_each_enters(tmp_path):
    site = Site(tmp_path, two_levels(a="g_room", b="up_room"))
    site.submit("up", "up_room", robot="a")
    site.submit("down", "g_room", robot="b")

    def all_done():
        near = [name for name in "ab" if site.where(name)[1] > 5.5]
        lift = site.lifts["east"].observe(site.links.now)
        assert len(near) < 2
        for name in near:
            assert site.is_in_lift(name) or (lift.open and lift.level == site.where(name)[0])
        return not site.view.open_count

    assert site.until(all_done) < 65
    assert [site.where(name) for name in "ab"] == [at("up", 0, 0), at("g", 0, 0)]
    assert not site.holds("east")


def test_all_that_is_told_of_a_robot_is_on_the_map_of_its_level(tmp_path):
    site = Site(tmp_path, two_levels(a="g_room"))
    site.submit("up", "up_nook")
    site.run(3)
    (route,) = site.view.trajectories()
    assert all(each.x <= 8 and each.y <= 3 for each in route.waypoints)
    assert route.waypoints[-1][1:4] == (0, 3, "up_nook")
    assert route.arrival + 3 == pytest.approx(site.ended("up").finished, abs=4)
    (status,) = site.view.statuses()
    assert (status.level, *status.pose[:2]) == at("up", 0, 3)
    assert status.goal[1:3] == (0, 3)


@pytest.mark.parametrize(("distance", "second_lift"), [(4, True), (40, False)])
def test_a_second_lift_is_taken_when_the_queue_makes_it_quicker(tmp_path, distance, second_lift):
    site = Site(tmp_path, two_levels(north=distance, a="g_room", b="g_bay"))
    site.submit("first", "up_room", robot="a")
    site.submit("second", "up_bay", robot="b")
    used = set()
    site.until(lambda: used.update(filter(site.holds, site.lifts)) or not site.view.open_count)
    assert ("north" in used) == second_lift


@pytest.mark.parametrize(("queue", "chosen"), [((), "g"), (("b", "c"), "up")])
def test_assignment_counts_a_ride_and_the_queue_before_it(tmp_path, queue, chosen):
    """One robot is 45 m from the stop on its own level, and the other just below it."""
    scenario = two_levels(g="g_bay", up="up_far", b="g_room", c="g_nook")
    scenario["roadmap"]["levels"]["up"]["vertices"]["up_far"] = [-40, 0]
    scenario["roadmap"]["levels"]["up"]["edges"].append(["up_far", "up_room"])
    for robot in scenario["robots"][:2]:
        robot["capabilities"] = ["carry"]
    site = Site(tmp_path, scenario)
    for name in queue:
        site.submit(name, "up_nook", robot=name)
    site.run(5.5)
    site.apply(Submit(Task("fetch", [Stop("up_bay")], requires=["carry"])))
    site.until(lambda: site.view.task("fetch").robot)
    assert site.view.task("fetch").robot == chosen


def test_a_door_is_open_in_time_and_let_go_behind_the_robot(tmp_path):
    site = Site(tmp_path, corridor())
    site.submit("through", "east")
    assert site.ended("through").finished < 22.5
    ((opened, shut),) = site.doors["main"].periods
    assert 5 < opened < 9 and 11 < shut < 12.5


@pytest.mark.parametrize(("length", "is_used"), [(4, False), (60, True)])
def test_a_slow_door_is_gone_round_only_if_it_cannot_open_in_time(tmp_path, length, is_used):
    site = Site(tmp_path, corridor(time=25, length=length, way_round=3))
    site.submit("through", "east")
    assert site.ended("through").finished < length + 14
    assert bool(site.doors["main"].periods) == is_used


def test_a_door_is_not_held_for_a_robot_that_does_not_come(tmp_path):
    site = Site(tmp_path, corridor(), stuck_after=40)
    site.submit("through", "east")
    site.until(lambda: site.holds("main"))
    site.links.broken[0] = True
    site.run(30)
    assert not site.holds("main")
    site.links.broken[0] = False
    assert site.ended("through").status is DONE
    assert all(end - begin < 10 for begin, end in site.doors["main"].periods)


def test_a_door_that_does_not_answer_is_gone_round_and_tried_again(tmp_path):
    site = Site(tmp_path, corridor())
    site.doors["main"].broken = True
    site.submit("through", "east")
    assert site.ended("through").status is DONE
    assert site.gate("main").fault == "the door 'main' does not answer"
    site.doors["main"].broken = False
    site.until(lambda: not site.gate("main").fault, 20)
    site.run(1)
    assert not site.holds("main")


@pytest.mark.parametrize("robot", ["a", ""])
def test_a_task_behind_the_only_lift_fails_and_names_it(tmp_path, robot):
    site = Site(tmp_path, two_levels(a="g_room"), patience=10)
    site.lifts["east"].broken = True
    site.submit("up", "up_room", robot=robot)
    report = site.ended("up")
    assert report.status is FAILED and "the lift 'east' does not answer" in report.message
    assert site.where("a")[1] < 5.06


def test_a_lift_in_fire_mode_is_left_alone_and_lets_its_robot_out(tmp_path):
    site = riding(tmp_path)
    site.lifts["east"].fault = "is in fire mode"
    site.until(lambda: site.where("a")[1] < 5.06)
    assert site.where("a")[0] == site.view.level("a") == "g"
    site.run(2)
    assert "the lift 'east' is in fire mode" in site.view.task("up").message
    site.lifts["east"].fault = ""
    assert not site.holds("east")
    assert site.ended("up").status is DONE


def test_a_robot_in_a_lift_that_breaks_down_comes_out_after_the_repair(tmp_path):
    site = riding(tmp_path, patience=10)
    site.lifts["east"].broken = True
    assert "the lift 'east' does not answer" in site.ended("up").message
    assert site.is_in_lift("a")
    site.lifts["east"].broken = False
    site.until(lambda: site.where("a")[1] < 5.06 and not site.holds("east"))


@pytest.mark.parametrize("command", [Cancel("up"), Pause(), PauseRobot("a")])
def test_neither_a_cancel_nor_a_pause_leaves_a_robot_in_the_lift(tmp_path, command):
    site = riding(tmp_path)
    site.apply(command)
    site.run(25)
    assert site.where("a")[0] == "up" and 4 < site.where("a")[1] < 5.06
    assert not site.holds("east")


def test_in_a_pause_a_rider_goes_back_if_a_halted_robot_bars_its_way_out(tmp_path):
    site = Site(tmp_path, two_levels(a="g_hall", b="up_nook"))
    site.submit("up", "up_room", robot="a")
    site.submit("pass", "up_bay", robot="b")
    site.until(lambda: site.where("b")[1] > 4.6)
    assert site.where("a")[1] > 6
    site.apply(Pause())
    site.run(50)
    assert site.where("a")[1] < 5.06 and not site.holds("east")
    site.apply(Pause(False))
    assert site.ended("up").status is site.ended("pass").status is DONE


@pytest.mark.parametrize("command", [Pause(), PauseRobot("a")])
def test_a_pause_leaves_no_robot_in_a_door(tmp_path, command):
    site = Site(tmp_path, corridor())
    site.submit("through", "east")
    site.until(lambda: site.where("a")[1] > 9.5)
    site.apply(command)
    site.run(10)
    assert 10.35 < site.where("a")[1] < 12 and not site.holds("main")


class Unaware(SimulatedLinks):
    """Robots that never say their level."""

    def read_poses(self):
        super().read_poses()
        for link in self._links.values():
            link.on_level = ""


@pytest.mark.parametrize("seconds", [0, 9, 12])
def test_after_a_restart_a_ride_is_finished_and_the_journal_knows_the_level(tmp_path, seconds):
    with closing(riding(tmp_path, links=Unaware, journal=True)) as site:
        site.run(seconds)
        site.restart()
        assert site.ended("up").status is DONE
        assert site.where("a") == at("up", 0, 0) and not site.holds("east")
        site.restart()
        assert site.view.level("a") == "up"


def test_a_lift_that_a_killed_run_has_called_is_given_back(tmp_path):
    site = Site(tmp_path, two_levels(a="up_room"))
    site.submit("down", "g_room")
    site.until(lambda: site.holds("east"))
    site.restart()
    site.run(1)
    assert not site.holds("east")


def test_a_ride_outlasts_a_new_roadmap_whose_levels_lie_elsewhere(tmp_path):
    site, wider = riding(tmp_path), two_levels()
    wider["roadmap"]["levels"]["g"]["vertices"]["g_far"] = [-30, -20]
    (tmp_path / "wider.json").write_text(json.dumps(wider))
    site.apply(SetRoadmap(read_roadmap(tmp_path / "wider.json")))
    assert site.ended("up").status is DONE
    assert site.where("a") == at("up", 0, 0)


def test_a_robot_of_unknown_level_holds_the_fleet_and_says_why(tmp_path):
    site = Site(tmp_path, two_levels(a="g_room"), links=Unaware)
    site.file.members = [replace(site.file.members[0], start="")]
    site.restart()
    site.run(1)
    (robot,) = site.view.robots()
    assert robot.state is RobotState.SILENT and "its level is not known" in robot.reason


def test_a_link_that_raises_is_a_fault_of_its_lift_alone(tmp_path):
    class Raising(GateLink):
        def observe(self, now):
            raise OSError("no cable")

        request = release = lambda *_: None

    class Links(SimulatedLinks):
        def gate(self, gate):
            return Raising() if gate.name == "east" else super().gate(gate)

    site = Site(tmp_path, two_levels(north=9, a="g_room"), links=Links)
    site.submit("up", "up_room")
    assert site.ended("up").status is DONE
    assert "no cable" in site.gate("east").fault


@pytest.mark.parametrize(
    ("goal", "cause"), [("up_east", "is in the lift 'east'"), ((5, 0), "could be on any level")]
)
def test_a_stop_in_a_cabin_or_at_a_bare_position_is_refused(tmp_path, goal, cause):
    with pytest.raises(InputError, match=cause):
        Site(tmp_path, two_levels(a="g_room")).submit("bad", goal)


def test_the_example_runs_and_its_files_have_levels_and_doors(tmp_path):
    trace, report = tmp_path / "trace.csv", tmp_path / "report.json"
    example = Path(__file__).parents[2] / "config/hospital_wing.yaml"
    words = f"operate {example} --period 0.1 --trace {trace} --report {report}"
    assert main(words.split()) == 0
    with trace.open() as file:
        rows = list(csv.DictReader(file))
    assert {row["level"] for row in rows} == {"basement", "ground", "wards"}
    assert max(float(row["x"]) for row in rows) < 14.1 and max(float(r["y"]) for r in rows) < 8.1
    assert all(json.loads(report.read_text())["doors"].values())


def test_a_robot_that_a_door_delays_does_not_wait_for_its_own_later_turn(tmp_path):
    places = {"dock": [0, 0], "hall": [30, 0], "bench": [34, 0], "bay": [30, 4]}
    roadmap = {"vertices": places, "edges": [["hall", each] for each in places if each != "hall"]}
    roadmap["doors"] = {"main": {"edges": [["hall", "bench"]], "time": 8}}
    robots = [{"name": n, "start": at, "radius": 0.3} for n, at in (("a", "dock"), ("b", "bay"))]
    site = Site(tmp_path, {"roadmap": roadmap, "robots": robots})
    for task_id, robot, dwell in (("first", "b", 30), ("short", "a", 2), ("long", "a", 15)):
        site.apply(Submit(Task(task_id, [Stop("bench", dwell=dwell)], robot)))
    assert site.ended("long").status is DONE
