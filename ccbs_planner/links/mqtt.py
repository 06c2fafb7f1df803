"""One connection to an MQTT broker, which comes back by itself when it is lost."""

from __future__ import annotations

import hashlib
import logging
import os
import socket
import ssl
import sys
import threading
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from paho.mqtt import client as paho

from ..formats.mqtt_settings import Broker
from ..model.errors import InputError

_log = logging.getLogger(__name__)
_KEEPALIVE = 5  # seconds; a dead connection is noticed within twice this
_TOPICS_PER_REQUEST = 8  # the most that some hosted brokers take

# Takes the topic, the payload, and whether the broker had kept it from before.
Listener = Callable[[str, bytes, bool], None]


class MqttConnection:
    """Connects in the background. Listeners are called on its thread, and must be quick.

    `session` counts the connections made, and is 0 while there is none. `problem` then says why.
    `will` is a topic and a payload that the broker publishes and keeps when the connection breaks.
    A `quiet` one leaves it to another to log that the broker is lost.
    """

    def __init__(
        self, broker: Broker, will: tuple[str, bytes] | None = None, quiet: bool = False
    ) -> None:
        self.session, self._quiet = 0, quiet
        self.problem = f"the broker at {broker} has not answered yet"
        self._broker, self._sessions, self._closing = broker, 0, False
        self._refused = False  # the broker has said why it hangs up, and that reason must stay
        self._listeners: dict[str, tuple[Listener, int]] = {}
        self._lock = threading.Lock()
        version = getattr(paho, "CallbackAPIVersion", None)  # paho 1 has none
        arguments: list[Any] = [version.VERSION2] if version else []
        # Under the same id, the broker ends an earlier run's connection, and its will comes first.
        name = hashlib.sha256(will[0].encode()).hexdigest() if will else uuid.uuid4().hex
        arguments.append(f"ccbs-{name[:16]}")
        client = self._client = paho.Client(*arguments)
        if broker.tls:
            client.tls_set_context(_tls_context(broker))
        if broker.username:
            client.username_pw_set(broker.username, _password(broker))
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_connect, client.on_disconnect = self._connected, self._disconnected
        client.on_connect_fail, client.on_message = self._failed, self._received
        client.on_subscribe = self._subscribed
        if not hasattr(paho.Client, "on_connect_fail"):  # before paho 1.6
            client.on_log = self._logged
        client.reconnect_delay_set(1, 1)
        client.connect_async(broker.host, broker.port, _KEEPALIVE)
        client.loop_start()

    def listen(self, topics: Iterable[tuple[str, int]], listener: Listener) -> None:
        """Each topic comes with its quality of service. Only its last level may be `+`."""
        topics = list(topics)
        with self._lock:
            self._listeners |= {topic: (listener, qos) for topic, qos in topics}
            if self.session:
                self._client.subscribe(topics)

    def ignore(self, topics: list[str]) -> None:
        with self._lock:
            for topic in topics:
                del self._listeners[topic]
        self._client.unsubscribe(topics)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """With no connection, the message is dropped: it would be stale when there is one."""
        if self.session:
            self._client.publish(topic, payload, 0, retain)

    def close(self) -> None:
        """Sends what is waiting first."""
        self._closing = True
        self._client.disconnect()
        # A broker that has hung would hold paho's thread, so the wait is bounded.
        stopping = threading.Thread(target=self._client.loop_stop, daemon=True)
        stopping.start()
        stopping.join(2)

    def _connected(self, client: paho.Client, _data: Any, _flags: Any, code: Any, *_: Any) -> None:
        self._refused = code != 0
        if self._refused:
            reason = paho.connack_string(code) if isinstance(code, int) else code
            self._report(f"the broker at {self._broker} refuses the connection: {reason}")
            return
        with suppress(OSError, AttributeError):  # Orders are small, and must not wait for more.
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[union-attr]
        with self._lock:
            topics = [(topic, qos) for topic, (_, qos) in self._listeners.items()]
            for first in range(0, len(topics), _TOPICS_PER_REQUEST):
                client.subscribe(topics[first : first + _TOPICS_PER_REQUEST])
            self._sessions += 1
            self.session, self.problem = self._sessions, ""
        _log.info("connected to the broker at %s", self._broker)

    def _subscribed(self, _client: Any, _data: Any, _number: int, codes: Any, *_: Any) -> None:
        if any(getattr(code, "value", code) >= 0x80 for code in codes):
            _log.warning("the broker at %s refuses a subscription; see its rules", self._broker)

    def _disconnected(self, *_: Any) -> None:
        was_connected, self.session = self.session, 0
        if was_connected:
            self._report(f"the connection to the broker at {self._broker} is lost")
        elif not self._refused:
            self._report(
                f"the broker at {self._broker} hangs up; does it want TLS or a certificate?"
            )

    def _failed(self, *_: Any) -> None:
        self._refused = False
        error = sys.exc_info()[1]  # paho calls this while it handles the error, and passes none
        cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error
        self._report(f"can't connect to the broker at {self._broker}: {cause}")

    def _logged(self, _client: Any, _data: Any, _level: int, line: str) -> None:
        if line.startswith("Connection failed"):
            self._failed()

    def _report(self, problem: str) -> None:
        if problem != self.problem and not (self._closing or self._quiet):
            _log.warning("%s", problem)
        self.problem = problem

    def _received(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        topic = message.topic
        entry = self._listeners.get(topic) or self._listeners.get(f"{topic.rpartition('/')[0]}/+")
        if entry:
            entry[0](topic, bytes(message.payload), bool(message.retain))


def _tls_context(broker: Broker) -> ssl.SSLContext:
    def locked() -> str:
        raise InputError("the broker's key_file must not be encrypted")

    reading = f"ca_file {broker.ca_file}"
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
        if broker.cert_file:
            reading = f"cert_file {broker.cert_file} and its key"
            context.load_cert_chain(broker.cert_file, broker.key_file, locked)
    except OSError as error:
        raise InputError(f"the broker's {reading} can't be read: {error.strerror}") from None
    return context


def _password(broker: Broker) -> str | None:
    """Neither setting is quoted, as the password itself may have been put there by mistake."""
    if broker.password_env:
        if not os.environ.get(broker.password_env):
            raise InputError("the variable that the broker's password_env names is not set")
        return os.fsencode(os.environ[broker.password_env]).decode(errors="replace")
    if broker.password_file:
        try:
            with broker.password_file.open("rb") as file:
                return file.readline(4096).decode("utf-8-sig", "replace").rstrip("\r\n")
        except OSError as error:
            raise InputError(
                f"the broker's password_file can't be read: {error.strerror}"
            ) from None
    return None
