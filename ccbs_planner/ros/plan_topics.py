"""The latched topics that follow the roadmap and the plan in force."""

from __future__ import annotations

import cmath
import math
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from geometry_msgs.msg import Point, Pose, PoseStamped, Transform, Twist, Vector3
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from ccbs_planner import msg

from ..formats.topic_names import namespace_of
from ..model.roadmap import Roadmap
from ..model.trajectory import Trajectory, Waypoint
from .building_markers import building_markers
from .conversion import duration, quaternion, roadmap_to_message
from .links.topics import advertise
from .markers import robot_markers, scene
from .spin import LATCHED

_State = tuple[float, Twist, Twist | None]  # yaw, velocity and acceleration


class PlanTopics:
    """Publishes from a thread of its own, so that a large fleet or map holds up no request."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._roadmap = advertise(node, msg.Roadmap, "active_roadmap", LATCHED)
        self._markers = advertise(node, MarkerArray, "markers", LATCHED)
        self._robots: dict[str, tuple[Any, Any]] = {}
        self._roadmap_markers: list[Marker] = []
        self._robot_markers: list[Marker] = []
        self._thread = ThreadPoolExecutor(1, "publish")
        self._waiting: dict[str, Future[None]] = {}
        self._closing = False

    def roadmap(self, roadmap: Roadmap, frame: str) -> None:
        self._submit(self._publish_roadmap, roadmap, frame)

    def plan(self, trajectories: Sequence[Trajectory], header: Header) -> None:
        self._submit(self._publish_plan, trajectories, header)

    def close(self) -> None:
        self._closing = True
        self._thread.shutdown(cancel_futures=True)

    def _submit(self, publish: Callable[..., None], *arguments: Any) -> None:
        def run() -> None:
            try:
                publish(*arguments)
                self._markers.publish(scene(self._roadmap_markers + self._robot_markers))
            except Exception:  # on this thread it would vanish unseen
                self._node.get_logger().error(f"could not publish: {traceback.format_exc()}")

        if outdated := self._waiting.get(publish.__name__):
            outdated.cancel()
        self._waiting[publish.__name__] = self._thread.submit(run)

    def _publish_roadmap(self, roadmap: Roadmap, frame: str) -> None:
        message = roadmap_to_message(roadmap)
        message.header.frame_id = frame
        self._roadmap.publish(message)
        self._roadmap_markers = building_markers(roadmap, frame)

    def _publish_plan(self, trajectories: Sequence[Trajectory], header: Header) -> None:
        # A robot that the plan leaves out loses its topics, and with them its outdated route.
        for name in self._robots.keys() - {trajectory.name for trajectory in trajectories}:
            for publisher in self._robots.pop(name):
                self._node.destroy_publisher(publisher)
        for trajectory in trajectories:
            if self._closing:
                return
            if (name := trajectory.name) not in self._robots:
                self._robots[name] = route_publishers(self._node, name)
            for publisher, message in zip(self._robots[name], robot_messages(trajectory, header)):
                publisher.publish(message)
        self._robot_markers = robot_markers(trajectories, header.frame_id)


def route_publishers(node: Node, robot: str) -> tuple[Any, Any]:
    """One for each of `robot_messages`."""
    namespace = namespace_of(robot)
    joints = advertise(node, MultiDOFJointTrajectory, f"{namespace}/trajectory", LATCHED)
    return joints, advertise(node, Path, f"{namespace}/path", LATCHED)


def robot_messages(trajectory: Trajectory, header: Header) -> tuple[MultiDOFJointTrajectory, Path]:
    """One point for each waypoint. Velocities and accelerations are in the map's frame."""
    joints = MultiDOFJointTrajectory(header=header, joint_names=[trajectory.name])
    path = Path(header=header)
    time_zero = Time.from_msg(header.stamp)
    for here, (yaw, velocity, acceleration) in zip(trajectory.waypoints, _states(trajectory)):
        x, y, offset, facing = float(here.x), float(here.y), duration(here.t), quaternion(yaw)
        joints.points.append(
            MultiDOFJointTrajectoryPoint(
                transforms=[Transform(translation=Vector3(x=x, y=y), rotation=facing)],
                velocities=[velocity],
                accelerations=[acceleration] if acceleration else [],
                time_from_start=offset,
            )
        )
        stamp = (time_zero + Duration.from_msg(offset)).to_msg()
        path.poses.append(
            PoseStamped(
                header=Header(stamp=stamp, frame_id=header.frame_id),
                pose=Pose(position=Point(x=x, y=y), orientation=facing),
            )
        )
    return joints, path


def _states(trajectory: Trajectory) -> Iterator[_State]:
    """With a vehicle, a point has its own yaw and velocity, and the mean acceleration to the next.

    At constant speed, a point faces the next move and has the velocity that it starts.
    """
    route = trajectory.waypoints
    for here, after, course in zip(route, [*route[1:], route[-1]], _headings(route)):
        rate = 1 / (after.t - here.t) if after.t > here.t else 0.0
        if trajectory.vehicle:
            speed, spin = here.speed or 0.0, here.yaw_rate or 0.0
            gain = cmath.rect((after.speed or 0.0) - speed, course)
            acceleration = _twist(gain * rate, ((after.yaw_rate or 0.0) - spin) * rate)
            yield here.yaw or 0.0, _twist(cmath.rect(speed, course), spin), acceleration
        else:
            yield course, _twist(complex(after.x - here.x, after.y - here.y) * rate, 0.0), None


def _twist(linear: complex, angular: float) -> Twist:
    return Twist(linear=Vector3(x=linear.real, y=linear.imag), angular=Vector3(z=float(angular)))


def _headings(waypoints: Sequence[Waypoint]) -> list[float]:
    """At each waypoint the direction of the next move; after the last move, of that one."""
    headings: list[float] = []
    for index, (here, after) in enumerate(zip(waypoints, waypoints[1:]), start=1):
        if (here.x, here.y) != (after.x, after.y):
            headings += [math.atan2(after.y - here.y, after.x - here.x)] * (index - len(headings))
    return headings + (headings[-1:] or [0.0]) * (len(waypoints) - len(headings))
