"""Dispatch through `ccbs serve`, with a real broker and the virtual vehicles of vda-5050-lib."""

import math

import pytest
from testbed import NO_VEHICLES, Client, Server, Vehicles, wait_for

pytestmark = pytest.mark.skipif(bool(NO_VEHICLES), reason=NO_VEHICLES)
RATE = 15
SITE = """
roadmap:
  vertices: {west: [0, 0], mid: [3, 0], east: [12, 0], plug: [3, 2]}
  edges: [[west, mid], [mid, east], [mid, plug]]
  chargers: [plug]
"""
BODY = {"radius": 0.4, "speed": 1, "battery": {"range": 28_800, "charge_time": 600}}


def test_a_vehicle_charges_is_paused_and_leaves_its_charger_for_the_urgent_task(
    tmp_path, broker, running
):
    (tmp_path / "site.yaml").write_text(SITE)
    battery = {"percent": 30, "chargeTime": 600}
    running(Vehicles(tmp_path, {"a": (0, 0)}, port=broker.port, clockRate=RATE, **battery))
    client = running(Client(broker))
    running(Server(tmp_path, tmp_path / "site.yaml", broker, "a", BODY, RATE, "--patience=3600"))

    def robot(key):
        return client.robots.get("a", {}).get(key)

    wait_for(lambda: robot("state") == "charging", "the charger")
    assert math.dist(robot("pose")[:2], (3, 2)) < 0.1 and robot("battery") < 0.5
    states = []
    client.connection.listen([("uagv/v2/Virtual/a/state", 0)], lambda _, m, __: states.append(m))
    wait_for(lambda: any(b'"charging":true' in each for each in states), "its own word")

    client.send("pause_robot", {"robot": "a"})
    wait_for(lambda: robot("paused"), "the pause")
    rush = {"id": "rush", "deadline": 1, "stops": [{"goal": "east", "cargo": "pick", "dwell": 20}]}
    client.submit([{"id": "usual", "stops": ["west"]}, rush])
    client.send("set_priority", {"id": "rush", "priority": 3})
    client.send("resume_robot", {"robot": "a"})

    def arrival():
        ahead = client.trajectories.get("a", {"waypoints": []})
        times = (ahead["time"] + at["t"] for at in ahead["waypoints"] if at["vertex"] == "east")
        return next(times, None)

    expected = wait_for(arrival, "a trajectory") or arrival()
    wait_for(client.ended, "the urgent task")
    (report,) = client.ended()
    assert (report["id"], report["priority"], report["late"]) == ("rush", 3, True)
    assert report["started"] < expected < report["finished"]
    assert b'"charging":false' in states[-1]
    wait_for(lambda: robot("loaded"), "the load")
    assert client.reports["usual"]["status"] == "queued" and not client.errors
