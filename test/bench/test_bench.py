"""`ccbs bench`, from its instances to its files."""

import os
import signal
import subprocess
import time
from dataclasses import replace
from itertools import combinations
from math import dist

import pytest
from bench_fixtures import COMMAND, bench, rows_of, write_map
from PIL import Image

from ccbs_planner import Trajectory, Waypoint
from ccbs_planner.bench import runs
from ccbs_planner.bench.instances import Instance
from ccbs_planner.bench.results_file import ResultsFile
from ccbs_planner.model.options import CONFLICT_RULES

pytestmark = pytest.mark.usefixtures("folder")


def open_grid(k=2, seed=0, number=1):
    return Instance(None, None, k, None, seed, number)


def test_random_tasks_depend_on_the_seed_and_number_alone():
    robots = open_grid().problem(20).robots
    assert open_grid(k=5).problem(8).robots == robots[:8]
    assert open_grid(seed=1).problem(20).robots != robots != open_grid(number=2).problem(20).robots


def test_random_robots_do_not_overlap_and_can_reach_their_goals(folder):
    write_map(*["...@........"] * 8)
    problem = Instance(folder / "room.map", None, 3, 0.9, 0, 1).problem(4)
    for ends in (problem.starts, problem.goals):
        points = problem.roadmap.positions[list(ends)]
        assert points[:, 0].min() > 4
        assert min(dist(a, b) for a, b in combinations(points, 2)) >= 1.8


def test_the_grid_experiment_writes_its_rows_and_plot_and_resumes(folder, capsys):
    words = "grid --robots 2 4 --connectedness 2 3 --instances 2"
    assert bench(words, jobs=2) == 0
    rows = rows_of("grid.csv")
    assert [row["status"] for row in rows] == ["optimal"] * 8
    assert all(float(row["clearance"]) > -1e-6 for row in rows)
    cost = {(r["instance"], r["robots"], r["connectedness"]): float(r["cost"]) for r in rows}
    assert all(cost[number, "4", "3"] < cost[number, "4", "2"] for number in "12")
    assert f"{(cost['1', '4', '3'] + cost['2', '4', '3']) / 2:.2f}" in capsys.readouterr().out
    with Image.open("grid.png") as plot:
        assert plot.format == "PNG"

    lines = (folder / "grid.csv").read_bytes().splitlines(keepends=True)
    (folder / "grid.csv").write_bytes(b"".join(lines[:6]) + lines[6][:-9])
    assert bench(words) == 0
    assert "8 runs, 5 of them made earlier" in capsys.readouterr().out
    again = rows_of("grid.csv")
    assert again[:5] == rows[:5]
    assert sorted(row["cost"] for row in again) == sorted(row["cost"] for row in rows)


def test_the_four_rules_agree_on_the_cost():
    assert bench("rules room.map room.scen --robots 4 --connectedness 2") == 0
    costs = {row["solver"]: float(row["cost"]) for row in rows_of("rules.csv")}
    assert costs == pytest.approx(dict.fromkeys(CONFLICT_RULES, 11))


def test_a_ladder_climbs_until_the_tasks_run_out():
    assert bench("solved room.map room.scen --step 2") == 0
    assert [row["robots"] for row in rows_of("solved.csv")] == ["2", "4"]


def test_the_gap_is_recorded_until_it_closes(capsys):
    assert bench("gap room.map room.scen --robots 4") == 0
    (row,) = rows_of("gap.csv")
    assert runs.gap_history(row)[-1][1] == pytest.approx(0, abs=1e-6)
    assert capsys.readouterr().out.splitlines()[1].endswith(" 0.00")


def test_other_settings_or_a_changed_map_are_not_taken_for_earlier_runs(folder):
    run = runs.Trial(Instance(folder / "room.map", None, 2, None, 0, 1), 2, "optimal", 20.0)
    ResultsFile(folder / "log.csv").add(runs.measure(run))
    results = ResultsFile(folder / "log.csv")
    assert results.find(run)["status"] == "optimal"
    assert results.find(replace(run, time_limit=30.0)) is None

    (folder / "other").mkdir()
    os.chdir("other")
    write_map(*["....."] * 4, "@....")
    other = replace(run.instance, map=folder / "other/room.map")
    assert results.find(replace(run, instance=other)) is None


def test_a_wrong_plan_counts_as_unsolved_and_fails_the_command(folder, monkeypatch, capsys):
    def teleport(problem, _):
        jumps = [Trajectory(r.name, r.radius, [Waypoint(0, 0, 0)]) for r in problem.robots]
        return replace(sound(problem, 20), trajectories=jumps)

    sound = runs.unit_step_cbs
    monkeypatch.setattr(runs, "unit_step_cbs", teleport)
    ResultsFile(folder / "cbs.csv").add(runs.measure(runs.Trial(open_grid(), 2, "unit-step", 20.0)))
    assert bench("cbs --robots 2 --instances 1") == 3
    out, err = capsys.readouterr()
    assert "0/1" in out and "1 plan failed verification" in err and "overlap" in err


def test_ctrl_c_keeps_the_finished_runs_and_records_no_other(folder):
    words = ["grid", "--robots", "2", "90", "--connectedness", "5", "--time-limit", "600"]
    with subprocess.Popen(
        [*COMMAND, *words, "--jobs", "1"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            while not (folder / "grid.csv").exists() or not rows_of("grid.csv"):
                assert process.poll() is None
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            err = process.communicate(timeout=60)[1]  # Ends only once no worker holds the pipe.
        finally:
            process.kill()
    assert process.returncode == 130
    assert err == "grid.csv holds the finished runs; the same command resumes\ninterrupted\n"
    assert [(row["robots"], row["status"]) for row in rows_of("grid.csv")] == [("2", "optimal")]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("grid --robots 101", "open 10x10: there is no room for 101 robots"),
        ("grid --robots 0", "--robots must be a whole number from 1"),
        ("grid --connectedness 6", "connectedness must be a whole number from 2 to 5"),
        ("grid --seed -1", "seed must be a whole number from 0"),
        ("grid -o results.txt", "must end in .csv"),
        ("grid -o nowhere/grid.csv", "there is no folder"),
        ("grid --instances 1 -o notes.csv", "notes.csv, line 1: these are not the columns"),
        ("map missing.map", "missing.map"),
        ("map room.map room.scen", "room.scen: it has fewer than 25 robots"),
        ("map room.map room.scen --instances 2", "--instances must be a whole number from 1 to 1"),
        ("map room.map --radius 9", "no edge fits a robot of radius 9"),
        ("gird", "invalid choice"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(folder, capsys, words, cause):
    (folder / "notes.csv").write_text("my,own\ndata,here")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert bench(words) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
