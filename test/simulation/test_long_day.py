"""A shift with idle hours, and one that is ended by a signal."""

import json
import signal
import subprocess
import sys

import pytest
import yaml

from ccbs_planner.formats.shift import read_shift
from ccbs_planner.simulation import shift as simulation
from ccbs_planner.simulation.shift import ShiftRun, operate

ROADMAP = {
    "vertices": {"a": [0, 0], "b": [4, 0], "c": [8, 0], "plug": [4, 2]},
    "edges": [["a", "b"], ["b", "c"], ["b", "plug"]],
    "chargers": ["plug"],
}


def write(folder, tasks, events=(), **robot):
    robots = [{"name": "r", "start": "a", "radius": 0.3} | robot]
    tasks = [{"id": f"t{n}", "at": at, "stops": [goal]} for n, (at, goal) in enumerate(tasks)]
    shift = {"roadmap": ROADMAP, "robots": robots, "tasks": tasks, "events": list(events)}
    (folder / "day.yaml").write_text(yaml.safe_dump(shift))
    return folder / "day.yaml"


def run(path, until=1e6, observers=()):
    steps = []
    outcome = operate(
        ShiftRun(read_shift(path)), until, observers, lambda run: not steps.append(run.now)
    )
    return outcome, steps


def test_idle_hours_take_few_steps_and_delay_no_task(tmp_path):
    outcome, steps = run(write(tmp_path, [(0, "c"), (7200.03, "a"), (14_407, "c")]))
    assert outcome.ok and len(steps) < 2500
    assert [task.started for task in outcome.tasks] == pytest.approx([0, 7200, 14_407], abs=0.3)


def test_the_outcome_is_that_of_a_run_without_leaps(tmp_path, monkeypatch):
    battery = {"range": 500, "standby": 400, "charge_time": 60}
    events = [{"at": 150, "pause": "r"}, {"at": 333, "resume": "r"}]
    path = write(tmp_path, [(0, "c"), (300, "a"), (450, "c")], events, battery=battery)
    leaping, few = run(path)
    monkeypatch.setattr(simulation, "_QUIET", 1e9)
    stepping, many = run(path)
    assert leaping.ok and len(few) < len(many) / 2
    ends = [[task.finished for task in each.tasks] for each in (leaping, stepping)]
    assert ends[0] == pytest.approx(ends[1], abs=0.3)
    assert leaping.lowest_levels == pytest.approx(stepping.lowest_levels, abs=0.01)


def test_observers_see_every_step_and_change_nothing(tmp_path):
    path, seen = write(tmp_path, [(0, "c"), (900, "a")]), []
    watched, steps = run(path, 100.0, [lambda run: seen.append(run.now)])
    assert seen == pytest.approx([0.05 * step for step in range(2001)])
    assert watched.duration == 100 and run(path, 100.0)[1] == steps


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_shift_with_its_report(tmp_path, number):
    path = write(tmp_path, [(0, goal) for goal in "ca" * 2000])
    start = (
        "import sys, ccbs_planner.cli.shift_watch as watch; from ccbs_planner.cli import main;"
        "watch._IN_A_LOG = 0.5; sys.exit(main())"
    )
    with subprocess.Popen(
        [sys.executable, "-c", start, "operate", path, "--report", "report.json"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert "of 4,000 tasks are left" in process.stderr.readline()
            process.send_signal(number)
            out = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert process.returncode == 128 + number and "of 4,000 done" in out
    tasks = json.loads((tmp_path / "report.json").read_text())["tasks"]
    assert len(tasks) == 4000 and tasks[-1]["status"] == "open"
