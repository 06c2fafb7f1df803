"""The VDA 5050 vehicles of a fleet, which share one connection to their broker."""

from __future__ import annotations

from ...fleet.link import RobotLink
from ...fleet.robots import FleetLinks
from ...formats.fleet_file import Member
from ...formats.mqtt_settings import Broker
from ..mqtt import MqttConnection
from ..own import OwnLinks
from .inbox import TOPICS
from .link import Vda5050Link


class Vda5050Fleet(FleetLinks):
    """Makes the links. It connects in the background, and needs no call while the fleet runs."""

    def __init__(self, broker: Broker, will: tuple[str, bytes] | None = None) -> None:
        self.connection = MqttConnection(broker, will)
        self._topics: dict[str, list[str]] = {}
        self._others = OwnLinks()

    def add(self, member: Member) -> RobotLink:
        name = member.vehicle.name
        if member.vda5050 is None:
            return self._others.add(member)
        link = Vda5050Link(member, self.connection)
        topics = {f"{member.vda5050.topic}/{topic}": qos for topic, qos in TOPICS.items()}
        self._topics[name] = list(topics)
        self.connection.listen(topics.items(), link.inbox.put)
        return link

    def remove(self, name: str) -> None:
        if name in self._others:
            self._others.remove(name)
        else:
            self.connection.ignore(self._topics.pop(name))

    def change(self, member: Member, link: RobotLink) -> None:
        if isinstance(link, Vda5050Link) and member.vda5050:
            link.use_layout(member.vda5050)

    def close(self) -> None:
        self._others.close()
        self.connection.close()
