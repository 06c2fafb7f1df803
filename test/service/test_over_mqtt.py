"""What the MQTT server acknowledges and survives, with a real broker."""

import json
import threading
from contextlib import closing

import pytest
from service_fixtures import CROSS, PATIENCE, task
from testbed import Client, wait_for

from ccbs_planner import InputError, Roadmap
from ccbs_planner.fleet.settings import FleetSettings
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.service import mqtt_pauses, mqtt_server
from ccbs_planner.service.journal import Journal
from ccbs_planner.service.mqtt_server import FleetServer

SUBMIT = "ccbs/command/submit"


class Server:
    """It steps only while the test waits."""

    def __init__(self, folder, port, **broker):
        fleet = {
            "broker": {"host": "127.0.0.1", "port": port, **broker},
            "defaults": {"link": "vda5050", "manufacturer": "Acme", "radius": 0.3, "speed": 1},
            "robots": [{"name": "a"}],
        }
        (folder / "fleet.json").write_text(json.dumps(fleet))
        file, roadmap = FleetFile(folder / "fleet.json", {}), Roadmap(*CROSS["roadmap"].values())
        self.journal, self._now = Journal(folder / "fleet.db", file), 0.0
        self._server = FleetServer(roadmap, file, FleetSettings(), "ccbs", self.journal)
        self.fleet = self._server.fleet

    def until(self, condition):
        wait_for(lambda: self.step() or condition(), "the server")

    def step(self, seconds=0.001):
        self._now += seconds
        self._server.step(self._now)

    def close(self):
        self._server.close(keep_tasks=True)


class Listener(Client):
    def __init__(self, broker):
        self.paused, self.latest = [], {}
        super().__init__(broker)

    def _on_message(self, topic, payload, retained):
        if not topic.startswith("ccbs/lanes/"):
            super()._on_message(topic, payload, retained)
        if topic.startswith("ccbs/lanes/") or topic == "ccbs/robots":
            self.latest[topic] = json.loads(payload)
        if topic == "ccbs/robots":
            self.paused.append(json.loads(payload)["paused"])


@pytest.fixture
def client(broker, running):
    return running(Listener(broker))


@pytest.fixture
def server(tmp_path, broker, client, disk):
    with closing(Server(tmp_path, broker.port)) as server:
        server.until(lambda: client.status == "online")
        yield server
        disk.release()


def echo(server, client):
    """Returns when the client has all that the server has published so far."""
    client.errors.clear()
    # Not a command's answer: the broker may not have the server's subscription yet.
    server._server._publish("errors", {"message": "echo"})
    server.until(lambda: client.errors)


def test_neither_a_task_nor_a_pause_is_told_before_it_is_on_disk(server, client, disk):
    server.until(lambda: server.journal.stored)
    disk.hold()
    client.send("submit", task("t"))
    server.until(lambda: server.fleet.view.task("t"))
    client.send("pause", {})
    server.until(lambda: server.fleet.view.paused)
    server.step(2)
    echo(server, client)
    assert not client.reports and not any(client.paused)
    disk.release()
    server.until(lambda: "t" in client.reports and any(client.paused))


def test_a_full_disk_is_told_and_the_robots_still_are(server, client, disk):
    server.until(lambda: server.journal.stored)
    disk.fill()
    client.send("submit", task("first", {"goal": "up", "actions": [{"type": "x" * 200}] * 40}))
    server.until(lambda: client.errors)
    client.send("submit", task("second"))
    client.send("pause", {})
    server.until(lambda: len(client.errors) == 3 and client.reports)
    assert all("disk is full" in each for each in client.errors)
    assert {key: each["status"] for key, each in client.reports.items()} == {"second": "refused"}
    server.step(2)
    server.until(lambda: any(client.paused))


def test_a_pause_behind_12000_commands_is_carried_out_first(server, client):
    inbox = server.fleet._desk.inbox
    for number in range(1, 12_001):
        client.send("pin", {"robot": "a"})
        if number % 500 == 0:  # or the broker itself would drop some
            wait_for(lambda: len(inbox) + len(server.fleet._desk._questions) == number, "them")  # noqa: B023
    client.send("pause", {})
    wait_for(lambda: len(inbox) > 10_000, "the pause")
    server.step()
    assert server.fleet.view.paused and len(inbox)
    server.until(lambda: len(client.errors) == 2000)
    assert set(client.errors) == {"10,000 other commands are waiting"}


