import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from ccbs_planner import (
    Closures,
    Edge,
    InputError,
    Obstacle,
    Plan,
    Problem,
    Roadmap,
    Robot,
    Status,
    Trajectory,
    Vehicle,
    Waypoint,
    Zone,
    msg,
)
from ccbs_planner.ros import conversion
from ccbs_planner.ros.parameters import SETTINGS
from ccbs_planner.ros.plan_topics import robot_messages

ROOT = Path(__file__).parents[2]
VERTICES = {"a": (0, 0), "b": (4, 0), "c": (4, 3), "d": (9, 3)}
TURN = Trajectory(
    "r1",
    0.3,
    (
        Waypoint(0, 0, 0, "a"),
        Waypoint(2, 4, 0, "b"),
        Waypoint(3, 4, 0, "b"),
        Waypoint(6, 4, 3, "c"),
    ),
    2.0,
)


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def arcs(roadmap):
    return sorted(zip(roadmap.arcs.tolist(), roadmap.speed_limits, roadmap.clearances))


def test_a_roadmap_survives_the_wire():
    edges = [
        Edge("a", "b", clearance=0.4),
        Edge("c", "b", one_way=True),
        Edge("a", "c", one_way=True, speed_limit=0.5),
        Edge("c", "a", one_way=True, speed_limit=0.7),
        Edge("c", "d"),
    ]
    pillar = Obstacle(((6, 1.1), (8, 1.1), (8, 5), (6, 5)), (((7, 4), (7.5, 4), (7, 4.5)),))
    roadmap = Roadmap(VERTICES, edges, obstacles=[pillar], frame="floor")
    message = sent(conversion.roadmap_to_message(roadmap))
    assert sorted(edge.one_way for edge in message.edges) == [False, False, True, True, True]
    copy = conversion.roadmap_from_message(message)
    assert (copy.names, copy.frame, list(copy.obstacles)) == (roadmap.names, "floor", [pillar])
    assert np.array_equal(copy.positions, roadmap.positions)
    assert arcs(copy) == arcs(roadmap)


def test_an_edge_that_nothing_fits_does_not_become_one_that_all_fit():
    roadmap = Roadmap(VERTICES, [Edge("a", "b", clearance=0.0)])
    copy = conversion.roadmap_from_message(sent(conversion.roadmap_to_message(roadmap)))
    assert copy.clearances.max() < 1e-300


def test_vertices_with_no_name_and_no_edge():
    roadmap = conversion.roadmap_from_message(msg.Roadmap(vertices=[msg.Vertex(), msg.Vertex()]))
    assert roadmap.names == ("0", "1")
    assert not conversion.roadmap_to_message(roadmap).edges


@pytest.mark.parametrize(
    ("edge", "cause"),
    [
        (msg.Edge(end=2**32 - 1), "no vertex has that index"),
        (msg.Edge(end=1, speed_limit=-1.0), "speed limit"),
        (msg.Edge(end=1, speed_limit=math.nan), "speed limit"),
        (msg.Edge(end=1, clearance=math.nan), "clearance"),
    ],
)
def test_a_bad_edge_is_named(edge, cause):
    with pytest.raises(InputError, match=cause):
        conversion.roadmap_from_message(msg.Roadmap(vertices=[msg.Vertex()] * 2, edges=[edge]))


def test_a_problem_survives_the_wire():
    roadmap = Roadmap(VERTICES, [("a", "b"), ("b", "c"), ("c", "d")])
    robots = [
        Robot("site/r2", "c", (9, 3), 0.2, 0.5, 1.5, Closures(["a"], [("a", "b")])),
        Robot("r3", (0, 1), None, 0.1),
    ]
    problem = Problem(roadmap, robots, moving=[TURN], closed=Closures(["b"]))
    request = conversion.request_to_message(problem)
    request.time_zero.sec = 1
    copy = conversion.problem_from_message(sent(request), roadmap, 9.0, 9.0, 2.0)
    assert (copy.robots, copy.moving, copy.closed) == (problem.robots, (TURN,), problem.closed)


@pytest.mark.parametrize("status", Status)
def test_a_plan_survives_the_wire(status):
    trajectories = (TURN,) if status in (Status.OPTIMAL, Status.FEASIBLE) else ()
    plan = Plan(
        status=status, message="why", trajectories=trajectories, objective="makespan", margin=0.1
    )
    plan = replace(plan, lower_bound=plan.cost if status is Status.OPTIMAL else 1.0)
    message = sent(conversion.plan_to_message(plan))
    assert message.status == getattr(msg.FleetPlan, status.name)
    assert conversion.plan_from_message(message) == plan


def test_rounding_to_nanoseconds_opens_no_gap():
    lane = Trajectory("r", 0.25, [Waypoint(0, 0, 0), Waypoint(2 / 3, 0.5, 0)])
    plan = Plan(status=Status.OPTIMAL, trajectories=[lane], lower_bound=2 / 3)
    assert conversion.plan_from_message(sent(conversion.plan_to_message(plan))).gap == 0


