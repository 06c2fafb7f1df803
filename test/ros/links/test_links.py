"""The robots' topics, TF and FollowPath over DDS, with the test as the robot."""

import math
import sys
from importlib.util import find_spec

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from ros_client import wait_for
from std_srvs.srv import Empty

from ccbs_planner import InputError
from ccbs_planner.execution import Tracking
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.links.nav2 import ServerReply
from ccbs_planner.ros.links import Links
from ccbs_planner.ros.links.follow_path import FollowPathServices
from ccbs_planner.ros.links.optional import follow_path, tf_message
from ccbs_planner.ros.links.pose_sources import PoseSources
from ccbs_planner.ros.links.topics import STOPS

needs_interfaces = pytest.mark.skipif(
    not (find_spec("nav2_msgs") and find_spec("tf2_msgs")),
    reason="nav2_msgs and tf2_msgs are missing; `make test` builds what is needed of them",
)


def robot(name="r1", keys=""):
    entry = f"{{name: {name}, radius: 0.2, speed: 0.5, {keys}}}"
    return FleetFile(None, {}).parse_member(entry, [])


def transform(parent, child, x, yaw=0.0, second=5):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp.sec = parent, second
    message.transform.translation.x, turn = float(x), message.transform.rotation
    turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def test_zeros_are_sent_until_the_robot_is_seen_at_rest_and_no_longer(ros):
    links = Links(ros.node, Tracking(), stamped=False)
    links.add(robot(keys="stamped_cmd_vel: true, pose_source: odom"))
    heard, topics = [], links.topics["r1"]
    ros.node.create_subscription(TwistStamped, "r1/cmd_vel", lambda m: heard.append(m), 1000)
    wait_for(topics.commands.get_subscription_count, "the subscriber")
    sent, publish, clock = [], topics.commands.publish, iter(range(1, 9999))
    topics.commands.publish = lambda message: (sent.append(1), publish(message))

    def see(x):
        message = Odometry()
        message.header.stamp.sec, message.pose.pose.position.x = next(clock), x
        ros.publish("r1/odom", message)
        stamp = message.header.stamp.sec
        wait_for(
            lambda: links.read_poses() or (topics.pose.latest() or [0])[0] == stamp, "the pose"
        )

    def zeros():
        sent.clear()
        for _ in range(5 * STOPS):
            links.command([("r1", (0, 0, 0))])
        return len(sent)

    see(0.0)
    assert (zeros(), zeros()) == (STOPS, 0)
    links.command([("r1", (0.5, 0, 0))])
    wait_for(lambda: any(m.twist.linear.x == 0.5 for m in heard), "the stamped command")
    assert zeros() == 5 * STOPS  # no pose has come since, so it may still be moving
    see(1.0)
    assert zeros() == 5 * STOPS
    see(1.0)
    assert zeros() <= STOPS
    assert zeros() == 0


@pytest.mark.parametrize(
    ("kind", "monitor", "warning"),
    [
        (None, False, "nothing subscribes to"),
        (TwistStamped, False, "takes TwistStamped, and is sent Twist: set stamped_cmd_vel: true"),
        (Twist, True, "is the output of collision_monitor, so commands there go round it"),
        (Twist, False, None),
    ],
)
def test_a_command_that_is_unheard_or_unguarded_gets_one_warning(ros, kind, monitor, warning):
    name = "collision_monitor" if monitor else "joystick"
    other = type(ros.node)(name, namespace=ros.namespace, context=ros.node.context)
    other.create_publisher(Twist, "r1/cmd_vel", 1)
    topic = f"{ros.namespace}/r1/cmd_vel"
    if kind:
        # In one process, DDS refuses two types on a topic.
        code = (
            f"import rclpy, geometry_msgs.msg as m; rclpy.init(); n = rclpy.create_node('base'); "
            f"n.create_subscription(m.{kind.__name__}, '{topic}', lambda _: 0, 1); rclpy.spin(n)"
        )
        ros.run(sys.executable, "-c", code)
        wait_for(lambda: ros.node.count_subscribers(topic), "the subscriber")
    links, warnings = Links(ros.node, Tracking(), stamped=False), []
    links.add(robot())
    ros.node.get_logger().warning = warnings.append
    for _ in range(3):
        links.command([("r1", (0.1, 0, 0))])
    other.destroy_node()
    assert [warning in each for each in warnings] == [True] * bool(warning)


@needs_interfaces
def test_poses_come_from_a_robots_own_tree_or_from_a_shared_one(ros):
    sources = PoseSources(ros.node)
    own, shared, absent = (sources.add(robot(name)) for name in ("r1", "r2", "r3"))
    trees = {
        "r1/tf": [transform("map", "odom", 1, math.pi / 2, 6), transform("odom", "foot", 2)],
        "tf": [transform("map", "r2/base_link", 7), transform("map", "base_link", 9)],
    }
    static = tf_message()(transforms=[transform("foot", "base_link", 0.5, second=0)])
    ros.publish("r1/tf_static", static, latched=True)

    def both_are_seen():
        sources.read()
        if ros.node.count_subscribers(f"{ros.namespace}/r3/tf"):
            for topic, transforms in trees.items():
                ros.publish(topic, tf_message()(transforms=transforms))
        return own.latest() and shared.latest()

    wait_for(both_are_seen, "poses from TF")
    assert own.latest() == pytest.approx((5, 1 + 2.5j, math.pi / 2))
    assert shared.latest() == (5, 7, 0)
    assert absent.latest() is None
    assert "/tf has no frame 'r3/base_link'" in absent.why_unseen()


