"""What `ccbs serve` takes and publishes over MQTT, one fact a line."""

import json
from contextlib import closing

import testbed
from demo import LAYOUT

from ccbs_planner.formats.mqtt_settings import Broker
from ccbs_planner.links.mqtt import MqttConnection

STOP = {"goal": "rack1", "heading": 0, "dwell": 1, "actions": [{"type": "pick"}]}
# Each command, with every key that it takes. The last is the only one that must be refused.
COMMANDS = [
    ("submit", {"id": "t", "robot": "a", "at": 0, "pin": True, "stops": [STOP, {"goal": [2, 8]}]}),
    ("cancel", {"id": "t"}),
    ("close", {"vertices": ["r2"], "edges": [["w0", "w1"]]}),
    ("open", {"vertices": ["r2"], "edges": [["w0", "w1"]]}),
    ("pin", {"robot": "a", "pinned": True}),
    ("pause", {}),
    ("resume", {}),
    ("add_robot", {"name": "b"}),
    ("remove_robot", {"robot": "b"}),
    ("submit", {"id": "lost", "stops": [{"goal": "nowhere"}]}),
]


def mqtt(folder):
    heard = []
    body = {"radius": 0.4, "speed": 1}

    def arrived(topic):
        return lambda: any(each == topic for each, _ in heard)

    with (
        testbed.Mosquitto(folder) as broker,
        closing(MqttConnection(Broker("127.0.0.1", broker.port))) as client,
    ):
        topics = [("ccbs/+", 0), ("ccbs/task/+", 0)]
        client.listen(topics, lambda topic, payload, _: heard.append((topic, payload)))
        with testbed.Server(folder, LAYOUT, broker, ["a"], body, 1):
            testbed.wait_for(arrived("ccbs/status"), "the server")
            for command, message in COMMANDS:
                client.publish(f"ccbs/command/{command}", json.dumps(message).encode())
            for topic in ("ccbs/robots", "ccbs/task/lost", "ccbs/errors"):
                testbed.wait_for(arrived(topic), topic)
        testbed.wait_for(lambda: ("ccbs/status", b"offline") in heard, "the server's last word")
    errors = [json.loads(payload) for topic, payload in heard if topic == "ccbs/errors"]
    yield f"it refuses {[each['command'] for each in errors]}"
    for topic, payload in heard:
        if topic == "ccbs/status":
            yield f"{topic} is online" if payload == b"online" else topic
        else:
            yield from _keys(topic, json.loads(payload))


def _keys(path, message):
    for key, value in message.items():
        yield f"{path} has {key}" + (f" = {value}" if key in ("status", "state") else "")
        if key == "robots":
            yield from _keys(f"{path} robots", value[0])
