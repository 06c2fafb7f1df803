"""The manual's pages on pictures and benchmarks agree with the commands."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from ccbs_planner.bench.experiments import EXPERIMENTS
from ccbs_planner.bench.runs import OUTCOME, SETTINGS
from ccbs_planner.cli import main

ROOT = Path(__file__).parents[2]
PICTURES, BENCHMARKS = (
    (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("pictures.md", "experiments.md")
)


@pytest.mark.parametrize(
    ("page", "written"),
    [(PICTURES, "plan.gif plan.html plan.json plan.png"), (BENCHMARKS, "map.csv map.png")],
    ids=["pictures", "benchmarks"],
)
def test_the_examples_run(page, written, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    for line in re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines():
        assert main(shlex.split(line)[1:]) == 0, line
    assert sorted(path.name for path in tmp_path.glob("*.*")) == written.split()


@pytest.mark.parametrize(
    ("page", "command"),
    [(PICTURES, "show"), *((BENCHMARKS, f"bench {name}") for name in EXPERIMENTS)],
    ids=["show", *EXPERIMENTS],
)
def test_every_option_is_described(page, command, capsys):
    assert main([*command.split(), "--help"]) == 0
    flags = set(re.findall(r"--[\w-]+", capsys.readouterr().out)) - {"--help"}
    assert "--output" in flags
    assert flags <= set(re.findall(r"`(--[\w-]+)", page))


def test_every_experiment_and_column_is_described():
    assert {*EXPERIMENTS, *SETTINGS, *OUTCOME} <= set(re.findall(r"`(\w+)", BENCHMARKS))
