"""Kinematic robots for the demo and for tests: `cmd_vel` comes in, and `odom` goes out.

With a `time_scale` the node owns the clock, and takes a step only when every robot has a new
command. A busy computer then slows the world down, and doesn't make the robots overshoot.
"""

from __future__ import annotations

import math
import sys
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock as NodeClock
from rclpy.clock import ClockType
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ..formats.fleet_file import read_scenario
from ..simulation import KinematicFleet, Stalls
from . import fleet_parameters
from .links.topics import advertise, listen
from .spin import run_node

COMMAND_TIMEOUT = 0.5  # seconds after which a robot stops by itself
_LONGEST_WAIT = 1.0  # seconds of real time; without an executor the clock still has to go on


class RobotsNode(Node):
    def __init__(self) -> None:
        super().__init__("robots")
        settings = fleet_parameters.declare(self, fleet_parameters.ROBOTS)
        problem, members = read_scenario(
            fleet_parameters.scenario(settings), fleet_parameters.limits(settings)
        )
        poses = [(*problem.roadmap.positions[start], 0.0) for start in problem.starts]
        self._robots = KinematicFleet([member.vehicle for member in members], poses)
        self._stalls = Stalls(len(members), settings["stall_rate"], settings["seed"])
        self._commands = np.zeros((len(members), 3))
        self._ages = np.full(len(members), math.inf)
        self._outputs = []
        kind = TwistStamped if settings["enable_stamped_cmd_vel"] else Twist
        for row, member in enumerate(members):
            listen(self, kind, member.cmd_vel_topic, partial(self._on_command, row))
            odometry = Odometry(child_frame_id=f"{member.vehicle.name}/base_link")
            odometry.header.frame_id = problem.roadmap.frame or "map"
            self._outputs.append((advertise(self, Odometry, member.odom_topic), odometry))

        self._period = settings["period"]
        self._overdue = False
        if scale := settings["time_scale"]:
            self._now = Time(seconds=1)  # zero would mean "no time yet"
            self._clock_topic = advertise(self, Clock, "/clock")
            real_time = NodeClock(clock_type=ClockType.STEADY_TIME)
            self._pace = self.create_timer(self._period / scale, self._on_pace, clock=real_time)
            self._patience = self.create_timer(_LONGEST_WAIT, self._step_own_clock, clock=real_time)
        else:
            self._now = self.get_clock().now()
            self.create_timer(self._period, self._step_node_clock)

    def _on_command(self, row: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self._commands[row] = twist.linear.x, twist.linear.y, twist.angular.z
        self._ages[row] = 0
        if self._overdue and not self._ages.any():
            self._step_own_clock()

    def _on_pace(self) -> None:
        if self._ages.any():
            self._overdue = True
            self._pace.cancel()
        else:
            self._step_own_clock()

    def _step_own_clock(self) -> None:
        if self._overdue:
            self._overdue = False
            self._pace.reset()
        self._patience.reset()
        self._step(Time(nanoseconds=self._now.nanoseconds + math.ceil(self._period * 1e9)))
        self._clock_topic.publish(Clock(clock=self._now.to_msg()))

    def _step_node_clock(self) -> None:
        self._step(self.get_clock().now())

    def _step(self, now: Time) -> None:
        dt = min(max((now.nanoseconds - self._now.nanoseconds) / 1e9, 0), COMMAND_TIMEOUT)
        halted = self._stalls.step(dt) | (self._ages > COMMAND_TIMEOUT)
        self._robots.step(np.where(halted[:, None], 0.0, self._commands), dt)
        self._ages += dt
        self._now, stamp = now, now.to_msg()
        states = zip(self._outputs, self._robots.poses.tolist(), self._robots.velocities.tolist())
        for (publisher, odometry), (x, y, yaw), velocity in states:
            pose, twist = odometry.pose.pose, odometry.twist.twist
            odometry.header.stamp, pose.position.x, pose.position.y = stamp, x, y
            pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
            twist.linear.x, twist.linear.y, twist.angular.z = velocity
            publisher.publish(odometry)


def main() -> int:
    return run_node(RobotsNode)


if __name__ == "__main__":
    sys.exit(main())
