"""Where a robot is: from its odometry, from a localiser's topic, or from TF."""

from __future__ import annotations

import time
from collections.abc import Iterator

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_srvs.srv import Empty

from ...formats.fleet_file import Member
from ...formats.topic_names import namespace_of
from ...links.poses import DeadReckoning, NoPose, StampedPose, TransformTree
from ...model.errors import InputError
from ..rclpy_internals import PolledClient, PolledSubscription, read_pose, read_transforms
from .optional import tf_message

# A best-effort reader receives from reliable and best-effort publishers alike.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
SHARED_TF = "tf"
_OWN_DEPTH, _SHARED_DEPTH = 100, 10_000  # messages between two steps
_STATIC = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BODIES = ("base_link", "base_footprint")
_ODOMETRY_FIRST = 1.0  # seconds of real time without a pose, after which TF is asked too
_TF_FIRST = 3.0  # the same, after which a localiser's old pose is better than none
_ASK_AGAIN = 1.0  # seconds of real time between two requests for a fresh pose
_STALER = 0.25  # seconds by which the odometry's pose must be older for TF's to be taken


class TfListener:
    """One TF topic and its static twin."""

    def __init__(self, node: Node, topic: str, depth: int) -> None:
        self.tree = TransformTree()
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._moving = PolledSubscription(node, tf_message(), topic, qos)
        self._static = PolledSubscription(node, tf_message(), f"{topic}_static", _STATIC)
        self.topic = self._moving.topic

    def read(self) -> None:
        for reader in (self._static, self._moving):
            for data in reader.messages():
                for transform in read_transforms(data):
                    self.tree.set(*transform, static=reader is self._static)

    def close(self) -> None:
        self._moving.close()
        self._static.close()


class LocaliserTopic:
    """AMCL latches its pose, and sends another only after 0.25 m or 0.2 rad, or when asked."""

    def __init__(self, node: Node, topic: str) -> None:
        self._node = node
        # A reader of latched messages does not hear a localiser that doesn't latch.
        self._readers = [PolledSubscription(node, PoseWithCovarianceStamped, topic, LATEST)]
        self.topic = self._readers[0].topic
        self._update: PolledClient | None = None
        self._ask_at = 0.0

    def read(self, frame: str, latched_too: bool) -> Iterator[StampedPose]:
        if latched_too and len(self._readers) == 1:
            kind = PoseWithCovarianceStamped
            self._readers.insert(0, PolledSubscription(self._node, kind, self.topic, _LATCHED))
        for reader in self._readers:
            for data in reader.messages():
                fix = read_pose(data, has_child=False)
                if fix.pose.finite and fix.frame in ("", frame):
                    yield fix.pose

    def ask_for_pose(self) -> None:
        if time.monotonic() < self._ask_at:
            return
        service = f"{self.topic.rpartition('/')[0]}/request_nomotion_update"
        self._update = self._update or PolledClient(self._node, Empty, service)
        self._ask_at = time.monotonic() + _ASK_AGAIN
        self._update.take_response()
        self._update.send(Empty.Request())

    def close(self) -> None:
        for reader in self._readers:
            reader.close()
        if self._update:
            self._update.close()


class PoseSources:
    """The pose of every robot, in `frame`. Robots share the listeners of their TF topics."""

    def __init__(self, node: Node) -> None:
        self.frame = "map"
        self.node = node
        self.robots: dict[str, RobotPose] = {}
        self._listeners: dict[str, TfListener] = {}

    def add(self, member: Member) -> RobotPose:
        pose = self.robots[member.vehicle.name] = RobotPose(self, member)
        return pose

    def remove(self, name: str) -> None:
        self.robots.pop(name).close()
        used = {topic for robot in self.robots.values() for topic in robot.tf_frames}
        for topic in self._listeners.keys() - used:
            self._listeners.pop(topic).close()

    def read(self) -> None:
        for listener in self._listeners.values():
            listener.read()
        for robot in self.robots.values():
            robot.read()

    def listener(self, topic: str, own: bool) -> TfListener:
        if topic not in self._listeners:
            depth = _OWN_DEPTH if own else _SHARED_DEPTH
            self._listeners[topic] = TfListener(self.node, topic, depth)
        return self._listeners[topic]


