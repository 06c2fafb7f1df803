"""Variants of our search in `ccbs bench`, and the files for a paper."""

from itertools import combinations
from math import dist
from xml.etree import ElementTree

import pytest
from bench_fixtures import bench, rows_of
from search_fixtures import crowd

from ccbs_planner import InputError, Options, _core, plan
from ccbs_planner.bench import runs
from ccbs_planner.bench.instances import Instance
from ccbs_planner.model.options import TECHNIQUES, techniques_in

pytestmark = pytest.mark.usefixtures("folder")
ROOM = "map room.map room.scen --robots 4 --connectedness 2"


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("all", set(_core.TECHNIQUES)),
        ("none", set()),
        ("disjoint, heuristic", {"disjoint", "heuristic"}),
        ("no-cores,no-widening", set(TECHNIQUES) - {"cores", "widening"}),
        ("all,no-cores", set(TECHNIQUES) - {"cores"}),
    ],
)
def test_a_list_of_techniques(text, chosen):
    assert techniques_in(text) == chosen


@pytest.mark.parametrize(
    ("text", "cause"),
    [("disjiont", "did you mean 'disjoint'"), ("", "they are independence"), (["cores"], "text")],
)
def test_a_wrong_list_of_techniques(text, cause):
    with pytest.raises(InputError, match=cause):
        Options(techniques=text)


def test_each_technique_alone_and_the_plain_algorithm_find_the_same_cost():
    problem = crowd(1, size=5, robots=6)
    plans = {
        name: plan(problem, Options(mode="optimal", threads=1, time_limit=60, techniques=name))
        for name in ("all", "none", *TECHNIQUES)
    }
    for name, each in plans.items():
        assert each.status == "optimal" and each.cost == pytest.approx(plans["all"].cost), name
    assert plans["none"].nodes_expanded > plans["all"].nodes_expanded


def test_variants_have_their_own_rows_and_resume(capsys):
    words = f"{ROOM} --techniques all none --objective sum-of-costs makespan"
    assert bench(ROOM) == bench(words) == 0
    assert "4 runs, 1 of them made earlier" in capsys.readouterr().out
    costs = {row["solver"]: float(row["cost"]) for row in rows_of("map.csv")}
    assert costs == pytest.approx(
        {
            "optimal": 11,
            "optimal techniques=none": 11,
            "optimal makespan": 5,
            "optimal techniques=none makespan": 5,
        },
        abs=1e-4,
    )


def test_a_bounded_run_is_within_its_gap():
    assert bench("grid --robots 12 --connectedness 2 --instances 2 --gap 0.3") == 0
    rows = rows_of("grid.csv")
    assert [row["solver"] for row in rows] == ["optimal", "bounded gap=0.3"] * 2
    for best, bounded in zip(rows[::2], rows[1::2]):
        assert float(bounded["lower_bound"]) - 1e-4 <= float(best["cost"])
        assert float(best["cost"]) - 1e-4 <= float(bounded["cost"]) <= 1.3 * float(best["cost"])


def test_a_plan_outside_the_gap_is_not_solved(monkeypatch):
    def hasty(problem, options, on_progress):
        return plan(problem, Options(gap=10, threads=1, time_limit=60))

    monkeypatch.setattr(runs, "plan", hasty)
    row = runs.measure(
        runs.Trial(Instance(None, None, 2, None, 0, 1), 50, "bounded", 20, gap=0.001)
    )
    assert (row["status"], row["cost"]) == ("timeout", "") and "not proved" in row["message"]


def test_robots_take_the_radii_in_turn(folder):
    problem = Instance(None, None, 2, 0.2, 0, 1, (0.2, 0.7)).problem(9)
    assert [robot.radius for robot in problem.robots] == [0.2, 0.7] * 4 + [0.2]
    places = problem.roadmap.positions[list(problem.starts)]
    assert min(dist(*pair) for pair in combinations(places, 2)) >= 1.4
    assert bench(ROOM) == bench(f"{ROOM} --radii 0.1 0.2") == 0
    wide, narrow = rows_of("map.csv")
    assert narrow["radius"] == "0.1 0.2"
    assert float(narrow["cost"]) == pytest.approx(10 + 0.3 * 2**0.5, abs=1e-4)


def test_plots_and_tables_for_a_paper(folder):
    assert bench(f"{ROOM} --plot plot.svg --table table.md") == 0
    assert bench(f"{ROOM} --plot plot.pdf --table table.tex") == 0
    assert ElementTree.parse("plot.svg").getroot().tag.endswith("svg")
    pdf = (folder / "plot.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf and not (folder / "map.png").exists()
    for name, separator in ("table.md", "|"), ("table.tex", "&"):
        (line,) = [each for each in (folder / name).read_text().splitlines() if "1/1" in each]
        cells = [cell.strip() for cell in line.strip("|").split(separator)]
        assert cells[:3] + cells[4:5] == ["4", "optimal, k=2", "1/1", "11.00"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--techniques nothing", "there is none named 'nothing'"),
        ("--gap -1", "--gap"),
        ("--radii 0", "--radii"),
        ("--radii 0.2 --radius 0.3", "not both"),
        ("--plot plot.jpg", "plot.jpg: the name must end in .png or .svg or .pdf"),
        ("--table nowhere/table.md", "there is no folder"),
        ("--command ./solve", "NAME=COMMAND"),
        ("--command optimal=true", "another solver has that name"),
        ("--command mine=true", "--command mine: it needs {scenario}"),
        ("--command mine={map}", "{map} stands for nothing"),
        ("--command mine=./{scenario}{plan}", "there is no program"),
        ("--command mine='", "no closing quotation"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(folder, capsys, words, cause):
    assert bench(f"{ROOM} {words}") == 2
    assert cause in capsys.readouterr().err
    assert sorted(path.name for path in folder.iterdir()) == ["room.map", "room.scen"]
