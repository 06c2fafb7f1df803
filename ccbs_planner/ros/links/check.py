"""Compares what the fleet file says of each robot with what the ROS graph has."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy

from ...execution import Tracking
from ...formats.fleet_file import Member
from ...links.nav2_path import tolerance_of
from ...links.nav2_settings import SMOOTHER, disagreements, hindrances
from ...model.errors import InputError, suggestion
from .optional import follow_path
from .pose_sources import PoseSources, tf_frames
from .topics import command_problem

_SKEW = Tracking.odometry_timeout / 2  # seconds
_ANSWER_TIME = 3.0  # seconds
_UNREAD = "its controller's settings are unread"


class FleetCheck:
    def __init__(self, node: Node, members: Sequence[Member], frame: str, stamped: bool) -> None:
        self.members, self._node, self._stamped = members, node, stamped
        self._sources = PoseSources(node)
        self._sources.frame = frame
        self._refusals: dict[str, str] = {}
        self._stamps: dict[str, set[float]] = {}
        self._lags: dict[str, float] = {}  # of each robot's most punctual pose
        self._parameters: dict[str, dict[str, Any] | None] = {}
        for member in members:
            try:
                if member.link == "nav2":
                    follow_path()
                if not (member.vda5050 or member.has_own_link):
                    self._sources.add(member)
            except InputError as error:
                self._refusals[member.vehicle.name] = str(error)

    def listen(self) -> bool:
        """Takes in the poses that have come. True once each robot has sent a few, and is served."""
        self._sources.read()
        for name, robot in self._sources.robots.items():
            if pose := robot.latest():
                self._stamps.setdefault(name, set()).add(pose.stamp)
                lags = (self._lags.get(name, math.inf), self._now() - pose.stamp)
                self._lags[name] = min(lags, key=abs)
        heard = all(len(self._stamps.get(name, ())) > 2 for name in self._sources.robots)
        return heard and all(self._servers(each) for each in self.members if each.link == "nav2")

    def findings(self) -> Iterator[tuple[str, str, list[str]]]:
        """For each robot: its name, a verdict, and its faults."""
        for member in self.members:
            name = member.vehicle.name
            if member.vda5050:
                yield name, "not checked, since it is no ROS robot", []
            elif member.has_own_link:
                yield name, "not checked, since it has a link of your own", []
            elif name in self._refusals:
                yield name, "NOT ready", [self._refusals[name]]
            elif faults := [*self._pose_faults(member), *self._link_faults(member)]:
                yield name, "NOT ready", faults
            else:
                yield name, self._summary(member), []

    def _summary(self, member: Member) -> str:
        robot = self._sources.robots[member.vehicle.name]
        pose = robot.latest()
        place = f"({pose.position.real:.2f}, {pose.position.imag:.2f})" if pose else "?"
        text = f"ready, at {place} by {robot.source}"
        if member.battery_topic:
            topic = self._node.resolve_topic_name(member.battery_topic)
            found = {each.topic_type for each in self._node.get_publishers_info_by_topic(topic)}
            if "sensor_msgs/msg/BatteryState" not in found:
                text += f", but with no BatteryState on {topic}"
        if member.link != "nav2":
            return text
        parameters = self._server_parameters(member)
        notes = hindrances(member, parameters) if parameters else [_UNREAD]
        return "; ".join([f"{text}, with a tolerance of {tolerance_of(member):g} m", *notes])

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def _pose_faults(self, member: Member) -> Iterator[str]:
        name = member.vehicle.name
        robot = self._sources.robots[name]
        if name not in self._lags:
            yield f"no pose: {robot.why_unseen()}"
            yield from self._topic_faults(member)
        elif abs(lag := self._lags[name]) > _SKEW:
            yield self._clock_fault(lag)
        elif len(self._stamps[name]) < 2:
            yield f"only one pose has come on {robot.source}"

    def _clock_fault(self, lag: float) -> str:
        simulated = self._node.get_parameter("use_sim_time").value
        if bool(self._node.count_publishers("/clock")) != simulated:
            has = "nothing publishes" if simulated else "a simulator publishes"
            return f"{has} /clock: set use_sim_time:={str(not simulated).lower()}"
        side = "behind" if lag > 0 else "ahead of"
        return (
            f"its poses are stamped {abs(lag):.2f} s {side} this computer: synchronise the clocks"
        )

    def _topic_faults(self, member: Member) -> Iterator[str]:
        """What may be the cause of a missing pose."""
        node = self._node
        kinds = dict.fromkeys(tf_frames(member), "tf2_msgs/msg/TFMessage")
        if member.pose_source != "tf":
            kinds[member.odom_topic] = "nav_msgs/msg/Odometry"
            kinds[member.pose_topic] = "geometry_msgs/msg/PoseWithCovarianceStamped"
        for topic, kind in kinds.items():
            topic = node.resolve_topic_name(topic)
            found = {each.topic_type for each in node.get_publishers_info_by_topic(topic)}
            if found and kind not in found:
                yield f"{topic} is a {' and a '.join(sorted(found))}, and must be a {kind}"
        for topic in tf_frames(member):
            static = node.resolve_topic_name(f"{topic}_static")
            for each in node.get_publishers_info_by_topic(static):
                if each.qos_profile.durability == DurabilityPolicy.VOLATILE:
                    yield f"the QoS of {each.node_name} on {static} must be transient local"

    def _link_faults(self, member: Member) -> Iterator[str]:
        node = self._node
        if member.link == "direct":
            stamped = self._stamped if member.stamped_cmd_vel is None else member.stamped_cmd_vel
            topic = node.resolve_topic_name(member.cmd_vel_topic)
            yield from filter(None, [command_problem(node, topic, stamped)])
            return
        action = node.resolve_topic_name(member.follow_path_action)
        if not (servers := self._servers(member)):
            others = [
                topic.removesuffix("/_action/feedback")
                for topic, kinds in node.get_topic_names_and_types()
                if "nav2_msgs/action/FollowPath_FeedbackMessage" in kinds
            ]
            yield (
                f"no action server on {action}{suggestion(action, others)}; start Nav2's "
                "controller_server, or set follow_path_action"
            )
        elif len(servers) > 1:
            yield f"{len(servers)} nodes serve {action}, and each robot needs its own"
        elif "nav2_msgs/action/FollowPath_" not in (kind := servers[0].topic_type):
            yield f"{action} is a {kind.rpartition('_')[0]}, and must be Nav2's FollowPath"
        else:
            yield from disagreements(member, self._server_parameters(member) or {})

    def _servers(self, member: Member) -> list[Any]:
        action = self._node.resolve_topic_name(member.follow_path_action)
        return list(self._node.get_publishers_info_by_topic(f"{action}/_action/feedback"))

    def _server_parameters(self, member: Member) -> dict[str, Any] | None:
        for server in self._servers(member):
            name = f"{server.node_namespace.rstrip('/')}/{server.node_name}"
            if name not in self._parameters:
                self._parameters[name] = self._read_controller(name, server.node_namespace)
            return self._parameters[name]
        return None

    def _read_controller(self, server: str, namespace: str) -> dict[str, Any] | None:
        parameters = self._read_parameters(server)
        if "controller_plugins" not in parameters:
            return None
        if (SMOOTHER, namespace) in self._node.get_node_names_and_namespaces():
            smoother = self._read_parameters(f"{namespace.rstrip('/')}/{SMOOTHER}")
            parameters |= {f"{SMOOTHER}.{name}": value for name, value in smoother.items()}
        return parameters

    def _read_parameters(self, node: str) -> dict[str, Any]:
        listed = self._call(ListParameters, f"{node}/list_parameters")
        names = listed.result.names if listed else []
        got = names and self._call(GetParameters, f"{node}/get_parameters", names=names)
        return dict(zip(names, map(parameter_value_to_python, got.values))) if got else {}

    def _call(self, kind: Any, service: str, **fields: Any) -> Any:
        client = self._node.create_client(kind, service)
        try:
            if not client.wait_for_service(_ANSWER_TIME):
                return None
            answer = client.call_async(kind.Request(**fields))
            rclpy.spin_until_future_complete(self._node, answer, timeout_sec=_ANSWER_TIME)
            return answer.result()
        finally:
            self._node.destroy_client(client)
