"""Waits, closures, an evacuation, settings and new maps over HTTP, and across a restart."""

import json
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest
from service_fixtures import CROSS, PATIENCE, Api, ServerProcess, Service, save_scenario, task
from testbed import wait_for

from ccbs_planner import InputError
from ccbs_planner.formats.fleet_file import FleetFile

LANE = {"edges": [["mid", "east"]]}
OWN_LINK = """
from ccbs_planner.fleet.link import Observation, RobotLink

class Leaper(RobotLink):
    def __init__(self, vehicle, options, node):
        (self.x, self.y), self.last = options["at"], -1
    def observe(self, now):
        return Observation(now, self.x, self.y, 0.0, self.last, halted=self.last < 0)
    def drive(self, route, now):
        self.last, self.x, self.y = route.nodes[-1][:3]
    def halt(self, now):
        self.last = -1
"""


def has_cause(api, task_id, cause):
    wait_for(lambda: api.get(f"tasks/{task_id}").body["cause"] == cause, cause, 30)


def with_bay(name):
    roadmap = CROSS["roadmap"]
    vertices, edges = roadmap["vertices"] | {name: [8, 3]}, [*roadmap["edges"], ["east", name]]
    return {"vertices": vertices, "edges": edges}


def test_all_of_it_holds_after_a_restart(tmp_path, serve):
    site = CROSS | {"roadmap": CROSS["roadmap"] | {"parking": ["west", "down"]}}
    end = round(time.time()) + 86400
    with closing(Service(tmp_path, site)) as first:
        api = Api(first.url)
        api.post(
            "tasks", task("meal", {"goal": "up", "wait": True}, robot="a", metadata={"ward": 3})
        )
        api.post("tasks", task("trays", "east", after=["meal"]))
        api.post("tasks", task("round", "west", at="03:00", every=86400))
        api.post("tasks", task("missed", {"goal": "down", "wait": True, "timeout": 1}, robot="b"))
        assert api.post("tasks/trays/release").status == 409
        has_cause(api, "meal", "awaits_release")
        has_cause(api, "missed", "not_released")
        api.post("tasks/trays/amend", {"priority": 4})
        for owner in ("cleaning", "repair"):
            api.post("lanes/close", LANE | {"owner": owner, "reason": "wet", "until": end})
        api.post("settings", {"patience": 500, "speed_limit": 1.5})
        api.post("evacuate")
        before = api.get("fleet").body

    api = Api(serve(scenario=site).url)
    after = api.get("fleet").body
    assert after["evacuating"] and after["settings"] == before["settings"]
    assert [(each["owner"], each["until"]) for each in after["closures"]] == [
        ("cleaning", end),
        ("repair", end),
    ]
    assert api.get("tasks/meal").body["order"]["metadata"] == {"ward": 3}
    assert api.get("tasks/trays").body["priority"] == 4
    assert "recurs" in api.get("tasks/round").body["message"]
    api.post("all_clear")
    assert api.post("tasks/missed/retry").body["status"] in ("queued", "active")
    has_cause(api, "meal", "awaits_release")
    api.post("tasks/meal/release")
    api.post("lanes/open", LANE | {"owner": "cleaning"})
    has_cause(api, "trays", "awaits_opening")
    assert "'repair' (wet)" in api.get("tasks/trays").body["message"]
    api.post("lanes/open", LANE | {"owner": "repair"})
    api.reaches("trays", "done")


def test_a_new_map_comes_by_signal_or_by_command(tmp_path, running):
    server = running(ServerProcess(tmp_path))
    api = server.api
    (tmp_path / "site.json").write_text("{")
    assert api.post("map").status == 422
    save_scenario(tmp_path, CROSS | {"roadmap": with_bay("bay")})
    server.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "bay" in api.get("map").body["vertices"], "the new map")
    assert (
        api.post("map", {"roadmap": with_bay("dock") | {"stations": {"pier": [8, 3]}}}).status
        == 200
    )
    server.process.kill()
    server.process.wait()
    api = running(ServerProcess(tmp_path)).api
    api.post("tasks", task("t", "pier"))
    api.reaches("t", "done")


def test_a_sites_own_link_loads_by_its_path_or_its_entry_point(tmp_path):
    (tmp_path / "leaping.py").write_text(OWN_LINK)
    (info := tmp_path / "leaping-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: leaping\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ccbs_planner.links]\nleaper = leaping:Leaper\n")
    usual = {"link": "leaping:Leaper", "radius": 0.3, "speed": 1}
    fleet = {"defaults": usual, "robots": [{"name": "a", "options": {"at": [0, 0]}}]}
    (tmp_path / "fleet.json").write_text(json.dumps(fleet))
    save_scenario(tmp_path, {"roadmap": CROSS["roadmap"]})
    words = "-m ccbs_planner.cli serve site.json fleet.json --http 0 --clock-rate 10".split()
    with subprocess.Popen([sys.executable, *words], cwd=tmp_path, stdout=subprocess.PIPE) as server:
        try:
            api = Api(server.stdout.readline().split()[-1].decode())
            joining = {"name": "b", "options": {"at": [4, -3]}, "capabilities": ["cold"]}
            assert "fleet file names" in api.post("robots", joining | {"link": "os:abort"}).message
            assert api.post("robots", joining | {"link": "leaper"}).status < 300
            api.post("tasks", task("t", "up", requires=["cold"]))
            assert api.reaches("t", "done")["robot"] == "b"
        finally:
            server.terminate()
        assert server.wait(PATIENCE) == 0


def test_a_robot_that_joins_takes_every_key_of_the_fleet_file(tmp_path):
    robot = {"name": "a", "radius": 0.3, "speed": 1, "link": "nav2", "drive": "differential"}
    robot |= {
        "actions": ["dock"],
        "capabilities": ["cold"],
        "battery": {"range": 900, "charge_time": 600},
    }
    robot |= {"reverses": True, "controller_id": "Slow", "action_server": "/docking"}
    (tmp_path / "fleet.json").write_text(json.dumps({"robots": [robot]}))
    file = FleetFile(tmp_path / "fleet.json", {})
    assert [file.parse_member(json.dumps(robot), [])] == file.members
    with pytest.raises(InputError, match="for `link: module:Class`"):
        file.parse_member(json.dumps(robot | {"options": {}}), [])
