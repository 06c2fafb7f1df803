"""The links of a service with no ROS: its vehicles', and those of its lifts and doors."""

from __future__ import annotations

from ..fleet.gate_link import GateLink
from ..fleet.link import RobotLink
from ..fleet.robots import FleetLinks
from ..formats.fleet_file import FleetFile, Member
from ..links.own import OwnLinks
from ..links.vda5050.fleet import Vda5050Fleet
from ..model.building import Door, Lift
from ..model.roadmap import Roadmap
from .gate_links import GateLinks


class SiteLinks(FleetLinks):
    def __init__(self, vehicles: Vda5050Fleet | OwnLinks, file: FleetFile) -> None:
        self._vehicles, self._gates = vehicles, GateLinks(file)

    def add(self, member: Member) -> RobotLink:
        return self._vehicles.add(member)

    def change(self, member: Member, link: RobotLink) -> None:
        self._vehicles.change(member, link)

    def remove(self, name: str) -> None:
        self._vehicles.remove(name)

    def use(self, roadmap: Roadmap) -> None:
        self._gates.use(roadmap)

    def gate(self, gate: Lift | Door) -> GateLink | None:
        return self._gates.link(gate)

    def close(self) -> None:
        self._vehicles.close()
        self._gates.close()
