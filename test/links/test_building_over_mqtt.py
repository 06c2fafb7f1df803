"""`ccbs serve` in a building: a real broker, a vehicle of vda-5050-lib, a lift and a door."""

import json
import threading

import pytest
from building_fixtures import two_levels
from testbed import NO_VEHICLES, Client, Server, Vehicles, wait_for

from ccbs_planner.formats.mqtt_settings import Broker
from ccbs_planner.links.mqtt import MqttConnection

pytestmark = pytest.mark.skipif(bool(NO_VEHICLES), reason=NO_VEHICLES)
RATE = 15


class Controllers:
    """A lift and a door that do at once what they are asked, and note it and the orders."""

    def __init__(self, broker):
        self.asked, self.nodes, self._level = {"east": [], "main": []}, [], "0"
        self._connection, ready = (
            MqttConnection(Broker("127.0.0.1", broker.port)),
            threading.Event(),
        )
        self._connection.listen([(f"site/{name}/request", 0) for name in self.asked], self._answer)
        self._connection.listen([("uagv/v2/Virtual/a/order", 0)], self._note_order)
        self._connection.listen([("echo", 0)], lambda *_: ready.set())
        wait_for(lambda: self._connection.publish("echo", b"?") or ready.is_set(), "the broker")
        self.close = self._connection.close

    def _answer(self, topic, payload, _retained):
        name, request = topic.split("/")[1], json.loads(payload)
        self.asked[name].append(request.get("level", request["action"]))
        self._level = request.get("level", self._level)
        state = {"request": request["id"], "open": request["action"] == "hold"}
        state |= {"level": self._level} if name == "east" else {}
        self._connection.publish(f"site/{name}/state", json.dumps(state).encode())

    def _note_order(self, _topic, payload, _retained):
        self.nodes += json.loads(payload)["nodes"]


def test_a_vehicle_rides_to_another_map_and_passes_a_door(tmp_path, broker, running):
    site = two_levels(doors={"main": {"edges": [["up_hall", "up_room"]]}})
    (tmp_path / "site.json").write_text(json.dumps({"roadmap": site["roadmap"]}))
    controllers, client = running(Controllers(broker)), running(Client(broker))
    running(Vehicles(tmp_path, {"a": (0, 0)}, port=broker.port, clockRate=RATE, tickRate=4))
    body = {"radius": 0.3, "speed": 1, "map_ids": {"g": "map", "up": "loft"}}
    building = {"link": "mqtt", "topic": "site", "floors": {"g": "0", "up": "1"}}
    words = tmp_path, tmp_path / "site.json", broker, ["a"], body, RATE, "--patience=3600"
    running(Server(*words, building=building))
    client.submit([{"id": "up", "stops": ["up_nook"]}])
    wait_for(client.ended, "the end of the task")
    assert client.reports["up"]["status"] == "done"
    wait_for(lambda: client.all_robots("idle"), "the last report")
    assert client.robots["a"]["level"] == "up"
    assert client.robots["a"]["pose"][:2] == pytest.approx([0, 3], abs=0.1)
    wait_for(lambda: all(each[-1] == "release" for each in controllers.asked.values()), "releases")
    assert [each for each in dict.fromkeys(controllers.asked["east"]) if each.isdigit()] == [
        "0",
        "1",
    ]
    assert "hold" in controllers.asked["main"]
    places = {node["nodeId"]: node["nodePosition"] for node in controllers.nodes}
    for name, expected in (("g_hall", ("map", 5, 0)), ("up_hall", ("loft", 5, 0))):
        assert tuple(places[name][key] for key in ("mapId", "x", "y")) == expected
    assert max(each["x"] for each in places.values()) < 8.1
