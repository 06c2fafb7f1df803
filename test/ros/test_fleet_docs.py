"""docs/fleet.md agrees with the nodes, and the files of docs/guide.md are sound."""

import re
from pathlib import Path

from ccbs_planner.formats import read_problem
from ccbs_planner.formats.fleet_file import read_fleet
from ccbs_planner.ros import fleet_parameters

DOCS = Path(__file__).parents[2] / "docs"


def test_the_table_of_parameters_has_each_one_with_its_nodes_and_default():
    table = (DOCS / "fleet.md").read_text(encoding="utf-8").split("## Parameters")[1]
    documented = {
        (node, name): default.strip(" `")
        for name, nodes, default in re.findall(r"^\| `(\w+)` \| (.*?) \|(.*?)\|", table, re.M)
        for node in nodes.replace("all", "executor, robots, goals").split(", ")
    }
    assert documented == {
        (node, name): str(setting.default).lower().removesuffix(".0")
        for node in ("executor", "robots", "goals")
        for name, setting in getattr(fleet_parameters, node.upper()).items()
    }


def test_the_example_of_batteries(tmp_path):
    page = (DOCS / "fleet.md").read_text(encoding="utf-8")
    (tmp_path / "f.yaml").write_text(re.search(r"### Batteries\s+```yaml(.*?)```", page, re.S)[1])
    tug, cart = (member.battery for member in read_fleet(tmp_path / "f.yaml", {}))
    assert (tug.range, tug.charge_time, cart.range, cart.standby) == (5000, 3600, 8000, 36_000)


def test_the_guides_rehearsal_and_fleet_have_the_same_robots(tmp_path):
    guide = (DOCS / "guide.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"```yaml\n# (\S+)\n(.*?)```", guide, re.S):
        (tmp_path / name).write_text(text)
    (tmp_path / "depot.yaml").write_text("roadmap: {bounds: [[0, 0], [14, 10]], spacing: 1}")
    rehearsed = read_problem(tmp_path / "rehearsal.yaml").robots
    listed = [member.vehicle for member in read_fleet(str(tmp_path / "robots.yaml"), {})]
    assert len(listed) == 2
    assert [(r.name, r.radius, r.speed) for r in rehearsed] == [
        (r.name, r.radius, r.speed) for r in listed
    ]
