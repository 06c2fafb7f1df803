"""The examples and tables of docs/vda5050.md agree with the code."""

import json
import re
from dataclasses import fields
from pathlib import Path

from demo import LAYOUT

from ccbs_planner.formats import read_roadmap
from ccbs_planner.formats.document import Node
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.formats.mqtt_settings import Broker, Vda5050Settings
from ccbs_planner.formats.task_entries import read_task
from ccbs_planner.service.mqtt_commands import _READERS

PAGE = (Path(__file__).parents[2] / "docs/vda5050.md").read_text(encoding="utf-8")


def test_the_example_fleet_takes_the_example_task(tmp_path):
    (tmp_path / "fleet.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    fleet = FleetFile(tmp_path / "fleet.yaml", {}, read_roadmap(LAYOUT))
    message = json.loads(re.search(r"submit -m '(.*?)'", PAGE, re.DOTALL)[1])
    task = fleet.at_stations(read_task(Node(message, tmp_path)), fleet.members)
    assert [stop.goal for stop in task.stops] == ["r1", "d2"]


def test_every_setting_and_command_is_in_a_table():
    listed = set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|[^|]*", PAGE, re.MULTILINE))))
    settings = {field.name for kind in (Broker, Vda5050Settings) for field in fields(kind)}
    assert (settings | _READERS.keys()) - listed == {"broker", "layout"}
