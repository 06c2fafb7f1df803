"""The robots that are in the fleet now, with their links and their latest poses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol

from ...formats.fleet_file import Member
from ...model.errors import InputError, shown, suggestion
from ..link import Observation, RobotLink


class FleetLinks(Protocol):
    """Makes each robot's link, and carries poses in and commands out once in every step."""

    def add(self, member: Member) -> RobotLink: ...

    def remove(self, name: str) -> None: ...

    def hear(self) -> None:
        """Hands the poses that have come to the links."""

    def send(self, now: float) -> bool:
        """Commands the direct robots along the routes of their links. True if any is to move."""

    def command(self, velocities: Iterable[tuple[str, Sequence[float]]]) -> None:
        """In place of `send`: each direct robot's forward, leftward and turning speed."""


class Roster:
    """`now` is the time of the current step."""

    def __init__(self, wires: FleetLinks) -> None:
        self.wires = wires
        self.members: dict[str, Member] = {}
        self.links: dict[str, RobotLink] = {}
        self.now = 0.0

    def add(self, member: Member) -> None:
        self.links[member.vehicle.name] = self.wires.add(member)
        self.members[member.vehicle.name] = member

    def remove(self, name: str) -> None:
        self.wires.remove(name)
        del self.members[name], self.links[name]

    def check(self, name: str) -> None:
        if name not in self.members:
            hint = suggestion(name, self.members)
            raise InputError(f"robot {shown(name)} is not in the fleet{hint}")

    @property
    def all_direct(self) -> bool:
        return bool(self.members) and all(m.link == "direct" for m in self.members.values())

    def observe(self, name: str) -> Observation | None:
        return self.links[name].observe(self.now)

    def pose(self, name: str) -> tuple[float, float, float] | None:
        seen = self.observe(name)
        return (seen.x, seen.y, seen.yaw) if seen else None

    def is_silent(self, name: str) -> bool:
        seen = self.observe(name)
        return seen is None or abs(self.now - seen.stamp) > self.links[name].timeout

    def why_unseen(self) -> str:
        """What is missing of the first robot that has never been seen, if there is one."""
        unseen = (name for name in self.links if self.observe(name) is None)
        return next((f"robot {name!r}: {self.links[name].why_unseen()}" for name in unseen), "")

    def braking_time(self) -> float:
        """The seconds from an order to stop until every robot has."""
        vehicles = (member.vehicle for member in self.members.values())
        times = (self.links[v.name].lead + v.speed / v.acceleration for v in vehicles)
        return max(times, default=0.0)
