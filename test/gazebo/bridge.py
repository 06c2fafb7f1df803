#!/usr/bin/env python3
"""Stands in for ros_gz_bridge's parameter_bridge, which needs a ROS distribution.

It reads the same configuration, and reaches Gazebo through the program `gz-relay` on the PATH.
"""

import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from ccbs_planner.ros.spin import run_node

KINDS = {"rosgraph_msgs/msg/Clock": Clock, "nav_msgs/msg/Odometry": Odometry}


class Bridge(Node):
    def __init__(self):
        super().__init__("ros_gz_bridge")
        entries = yaml.safe_load(Path(self.declare_parameter("config_file", "").value).read_text())
        words = [entry[key] for entry in entries for key in ("gz_topic_name", "gz_type_name")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        self._relay = subprocess.Popen(["gz-relay", *words], **pipes, start_new_session=True)
        self._outputs = {}
        for entry in entries:
            topic, gz_topic = entry["ros_topic_name"], entry["gz_topic_name"]
            if entry["direction"] == "ROS_TO_GZ":
                self.create_subscription(Twist, topic, partial(self._command, gz_topic), 10)
            else:
                kind = KINDS[entry["ros_type_name"]]
                self._outputs[gz_topic] = self.create_publisher(kind, topic, 10), kind()
        self._reader = threading.Thread(target=self._pass_on)
        self._reader.start()

    def destroy_node(self):
        self._relay.stdin.close()
        self._reader.join()
        super().destroy_node()

    def _command(self, topic, twist):
        self._relay.stdin.write(f"{topic} {twist.linear.x} {twist.angular.z}\n")

    def _pass_on(self):
        for topic, time, *rest in map(str.split, self._relay.stdout):
            publisher, message = self._outputs[topic]
            stamp = Time(sec=int(time) // 10**9, nanosec=int(time) % 10**9)
            if isinstance(message, Clock):
                message.clock = stamp
            else:
                message.header.stamp = stamp
                message.header.frame_id, message.child_frame_id = rest[:2]
                at, turn = message.pose.pose.position, message.pose.pose.orientation
                at.x, at.y, turn.z, turn.w = map(float, rest[2:])
            publisher.publish(message)


if __name__ == "__main__":
    sys.exit(run_node(Bridge))
