"""`ccbs plan`, `ccbs verify` and `ccbs roadmap`."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ccbs_planner import PlanningError
from ccbs_planner.cli import COMMANDS, main
from ccbs_planner.formats import read_plan

SCENARIO = "scenario/plain.yaml"
CCBS = [sys.executable, "-m", "ccbs_planner.cli"]


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(
        shutil.copytree(Path(__file__).parents[1] / "formats/samples", tmp_path / "s")
    )


@pytest.fixture
def ccbs(capsys):
    """Runs a command line, and gives its exit code, output and errors."""
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_plan_prints_a_summary_and_writes_the_plan(ccbs):
    code, out, err = ccbs(f"plan {SCENARIO} --output plan.json")
    assert (code, err) == (0, "")
    assert out.startswith("optimal: plan for 1 robot in ")
    assert out.splitlines()[-1].split() == ["r1", "dock", "shelf", "9.000", "0.000", "7.500"]
    written = json.loads(Path("plan.json").read_text())
    assert [written[key] for key in ("format", "version", "status")] == ["ccbs-plan", 1, "optimal"]
    assert [written[key] for key in ("sum_of_costs", "makespan", "lower_bound")] == [9, 9, 9]
    assert written["robots"][0]["waypoints"][1] == {"t": 2, "x": 4, "y": 0, "vertex": "hall"}


@pytest.mark.parametrize(
    ("files", "cost"),
    [
        ("scenario/plain.json", 9),
        ("nav2_route/plain.geojson scenario/tasks.yaml", 9),
        ("rmf/plain.yaml --level L1 scenario/tasks.yaml", 9),
        ("xml/roadmap.graphml xml/roadmap_tasks.xml --speed 2", 3.75),
        ("movingai/plain.map movingai/plain.scen --agents 1 --connectedness 2", 6),
        ("xml/grid.xml xml/grid_tasks.xml --agents 1 --radius 0.5", 6),
        ("version_1/file_with_options.yaml", 2),
        ("version_1/listed.plan.json --margin 0.125", 20.319247),
    ],
)
def test_every_format_is_planned_on_and_verified(ccbs, files, cost):
    weights = "warning: xml/roadmap.graphml: not honoured: the edges' 'weight'\n"
    warnings = weights if "roadmap.graphml" in files else ""
    assert ccbs(f"plan {files} --mode optimal -q -o plan.json") == (0, "", warnings)
    assert read_plan("plan.json").sum_of_costs == pytest.approx(cost)
    for problem in ("", files):
        code, out, _ = ccbs(f"verify plan.json {problem}")
        assert (code, out[:7]) == (0, "valid: ")


def test_search_options_reach_the_search(ccbs):
    ccbs("plan version_1/grid.json --objective makespan --margin 0.25 --threads 1 -o plan.json")
    result = read_plan("plan.json")
    assert (result.objective, result.margin) == ("makespan", 0.25)


def test_no_plan_exits_1_and_still_writes_the_file(ccbs):
    code, out, _ = ccbs("plan version_1/infeasible.plan.json -o plan.json")
    assert (code, out.splitlines()[1]) == (1, "the goal is unreachable for robot 'r1'")
    written = json.loads(Path("plan.json").read_text())
    assert (written["robots"], written["sum_of_costs"], written["makespan"]) == ([], None, None)
    assert ccbs("verify plan.json")[:2] == (1, "no plan to check: the status is infeasible\n")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan missing.yaml", "missing.yaml: no such file"),
        (f"plan {SCENARIO} --time-limt 1", "did you mean '--time-limit'?"),
        (f"plan {SCENARIO} --time-limit nan", "must be a finite number"),
        (f"plan {SCENARIO} --margin -1", "must be 0 or more"),
        (f"plan {SCENARIO} --mode best", "invalid choice"),
        (f"plan {SCENARIO} --agents 0", "the number of agents must be"),
        (f"plan {SCENARIO} --connectedness 6", "from 2 to 5"),
        (f"plan {SCENARIO} --radius -1", "the radius must be"),
        (f"plan {SCENARIO} --show plan.txt", "the name must end in"),
        (f"plan {SCENARIO} --show nowhere/plan.html", "there is no folder"),
        ("plan rmf/two_levels.yaml scenario/tasks.yaml", "choose a level"),
        ("roadmap rmf/yard.building.yaml", "Bring a nav graph"),
        (f"plna {SCENARIO}", "did you mean 'plan'?"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_no_output(ccbs, line, cause):
    code, out, err = ccbs(f"{line} --output out.json")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not Path("out.json").exists()


@pytest.mark.parametrize(
    ("line", "target"),
    [
        (f"plan {SCENARIO}", f"rmf/../{SCENARIO}"),
        (f"plan {SCENARIO}", "link.json"),
        ("plan rmf/plain.yaml scenario/tasks.yaml", "scenario/tasks.yaml"),
        ("plan version_1/named_file.yaml", "version_1/listed.yaml"),
        ("plan version_1/file_with_options.yaml", "map_server/images/shades.pgm"),
        ("roadmap rmf/plain.yaml", "rmf/plain.yaml"),
    ],
)
def test_no_output_replaces_an_input(ccbs, line, target):
    Path("link.json").symlink_to(SCENARIO)
    before = Path(target).read_bytes()
    code, _, err = ccbs(f"{line} --output {target}")
    assert (code, Path(target).read_bytes()) == (2, before)
    assert "this is an input" in err


def test_a_faulty_plan_is_not_written(ccbs, monkeypatch):
    def faulty(*_, **__):
        raise PlanningError("robots overlap")

    monkeypatch.setattr("ccbs_planner.cli.plan.plan", faulty)
    code, _, err = ccbs(f"plan {SCENARIO} -o plan.json")
    assert (code, err) == (3, "internal error, please report it: robots overlap\n")
    assert not Path("plan.json").exists()


@pytest.mark.parametrize(
    ("old", "new", "options", "fault"),
    [
        ('"t": 3.5', '"t": 2.5', "", "faster than it can"),
        ("5.319246912348381", "3.6", "", "robots 'tug' and 'visitor' overlap"),
        ('"makespan": 13.0', '"makespan": 12.0', "", "the file's makespan is 12"),
        ('"start_time": 1.5', '"start_time": 2', "", "before its start time"),
        ('["bay"]', '["south"]', "", "is closed to it"),
        ("", "", "--margin 0.5", "under the margin of 0.5 m"),
        ("", "", "version_1/named_file.yaml", "the plan has 3 robots, and the problem 1"),
    ],
)
def test_verify_names_the_fault(ccbs, old, new, options, fault):
    Path("plan.json").write_text(Path("version_1/listed.plan.json").read_text().replace(old, new))
    code, out, _ = ccbs(f"verify plan.json {options}")
    assert (code, out.splitlines()[0]) == (1, "invalid:")
    assert fault in out


def test_verify_says_what_it_could_not_check(ccbs):
    code, out, _ = ccbs("verify version_1/bare.plan.json")
    assert code == 0 and "Ends and edges were not checked" in out
    assert ccbs(f"verify {SCENARIO}")[0] == 2


def test_roadmap_reports_parts_and_crowded_vertices(ccbs):
    code, out, _ = ccbs("roadmap rmf/plain.yaml --radius 1.8")
    assert code == 0
    assert out.splitlines() == [
        "rmf/plain.yaml: Open-RMF nav graph",
        "  vertices    3, such as dock, hall, shelf",
        "  edges       2: 1 one-way, 1 with a speed limit",
        "  extent      x from 0.00 to 4.00, y from 0.00 to 3.50",
        "for robots of radius 1.8 m:",
        "  2 parts; no robot can drive from one to another and back:",
        "    2 vertices: dock, hall",
        "    1 vertex: shelf",
        "  warning: a robot can enter 1 place and never leave:",
        "    shelf, by the lane from hall to shelf",
        "  2 vertices are too close to another to hold a robot each; the closest:",
        "    hall and shelf, 3.500 m apart",
    ]


def test_a_small_map_is_reported_for_the_robots_that_it_was_built_for(ccbs):
    _, out, _ = ccbs("roadmap map_server/plain.yaml")
    assert "for robots of radius 0.15 m" in out and "too narrow" not in out


@pytest.mark.parametrize("name", ["site.yaml", "site.json", "site.geojson"])
def test_a_converted_roadmap_gives_the_same_plan(ccbs, name):
    code, _, err = ccbs(f"roadmap rmf/doors_lifts_mutexes.yaml -o {name}")
    assert (code, err.count("warning: ")) == (0, 1 + 2 * name.endswith("geojson"))  # zone, door
    ccbs(f"roadmap rmf/plain.yaml -o {name}")
    ccbs(f"plan {name} scenario/tasks.yaml -o plan.csv")
    assert Path("plan.csv").read_text().splitlines()[-1] == '"r1",9.0,4.0,3.5,"shelf"'


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(ccbs, command):
    code, out, _ = ccbs(f"{command} --help")
    assert code == 0 and out.startswith(f"usage: ccbs {command}")


def test_accents_print_on_an_ascii_terminal():
    Path("s.yaml").write_bytes(Path(SCENARIO).read_text().replace("shelf", "café").encode())
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"caf\\xe9" in subprocess.check_output([*CCBS, "plan", "s.yaml"], env=ascii_only)


def test_a_plan_may_go_to_standard_output_wherever_that_leads():
    Path("log").write_text("before\n")
    with open("log", "a") as log:
        subprocess.run([*CCBS, "plan", SCENARIO, "-o", "/dev/stdout"], stdout=log, check=True)
    first, rest = Path("log").read_text().split("\n", 1)
    assert (first, json.loads(rest)["status"]) == ("before", "optimal")


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan():
    cells = [(x, y) for x in range(12) for y in range(0, 12, 3)]
    robots = [{"name": f"r{x}_{y}", "start": [x, y], "goal": [11 - x, 11 - y]} for x, y in cells]
    Path("s.json").write_text(json.dumps({"roadmap": {"grid": ["." * 12] * 12}, "robots": robots}))
    ours, theirs = pty.openpty()
    line = [*CCBS, "plan", "s.json", "--radius", "0.35", "--time-limit", "60", "-o", "plan.json"]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"gap " not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    os.close(ours)
    assert shown.startswith(b"\r[")
    result = read_plan("plan.json")
    assert (result.status, result.message, len(result.trajectories)) == (
        "feasible",
        "cancelled",
        48,
    )
