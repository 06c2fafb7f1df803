"""What dispatch adds to the messages survives the wire, and means nothing when it is left zero."""

import pytest
from rclpy.serialization import deserialize_message, serialize_message

from ccbs_planner import InputError, Roadmap, msg
from ccbs_planner.fleet import Stop, Task, TaskReport, TaskStatus
from ccbs_planner.model.turning import Turning
from ccbs_planner.ros import conversion, order_messages


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def through_ros(task):
    return order_messages.task_from_message(sent(order_messages.task_to_message(task)))


def test_a_task_and_its_report():
    stops = [Stop("a", cargo="pick"), Stop("b", cargo="drop")]
    task = Task("t", stops, priority=-3, deadline=90.5, requires=["tow"])
    assert through_ros(task) == task
    assert through_ros(Task("t", stops, deadline=0)).deadline == pytest.approx(0, abs=1e-6)
    with pytest.raises(InputError, match="later than a ROS time can say"):
        through_ros(Task("t", stops, deadline=3e9))
    plain = msg.Task(id="t", stops=[msg.Stop(goal=msg.Vertex(name="a"))])
    assert order_messages.task_from_message(plain) == Task("t", [Stop("a")])

    report = TaskReport("t", "r", TaskStatus.DONE, finished=9, promised=8, deadline=7, priority=2)
    state = sent(order_messages.report_to_message(report))
    assert state.late and order_messages.report_from_message(state) == report


def test_a_roadmaps_places():
    roadmap = Roadmap({"a": (0, 0), "b": (2, 0), "c": (4, 0)}, [("a", "b")])
    roadmap = roadmap.with_places(chargers=["a"], parking=["c", "a"], no_waiting=["b"])
    message = sent(conversion.roadmap_to_message(roadmap))
    assert conversion.roadmap_from_message(message).places == roadmap.places
    message.parking = [3]
    with pytest.raises(InputError, match="parking: no vertex has the index 3"):
        conversion.roadmap_from_message(message)


def test_a_roadmap_keeps_its_rules_for_turning():
    roadmap = Roadmap({"a": (0, 0), "b": (4, 0), "c": (8, 0)}, [("a", "b"), ("b", "c")])
    rules = Turning(["c"], [("b", "c")], [("c", "b")], [("b", "c")], {"a": 1.5})
    roadmap = roadmap.with_turning(rules)
    message = deserialize_message(
        serialize_message(conversion.roadmap_to_message(roadmap)), msg.Roadmap
    )
    assert conversion.roadmap_from_message(message).turning == roadmap.turning
    message.turning.backwards = [1]
    with pytest.raises(InputError, match="turning: backwards must have two indices for each edge"):
        conversion.roadmap_from_message(message)
