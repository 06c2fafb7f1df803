"""Each use of rclpy's private parts, and of CDR's layout, against the installed ROS."""

import math
import struct
from importlib.util import find_spec

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient, ActionServer
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message, serialize_message
from ros_client import result_of, wait_for
from std_msgs.msg import String

from ccbs_planner.action import RunTask
from ccbs_planner.ros.links.optional import tf_message
from ccbs_planner.ros.rclpy_internals import (
    PolledClient,
    PolledSubscription,
    finish_goal,
    mark_executing,
    no_events,
    read_pose,
    read_transforms,
)
from ccbs_planner.srv import CancelTask


@pytest.mark.parametrize("length", range(9))
def test_a_pose_is_read_from_the_wire_however_its_names_are_padded(length):
    frame, child = "m" * length, "b" * (11 - length // 2)
    for message in (Odometry(child_frame_id=child), PoseWithCovarianceStamped()):
        header, pose = message.header, message.pose.pose
        header.frame_id, header.stamp.sec, header.stamp.nanosec = frame, 7, 250_000_000
        pose.position.x, pose.position.y, pose.orientation.z, pose.orientation.w = (
            1.0,
            2.0,
            1.0,
            1.0,
        )
        has_child = isinstance(message, Odometry)
        read = read_pose(serialize_message(message), has_child)
        assert read == (frame, child * has_child, pytest.approx((7.25, 1 + 2j, math.pi / 2)))


def test_a_pose_from_a_big_endian_computer_is_read():
    data = bytes(4) + struct.pack(">iII4s7d", 7, 250_000_000, 4, b"map", 1, 2, 0, 0, 0, 1, 1)
    assert read_pose(data, False) == ("map", "", pytest.approx((7.25, 1 + 2j, math.pi / 2)))


@pytest.mark.skipif(not find_spec("tf2_msgs"), reason="tf2_msgs is missing; `make test` builds it")
def test_every_transform_of_a_message_is_read():
    sent = [TransformStamped(child_frame_id="c" * (2 * i)) for i in range(9)]
    for i, each in enumerate(sent):
        each.header.frame_id, each.header.stamp.sec = "p" * i, 5
        each.transform.translation.x = float(i)
    read = read_transforms(serialize_message(tf_message()(transforms=sent)))
    assert read == [("p" * i, "c" * (2 * i), (5, i, 0)) for i in range(9)]


def test_a_polled_subscription_keeps_its_messages_from_the_spinning_executor(ros):
    polled = PolledSubscription(ros.node, String, "words", QoSProfile(depth=10))
    publisher = ros.node.create_publisher(String, "words", 10)
    spun = ros.listen(String, "words")
    wait_for(lambda: publisher.get_subscription_count() == 2, "both subscriptions")
    for word in "abc":
        publisher.publish(String(data=word))
    spun.first(lambda message: message.data == "c")
    taken = []
    wait_for(lambda: taken.extend(polled.messages()) or len(taken) == 3, "the messages", 30)
    assert [deserialize_message(data, String).data for data in taken] == ["a", "b", "c"]
    assert list(polled.messages()) == []


def test_a_polled_client_takes_only_the_response_to_its_latest_request(ros):
    def echo(request, response):
        response.message = request.id
        return response

    ros.node.create_service(CancelTask, "echo", echo)
    client = PolledClient(ros.node, CancelTask, "echo")
    wait_for(client.ready, "the service")
    client.send(CancelTask.Request(id="first"))
    client.send(CancelTask.Request(id="second"))
    assert client.awaiting
    assert wait_for(client.take_response, "the response", 30).message == "second"
    assert not client.awaiting and client.take_response() is None


def test_a_publisher_and_a_subscription_can_do_without_event_handlers(ros):
    publisher = ros.node.create_publisher(String, "a", 1, event_callbacks=no_events(publisher=True))
    reader = ros.node.create_subscription(
        String, "a", lambda _: None, 1, event_callbacks=no_events()
    )
    assert publisher.event_handlers == reader.event_handlers == []


def test_a_goal_executes_without_a_callback_until_it_is_finished(ros):
    def accept(handle):
        mark_executing(handle)
        handles.append(handle)

    def succeed(handle):
        handle.succeed()
        result = RunTask.Result()
        result.state.id = "finished"
        return result

    handles, executed = [], []
    server = ActionServer(
        ros.node,
        RunTask,
        "task",
        lambda goal: executed.append(goal),
        handle_accepted_callback=accept,
    )
    client = ActionClient(ros.node, RunTask, "task")
    wait_for(client.server_is_ready, "the server")
    outcome = result_of(client.send_goal_async(RunTask.Goal())).get_result_async()
    (handle,) = wait_for(lambda: handles, "the goal")
    assert handle.status == GoalStatus.STATUS_EXECUTING and not outcome.done()
    finish_goal(server, handle, succeed)
    ended = result_of(outcome)
    assert (ended.status, ended.result.state.id) == (GoalStatus.STATUS_SUCCEEDED, "finished")
    assert not executed
