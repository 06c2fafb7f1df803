import math

import pytest

from ccbs_planner import InputError
from ccbs_planner.cli import main
from ccbs_planner.formats import quantities, read_plan


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        ("metres", "0.3m", 0.3),
        ("metres", "35 cm", 0.35),
        ("metres", "1e-2", 0.01),
        ("seconds", "2S", 2),
        ("seconds", "1.5min", 90),
        ("seconds", "250ms", 0.25),
        ("fraction", "7%", 0.07),
        ("speed", ".5m/s", 0.5),
        ("speed", "3.6 km/h", 1),
        ("speed", "30 m / min", 0.5),
        ("metres", "2\N{NO-BREAK SPACE}feet", 0.6096),
        ("radians", "-90°", -math.pi / 2),
        ("acceleration", "50 cm/s²", 0.5),
        ("turn_rate", "180 deg/s", math.pi),
        ("turn_acceleration", "2rad/s^2", 2),
        ("megabytes", "2GB", 2048),
    ],
)
def test_a_value_may_have_its_unit(kind, typed, value):
    assert getattr(quantities, kind)(typed) == value


@pytest.mark.parametrize(
    ("typed", "cause"), [("2m", "one of s, .*which is a length"), ("0,5s", "with a point")]
)
def test_a_wrong_unit_is_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        quantities.seconds(typed)


def test_a_command_takes_options_as_people_type_them(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "s.yaml").write_text(
        "roadmap: {vertices: {a: [0, 0], b: [3, 0]}, edges: [[a, b]]}\n"
        "robots: [{name: r, start: a, goal: b}]"
    )
    typed = "--mode Optimal --objective Sum_Of_Costs --margin 30cm --radius 0.2m --speed 2m/s"
    assert main(["plan", "~/s.yaml", "--output=~/p.json", "--time-limit=1min", *typed.split()]) == 0
    result = read_plan(tmp_path / "p.json")
    assert (result.objective, result.margin, result.sum_of_costs) == ("sum-of-costs", 0.3, 1.5)


def test_limits_take_units_and_a_bare_number_that_looks_wrong_is_questioned(tmp_path, capsys):
    missing = str(tmp_path / "missing.json")
    main(["simulate", missing, "--turn-rate", "90", "--acceleration", "500mm/s2"])
    warning, error = capsys.readouterr().err.splitlines()
    assert warning.startswith("warning: --turn-rate: 90 ") and warning.endswith("write 90deg/s")
    assert "no such file" in error
    assert main(["serve", missing, missing, "--clock-rate", "5cm"]) == 2
    assert "--clock-rate" in capsys.readouterr().err
