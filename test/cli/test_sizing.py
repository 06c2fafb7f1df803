"""`ccbs operate` with orders, deadlines, and several sizes of a fleet."""

import json
from pathlib import Path

import pytest
from PIL import Image

from ccbs_planner.cli import main
from ccbs_planner.formats.shift import read_shift

SITE = """
roadmap:
  vertices: {a: [0, 0], b: [3, 0], c: [3, 3], d: [0, 3], plug: [5, 0], sill: [1.5, 0]}
  edges: [[a, sill], [sill, b], [b, c], [c, d], [d, a], [b, plug]]
  chargers: [plug]
  no_waiting: [sill]
robots:
  - {name: tug, start: a, radius: 0.2, capabilities: [tow], battery: {range: 900, charge_time: 60}}
tasks: []
"""
ORDERS = """Order,From,To,Created,Due,Requires
rush,a,b,08:00:00,08:00:02,tow
calm,c,d,08:00:00,08:10:00,
free,d,c,08:00:01,,
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.yaml").write_text(SITE)
    Path("orders.csv").write_text(ORDERS)


def report_of(command, code=0):
    assert main(f"operate {command} --report r.json".split()) == code
    return json.loads(Path("r.json").read_text())


def test_the_late_tasks_are_named(capsys):
    report = report_of("site.yaml --orders orders.csv")
    assert [task["late"] for task in report["tasks"]] == [True, False, False]
    lateness, figures = report["tasks"][0]["finished"] - 2, report["figures"]
    assert (figures["share_late"], figures["mean_lateness"]) == (0.5, pytest.approx(lateness))
    assert 0.95 < figures["lowest_battery"] < 0.99
    printed = capsys.readouterr().out
    assert "1 of 2 met" in printed and f"rush of tug, by {lateness:.1f} s" in printed


def test_an_open_task_is_late_once_its_deadline_has_passed():
    report = report_of("site.yaml --orders orders.csv --due 1 --until 3", code=1)
    assert [task["deadline"] for task in report["tasks"]] == [2, 600, 2]
    assert [task["late"] for task in report["tasks"]] == [True, False, True]
    assert report["figures"]["longest_lateness"] == 1


def test_each_size_does_what_it_would_do_alone(capsys):
    one, two = report_of("--robots 2 1 site.yaml --orders orders.csv --show sizes.png")["sizes"]
    header, *rows = capsys.readouterr().out.splitlines()
    assert [row.split()[0] for row in rows] == ["1", "2"] and "latest by" in header
    assert one["figures"]["tasks_per_hour"] < two["figures"]["tasks_per_hour"]
    assert two["tasks"] == report_of("--robots 2 site.yaml --orders orders.csv")["tasks"]
    width, height = Image.open("sizes.png").size
    assert width > 3 * height


def test_more_robots_have_the_equipment_of_the_first_and_random_work_keeps_off_chargers():
    report_of("site.yaml --robots 4 --random-tasks 50 --until 0 --save s.yaml", code=1)
    shift = read_shift("s.yaml")
    assert {(robot.capabilities, robot.battery.range) for robot in shift.robots} == {
        (("tow",), 900)
    }
    assert {stop.goal for task in shift.tasks for stop in task.stops} == set("abcd")
    assert "sill" not in [robot.start for robot in shift.robots]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--robots 1 2 --orders orders.csv --trace t.csv", "--trace needs one number"),
        ("--robots 1 2 --orders orders.csv --show a.html", "end its name in .png"),
        ("--robots 1 2 --orders orders.csv --stall-rate 7", "stall rate"),
        ("--robots 0 2 --orders orders.csv", "the number of robots must be"),
        ("--robots 4-8", "such as 4 6 8"),
        ("--ranked", "--ranked goes with --orders"),
        ("orders.csv", "with --orders"),
        ("--orders orders.csv --due -1", "--due must be from 0"),
        ("--orders orders.csv --columns form=From", "did you mean 'from'"),
        ("--orders orders.csv --columns from=Fromm", "did you mean 'From'"),
        ("--orders orders.csv --report orders.csv", "this is an input"),
    ],
)
def test_a_bad_option_gets_one_message(capsys, flags, cause):
    assert main(f"operate site.yaml {flags}".split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
