"""Guided and free vehicles ride the lift of a LIF file with two levels."""

import json

import pytest
import vda5050_site
from vda5050_site import NODES, Site, Vehicle, make_layout, xy

from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.formats.gate_settings import BuildingSettings, GateSettings
from ccbs_planner.service.gate_links import GateLinks

UPSTAIRS = {"cabin": NODES["r"], "landing": NODES["c"], "loft": 8 + 9j}


def two_level_layout(folder, *args, **rules):
    path = make_layout(folder, *args, **rules)
    layout, types = json.loads(path.read_text()), [{"vehicleTypeId": "T"}]
    nodes = [
        {"nodeId": k, "mapId": "top", "nodePosition": xy(at), "vehicleTypeNodeProperties": types}
        for k, at in UPSTAIRS.items()
    ]
    edges = [
        {"edgeId": f"{a}-{b}", "startNodeId": a, "endNodeId": b, "vehicleTypeEdgeProperties": types}
        for lane in (("r", "cabin"), ("cabin", "landing"), ("landing", "loft"))
        for a, b in (lane, lane[::-1])
    ]
    layout["layouts"] += [{"layoutId": "u", "layoutLevelId": "1", "nodes": nodes, "edges": edges}]
    path.write_text(json.dumps(layout))
    return path


class Rider(Vehicle):
    """It takes only orders on the map that it was last set to."""

    map_id = "hall"

    def hear(self, kind, message):
        for node in message.get("nodes", ()):
            assert node["nodePosition"]["mapId"] == self.map_id
        for action in message.get("actions", ()):
            if action["actionType"] == self.key("initPosition", "initializePosition"):
                told = {each["key"]: each["value"] for each in action["actionParameters"]}
                assert abs(complex(told["x"], told["y"]) - self.at) < 0.01 and not self.ahead
                self.map_id, self.last = told["mapId"], {**self.last, "nodeId": told["lastNodeId"]}
        super().hear(kind, message)

    def _send(self, kind, body):
        body.get(self.key("agvPosition", "mobileRobotPosition"), {})["mapId"] = self.map_id
        super()._send(kind, body)


class Building(Site):
    def use(self, roadmap):
        file = FleetFile(None, {})
        file.building = BuildingSettings(GateSettings(link="simulated"))
        links = GateLinks(file)
        links.use(roadmap)
        self.gate = links.link


@pytest.mark.parametrize("traits", [{}, {"version": "3.0"}, {"guided": True}])
def test_it_goes_up_and_down_and_is_given_each_levels_map(tmp_path, monkeypatch, running, traits):
    monkeypatch.setattr(vda5050_site, "make_layout", two_level_layout)
    site = running(Building(tmp_path, x=(rider := Rider("e", **traits))))
    for name, at in UPSTAIRS.items():
        monkeypatch.setitem(NODES, name, at)
    for goal, level, map_id in (("loft", "1", "top"), ("e", "0", "hall")):
        site.submit(goal, **{goal: None})
        assert site.ended(goal).status == "done"
        assert (site.fleet.view.level("x"), rider.map_id) == (level, map_id)
        assert site.fleet.view.pose("x")[:2] == pytest.approx(tuple(xy(NODES[goal]).values()))
