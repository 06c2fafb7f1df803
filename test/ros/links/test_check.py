"""The check of a fleet file against a live system, with one fault planted in each robot."""

import re
import sys

import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer
from rclpy.duration import Duration

from ccbs_planner.ros.spin import LATCHED

FollowPath = pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is missing").FollowPath

FAULTS = {
    "fine": "ready, at (0.00, 0.00) by",
    "gaugeless": ", but with no BatteryState on",
    "precise": "set approach_distance to 0.85",
    "abrupt": "velocity_smoother.max_decel lets it brake at only 2.5",
    "absent": "no odometry yet on",
    "mistyped": "is a geometry_msgs/msg/PoseStamped, and must be a nav_msgs/msg/Odometry",
    "stamped": "set stamped_cmd_vel: true",
    "latched": "is transient local, and must be volatile",
    "unlocalised": "its odometry is in the frame 'odom'",
    "early": "ahead of this computer: synchronise the clocks",
    "serverless": "no action server on",
    "loose": "xy_goal_tolerance is 0.25, and the fleet file's goal_tolerance is only 0.1",
}
KEYS = {
    "gaugeless": "battery: {range: 1km, charge_time: 1h}",
    "precise": "link: nav2",
    "abrupt": "link: nav2, acceleration: 3",
    "serverless": "link: nav2",
    "loose": "link: nav2, goal_tolerance: 0.1",
}


def check(ros, names, *options):
    entries = [f"{{name: {name}, radius: 0.2, speed: 0.5, {KEYS.get(name, '')}}}" for name in names]
    (path := ros.folder / "fleet.yaml").write_text(f"robots: [{', '.join(entries)}]")
    command = [sys.executable, "-m", "ccbs_planner.ros.check_node", path, *options]
    process = ros.run(*command, "--ros-args", "-r", f"__ns:={ros.namespace}")
    return process.wait(), process.output


def test_each_robots_fault_is_named_and_nothing_is_commanded(ros):
    node, commands = ros.node, []
    node.declare_parameter("controller_plugins", ["FollowPath"])
    node.declare_parameter("goal_checker_plugins", ["general"])
    node.declare_parameter("general.xy_goal_tolerance", 0.25)
    node.declare_parameter("FollowPath.sim_time", 1.7)
    smoother = type(node)("velocity_smoother", namespace=ros.namespace, context=node.context)
    smoother.declare_parameter("max_decel", [-2.5, 0.0, -3.2])
    node.executor.add_node(smoother)
    for name in ("precise", "loose", "abrupt"):
        ActionServer(node, FollowPath, f"{name}/follow_path", commands.append)
    publishers = {}
    for name in FAULTS.keys() - {"absent"}:
        kind, qos = (
            TwistStamped if name == "stamped" else Twist,
            LATCHED if name == "latched" else 1,
        )
        node.create_subscription(kind, f"{name}/cmd_vel", lambda m: commands.append(m), qos)
        kind = PoseStamped if name == "mistyped" else Odometry
        publishers[name] = node.create_publisher(kind, f"{name}/odom", 1)

    def publish():
        for name, publisher in publishers.items():
            message, skew = publisher.msg_type(), Duration(seconds=30 * (name == "early"))
            message.header.stamp = (node.get_clock().now() + skew).to_msg()
            message.header.frame_id = "odom" if name == "unlocalised" else "map"
            publisher.publish(message)

    node.create_timer(0.1, publish)
    code, output = check(ros, FAULTS, "--wait", "4")
    reports = dict(re.findall(r"^(\w+): (.*(?:\n  - .*)*)", output, re.M))
    assert {name: text for name, text in reports.items() if FAULTS[name] not in text} == {}
    assert (code, list(reports)) == (1, list(FAULTS))
    assert "Nothing is wrong with 3 of 12 robots" in output
    assert check(ros, ["fine", "precise"])[0] == 0
    assert not commands
    node.executor.remove_node(smoother)
    smoother.destroy_node()


def test_a_server_that_is_discovered_after_its_robots_poses_is_waited_for(ros):
    node, heard = ros.node, []
    odometry = node.create_publisher(Odometry, "precise/odom", 1)

    def publish():
        message = Odometry()
        message.header.stamp = node.get_clock().now().to_msg()
        odometry.publish(message)
        heard.append(odometry.get_subscription_count())
        if heard[-1] and sum(heard) == 20:
            ActionServer(node, FollowPath, "precise/follow_path", print)

    node.create_timer(0.1, publish)
    code, output = check(ros, ["precise"], "--wait", "30")
    assert code == 0, output


def test_a_bad_fleet_file_gets_one_line(ros):
    code, output = check(ros, ["twin", "twin"])
    assert (code, output.count("\n")) == (2, 1)
    assert "named twice" in output
