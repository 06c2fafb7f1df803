"""The connection to a real broker: TLS, passwords, and a restart."""

import logging
import re
import shutil
import subprocess
import time
from dataclasses import replace

import pytest
from testbed import NO_BROKER, Mosquitto, wait_for

from ccbs_planner import InputError
from ccbs_planner.formats.mqtt_settings import Broker
from ccbs_planner.links.mqtt import MqttConnection


def echoes(connection, heard):
    heard.clear()
    wait_for(lambda: connection.publish("echo", b"hello") or heard, "the echo")
    return heard[0]


def listening(connection):
    heard = []
    connection.listen([("echo", 0)], lambda _topic, payload, _kept: heard.append(payload))
    return heard


def test_the_connection_and_its_subscriptions_come_back_with_the_broker(broker, running):
    connection = running(MqttConnection(Broker("127.0.0.1", broker.port)))
    heard = listening(connection)
    assert echoes(connection, heard) == b"hello"
    broker.close()
    wait_for(lambda: not connection.session and connection.problem, "the loss")
    broker.start()
    wait_for(lambda: connection.session == 2, "the second session")
    assert echoes(connection, heard) == b"hello"


@pytest.fixture
def guarded(tmp_path, running, monkeypatch):
    """A broker that wants TLS, a certificate and a password, and the settings that satisfy it."""
    if NO_BROKER or not shutil.which("openssl"):
        pytest.skip(NO_BROKER or "needs openssl")
    for command in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-keyout key.pem -out cert.pem -subj /CN=site -addext subjectAltName=IP:127.0.0.1",
        "mosquitto_passwd -b -c passwords fleet hunter2",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    settings = f"cafile {cert}\ncertfile {cert}\nkeyfile {key}\nrequire_certificate true\n"
    broker = running(Mosquitto(tmp_path, f"{settings}password_file {tmp_path}/passwords"))
    monkeypatch.setenv("RIGHT", "hunter2")
    monkeypatch.setenv("WRONG", "hunter3")
    return Broker("127.0.0.1", broker.port, True, cert, cert, key, "fleet", "RIGHT")


def test_tls_and_a_password_from_the_environment_or_a_file(guarded, running, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    (tmp_path / "secret").write_bytes(b"hunter2\r\n")
    for settings in (guarded, replace(guarded, password_env="", password_file=tmp_path / "secret")):
        connection = running(MqttConnection(settings))
        assert echoes(connection, listening(connection)) == b"hello"
    assert "hunter" not in caplog.text + repr(guarded)


def test_a_connection_that_fails_says_why(guarded, running, caplog):
    causes = {
        "refuses the connection": replace(guarded, password_env="WRONG"),
        "self.signed certificate": replace(guarded, ca_file=None),
        "does it want TLS": replace(guarded, tls=False),
    }
    connections = [running(MqttConnection(settings)) for settings in causes.values()]
    for cause, connection in zip(causes, connections):
        wait_for(lambda: re.search(cause, caplog.text), cause, 30)  # noqa: B023
        assert not connection.session
    refusals = caplog.text.count("refuses the connection")
    time.sleep(1.5)  # The broker hangs up after each refusal, and is tried again each second.
    assert "refuses the connection" in connections[0].problem
    assert caplog.text.count("refuses the connection") == refusals == 1
    assert "hunter" not in caplog.text
    with pytest.raises(InputError, match="password_env names is not set"):
        MqttConnection(replace(guarded, password_env="hunter2"))
    with pytest.raises(InputError, match="ca_file .*none.pem can't be read: No such file"):
        MqttConnection(replace(guarded, ca_file=guarded.ca_file.with_name("none.pem")))


def test_a_new_run_ends_the_connection_of_an_old_one_whose_will_could_come_late(broker, running):
    settings, will = Broker("127.0.0.1", broker.port), ("status", b"offline")
    old = running(MqttConnection(settings, will))
    wait_for(lambda: old.session, "the first run")
    running(MqttConnection(settings, will))
    wait_for(lambda: old.session != 1, "its end", 20)
