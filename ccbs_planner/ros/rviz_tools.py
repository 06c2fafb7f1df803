"""RViz's tools: Publish Point picks a robot, and 2D Goal Pose sends it somewhere."""

from __future__ import annotations

import itertools

from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.node import Node

from ..fleet.clicks import Clicks
from ..fleet.fleet import Fleet
from ..fleet.goal_requests import GoalRequest
from ..model.errors import InputError
from .conversion import yaw_of
from .fleet_topics import FleetTopics


class RvizTools:
    def __init__(self, node: Node, fleet: Fleet, topics: FleetTopics) -> None:
        self._log, self._fleet, self._topics = node.get_logger(), fleet, topics
        self._clicks, self._numbers = Clicks(fleet.view), itertools.count(1)
        node.create_subscription(PointStamped, "clicked_point", self._on_point, 10)
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal, 10)

    def _on_point(self, message: PointStamped) -> None:
        try:
            at = message.point
            robot = self._clicks.pick(message.header.frame_id, (at.x, at.y), at.z)
        except InputError as error:
            self._log.warning(f"clicked_point: {error}")
        else:
            self._log.info(f"the next goal pose is for robot {robot!r}")

    def _on_goal(self, message: PoseStamped) -> None:
        request_id, at = f"goal_pose-{next(self._numbers)}", message.pose.position
        heading = yaw_of(message.pose.orientation)
        try:
            goal = self._clicks.goal(message.header.frame_id, (at.x, at.y), heading)
            self._fleet.apply(GoalRequest(request_id, [goal]))
        except InputError as error:
            self._topics.refuse(request_id, error)
        else:
            assert goal.stop
            self._log.info(f"sending robot {goal.robot!r} to {goal.stop.goal!r}")