def test_a_refusal_is_raised_in_the_planners_words():
    with pytest.raises(InputError, match="^no roadmap$"):
        conversion.plan_from_message(conversion.refusal("no roadmap"))


def test_a_duration_rounds_up_into_the_next_second():
    rounded = conversion.duration(1.9999999999)
    assert (rounded.sec, rounded.nanosec) == (2, 0)


def test_points_carry_velocity_heading_and_time():
    joints, path = robot_messages(TURN, Header(stamp=Time(sec=100, nanosec=7), frame_id="map"))
    velocities = [point.velocities[0].linear for point in joints.points]
    assert [(v.x, v.y) for v in velocities] == [(2, 0), (0, 0), (0, 1), (0, 0)]
    facings = [pose.pose.orientation for pose in path.poses]
    yaws = [math.degrees(2 * math.atan2(q.z, q.w)) for q in facings]
    assert yaws == pytest.approx([0, 90, 90, 90])
    stamps = [pose.header.stamp for pose in path.poses]
    assert stamps == [Time(sec=sec, nanosec=7) for sec in (100, 102, 103, 106)]


def test_zones_survive_the_wire():
    door = Zone("door", ["c"], [("b", "a")])
    roadmap = Roadmap(
        {"a": (0, 0), "b": (1, 0), "c": (2, 0)}, [("b", "c"), ("a", "b")], zones=[door]
    )
    message = sent(conversion.roadmap_to_message(roadmap))
    (zone,) = conversion.roadmap_from_message(message).zones
    assert (zone.name, zone.vertices, [*map(set, zone.edges)]) == ("door", ("c",), [{"a", "b"}])
    message.zones[0].edges = [2]
    with pytest.raises(InputError, match="zone 'door': an index is out of range"):
        conversion.roadmap_from_message(message)


@pytest.mark.parametrize(
    "stated", [{}, {"heading": 0.0}, {"goal_heading": 0.0, "drive": "holonomic", "turn_rate": 2}]
)
def test_a_robot_states_the_same_limits_and_headings_after_the_wire(stated):
    robot = Robot("r1", "a", "b", 0.3, **stated)
    assert conversion.robot_from_message(sent(conversion.robot_to_message(robot)), 1, 1) == robot


def test_a_timed_trajectory_keeps_its_motion_and_gives_true_velocities_and_accelerations():
    motion = [
        Waypoint(0, 0, 0, "a", 0.0, 0.0, 0.0),
        Waypoint(1, 0, 0, "a", math.pi / 4, 0.0, math.pi / 2),
        Waypoint(2, 0, 0, "a", math.pi / 2, 0.0, 0.0),
        Waypoint(4, 0, 1, "", math.pi / 2, 1.0, 0.0),
        Waypoint(6, 0, 2, "b", math.pi / 2, 0.0, 0.0),
    ]
    timed = Trajectory("r1", 0.3, tuple(motion), 1.0, Vehicle("r1", 0.3, turn_rate=math.inf))
    heard = conversion.trajectory_from_message(sent(conversion.trajectory_to_message(timed)))
    assert heard == timed
    points = robot_messages(heard, Header())[0].points
    yaws = [conversion.yaw_of(point.transforms[0].rotation) for point in points]
    assert yaws == pytest.approx([waypoint.yaw for waypoint in motion])
    assert [point.velocities[0].linear.y for point in points] == [0, 0, 0, 1, 0]
    assert [point.accelerations[0].linear.y for point in points] == [0, 0, 0.5, -0.5, 0]
    assert points[1].velocities[0].angular.z == points[0].accelerations[0].angular.z == math.pi / 2


def test_the_parameter_file_holds_every_default():
    values = yaml.safe_load((ROOT / "config/planner.yaml").read_text())["/**/planner"]
    values = values["ros__parameters"]
    values |= {f"map.{name}": value for name, value in values.pop("map").items()}
    assert values == {name: setting.default for name, setting in SETTINGS.items()}


def test_the_docs_list_every_parameter_with_its_default():
    rows = [
        line.split("|")[1:-1] for line in (ROOT / "docs/interfaces.md").read_text().splitlines()
    ]
    documented = {row[0].strip(" `"): row[1].strip(" `") for row in rows if len(row) == 4}
    for name, setting in SETTINGS.items():
        assert yaml.safe_load(documented[name]) == setting.default


def test_an_empty_goal_means_the_origin_only_where_a_vertex_lies(caplog):
    def problem(x, **robot):
        roadmap = Roadmap({"first": (x, 0), "far": (5, 0)}, [("first", "far")])
        robots = [msg.RobotGoal(name="r", start=msg.Vertex(name="far"), **robot)]
        return conversion.problem_from_message(msg.GoalRequest(robots=robots), roadmap, 0.3, 1, 2)

    with pytest.raises(InputError, match="robot 'r' has no goal"):
        problem(1)
    assert problem(1, parked=True).robots[0].goal is None and not caplog.text
    assert list(problem(0).goals) == [0] and "means 'first' at (0, 0)" in caplog.text
