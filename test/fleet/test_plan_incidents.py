"""What would halt one plan for good is handed to the coordinator."""

import pytest
from whole_fleet_fixtures import LANES, PLACES, Site, entry

from ccbs_planner import Closures, InputError, Roadmap
from ccbs_planner.execution import State
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.fleet.commands import (
    CloseLanes,
    Join,
    Leave,
    OpenLanes,
    Pause,
    SetRoadmap,
    Submit,
)


def convoy(**settings):
    """`b` follows `a` along the short way."""
    site = Site({"a": "west", "b": "west_bay"}, **settings)
    site.ask(a="east_bay", b="east")
    site.until(lambda: site.floor.place("a")[0] > 1.5)
    return site


def test_a_robot_off_its_path_halts_nobody_for_long_and_goes_on_by_itself():
    site = convoy()
    site.floor.bodies["a"].poses[0, 1] += 0.4
    site.until(lambda: site.view.coordinated, seconds=1.5)
    site.arrive(a="east_bay", b="east")


@pytest.mark.parametrize("held", ["paused", "told not to recover"])
def test_a_stray_halts_the_fleet_if_the_operator_wants_that(held):
    site = convoy(recover=held == "paused")
    if held == "paused":
        site.apply(Pause())
    site.floor.bodies["a"].poses[0, 1] += 0.4
    site.run(10)
    assert not site.view.coordinated and site.status("b").state is State.PAUSED


@pytest.mark.parametrize("trouble", ["stuck", "silent"])
def test_the_others_go_round_a_robot_that_fails_and_it_goes_on_once_it_is_well(trouble):
    site = convoy()
    getattr(site.floor, trouble).add("a")
    site.until(lambda: site.floor.place("b")[1] > 1)
    assert site.status("a").faulty
    getattr(site.floor, trouble).clear()
    site.until(lambda: site.floor.place("a")[0] > 5)
    site.arrive(a="east_bay", b="east")


def test_the_way_that_a_silent_robot_may_have_driven_stays_reserved():
    site = Site({"a": "west_bay", "b": "mid_bay"})
    site.ask(a="east")
    site.until(lambda: site.floor.place("a")[0] > 1.6)
    site.floor.silent.add("a")
    seen_at = site.floor.place("a")[0]
    site.run(2)
    assert PLACES["mid"][0] - seen_at > 1 and PLACES["mid"][0] - site.floor.place("a")[0] < 0.5
    site.apply(Submit(Task("t", [Stop("east")], "b")))
    report = site.ended("t")
    assert report.status is TaskStatus.FAILED and "'a' is in the way" in report.message


def test_a_closure_turns_back_a_robot_under_way_and_lasts_until_it_is_lifted():
    site, lanes = Site({"a": "west_bay"}), Closures(edges=[("east", "mid")])
    site.ask(a="east")
    site.until(lambda: site.floor.place("a")[0] > 0.5)
    site.apply(CloseLanes(lanes))
    site.arrive(a="east")
    assert site.floor.passed("a", "ne")
    for is_open in (False, True):
        site.floor.tracks["a"].clear()
        site.ask(a="east" if is_open else "mid")
        site.arrive(a="east" if is_open else "mid")
        assert site.floor.passed("a", "ne") is not is_open
        site.apply(OpenLanes(Closures(edges=[("mid", "east")])))
    with pytest.raises(InputError, match="unknown vertex 'moon'"):
        site.apply(CloseLanes(Closures(["mid", "moon"])))
    assert not site.view.closed


def test_robots_join_and_leave_in_mid_plan():
    site = Site({"a": "west_bay", "b": "mid_bay", "c": "nw"}, absent="b")
    site.ask(a="east_bay", c="ne")
    site.apply(Join(entry("b")))
    with pytest.raises(InputError, match="named twice"):
        site.apply(Join(entry("b")))
    site.apply(Leave("c"))
    site.apply(Submit(Task("t", [Stop("west")], "b")))
    site.arrive(a="east_bay", b="west")
    assert [each.name for each in site.view.statuses()] == ["a", "b"]
    (lost,) = [each for each in site.reports.values() if each.status is TaskStatus.FAILED]
    assert "'c'" in lost.message and not site.floor.passed("c", "ne")


def test_tasks_go_on_over_a_new_roadmap_or_fail_if_it_lacks_their_stop():
    site = Site({"a": "west_bay", "b": "east_bay"})
    site.apply(Submit(Task("kept", [Stop("west"), Stop("east")], "a")))
    site.apply(Submit(Task("lost", [Stop("east_bay", dwell=60), Stop("mid_bay")], "b")))
    site.until(lambda: site.floor.place("a")[0] > 1)
    places = {name: place for name, place in PLACES.items() if name != "mid_bay"}
    site.apply(SetRoadmap(Roadmap(places, [lane for lane in LANES if "mid_bay" not in lane])))
    site.floor.tracks["a"].clear()
    kept = site.ended("kept")
    assert (kept.status, kept.stops_done) == (TaskStatus.DONE, 2)
    assert not site.floor.passed("a", "west")
    assert "unknown vertex 'mid_bay'" in site.reports["lost"].message


def test_a_closed_lane_that_a_new_roadmap_splits_is_not_driven_until_it_is_opened(caplog):
    site = Site({"a": "west_bay"})
    site.apply(CloseLanes(Closures(edges=[("mid", "east")])))
    halves = [("mid", "half"), ("half", "east")]
    lanes = [lane for lane in LANES if lane != ("mid", "east")] + halves
    site.apply(SetRoadmap(Roadmap(PLACES | {"half": (4.5, 0)}, lanes)))
    assert list(map(set, site.view.closed.edges)) == list(map(set, halves))
    assert "lacks the closed 'mid' to 'east'; closed instead: 'half' to" in caplog.text
    site.apply(Submit(Task("round", [Stop("east")], "a")))
    assert site.ended("round").status is TaskStatus.DONE and not site.floor.passed("a", "mid")
    site.apply(OpenLanes(Closures(edges=halves)))
    site.apply(Submit(Task("through", [Stop("west")], "a")))
    assert site.ended("through").status is TaskStatus.DONE and site.floor.passed("a", "mid")


def test_a_pause_outlasts_the_change_to_the_coordinator():
    site = convoy()
    site.apply(Pause())
    site.apply(Submit(Task("t", [Stop("ne")], "b")))
    site.run(3)
    places = [site.floor.place(name) for name in "ab"]
    site.run(5)
    assert [site.floor.place(name) for name in "ab"] == places
    site.apply(Pause(False))
    site.arrive(a="east_bay", b="ne")
    assert site.floor.passed("b", "east")


@pytest.mark.parametrize(
    ("task", "cause"),
    [(Task("t", [Stop("moon")]), "unknown vertex"), (Task("t", [Stop("ne")], "x"), "not in the")],
)
def test_a_bad_task_does_not_even_stop_the_plan(task, cause):
    site = convoy()
    with pytest.raises(InputError, match=f"task 't': .*{cause}"):
        site.apply(Submit(task))
    site.run(1)
    assert not site.view.coordinated
