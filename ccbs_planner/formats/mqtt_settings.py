"""The MQTT part of a fleet file: the broker, and where each VDA 5050 vehicle is found on it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ..model.errors import UNPRINTABLE, InputError, check_name, located, shown, whole
from .document import Node
from .lif_layout import Layout
from .source import expand_home

_FILES = ("ca_file", "cert_file", "key_file", "password_file")


@dataclass(frozen=True)
class Broker:
    """An MQTT broker. This says where the password is kept, and never holds it."""

    host: str
    port: int = 1883
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    username: str = ""
    password_env: str = ""
    password_file: Path | None = None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Vda5050Settings:
    """One vehicle on the broker. docs/vda5050.md explains each setting."""

    broker: Broker
    manufacturer: str
    serial_number: str
    version: str = "2.0.0"
    interface: str = ""
    map_id: str = ""
    strict: bool = False
    state_timeout: float = 35.0
    heading_tolerance: float = 0.1
    layout: Layout | None = None
    topic_version: str = ""
    navigation: str = "auto"
    map_ids: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not (match := re.fullmatch(r"(2\.[01]|3\.0)(\.\d{1,3})?", self.version)):
            known = "2.0, 2.1 or 3.0"
            raise InputError(f"the VDA 5050 version must be {known}, not {shown(self.version)}")
        object.__setattr__(self, "version", match[1] + (match[2] or ".0"))
        usual = "uagv" if self.major == 2 else "vda5050"
        object.__setattr__(self, "interface", self.interface or usual)
        object.__setattr__(self, "topic_version", self.topic_version or f"v{self.major}")
        for key in ("manufacturer", "serial_number", "interface", "topic_version"):
            check_topic_level(getattr(self, key), f"the {key}")
        if self.map_id and self.map_ids:
            raise InputError("give map_id for one map, or map_ids for one on each level")
        if self.navigation == "guided" and self.layout is None:
            raise InputError("a guided vehicle needs a LIF layout, for the ids of nodes and edges")

    @property
    def major(self) -> int:
        return int(self.version[0])

    @property
    def topic(self) -> str:
        """What the vehicle's topics begin with."""
        return f"{self.interface}/{self.topic_version}/{self.manufacturer}/{self.serial_number}"


def check_topic_level(level: str, what: str) -> None:
    check_name(level, what)
    if re.search(r"[/+#$]", level):
        raise InputError(f"{what} is part of an MQTT topic, and must hold none of / + # $")
    _check_characters(level, what)


def _check_characters(text: str, what: str) -> None:
    """A broker hangs up on a client that sends one of these, and so at every connect."""
    if UNPRINTABLE.search(text):
        raise InputError(f"{what} holds a control character, which MQTT forbids")
    for code in map(ord, text):
        if 0xFDD0 <= code <= 0xFDEF or code & 0xFFFE == 0xFFFE:
            raise InputError(f"{what} holds the noncharacter U+{code:04X}, which MQTT forbids")


def read_broker(entry: Node) -> Broker:
    """No message quotes a value that may be a secret put in the wrong place."""
    if not isinstance(entry.value, dict):
        raise entry.error("must be a mapping, such as {host: localhost, port: 1883}")
    if "password" in entry:
        raise entry.error("keep the password out of this file: use password_env or password_file")
    entry.keys(*(each.name for each in fields(Broker)))
    host = entry["host"].text()
    if not re.fullmatch(
        r"([\w-]{1,63}\.){0,20}[\w-]{1,63}\.?|[\da-fA-F.]*(:[\da-fA-F.]*){2,7}", host
    ):
        raise entry["host"].error("must be a host's name or address alone, with no port or scheme")
    values: dict[str, Any] = {key: _file(entry[key]) for key in _FILES if key in entry}
    values |= {key: entry[key].text() for key in ("username", "password_env") if key in entry}
    certificates = any(key in values for key in ("ca_file", "cert_file"))
    tls = entry["tls"].flag() if "tls" in entry else certificates
    port = entry["port"].integer() if "port" in entry else 8883 if tls else 1883
    with located(entry):
        whole(port, 1, 65535, "the port")
        _check_characters(values.get("username", ""), "the username")
        if certificates and not tls:
            raise InputError("it has certificates, but `tls` is off")
        for key, needed in (
            ("key_file", "cert_file"),
            ("password_env", "username"),
            ("password_file", "username"),
        ):
            if key in values and needed not in values:
                raise InputError(f"{key} needs a {needed}")
        if "password_env" in values and "password_file" in values:
            raise InputError("give password_env or password_file, not both")
    return Broker(host, port, tls, **values)


def _file(value: Node) -> Path:
    name = value.text()
    with located(value):
        return (value.path.parent / expand_home(name)).absolute()
