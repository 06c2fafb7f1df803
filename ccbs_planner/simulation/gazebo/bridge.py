"""The configuration of ros_gz_bridge for a generated world."""

from __future__ import annotations

from collections.abc import Sequence

import yaml

from ...formats.topic_names import check_namespaces, namespace_of
from .world import WORLD, model_name


def bridge_yaml(robots: Sequence[str]) -> str:
    """Bridge the clock and each robot's `odom` to ROS, and its `cmd_vel` to Gazebo."""
    check_namespaces(robots)
    topics = [("/clock", f"/world/{WORLD}/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    for index, name in enumerate(robots):
        model, ros = f"/model/{model_name(name, index)}", namespace_of(name)
        topics += [
            (f"{ros}/odom", f"{model}/odometry", "nav_msgs/msg/Odometry", "GZ_TO_ROS"),
            (f"{ros}/cmd_vel", f"{model}/cmd_vel", "geometry_msgs/msg/Twist", "ROS_TO_GZ"),
        ]
    entries = [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gz_topic,
            "ros_type_name": kind,
            "gz_type_name": f"gz.msgs.{kind.rpartition('/')[2]}",
            "direction": direction,
        }
        for ros_topic, gz_topic, kind, direction in topics
    ]
    return yaml.safe_dump(entries, sort_keys=False)