class RobotPose:
    """Odometry in the map's frame is taken as it is. In another, a localiser anchors it.

    TF steps in where these give no pose, unless the fleet file names one source.
    """

    def __init__(self, sources: PoseSources, member: Member) -> None:
        self.body_frame = ""
        self.source = ""  # the topic of the latest pose
        self.tf_frames = tf_frames(member)
        self._sources, self._member = sources, member
        self._latest: StampedPose | None = None
        self._by_odometry: StampedPose | None = None
        self._reckoning, self._odometry_frame = DeadReckoning(), ""
        self._odometry: PolledSubscription | None = None
        self._localiser: LocaliserTopic | None = None
        self._trees: list[tuple[TfListener, list[str]]] = []
        self._tf_problem = ""
        self._received_at = time.monotonic()
        if member.pose_source == "tf":
            self._listen_to_tf()
        else:
            self._odometry = PolledSubscription(sources.node, Odometry, member.odom_topic, LATEST)

    def latest(self) -> StampedPose | None:
        return self._latest

    def why_unseen(self) -> str:
        return "; ".join(filter(None, (self._odometry_problem(), self._tf_problem)))

    def read(self) -> None:
        before = self._by_odometry
        self._read_odometry()
        if self._localiser:
            self._read_localiser(self._localiser)
        self._latest = self._by_odometry
        if self._odometry and self._latest is not before:
            self._received_at, self.source = time.monotonic(), self._odometry.topic
        if self._trees:
            self._read_tf()
        elif self._wants_tf():
            try:
                self._listen_to_tf()
            except InputError as error:
                self._tf_problem = str(error)

    def close(self) -> None:
        if self._odometry:
            self._odometry.close()
        if self._localiser:
            self._localiser.close()

    def _wants_tf(self) -> bool:
        """Only when it is needed, since TF has many messages."""
        may = self._member.pose_source == "auto" and not self._tf_problem
        return may and not self._latest and time.monotonic() - self._received_at > _ODOMETRY_FIRST

    def _listen_to_tf(self) -> None:
        own = f"{namespace_of(self._member.vehicle.name)}/tf"
        self._trees = [
            (self._sources.listener(topic, topic == own), frames)
            for topic, frames in self.tf_frames.items()
        ]
        self._read_tf()

    def _read_tf(self) -> None:
        problem = ""
        for listener, frames in self._trees:
            for body in frames:
                if body not in listener.tree:
                    continue
                try:
                    pose = listener.tree.pose(body, self._sources.frame)
                except NoPose as error:
                    problem = problem or f"on {listener.topic}, {error}"
                    continue
                latest = None if self._reckoning.rough else self._latest
                if not latest or pose.stamp - latest.stamp > _STALER:
                    self._latest, self.source = pose, listener.topic
                    self.body_frame = self.body_frame or body
                self._tf_problem = f"no fresh transform for {body!r} has come on {listener.topic}"
                return
        self._tf_problem = problem or ", and ".join(
            f"{listener.topic} has no frame {frames[0]!r}" for listener, frames in self._trees
        )

    def _read_odometry(self) -> None:
        frame = self._sources.frame
        for data in self._odometry.messages() if self._odometry else ():
            if not (odometry := read_pose(data, has_child=True)).pose.finite:
                continue
            self._odometry_frame, self.body_frame = odometry.frame or frame, odometry.child
            if self._odometry_frame == frame:
                self._by_odometry = odometry.pose
            elif self._member.pose_source != "odom":
                self._by_odometry = self._reckoning.advance(odometry.pose)
                node, topic = self._sources.node, self._member.pose_topic
                self._localiser = self._localiser or LocaliserTopic(node, topic)

    def _read_localiser(self, localiser: LocaliserTopic) -> None:
        """TF knows exactly where a robot rests, so it comes before a pose that is old."""
        unseen = not self._latest and time.monotonic() - self._received_at > _TF_FIRST
        for fix in localiser.read(
            self._sources.frame, unseen or self._member.pose_source == "amcl"
        ):
            self._reckoning.localise(fix)
        if self._reckoning.rough:
            localiser.ask_for_pose()

    def _odometry_problem(self) -> str:
        frame = self._sources.frame
        if self._odometry is None:
            return ""
        if not self._odometry_frame:
            return f"no odometry yet on {self._odometry.topic}"
        if self._odometry_frame == frame:
            return f"no fresh odometry has come on {self._odometry.topic}"
        elsewhere = f"its odometry is in the frame {self._odometry_frame!r}"
        if self._localiser is None:
            return f"{elsewhere}, not in {frame!r}"
        return f"{elsewhere}, and no fresh pose in {frame!r} has come on {self._localiser.topic}"


def tf_frames(member: Member) -> dict[str, list[str]]:
    """The TF topics to look on, and on each the frames that may be the robot's body.

    On a tree that robots share, a bare `base_link` could be any robot's.
    """
    name, stated = namespace_of(member.vehicle.name), member.base_frame.lstrip("/")
    prefixed = [f"{name}/{body}" for body in _BODIES]
    usual = {f"{name}/tf": [*_BODIES, *prefixed], SHARED_TF: prefixed}
    if topic := member.tf_topic:
        usual = {topic: prefixed if topic.lstrip("/") == SHARED_TF else [*prefixed, *_BODIES]}
    elif stated in _BODIES:
        del usual[SHARED_TF]
    return {topic: [stated] if stated else frames for topic, frames in usual.items()}
