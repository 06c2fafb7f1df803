"""RViz's tools: Publish Point picks a robot, and 2D Goal Pose sends it somewhere."""

from __future__ import annotations

import cmath
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from rclpy.node import Node
from std_msgs.msg import Header

from ccbs_planner.msg import GoalRequest, RobotGoal, Vertex

from ..model.errors import InputError, shown
from ..model.problem import JOIN_DISTANCE
from .conversion import refusal
from .dispatch import Dispatch
from .links.topics import RobotTopics


class RvizTools:
    """A pick lasts for one goal. With none, the robot nearest to the goal goes.

    `widths` has the clearance that each robot needs.
    """

    def __init__(
        self,
        node: Node,
        dispatch: Dispatch,
        links: Mapping[str, RobotTopics],
        widths: Sequence[float],
    ) -> None:
        self._log, self._dispatch, self._links = node.get_logger(), dispatch, links
        self._widths = dict(zip(links, widths))
        self._picked = ""
        self._numbers = itertools.count(1)
        node.create_subscription(PointStamped, "clicked_point", self._on_point, 10)
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal, 10)

    def _on_point(self, message: PointStamped) -> None:
        self._picked = ""
        try:
            self._picked = self._nearest_robot(self._place(message.header, message.point))
        except InputError as error:
            self._log.warning(f"clicked_point: {error}")
        else:
            self._log.info(f"the next goal pose is for robot {self._picked!r}")

    def _on_goal(self, message: PoseStamped) -> None:
        request_id = f"goal_pose-{next(self._numbers)}"
        try:
            place = self._place(message.header, message.pose.position)
            robot = self._picked or self._nearest_robot(place)
            vertex = self._nearest_vertex(place, robot)
        except InputError as error:
            self._dispatch.report(request_id, refusal(str(error)))
            return
        self._picked = ""
        self._log.info(f"sending robot {robot!r} to {vertex!r}")
        goal = RobotGoal(name=robot, goal=Vertex(name=vertex))
        self._dispatch.submit(GoalRequest(id=request_id, robots=[goal]))

    def _place(self, header: Header, point: Point) -> complex:
        if (roadmap := self._dispatch.roadmap) is None:
            raise InputError("the planner has no roadmap yet")
        if header.frame_id.lstrip("/") not in ("", roadmap.frame):
            raise InputError(
                f"it is in the frame {shown(header.frame_id)}, and the roadmap in {roadmap.frame!r}"
            )
        if not cmath.isfinite(place := complex(point.x, point.y)):
            raise InputError("the position must be finite")
        return place

    def _nearest_robot(self, place: complex) -> str:
        distances = {
            name: abs(link.sighting.position - place)
            for name, link in self._links.items()
            if link.sighting
        }
        if not distances:
            raise InputError("no robot has odometry yet")
        return min(distances, key=distances.__getitem__)

    def _nearest_vertex(self, place: complex, robot: str) -> str:
        """A click is never exact, and a robot that went to the very spot would leave its lane."""
        roadmap = self._dispatch.roadmap
        assert roadmap
        rows = roadmap.arcs[roadmap.clearances >= self._widths[robot], 1]
        distances = np.hypot(*(roadmap.positions[rows] - (place.real, place.imag)).T)
        if distances.min(initial=np.inf) > JOIN_DISTANCE:
            raise InputError(f"no vertex with room for {robot!r} is within {JOIN_DISTANCE:g} m")
        return roadmap.names[rows[distances.argmin()]]
