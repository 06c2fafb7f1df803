"""The examples of the README and the manual run, and their tables agree with the code.

A page's blocks run in order, in a folder that holds config/. A YAML block that opens with
`# NAME.yaml` is saved under that name, and its Python blocks share their variables.
"""

import re
import shlex
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

from ccbs_planner import Options, verify
from ccbs_planner.cli import COMMANDS, main
from ccbs_planner.fleet import Cause
from ccbs_planner.formats import read_plan
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.model import limits

ROOT = Path(__file__).parents[1]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", text_of(page), re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)


def save_files(page):
    found = [re.match(r"# (\w+\.yaml)\n.*", code, re.DOTALL) for _, code in blocks(page)]
    for match in filter(None, found):
        Path(match[1]).write_text(match[0], encoding="utf-8")


@pytest.mark.parametrize(
    "page", ["README.md", "docs/formats.md", "docs/anytime.md", "docs/coordinator.md"]
)
def test_the_python_examples_run(page):
    save_files(page)
    examples, variables = [code for kind, code in blocks(page) if kind == "python"], {}
    assert examples
    for code in examples:
        exec(compile(code, page, "exec"), variables)


def test_the_example_scenarios_have_plans_and_the_example_plan_is_sound():
    save_files("docs/formats.md")
    for files in (
        ["site.yaml"],
        ["site.yaml", "running.yaml"],
        ["zoned.yaml", "site.yaml"],
        ["room.yaml"],
    ):
        assert main(["plan", *files, "--gap", "0.5", "--time-limit", "60"]) == 0
    Path("plan.json").write_text(dict(blocks("docs/formats.md"))["json"])
    assert verify(read_plan("plan.json")).ok


def test_the_example_building_does_its_task_and_its_fleet_file_is_sound(capsys):
    save_files("docs/buildings.md")
    assert main(["operate", "house.yaml"]) == 0
    assert "1 done" in capsys.readouterr().out
    assert FleetFile("house_fleet.yaml", {}).building.of("east").name == "Lift1"


def test_the_commands_run_and_print_what_the_manual_shows(capsys):
    def steady(text):
        """Without what differs between machines, and between plans of equal cost."""
        return re.sub(r"in [\d.]+ s| +search .*|least clearance .*|\n\n(  .*\n)+", "", text)

    checked, output = 0, ""
    for kind, code in blocks("docs/cli.md"):
        if kind == "text":
            assert steady(output) == steady(code)
            checked += 1
            continue
        for line in code.splitlines():
            assert main(shlex.split(line)[1:]) == 0, line
            output = capsys.readouterr().out
    assert checked == 3


def test_the_manual_has_every_command_and_option_with_its_default(capsys):
    page = text_of("docs/cli.md")
    assert set(re.findall(r"^\| \[`(\w+)`\]", page, re.MULTILINE)) == set(COMMANDS)
    for command in ("plan", "verify", "roadmap"):
        main([command, "--help"])
    flags = set(
        re.findall(r"^  (?:-\w[^,\n]*, )?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE)
    )
    stated = dict(re.findall(r"^\| `(--[\w-]+)[^|]*\| ?`?([^|`]*?)`? \|", page, re.MULTILINE))
    assert stated.keys() == flags - {"--help"}
    for field in fields(Options):
        assert type(field.default)(stated["--" + field.name.replace("_", "-")]) == field.default


@pytest.mark.parametrize(
    ("row", "limit"),
    [
        ("Robots", limits.MAX_ROBOTS),
        ("Orders", limits.MAX_TASKS),
        ("Vertices", limits.MAX_VERTICES),
        ("Arcs", limits.MAX_ARCS),
        ("Corners", limits.MAX_OBSTACLE_CORNERS),
        ("Waypoints", limits.MAX_MOVING_WAYPOINTS),
        ("Cells", limits.MAX_GRID_CELLS),
        ("Pixels", limits.MAX_PIXELS),
        ("Characters", limits.MAX_NAME_LENGTH),
        ("Megabytes of a file", limits.MAX_FILE_BYTES >> 20),
        ("Megabytes of YAML", limits.MAX_YAML_BYTES >> 20),
        ("Gzip ratio", limits.MAX_GZIP_RATIO),
        ("Depth", limits.MAX_NESTING),
        ("JSON values", limits.MAX_VALUES),
        ("YAML values", limits.MAX_YAML_VALUES),
        ("YAML values repeated", limits.MAX_ALIASED_VALUES),
    ],
)
def test_the_manual_states_the_limit(row, limit):
    assert re.search(rf"^\| {row}[^|]*\| {limit:,} \|$", text_of("docs/formats.md"), re.MULTILINE)


def test_the_example_shifts_run_and_the_manual_has_each_option(capsys):
    save_files("docs/operate.md")
    commands = (code for kind, code in blocks("docs/operate.md") if kind == "sh")
    sizing, sizes, orders, morning, *_ = (code.replace("\\\n", "") for code in commands)
    Path("orders.csv").write_text(dict(blocks("docs/operate.md"))["csv"])
    assert main(shlex.split(morning)[1:]) == main(shlex.split(orders)[1:]) == 0
    assert main([*shlex.split(sizes)[1:], "--until", "5"]) == 1 and Path("sizes.png").exists()
    capsys.readouterr()
    assert main([*shlex.split(sizing)[1:], "--until", "40"]) == 1
    shown = next(code for kind, code in blocks("docs/operate.md") if kind == "text").splitlines()
    printed = capsys.readouterr().out.splitlines()
    assert [line[:17] for line in printed[: len(shown)]] == [line[:17] for line in shown]

    main(["operate", "--help"])
    own = capsys.readouterr().out.split("\nmap, where")[0].split("\noptions:")[1]
    flags = set(re.findall(r"^  (--[\w-]+)", own, re.MULTILINE))
    assert {flag for flag in flags if f"`{flag}" not in text_of("docs/operate.md")} == set()


def test_the_manual_explains_every_cause():
    section = text_of("docs/failures.md").split("## Causes")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\|[^|]*", section, re.MULTILINE))
    listed = set(re.findall(r"`(\w+)`", first_cells)) - {"cause"}
    assert listed == {cause.value for cause in Cause if cause}
