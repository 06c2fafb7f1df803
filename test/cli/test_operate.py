"""`ccbs operate`, judged by the files that it writes."""

import csv
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

from ccbs_planner.cli import main
from ccbs_planner.formats import read_roadmap

SITE = """
roadmap:
  vertices: {west: [0, 0], mid: [3, 0], east: [6, 0], north: [3, 3], far: [9, 0]}
  edges: [[west, mid], [mid, east], [mid, north], [east, far]]
"""
A = {"name": "a", "start": "west", "radius": 0.3}
B = {"name": "b", "start": "mid", "radius": 0.3}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.yaml").write_text(SITE)


def to(goal, robot="a", **more):
    return {"id": f"{robot} to {goal}", "robot": robot, "stops": [{"goal": goal}], **more}


def operate(robots, tasks, events=(), flags=""):
    """The exit code, the report's tasks, and each robot's rows of t, x, y and yaw."""
    work = {"robots": robots, "tasks": tasks, "events": list(events)}
    Path("shift.yaml").write_text(SITE + yaml.safe_dump(work))
    code = main(f"operate shift.yaml --until 200 --trace t.csv --report r.json {flags}".split())
    rows = {}
    with open("t.csv", newline="") as file:
        for row in csv.DictReader(file):
            rows.setdefault(row.pop("robot"), []).append([*map(float, row.values())])
    report = json.loads(Path("r.json").read_text())
    return code, report["tasks"], {name: np.array(each) for name, each in rows.items()}


def test_a_robot_stays_at_its_stop_with_its_heading_while_an_idle_one_makes_way(capsys):
    task = to("far", at=2, stops=[{"goal": "east", "heading": 1.5, "dwell": 3}])
    code, (report,), trace = operate([A, B], [task])
    assert (code, report["status"], report["robot"]) == (0, "done", "a")
    t, x, y, yaw = trace["a"].T
    assert not x[t <= 2].any()
    assert abs(np.c_[x, y, yaw][t >= report["finished"] - 3] - (6, 0, 1.5)).max() < 0.06
    assert abs(np.diff(x, 2)).max() / 0.05**2 < 1.01
    assert np.hypot(*(trace["a"] - trace["b"])[:, 1:3].T).min() > 0.6
    assert capsys.readouterr().out.startswith("tasks            1 of 1 done\n")


def test_a_pinned_robot_stays_and_the_task_behind_it_fails_with_the_cause(capsys):
    code, (report,), trace = operate([A, B | {"pinned": True}], [to("east")], flags="--patience 5")
    assert (code, report["status"]) == (1, "failed")
    assert (trace["b"][:, 1:3] == (3, 0)).all()
    assert "'b'" in report["message"] and report["message"] in capsys.readouterr().out


def test_tasks_that_are_not_over_at_the_end_are_open():
    tasks = [to("far"), to("west", at=50)]
    code, reports, trace = operate([A], tasks, flags="--until 3")
    assert (code, trace["a"][-1, 0]) == (1, 3)
    assert [(each["status"], each["finished"]) for each in reports] == [("open", None)] * 2


def test_a_task_that_is_cancelled_before_its_time_holds_up_no_other():
    events = [{"at": 1, "cancel": "a to far"}, {"at": 2, "cancel": "a to far"}]
    code, reports, trace = operate([A], [to("far", at=100), to("mid")], events)
    assert (code, [each["status"] for each in reports]) == (0, ["cancelled", "done"])
    assert trace["a"][-1, 0] < 20


@pytest.mark.parametrize("trouble", ["breakdown", "silence"])
def test_a_robot_in_trouble_stands_and_goes_on_from_where_it_is_put_down(trouble):
    events = [
        {"at": 2, trouble: "a"},
        {"at": 15, "put_down": {"robot": "a", "place": [3.3, 2], "heading": 1}},
        {"at": 16, "repair": "a"},
    ]
    code, _, trace = operate([A], [to("far")], events)
    t, poses = trace["a"][:, 0], trace["a"][:, 1:]
    assert np.ptp(poses[(t > 5) & (t < 15)], axis=0).max() == 0
    assert poses[t == 15].tolist() == [[3.3, 2, 1]]
    assert (code, poses[-1, :2].tolist()) == (0, pytest.approx([9, 0], abs=0.06))


def test_a_robot_joins_once_there_is_room_and_its_tasks_fail_when_it_has_left():
    events = [{"at": 0, "join": "b"}, {"at": 40, "leave": "b"}]
    tasks = [to("far", at=5), to("north", "b"), to("mid", "b", at=45)]
    code, reports, trace = operate([A, B | {"start": "west"}], tasks, events)
    assert (code, [each["status"] for each in reports]) == (1, ["done", "done", "failed"])
    assert 5 < trace["b"][0, 0] < 15 and trace["b"][-1, 0] == 39.95


def test_a_robot_may_leave_and_join_again_at_once():
    events = [{"at": 2, "leave": "a"}, {"at": 2, "join": {"robot": "a", "place": "north"}}]
    _, reports, _ = operate([A], [to("far"), to("mid", at=3)], events)
    assert [each["status"] for each in reports] == ["failed", "done"]