def test_a_pause_does_not_queue_behind_commands_that_are_still_unread(server, client, monkeypatch):
    reading, read = threading.Event(), mqtt_server.read_command

    def read_slowly(name, *rest):
        assert name == "pause" or reading.wait(PATIENCE)
        return read(name, *rest)

    monkeypatch.setattr(mqtt_server, "read_command", read_slowly)
    for number in range(1500):  # more than the broker would queue
        sent = client.connection._client.publish(SUBMIT, json.dumps(task(f"t{number}")), qos=1)
    sent.wait_for_publish(PATIENCE)
    client.send("resume", {})
    client.send("pause", {})
    server.until(lambda: server.fleet.view.paused)
    assert not server.fleet.view.open_count
    reading.set()
    server.until(lambda: server.fleet.view.open_count == 1500 and client.errors)
    assert server.fleet.view.paused and client.errors == ["a later pause has overtaken it"]
    client.send("resume", {})
    server.until(lambda: not server.fleet.view.paused)


def test_it_is_online_only_with_both_connections_and_says_nothing_before(
    tmp_path, broker, client, running
):
    server = running(Server(tmp_path, broker.port))
    vehicles = server._server._vehicles.connection
    wait_for(lambda: vehicles.session and server._server._connection.session, "both")
    for session, status in ((0, ""), (1, "online"), (0, "offline"), (2, "online")):
        vehicles.session = session
        server.step()
        echo(server, client)
        assert client.status == status


def test_of_the_two_copies_of_a_pause_the_first_counts(monkeypatch):
    copies = mqtt_pauses.PauseCopies()
    arrivals = (True, True, False, False, False, True, False)
    assert [copies.is_first(in_turn) for in_turn in arrivals] == [1, 1, 0, 0, 1, 0, 1]
    assert copies.has_overtaken
    monkeypatch.setattr(mqtt_pauses, "_LONGEST_LEAD", 0)  # The broker has dropped the other.
    assert not copies.has_overtaken


def test_no_name_makes_the_broker_hang_up(server, client):
    forbidden = ["\ufdd0", "\ufdef", "\uffff", "\U0001fffe", "\0", "\x85", "\ud800", "#", "+"]
    keys = ("name", "serial_number", "manufacturer", "interface")
    for key in keys:
        for letter in forbidden:
            client.send("add_robot", {"name": "b", key: f"x{letter}"})
    server.until(lambda: len(client.errors) == len(keys) * len(forbidden))
    assert "U+FDD0" in client.errors[0] and list(server.fleet.view.members()) == ["a"]

    client.send("add_robot", {"name": "b\ufdd0", "serial_number": "2"})
    client.send("submit", task("\ufdd0/#+\U0001fffe"))
    server.until(lambda: client.reports and len(server.fleet.view.members()) == 2)
    server.step(2)
    echo(server, client)
    assert server._server._sessions == (1, 1)


@pytest.mark.parametrize("name", ["fleet\ufdd0", "fleet\t"])
def test_nor_does_a_username(tmp_path, name):
    with pytest.raises(InputError, match="the username holds .* MQTT forbids"):
        Server(tmp_path, 1, username=name)


def test_the_commands_of_a_sites_day(server, client):
    def echo_of(topic, key):
        server.step(1)
        return client.latest.get(f"ccbs/{topic}", {}).get(key)

    client.connection.listen([("ccbs/lanes/+", 1)], client._on_message)
    client.send("close", {"vertices": ["up"], "owner": "cleaning", "until": "1000 h"})
    client.send("settings", {"patience": "2 h"})
    client.send("submit", task("meal", {"goal": "east", "wait": True}, metadata={"ward": 3}))
    client.send("amend", {"id": "meal", "priority": 2})
    client.send("release", {"id": "meal"})
    client.send("evacuate", {})
    server.until(lambda: echo_of("robots", "evacuating") and echo_of("lanes/closures", "closures"))
    server.until(lambda: client.reports.get("meal", {}).get("priority") == 2 and client.errors)
    assert client.reports["meal"]["metadata"] == {"ward": 3} and "not waiting" in client.errors[0]
    assert client.latest["ccbs/lanes/closures"]["closures"][0]["owner"] == "cleaning"
    server.until(lambda: echo_of("robots", "settings")["patience"] == 7200)
