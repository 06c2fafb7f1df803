"""Programs and files made for the last release keep working. Additions pass."""

import csv
import json
import shutil
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path

import pytest
from release import server, surface
from ros_client import wait_for
from testbed import NO_BROKER
from whole_fleet_fixtures import Site

from ccbs_planner import Closures, verify
from ccbs_planner.cli import main
from ccbs_planner.fleet.commands import (
    Pause,
)
from ccbs_planner.formats import read_plan
from ccbs_planner.formats.fleet_file import FleetFile, read_fleet
from ccbs_planner.service.journal import Journal


def released(part):
    return set((surface.HERE / "facts" / f"{part}.txt").read_text().splitlines())


def broken(before, now):
    lost = [f"lost: {fact}" for fact in before - now if surface.REQUIRES not in fact]
    demands = [fact.partition(surface.REQUIRES) for fact in now - before]
    return sorted(lost + [f"new: {a}{verb}{b}" for a, verb, b in demands if verb and a in before])


@pytest.mark.parametrize(
    "part", ["python_api", "commands", "interfaces", "launch_arguments", "files"]
)
def test_all_that_was_released_still_holds(part):
    assert broken(released(part), set(getattr(surface, part)())) == []


def test_the_nodes_keep_their_topics_services_and_parameters(ros):
    from rclpy.node import NodeNameNonExistentError

    surface.start_nodes(ros)
    missing = released("nodes")

    def all_seen():
        with suppress(NodeNameNonExistentError):
            missing.difference_update(surface.nodes(ros))
        return not missing

    with suppress(AssertionError):
        wait_for(all_seen, "the released names")
    assert sorted(missing) == []


@pytest.mark.skipif(bool(NO_BROKER), reason=NO_BROKER)
def test_the_server_keeps_its_commands_and_topics(tmp_path):
    assert broken(released("mqtt"), set(server.mqtt(tmp_path))) == []


@pytest.mark.parametrize(
    ("changed", "holds"),
    [
        (lambda a, b=1, c=2: None, True),
        (lambda a=0, b=1: None, True),
        (lambda a, c=2, b=1: None, False),
        (lambda a, b=2: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, b=1, *, c: None, False),
        (lambda x, b=1: None, False),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(changed, holds):
    before, now = ({"f", *surface._signature("f", f)} for f in (lambda a, b=1: None, changed))
    assert (broken(before, now) == []) == holds


def test_the_saved_plan_is_verified_driven_and_drawn(tmp_path):
    path = str(surface.FILES / "plan.json")
    assert verify(read_plan(path)).ok
    assert main(["simulate", path]) == 0
    assert main(["show", path, "--output", str(tmp_path / "plan.html")]) == 0


def test_the_saved_fleet_file_keeps_its_limits():
    keys = ("name", "radius", "speed", "drive", "acceleration", "turn_rate", "turn_acceleration")
    members = read_fleet(str(surface.FILES / "fleet.yaml"), {})
    assert [tuple(asdict(member.vehicle)[key] for key in keys) for member in members] == [
        ("tug", 0.3, 1.0, "differential", 1.0, 1.5, 3.0),
        ("cart", 0.25, 0.8, "holonomic", 0.7, 1.1, 2.2),
    ]


def test_a_saved_experiment_is_resumed_without_a_run(tmp_path):
    def rows(folder):
        with (folder / "grid.csv").open(newline="") as file:
            return list(csv.DictReader(file))

    shutil.copy(surface.FILES / "grid.csv", tmp_path)
    words = "bench grid --robots 2 3 --instances 2 --connectedness 2 --jobs 1 --output"
    assert main([*words.split(), str(tmp_path / "grid.csv")]) == 0
    for before, now in zip(rows(surface.FILES), rows(tmp_path), strict=True):
        assert before.items() <= now.items()


def test_the_saved_shift_is_run_to_a_report_with_all_that_the_saved_one_has(tmp_path):
    path = tmp_path / "report.json"
    assert main(["operate", str(surface.FILES / "shift.yaml"), "--report", str(path)]) == 0
    before, now = (json.loads(each.read_text()) for each in (surface.FILES / path.name, path))
    assert (now["format"], now["version"]) == (before["format"], before["version"])
    assert before["figures"].keys() <= now["figures"].keys()
    for old, new in zip(before["tasks"], now["tasks"], strict=True):
        assert old.keys() <= new.keys()
        assert all(old[key] == new[key] for key in ("id", "status", "stops_done", "message"))


def test_the_saved_journal_is_resumed_whole(tmp_path):
    path = shutil.copy(surface.FILES / "journal.json", tmp_path)
    site = Site(
        {"a": "west", "b": "mid_bay", "c": "east_bay", "d": "ne"}, absent="b", journal_file=path
    )
    assert list(site.view.members()) == ["a", "d", "b"]
    assert site.view.paused and site.view.closed == Closures(["nw"], [("mid", "east")])
    ended = {report.id: str(report.status) for report in site.view.ended_tasks()}
    assert ended == {"dropped": "cancelled", "first": "done", "stay": "done"}
    site.apply(Pause(False))
    assert site.ended("begun").stops_done == 2
    assert site.floor.bodies["a"].poses[0] == pytest.approx((3, 0, 1), abs=0.05)
    assert site.ended("later").started >= 30
    site.arrive(a="west_bay", d="east")
    assert str(site.status("b").state) == "pinned"
    site.fleet.shutdown()
    with closing(Journal(path, FleetFile(None, {}))) as journal:
        assert journal.saved.last_offer == "latched at 2.0 for 2.5"
    assert Path(f"{path}.v1").read_bytes() == (surface.FILES / "journal.json").read_bytes()
