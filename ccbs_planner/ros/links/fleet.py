"""Makes the link that the fleet file names for each robot, lift and door, and serves them."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.duration import Duration
from rclpy.node import Node

from ...execution import Tracking
from ...fleet.direct import DirectDrive
from ...fleet.gate_link import GateLink
from ...fleet.link import RobotLink
from ...fleet.robots import FleetLinks
from ...formats.fleet_file import FleetFile, Member
from ...formats.topic_names import namespace_of
from ...links.nav2 import Nav2Link
from ...links.own import OwnLinks
from ...model.building import Door, Lift
from ...model.errors import InputError, located
from ...model.roadmap import Roadmap
from ...service.gate_links import GateLinks
from .actions import ActionPerformer
from .batteries import BatteryTopics
from .follow_path import FollowPathServices
from .levels import LevelHooks
from .pose_sources import PoseSources
from .rmf_gates import RmfGates
from .topics import RobotTopics, advertise

STEP_TOPIC = "control_step"  # lets a simulation that owns the clock wait for the executor
_NAV2_TIMEOUT = 1.0  # seconds; a robot that drives itself is safe without a fresh pose
_LAST_WORDS = 1.0  # seconds for the last commands to arrive


class Links(FleetLinks):
    """`topics` has the robots under direct control. `stamped` holds for those that don't say."""

    def __init__(
        self, node: Node, tracking: Tracking, stamped: bool, file: FleetFile | None = None
    ) -> None:
        file = file or FleetFile(None, {})
        self._rmf = RmfGates(node) if file.building.uses("rmf") else None
        self._gates = GateLinks(file, self._rmf.link if self._rmf else None)
        self._levels = LevelHooks(node)
        self.topics: dict[str, RobotTopics] = {}
        self._node, self._tracking, self._stamped = node, tracking, stamped
        self._poses, self._direct = PoseSources(node), DirectDrive(tracking)
        self._batteries = BatteryTopics(node)
        self._nav2: dict[str, FollowPathServices] = {}
        self._vda5050: Any = None
        self._own = OwnLinks(node)
        self._performers: dict[str, ActionPerformer] = {}
        self._fed: dict[str, object] = {}
        self._leaving: list[tuple[float, Any]] = []
        self._steps = advertise(node, Time, STEP_TOPIC)

    @property
    def frame(self) -> str:
        return self._poses.frame

    @frame.setter
    def frame(self, frame: str) -> None:
        self._poses.frame = frame or "map"

    def add(self, member: Member) -> RobotLink:
        link = self._link(member)
        if not (member.vda5050 or member.has_own_link):
            self._levels.add(member.vehicle.name, link, must_answer=member.link == "nav2")
        if member.battery_topic:
            self._batteries.add(member.vehicle.name, member.battery_topic, link)
        return link

    def use(self, roadmap: Roadmap) -> None:
        self._gates.use(roadmap)
        if roadmap.building.has_storeys:
            self._levels.open()

    def gate(self, gate: Lift | Door) -> GateLink | None:
        return self._gates.link(gate)

    def performer(self, member: Member) -> ActionPerformer | None:
        if not (member.actions and member.action_server):
            return None
        topics = self.topics.get(name := member.vehicle.name)
        let_go = topics.let_go if topics else lambda: None
        self._performers[name] = ActionPerformer(self._node, member.action_server, let_go)
        return self._performers[name]

    def _link(self, member: Member) -> RobotLink:
        name = member.vehicle.name
        if member.has_own_link:
            return self._own.add(member)
        with located(f"robot {name!r}"):
            if name in self._poses.robots:
                raise InputError("it is in the fleet already")
            if (namespace := namespace_of(name)) != name:
                self._node.get_logger().info(f"robot {name!r} has its topics under {namespace}/")
            if member.vda5050:
                from ...links import Vda5050Fleet

                self._vda5050 = self._vda5050 or Vda5050Fleet(broker=member.vda5050.broker)
                return self._vda5050.add(member)
            pose = self._poses.add(member)
            if member.link != "nav2":
                self.topics[name] = RobotTopics(self._node, member, pose, self._stamped)
                link = self._direct.add(member.vehicle)
                link.why_unseen = pose.why_unseen  # type: ignore[method-assign]
                return link
            try:
                client = self._nav2[name] = FollowPathServices(self._node, member, self._poses)
            except InputError:
                self._poses.remove(name)
                raise
            timeout = max(self._tracking.odometry_timeout, _NAV2_TIMEOUT)
            return Nav2Link(member, client, pose, timeout)

    def remove(self, name: str) -> None:
        """Stops the robot. Its topics stay open until that has had time to arrive."""
        self._batteries.remove(name)
        if performer := self._performers.pop(name, None):
            performer.cancel()
            self._leaving.append((time.monotonic() + _LAST_WORDS, performer))
        if name not in self._poses.robots:
            (self._own if name in self._own else self._vda5050).remove(name)
            return
        self._levels.remove(name)
        if name in self.topics:
            self._direct.remove(name)
            self._fed.pop(name, None)
        ends: RobotTopics | FollowPathServices = self.topics.pop(name, None) or self._nav2.pop(name)
        ends.stop()
        self._leaving.append((time.monotonic() + _LAST_WORDS, ends))
        self._poses.remove(name)

    def read_poses(self) -> None:
        self._poses.read()
        self._batteries.read()
        for name, topics in self.topics.items():
            if (seen := topics.pose.latest()) and seen is not self._fed.get(name):
                self._fed[name], place = seen, seen.position
                self._direct.observe(name, seen.stamp, place.real, place.imag, seen.yaw)
        while self._leaving and self._leaving[0][0] < time.monotonic():
            self._leaving.pop(0)[1].close()

    def send(self, now: float) -> bool:
        commands = self._direct.step(now)
        self.command(zip(self._direct.names, commands.tolist()))
        return bool(commands.any())

    def command(self, velocities: Iterable[tuple[str, Sequence[float]]]) -> None:
        stamp = self._node.get_clock().now().to_msg()
        for name, velocity in velocities:
            self.topics[name].command(velocity, stamp)
        self._steps.publish(stamp)

    def close(self) -> None:
        """Stops every robot. A drive may well hold its last command for good."""
        for topics in self.topics.values():
            topics.stop()
        for client in self._nav2.values():
            client.stop()
        for performer in self._performers.values():
            performer.cancel()
        self._own.close()
        deadline = time.monotonic() + _LAST_WORDS
        if self._vda5050:
            self._vda5050.close()
        self._gates.close()
        commands = [topics.commands for topics in self.topics.values()]
        for publisher in commands + (self._rmf.publishers if self._rmf else []):
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0)))
        for client in self._nav2.values():
            while client.ready() and not list(client.answers()) and time.monotonic() < deadline:
                time.sleep(0.005)