def test_a_map_alone_gets_random_robots_and_tasks_which_can_be_run_again(capsys):
    sizing = "--robots 2 --random-tasks 3 --pickups w* north --dropoffs far --dwell 1"
    assert main(f"operate site.yaml {sizing} --save shift.yaml --show heat.png".split()) == 0
    saved = yaml.safe_load(Path("shift.yaml").read_text())
    assert [robot["radius"] for robot in saved["robots"]] == [0.25, 0.25]
    assert [task["stops"][1] for task in saved["tasks"]] == [{"goal": "far", "dwell": 1}] * 3
    assert main(["operate", "shift.yaml", "--show", "shift.html"]) == 0
    assert capsys.readouterr().out.count("3 of 3 done") == 2
    assert "3 of 3 done" in Path("shift.html").read_text()
    with Image.open("heat.png") as image:
        assert image.width == 900


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("site.yaml", "site.yaml: it has no robots; give --robots N"),
        ("site.yaml --robots 2", "it has no tasks; give --random-tasks N"),
        ("site.yaml --robots 9 --random-tasks 1", "room for 5 robots, not 9"),
        ("site.yaml --robots 1 --random-tasks 1 --pickups wst", "did you mean 'west'"),
        ("shift.yaml --dwell 2", "--dwell goes with --random-tasks"),
        ("shift.yaml --until -1", "--until must be 0 or more"),
        ("shift.yaml --period 0", "--period must be from"),
        ("shift.yaml --stall-rate 2", "from 0 to 1"),
        ("shift.yaml --show shift.svg", "must end in one of"),
        ("shift.yaml --report shift.yaml", "this is an input"),
        ("shift.yaml --report out.csv", "two outputs have this name"),
        ("site.yaml astray.yaml", "task 'a to far'"),
    ],
)
def test_bad_input_is_named_before_the_run_and_nothing_is_written(capsys, words, cause):
    Path("shift.yaml").write_text(SITE + yaml.safe_dump({"robots": [A], "tasks": [to("far")]}))
    astray = to("far", at=1000, stops=[{"goal": [50, 50]}])
    Path("astray.yaml").write_text(yaml.safe_dump({"robots": [A], "tasks": [astray]}))
    before = set(Path().iterdir())
    assert main(["operate", *words.split(), "--trace", "out.csv"]) == 2
    assert cause in capsys.readouterr().err
    assert set(Path().iterdir()) == before


def test_a_roadmap_in_free_space_keeps_the_tolerance_from_walls():
    room = "roadmap: {bounds: [[0, 0], [4, 3]], obstacles: [[[1.3, 0], [1.7, 0], [1.5, 1]]]}"
    Path("room.yaml").write_text(room)
    words = "operate room.yaml --robots 1 --random-tasks 1 --tolerance 0.15 --save saved.yaml"
    assert main(words.split()) == 0
    assert read_roadmap("saved.yaml").clearances.min() >= 0.4 - 1e-6


def test_one_seed_gives_one_run_however_slow_the_computer_is():
    """The second run has other hashes, and clocks that race ahead as on a busy machine."""
    busy = (
        "import itertools, time; time.monotonic = time.thread_time = itertools.count().__next__; "
    )
    places = {f"{x}_{y}": [1.5 * x, 1.5 * y] for x in range(6) for y in range(6)}
    edges = [
        [a, b] for a in places for b in places if a < b and math.dist(places[a], places[b]) < 2
    ]
    Path("grid.yaml").write_text(json.dumps({"roadmap": {"vertices": places, "edges": edges}}))
    words = "operate grid.yaml --robots 10 --random-tasks 30 --stall-rate 0.01 --period 0.1"

    def run(seed, hashes, prelude=""):
        arguments = f"{words} --seed {seed} --trace t.csv --report r.json".split()
        script = f"{prelude}from ccbs_planner.cli import main; main({arguments})"
        environment = os.environ | {"PYTHONHASHSEED": hashes}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)
        report = [line for line in Path("r.json").read_text().split("\n") if "planning" not in line]
        return Path("t.csv").read_bytes(), report

    assert run(1, "1") == run(1, "2", busy) != run(2, "1")


def test_the_site_names_its_own_rule(folder, monkeypatch, capsys):
    Path("own_rules.py").write_text(
        "from ccbs_planner.fleet import AssignmentRule\n"
        "class Furthest(AssignmentRule):\n"
        "    def costs(self, offers):\n"
        "        return -offers.arrival\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    task = {"id": "t", "stops": [{"goal": "east"}]}
    for flags, robot in (("", "b"), ("--assignment own_rules:Furthest", "a")):
        operate([A, B], [task], flags=flags)
        assert json.loads(Path("r.json").read_text())["tasks"][0]["robot"] == robot
    assert main(["operate", "shift.yaml", "--assignment", "own_rules:Nearest"]) == 2
    assert "'own_rules:Nearest' can't be made" in capsys.readouterr().err
