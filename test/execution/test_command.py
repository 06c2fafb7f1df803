import csv
import json
import math

import numpy as np
import pytest
from execution_fixtures import crossing, plan_of, route

from ccbs_planner.cli import main
from ccbs_planner.execution.dependencies import DependencyGraph


def write(path, plan, **changes):
    """A plan file with no more than the fields that every version has."""
    robots = [
        {
            "name": each.name,
            "radius": each.radius,
            "speed": each.speed,
            "waypoints": [
                {"t": t, "x": x, "y": y, "vertex": f"{x} {y}"} for t, x, y, _ in each.waypoints
            ],
        }
        for each in plan.trajectories
    ]
    costs = {"sum_of_costs": plan.sum_of_costs, "makespan": plan.makespan, "lower_bound": 0}
    head = {"format": "ccbs-plan", "version": 1, "status": "feasible", "message": ""}
    path.write_text(json.dumps({**head, **costs, "solve_time": 0, "robots": robots, **changes}))
    return str(path)


def simulate(*arguments):
    return main(["simulate", *map(str, arguments)])


def read_trace(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("drive", ["ideal", "holonomic", "differential"])
def test_the_trace_has_every_robot_at_every_step_and_no_contact(tmp_path, capsys, drive):
    plan, trace = write(tmp_path / "plan.json", crossing()), tmp_path / "trace.csv"
    assert simulate(plan, "--stall-rate", 0.3, "--seed", 4, "--drive", drive, "--trace", trace) == 0
    header, *rows = read_trace(trace)
    assert header == ["t", "robot", "x", "y"]
    assert [row[1] for row in rows] == ["a", "b"] * (len(rows) // 2)
    a, b = (np.array([(t, x, y) for t, _, x, y in rows[i::2]], dtype=float) for i in (0, 1))
    assert (a[:, 0] == b[:, 0]).all()
    assert a[0].tolist() == [0, -3, 0]
    assert [*a[-1, 1:], *b[-1, 1:]] == pytest.approx([3, 0, 0, 3], abs=1e-6)
    assert np.linalg.norm(a - b, axis=1).min() > 0.5 - 1e-6
    output = capsys.readouterr().out
    assert "2 of 2 robots" in output
    assert "contact          none" in output


def test_a_limit_on_acceleration_costs_time(tmp_path):
    plan = write(tmp_path / "plan.json", plan_of(route("a", (0, 0), (10, 0))))
    assert simulate(plan, "--acceleration", 0.5, "--trace", tmp_path / "trace.csv") == 0
    speeding_up, braking = 1 / 0.5 / 2, 1 / 0.4 / 2
    end = float(read_trace(tmp_path / "trace.csv")[-1][0])
    assert math.isclose(end, 10 + speeding_up + braking, abs_tol=0.15)


def test_names_stay_text_in_the_trace(tmp_path):
    names = ['a,"b"', "=1+1", "é"]
    plan = plan_of(*(route(name, (i, 0), (i, 1)) for i, name in enumerate(names)))
    assert simulate(write(tmp_path / "plan.json", plan), "--trace", tmp_path / "trace.csv") == 0
    assert [row[1] for row in read_trace(tmp_path / "trace.csv")[1:4]] == ['a,"b"', "'=1+1", "é"]


def test_a_contact_is_reported_and_fails(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(DependencyGraph, "bounds", lambda _, places: places + np.inf)
    convoy = plan_of(*(route(f"r{i}", (i / 2, 0), (i / 2 + 9, 0)) for i in range(3)))
    assert simulate(write(tmp_path / "plan.json", convoy), "--stall-rate", 0.3) == 1
    assert "contact          YES" in capsys.readouterr().out


def test_a_file_without_a_plan_exits_1(tmp_path, capsys):
    none = {"status": "timeout", "sum_of_costs": None, "makespan": None}
    assert simulate(write(tmp_path / "plan.json", plan_of(), **none)) == 1
    assert "its status is timeout" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("plan", "arguments", "message"),
    [
        (crossing(-0.1), [], "robots 'a' and 'b' overlap"),
        (crossing(), ["--stall-rate", "2"], "from 0 to 1"),
        (crossing(), ["--stall-rate", "nan"], "the stall rate must be a finite number"),
        (crossing(), ["--seed", "-1"], "the seed must be 0 or more"),
        (crossing(), ["--period", "0"], "the period must be from 1e-07 to 1, not 0"),
        (crossing(), ["--turn-rate", "-1"], "the turn rate must be above 0"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, capsys, plan, arguments, message):
    trace = tmp_path / "trace.csv"
    assert simulate(write(tmp_path / "plan.json", plan), "--trace", trace, *arguments) == 2
    assert message in capsys.readouterr().err
    assert not trace.exists()


def test_the_trace_never_replaces_the_plan(tmp_path):
    plan = write(tmp_path / "plan.json", crossing())
    assert simulate(plan, "--trace", plan) == 2
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == "ccbs-plan"
