"""A fleet that is killed, and another that takes over its robots and its work."""

import json
from pathlib import Path

import pytest
from whole_fleet_fixtures import Site, entry

from ccbs_planner import Closures, InputError
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.fleet.commands import (
    CloseLanes,
    Join,
    Leave,
    OfferPlan,
    Pin,
    Submit,
)

RELEASED = Path(__file__).parents[1] / "release/files/journal.json"


def kill_and_restart(site):
    site.journal.close()  # what it has been given is on the disk within milliseconds
    site.start()


def test_tasks_closures_pins_and_the_roster_survive(tmp_path):
    starts = {"a": "west_bay", "b": "mid_bay", "c": "east_bay"}
    site = Site(starts, absent="b", journal_file=tmp_path / "journal.json")
    site.apply(Join(entry("b")))
    site.apply(Leave("c"))
    site.apply(Pin("b", True))
    site.apply(CloseLanes(Closures(edges=[("mid", "east")])))
    site.apply(Submit(Task("first", [Stop("west_bay", actions=[{"type": "print"}])], "a")))
    site.apply(Submit(Task("second", [Stop("west"), Stop((6, 0), heading=1.0)])))
    site.until(lambda: site.floor.place("a")[1] > 1.5)
    kill_and_restart(site)
    site.floor.tracks["a"].clear()
    assert site.view.task("first").status is TaskStatus.DONE
    report = site.ended("second")
    assert (report.status, report.robot, report.stops_done) == (TaskStatus.DONE, "a", 2)
    assert site.floor.passed("a", "ne") and not site.floor.passed("a", "west")
    assert {each.name: str(each.state) for each in site.view.statuses()}["b"] == "pinned"
    assert set(site.view.members()) == {"a", "b"}


def test_the_goals_of_a_plan_survive(tmp_path):
    site = Site({"a": "west_bay", "b": "east_bay"}, journal_file=tmp_path / "journal.json")
    site.ask(a="east_bay", b="west_bay")
    site.run(3)
    kill_and_restart(site)
    site.arrive(a="east_bay", b="west_bay")


def test_a_latched_plan_from_elsewhere_is_not_driven_again(tmp_path):
    plan = Site({"a": "west"}).ask(a="mid").plan
    site = Site({"a": "west"}, journal_file=tmp_path / "journal.json")
    site.apply(OfferPlan("latched", plan, 2.0))
    site.arrive(a="mid")
    site.ask(a="west")
    site.arrive(a="west")
    site.fleet.shutdown()
    site.start()
    site.apply(OfferPlan("latched", plan, 2.0))
    site.run(5)
    assert site.floor.is_at("a", "west")


def test_after_an_orderly_shutdown_nothing_moves_unasked(tmp_path):
    site = Site({"a": "west_bay"}, journal_file=tmp_path / "journal.json")
    site.apply(Submit(Task("t", [Stop("east")])))
    site.step()
    site.fleet.shutdown()
    assert site.reports["t"].status is TaskStatus.CANCELLED
    site.start()
    site.run(5)
    assert site.floor.is_at("a", "west_bay") and "shutting down" in site.view.task("t").message


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-20],
        lambda text: "robots: []",
        lambda text: "[]",
        lambda text: json.dumps(json.loads(text) | {"version": 2}),
        lambda text: text.replace('"dwell": 0.0', '"dwell": -1'),
        lambda text: text.replace('"stops_done": 1', '"stops_done": "none"'),
    ],
)
def test_a_damaged_journal_is_named_and_left_as_it_is(tmp_path, damage):
    path = tmp_path / "journal.json"
    path.write_text(text := damage(RELEASED.read_text()))
    with pytest.raises(InputError, match=r"journal\.json: this is no sound journal"):
        Site({"a": "west_bay"}, journal_file=path)
    assert path.read_text() == text
