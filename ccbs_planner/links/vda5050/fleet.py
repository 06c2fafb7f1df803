"""The VDA 5050 vehicles of a fleet, which share one connection to their broker."""

from __future__ import annotations

from ...fleet.link import RobotLink
from ...fleet.robots import FleetLinks
from ...formats.fleet_file import Member
from ...formats.mqtt_settings import Broker
from ...model.errors import InputError
from ..mqtt import MqttConnection
from .inbox import TOPICS
from .link import Vda5050Link


class Vda5050Fleet(FleetLinks):
    """Makes the links. It connects in the background, and needs no call while the fleet runs."""

    def __init__(self, broker: Broker, will: tuple[str, bytes] | None = None) -> None:
        self.connection = MqttConnection(broker, will)
        self._topics: dict[str, list[str]] = {}

    def add(self, member: Member) -> RobotLink:
        name = member.vehicle.name
        if member.vda5050 is None:
            raise InputError(f"robot {name!r} has the link {member.link}, which needs ROS")
        link = Vda5050Link(member, self.connection)
        topics = {f"{member.vda5050.topic}/{topic}": qos for topic, qos in TOPICS.items()}
        self._topics[name] = list(topics)
        self.connection.listen(topics.items(), link.inbox.put)
        return link

    def remove(self, name: str) -> None:
        self.connection.ignore(self._topics.pop(name))

    def close(self) -> None:
        self.connection.close()
