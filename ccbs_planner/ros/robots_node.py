"""Kinematic robots for demos, rehearsals and tests. They take `cmd_vel`, or FollowPath goals.

With a `time_scale` the node owns the clock, and takes a step only when the executor has taken
its own. A busy computer then slows the world down, and doesn't make the robots overshoot.
"""

from __future__ import annotations

import math
import sys
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.clock import Clock as NodeClock
from rclpy.clock import ClockType
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ..formats.fleet_file import Member, read_fleet, read_shift_fleet
from ..formats.topic_names import namespace_of
from ..formats.trace import writing_trace
from ..model.errors import InputError
from ..simulation import KinematicFleet, Stalls
from ..simulation.batteries import SimulatedBatteries
from . import fleet_parameters
from .links.fleet import STEP_TOPIC
from .links.topics import advertise, listen
from .parameters import Settings, declare
from .simulated_actions import ActionServers
from .simulated_robots import BatteryReports, LevelReports, Nav2Robot, OdometryTopic, SharedTree
from .spin import run_node

COMMAND_TIMEOUT = 0.5  # seconds after which a robot stops by itself
_DOCKING_REACH = 0.3  # metres from a charger; a Nav2 robot may stop 0.25 m short of its goal
_LONGEST_WAIT = 1.0  # seconds of real time; without an executor the clock still has to go on
_GIVEN_UP = 3  # such waits in a row, after which robots that drive themselves go on in real time


class RobotsNode(Node):
    def __init__(self) -> None:
        super().__init__("robots")
        self._files = ExitStack()
        settings = declare(self, fleet_parameters.ROBOTS)
        limits = fleet_parameters.limits(settings)
        shift, members = read_shift_fleet(fleet_parameters.scenario(settings), limits)
        if settings["fleet_file"]:
            listed = {m.vehicle.name: m for m in read_fleet(settings["fleet_file"], limits)}
            members = [listed.get(member.vehicle.name, member) for member in members]
        poses = [(*shift.position(robot.start), robot.heading) for robot in shift.robots]
        self._robots = KinematicFleet([member.vehicle for member in members], poses)
        self._stalls = Stalls(len(members), settings["stall_rate"], settings["seed"])
        self._batteries = SimulatedBatteries(
            [member.battery for member in members], shift.roadmap, _DOCKING_REACH
        )
        self._commands = np.zeros((len(members), 3))
        self._ages = np.full(len(members), math.inf)
        self._nav2: dict[int, Nav2Robot] = {}
        frame = shift.roadmap.frame or "map"
        building = self._building = shift.roadmap.building
        self._levels = LevelReports(self, members, building, self._robots.poses)
        self._outputs = [self._connect(*each, frame, settings) for each in enumerate(members)]
        self._battery_reports = BatteryReports(self, members, self._batteries)
        self._actions = ActionServers(self, members, shift.action_times)
        self._files.callback(self._actions.close)
        self._tree = self._trace = None
        with suppress(InputError):  # without tf2_msgs, the odometry is all there is
            self._tree = SharedTree(self, members, frame)
        if path := settings["trace_file"]:
            names = [member.vehicle.name for member in members]
            self._trace = self._files.enter_context(writing_trace(path, names, building))

        self._period = settings["period"]
        self._overdue = self._answered = False
        self._missed = 0
        if scale := settings["time_scale"]:
            self._now = Time(seconds=1)  # zero would mean "no time yet"
            self._clock_topic = advertise(self, Clock, "/clock")
            listen(self, Stamp, STEP_TOPIC, self._on_control_step)  # last, so after the commands
            real_time = NodeClock(clock_type=ClockType.STEADY_TIME)
            self._pace = self.create_timer(self._period / scale, self._on_pace, clock=real_time)
            self._patience = self.create_timer(_LONGEST_WAIT, self._on_silence, clock=real_time)
        else:
            self._now = self.get_clock().now()
            self.create_timer(self._period, self._step_node_clock)

    def destroy_node(self) -> None:
        self._files.close()
        super().destroy_node()

    def _connect(
        self, row: int, member: Member, frame: str, settings: Settings
    ) -> Nav2Robot | OdometryTopic:
        name, stamped = member.vehicle.name, member.stamped_cmd_vel
        if member.link == "nav2":
            self._nav2[row] = Nav2Robot(self, member, frame, self._own_poses()[row])
            return self._nav2[row]
        if member.link != "direct":
            raise InputError(f"robot {name!r}: `link: {member.link}` can't be simulated here")
        stamped = settings["enable_stamped_cmd_vel"] if stamped is None else stamped
        kind = TwistStamped if stamped else Twist
        listen(self, kind, member.cmd_vel_topic, partial(self._on_command, row))
        return OdometryTopic(self, member.odom_topic, frame, f"{namespace_of(name)}/base_link")

    def _on_command(self, row: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self._commands[row] = twist.linear.x, twist.linear.y, twist.angular.z
        self._ages[row] = 0
        if not self._ages.any():
            self._on_answer()

    def _on_control_step(self, stamp: Any) -> None:
        self._missed = 0
        if stamp.sec * 10**9 + stamp.nanosec >= self._now.nanoseconds:
            self._on_answer()

    def _on_answer(self) -> None:
        self._answered = True
        if self._overdue:
            self._step_own_clock()

    def _on_pace(self) -> None:
        if self._answered:
            self._step_own_clock()
        else:
            self._overdue = True
            self._pace.cancel()

    def _on_silence(self) -> None:
        self._missed += 1
        self._step_own_clock()

    def _step_own_clock(self) -> None:
        if self._overdue:
            self._overdue = False
            self._pace.reset()
        wait = self._period if self._nav2 and self._missed >= _GIVEN_UP else _LONGEST_WAIT
        self._patience.timer_period_ns = round(wait * 1e9)
        self._patience.reset()
        self._answered = False
        self._step(Time(nanoseconds=self._now.nanoseconds + math.ceil(self._period * 1e9)))
        self._clock_topic.publish(Clock(clock=self._now.to_msg()))

    def _step_node_clock(self) -> None:
        self._step(self.get_clock().now())

    def _step(self, now: Time) -> None:
        dt = min(max((now.nanoseconds - self._now.nanoseconds) / 1e9, 0), COMMAND_TIMEOUT)
        seconds, robots = now.nanoseconds / 1e9, self._robots
        poses, turn_rates = self._own_poses(), robots.velocities[:, 2].tolist()
        for row, robot in self._nav2.items():
            forward, turn = robot.controller.step(seconds, poses[row], turn_rates[row], dt)
            self._commands[row], self._ages[row] = (forward, 0, turn), 0
        halted = self._stalls.step(dt) | (self._ages > COMMAND_TIMEOUT) | self._batteries.flat
        robots.step(np.where(halted[:, None], 0.0, self._commands), dt)
        self._batteries.step(robots, dt)
        self._actions.step(seconds)
        self._ages += dt
        self._now, stamp, poses = now, now.to_msg(), self._own_poses()
        for output, pose, velocity in zip(self._outputs, poses, robots.velocities.tolist()):
            output.publish(stamp, pose, velocity)
        self._battery_reports.publish(stamp)
        if self._tree:
            self._tree.publish(stamp, poses)
        if self._trace:
            self._trace(seconds, robots.poses)

    def _own_poses(self) -> list[list[float]]:
        """Each on the map of its level."""
        poses = self._robots.poses
        rows: list[list[float]] = np.c_[self._building.own(poses[:, :2]), poses[:, 2]].tolist()
        return rows


def main() -> int:
    return run_node(RobotsNode)


if __name__ == "__main__":
    sys.exit(main())