@pytest.mark.parametrize("source", ["amcl", "auto"])
def test_a_robot_at_rest_is_seen_by_amcls_old_pose_and_then_by_a_fresh_one(ros, source):
    def localise(x, second):
        fix = PoseWithCovarianceStamped()
        fix.header.frame_id, fix.header.stamp.sec, fix.pose.pose.position.x = "map", second, x
        ros.publish("r1/amcl_pose", fix, latched=True)

    def seen_at(x):
        ros.publish("r1/odom", odometry)
        sources.read()
        return pose.latest() == (500, x, 0)

    odometry, sources = Odometry(), PoseSources(ros.node)
    odometry.header.frame_id, odometry.header.stamp.sec = "odom", 500
    odometry.pose.pose.position.y = 7.0
    localise(3.0, second=20)
    pose = sources.add(robot(keys=f"pose_source: {source}"))
    wait_for(lambda: seen_at(3.0), "the latched pose")
    ros.node.create_service(
        Empty, "r1/request_nomotion_update", lambda _, answer: localise(3.2, 500) or answer
    )
    wait_for(lambda: seen_at(3.2), "the pose that was asked for")


@needs_interfaces
def test_the_end_of_another_clients_goal_is_awaited_once_it_is_being_cancelled(ros):
    may_end = Future(executor=ros.node.executor)

    async def execute(handle):
        await may_end
        handle.canceled()
        return follow_path().Result()

    def answer():
        return wait_for(lambda: next(client.answers(), None), "an answer")

    options = {
        "cancel_callback": lambda _: CancelResponse.ACCEPT,
        "callback_group": ReentrantCallbackGroup(),
    }
    ActionServer(ros.node, follow_path(), "r1/follow_path", execute, **options)
    member, sources = robot(keys="link: nav2"), PoseSources(ros.node)
    client, second = (FollowPathServices(ros.node, member, sources) for _ in range(2))
    wait_for(lambda: client.ready() and second.ready(), "the server")
    client.send_goal([(1, 2, 0)])
    assert answer()[0] is ServerReply.ACCEPTED
    client = second
    for expected in (ServerReply.CANCELLING, ServerReply.NO_GOALS):
        client.cancel_all()
        assert answer()[0] is expected
    client.ask_result()
    may_end.set_result(None)
    assert "had its goal cancelled" in answer()[1]


@pytest.mark.parametrize(
    ("keys", "package"), [("link: nav2", "nav2_msgs"), ("pose_source: tf", "tf2_msgs")]
)
def test_a_missing_package_is_named_and_the_rest_still_works(ros, monkeypatch, keys, package):
    for module in ("nav2_msgs.action", "tf2_msgs.msg"):
        monkeypatch.setitem(sys.modules, module, None)
    links = Links(ros.node, Tracking(), stamped=False)
    with pytest.raises(InputError, match=f"robot 'r1': .* needs the ROS package {package}"):
        links.add(robot(keys=keys))
    link = links.add(robot())
    wait_for(lambda: links.read_poses() or "tf2_msgs" in link.why_unseen(), "the hint")
    assert "no odometry yet" in link.why_unseen()


@needs_interfaces
def test_a_refusal_an_abort_and_a_restart_are_told_apart(ros):
    goals = []

    def abort(handle):
        goals.append(handle.request)
        handle.abort()
        return follow_path().Result(error_code=105)

    def serve():
        def decide(goal):
            return GoalResponse.ACCEPT if goal.path.poses else GoalResponse.REJECT

        return ActionServer(ros.node, follow_path(), "r1/follow_path", abort, goal_callback=decide)

    def answer():
        return wait_for(lambda: next(client.answers(), None), "an answer")

    server, member = serve(), robot(keys="link: nav2, goal_checker_id: precise")
    client = FollowPathServices(ros.node, member, PoseSources(ros.node))
    wait_for(client.ready, "the server")
    client.send_goal([])
    assert "refuses its goal" in answer()[1]
    client.send_goal([(1, 2, 0), (3, 4, math.pi)])
    assert answer()[0] is ServerReply.ACCEPTED
    client.ask_result()
    assert answer()[1].endswith("aborted its goal: FAILED_TO_MAKE_PROGRESS")
    (goal,) = goals
    assert goal.goal_checker_id == "precise"
    sent = [(p.header.frame_id, p.pose.position.y, p.pose.orientation.z) for p in goal.path.poses]
    assert sent == [("map", 2, 0), ("map", 4, 1)]

    ros.destroy(server)
    serve()
    found = []
    wait_for(lambda: found.extend(client.answers()) or found or client.ask_result(), "an answer")
    assert "as after a restart" in found[0][1]
    client.cancel_all()
    assert answer()[0] is ServerReply.NO_GOALS
