"""The executor on real time, with the test as its one robot: what goes wrong on a real floor."""

import math
import signal
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from fleet_client import Fleet, crossing, goal, place
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from ros_client import wait_for
from std_srvs.srv import Trigger

FLEET = """
robots:
  - {name: r1, radius: 0.2, speed: 0.5, odom_topic: base/wheels, cmd_vel_topic: base/drive}
"""


def put(pose, x, y, yaw):
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Robot:
    """It is wherever `pose` says, and falls silent while that is None."""

    def __init__(self, ros, pose, frame="map"):
        self.pose, self._frame, self._ros = pose, frame, ros
        (ros.folder / "fleet.yaml").write_text(FLEET)
        aside = [f"{topic}:=planner/{topic}" for topic in ("goals", "result", "fleet_plan")]
        ros.start("planner_node", aside, roadmap_file=crossing(ros.folder))
        self.executor = ros.start(
            "executor_node",
            ["/diagnostics:=diagnostics"],
            fleet_file=ros.folder / "fleet.yaml",
            enable_stamped_cmd_vel=True,
            recover=False,
            odometry_timeout=2,  # a busy computer must not pass for a silent robot
        )
        self._odometry = ros.node.create_publisher(Odometry, "base/wheels", 1)
        ros.node.create_timer(0.05, self._publish)
        self.fleet = Fleet(ros, {})
        self.commands = ros.listen(TwistStamped, "base/drive")
        self.diagnostics = ros.listen(DiagnosticArray, "diagnostics")

    def is_told_to(self, drive):
        self.commands.clear()
        return self.commands.first(lambda command: moves(command) == drive)

    def error(self, cause):
        found = self.diagnostics.first(lambda message: cause in message.status[0].message)
        return found.status[0].level == DiagnosticStatus.ERROR

    def _publish(self):
        if pose := self.pose:
            message = Odometry(child_frame_id="base_link")
            message.header.stamp = self._ros.node.get_clock().now().to_msg()
            message.header.frame_id = self._frame
            put(message.pose.pose, *pose)
            self._odometry.publish(message)


def moves(command):
    return bool(command.twist.linear.x or command.twist.linear.y or command.twist.angular.z)


def test_it_stops_a_robot_that_is_silent_or_off_its_path_and_at_shutdown(ros):
    robot = Robot(ros, (-3, 0, 0))
    assert robot.fleet.ask(goal("r1", "east")).trajectories
    command = robot.is_told_to(drive=True)
    assert command.header.frame_id == "base_link"
    assert 0 < command.twist.linear.x <= 0.5

    robot.executor.popen.send_signal(signal.SIGSTOP)
    time.sleep(0.3)
    robot.executor.popen.send_signal(signal.SIGCONT)
    wait_for(lambda: "two commands were" in robot.executor.output, "a warning of lateness")

    robot.pose = None
    robot.is_told_to(drive=False)
    assert robot.error("stale: no odometry for")
    robot.pose = (-3, 0, 0)
    robot.is_told_to(drive=True)

    robot.pose = (-3, 0.4, 0)
    assert robot.error("off_path: 0.400 m off its path")
    robot.is_told_to(drive=False)
    ros.call(Trigger, "resume")
    (route,) = robot.fleet.results.first(lambda plan: plan.request_id == "resume").trajectories
    assert (place(route.waypoints[0]), route.waypoints[-1].vertex) == ((-3, 0.4), "east")
    robot.is_told_to(drive=True)

    assert robot.executor.interrupt() == 0
    wait_for(lambda: not moves(robot.commands[-1]), "a last command to stop")
    for words in ("is stopped: no odometry", "is stopped: 0.400 m off", "all robots are stopped"):
        assert words in robot.executor.output


def test_a_localiser_puts_wheel_odometry_into_the_map_for_two_metres(ros):
    robot = Robot(ros, (10, 20, math.pi), frame="odom")
    robot.fleet.robot("r1", lambda report: "no fresh pose in 'map'" in report.message)

    def localised():
        pose = PoseWithCovarianceStamped()
        pose.header.frame_id, pose.header.stamp = "map", ros.node.get_clock().now().to_msg()
        put(pose.pose.pose, 0, -3, math.pi / 2)
        ros.publish("r1/amcl_pose", pose)
        return robot.fleet.robot("r1").state == "idle"

    wait_for(localised, "a pose in the map")
    robot.pose = (9, 20.5, math.pi)  # a metre forward, and half a metre to the right
    report = robot.fleet.robot("r1", lambda report: report.position.y > -2.5)
    assert place(report) == pytest.approx((0.5, -2))
    robot.pose = (7.5, 20, math.pi)
    assert (
        "no fresh pose" in robot.fleet.robot("r1", lambda report: report.state == "stale").message
    )
    wait_for(lambda: "is stopped: its odometry is in" in robot.executor.output, "a warning")


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("executor_node", {}, "set one of the parameters fleet_file and scenario"),
        ("executor_node", {"fleet_file": "absent.yaml"}, "absent.yaml"),
        ("executor_node", {"tolerance": -1.0}, "tolerance"),
        ("robots_node", {}, "set the parameter scenario"),
    ],
)
def test_a_node_that_cannot_start_says_why_in_one_line(ros, node, parameters, cause):
    process = ros.start(node, **parameters)
    assert process.wait() == 2
    (line,) = process.output.splitlines()
    assert cause in line
