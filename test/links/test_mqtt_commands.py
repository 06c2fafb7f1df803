"""Commands over MQTT that are easily got wrong."""

import json

import pytest

from ccbs_planner import InputError
from ccbs_planner.service.mqtt_commands import read_command, read_message

TASK = {"id": "t", "stops": ["a"]}


@pytest.mark.parametrize(
    ("name", "message", "cause"),
    [
        ("resume", {"robot": "a"}, "for the whole fleet; for one, send resume_robot"),
        ("pause_robot", {}, "'robot' is missing"),
        ("set_priority", {"id": "t", "priority": 1.5}, "at priority: must be a whole number"),
        ("submit", TASK | {"deadline": 1_800_000_000_000}, "its deadline must be in seconds"),
        ("submit", TASK | {"requires": "tow"}, "at requires: must be a list"),
        ("submit", TASK | {"stops": [{"goal": "a", "cargo": "Pick"}]}, "did you mean 'pick'"),
    ],
)
def test_the_cause_is_named(name, message, cause):
    with pytest.raises(InputError, match=cause):
        read_command(name, read_message(json.dumps(message).encode()))
