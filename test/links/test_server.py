"""`ccbs serve`, with a real broker and the virtual vehicles of vda-5050-lib."""

import signal

import numpy as np
import pytest
from demo import LAYOUT, RADIUS, pallet_moves, run_shift
from testbed import NO_VEHICLES, Client, Server, Vehicles, least_distance, sampled, wait_for

from ccbs_planner.cli import main

pytestmark = pytest.mark.skipif(bool(NO_VEHICLES), reason=NO_VEHICLES)
RATE = 15
STARTS = {"a": (6, 8), "b": (14, 8)}


@pytest.fixture
def vehicles(tmp_path, broker, running):
    return running(Vehicles(tmp_path, STARTS, port=broker.port, clockRate=RATE, tickRate=4))


@pytest.fixture
def serve(tmp_path, broker, running):
    body = {"radius": RADIUS, "speed": 1}
    return lambda *options: running(
        Server(tmp_path, LAYOUT, broker, STARTS, body, RATE, "--patience=3600", *options)
    )


@pytest.fixture
def client(broker, running):
    return running(Client(broker))


def task(name, robot, goal, *actions, **stop):
    return {"id": name, "robot": robot, "stops": [{"goal": goal, "actions": actions, **stop}]}


def outcome(client, name):
    wait_for(lambda: name in {report["id"] for report in client.ended()}, f"the end of {name}")
    return client.reports[name]["status"], client.reports[name]["message"]


def test_a_shift_outlives_its_broker_and_one_vehicle(tmp_path):
    shift = run_shift(tmp_path, pallet_moves(6, 0), RATE, incidents=True, turn_rate=None)
    assert shift.clearance > 0
    assert all(report["status"] == "done" or report["message"] for report in shift.reports)
    assert sum(report["status"] == "done" for report in shift.reports) >= 3


def test_a_killed_server_takes_over_vehicles_that_hold_a_base(vehicles, serve, client):
    server = serve("--journal=journal.json")
    client.submit([task("east", "a", "rack4", heading=3.0), task("west", "b", "rack1")])
    wait_for(lambda: any(len(rows) > 5 for rows in vehicles.poses().values()), "a start")
    server.close()
    wait_for(lambda: client.status == "offline", "the will")
    serve("--journal=journal.json")
    assert outcome(client, "east") == outcome(client, "west") == ("done", "")
    a, b = (vehicles.poses()[name] for name in STARTS)
    assert np.isclose(a[:, 1:], (14, 10.5, 3)).all(axis=1).any()
    assert np.isclose(b[:, 1:3], (2, 10.5)).all(axis=1).any()
    times = np.union1d(a[:, 0], b[:, 0])
    assert least_distance(sampled([a, b], times)) > 2 * RADIUS


def test_every_task_and_command_gets_an_answer(vehicles, serve, client):
    server = serve()
    never = {"type": "noop", "parameters": {"duration": 1e6}}
    client.submit(
        [
            task("unknown action", "a", "n1", {"type": "juggle"}),
            task("two/picks", "a", "rack2", {"type": "pick"}, {"type": "pick"}),
            task("misspelt", "a", "rak1"),
            task("endless", "b", "n3", never),
            task("after", "b", "rack4"),
        ]
    )
    assert "order action is not executable" in outcome(client, "unknown action")[1]
    assert "load already picked" in outcome(client, "two/picks")[1]
    assert (
        outcome(client, "misspelt")[0] == "refused" and "did you mean 'rack1'" in client.errors[0]
    )
    assert client.reports["endless"]["status"] == "active"
    client.send("cancel", {"id": "endless"})
    assert (outcome(client, "endless")[0], outcome(client, "after")[0]) == ("cancelled", "done")

    done = client.reports.pop("after")
    client.submit([task("after", "b", "rack4")])
    assert client.reports["after"] == done
    client.errors.clear()
    client.connection.publish("ccbs/command/submit", b"{")
    client.send("clsoe", {})
    client.send("close", {"edges": [["n0", "n3"]]})
    client.send("add_robot", {"name": "c", "link": "direct"})
    wait_for(lambda: len(client.errors) == 4, "the errors")
    causes = ("not valid JSON", "did you mean 'close'", "no edge joins", "needs ROS")
    assert all(cause in error for cause, error in zip(causes, client.errors))

    client.submit([task("forgotten", "b", "rack4", never)])
    server.close()
    server = serve()
    assert "restarted" in outcome(client, "forgotten")[1]
    client.submit([task("last", "b", "rack4", never)])
    server.process.send_signal(signal.SIGTERM)
    assert (server.process.wait(60), outcome(client, "last")[0]) == (0, "cancelled")


def test_a_fleet_file_with_no_broker_is_refused(tmp_path, capsys):
    (tmp_path / "fleet.yaml").write_text("robots: [{name: a, radius: 0.3, speed: 1}]")
    assert main(["serve", str(LAYOUT), str(tmp_path / "fleet.yaml")]) == 2
    assert "has no `broker`" in capsys.readouterr().err
