"""Other people's solvers in `ccbs bench`, as real processes."""

import shlex
import sys
import time
from pathlib import Path

import psutil
import pytest
from bench_fixtures import bench, rows_of

from ccbs_planner.bench import command, runs
from ccbs_planner.bench.instances import Instance

pytestmark = pytest.mark.usefixtures("folder")
PYTHON = shlex.quote(sys.executable)
ROOM = "map room.map room.scen --robots 4 --connectedness 2"
# Each robot takes its straight way at once, whatever the others do.
RECKLESS = """
import json, math, sys
scenario, robots = json.load(open(sys.argv[1])), []
for robot in scenario["robots"]:
    (x, y), (far_x, far_y) = (scenario["roadmap"]["vertices"][robot[k]] for k in ("start", "goal"))
    steps, at = round(math.hypot(far_x - x, far_y - y)), scenario["roadmap"]["vertices"]
    way = [[x + (far_x - x) * t / steps, y + (far_y - y) * t / steps] for t in range(steps + 1)]
    names = [next(name for name in at if at[name] == point) for point in way]
    way = [dict(t=t, x=p[0], y=p[1], vertex=names[t]) for t, p in enumerate(way)]
    robots.append({"name": robot["name"], "radius": robot["radius"], "waypoints": way})
answer = {"format": "ccbs-plan", "version": 1, "status": "optimal", "robots": robots}
json.dump(answer | json.loads(sys.argv[3]), open(sys.argv[2], "w"))
"""


def measure(text, robots=1, limit=20.0):
    instance = Instance(Path("room.map").absolute(), Path("room.scen").absolute(), 2, None, 0, 1)
    return runs.measure(runs.Trial(instance, robots, "mine", limit, command=text))


def reckless(extra="{}"):
    Path("reckless.py").write_text(RECKLESS)
    return f"{PYTHON} reckless.py {{scenario}} {{plan}} {shlex.quote(extra)}"


def test_our_own_command_as_the_rival_gives_the_same_cost():
    rival = f"{PYTHON} -m ccbs_planner.cli plan {{scenario}} -o {{plan}} --objective {{objective}}"
    assert bench(f"{ROOM} --objective makespan", "--command", f"again={rival}") == 0
    ours, theirs = rows_of("map.csv")
    assert float(theirs["cost"]) == pytest.approx(float(ours["cost"])) == pytest.approx(5, abs=1e-4)
    assert (theirs["solver"], theirs["status"]) == ("again makespan", "feasible")


def test_a_claim_of_optimality_is_not_repeated_as_a_status():
    row = measure(reckless())
    assert (row["status"], row["cost"], row["lower_bound"]) == ("feasible", "4", "0")
    assert row["message"] == "its solver calls it optimal" and float(row["cpu_time"]) > 0


def test_a_plan_with_a_collision_is_rejected(capsys):
    assert bench(ROOM, "--command", f"mine={reckless()}") == 3
    err = capsys.readouterr().err
    assert "by mine" in err and "overlap" in err and "internal error" not in err
    assert [(row["status"], row["cost"]) for row in rows_of("map.csv")][1] == ("rejected", "")


def test_a_file_that_is_no_plan_is_rejected():
    row = measure("cp {scenario} {plan}")
    assert row["status"] == "rejected" and row["message"].startswith("its plan file")


def test_a_late_plan_does_not_count_but_reading_may_be_left_out():
    late = measure(reckless(), limit=0.001)
    assert (late["status"], late["cost"]) == ("timeout", "")
    assert measure(reckless('{"solve_time": 0.0005}'), limit=0.001)["cost"] == "4"


def test_a_crash_is_a_failed_run_with_its_last_words(capsys):
    crash = "mine=sh -c 'echo one; echo no licence >&2; exit 7' {scenario} {plan}"
    assert bench(ROOM, "--command", crash) == 0
    assert "mine: it exited with 7, and wrote no plan: no licence" in capsys.readouterr().err


def test_a_solver_that_hangs_is_killed_with_its_children(monkeypatch):
    monkeypatch.setattr(command, "_START_UP", 2.0)
    row = measure("sh -c 'sleep 600 & echo $! > child; wait' {scenario} {plan}", limit=0.1)
    assert (row["status"], row["message"]) == ("timeout", "it was killed")
    child, deadline = int(Path("child").read_text()), time.monotonic() + 30
    with pytest.raises(psutil.NoSuchProcess):
        while psutil.Process(child).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
        raise psutil.NoSuchProcess(child)
