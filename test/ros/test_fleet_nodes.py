"""The planner, executor, robots and goals nodes as plain processes, over DDS."""

import math
from functools import partial

import pytest
from fleet_client import NIMBLE, Fleet, crossing, goal, place
from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import Path
from ros_client import Client, wait_for
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from ccbs_planner.msg import (
    FleetPlan,
    FleetProgress,
    GoalRequest,
    RobotGoal,
    TaskState,
    TaskStates,
    Vertex,
)
from ccbs_planner.srv import PlanFleet

RADII = {"small": 0.25, "large": 0.4}
near = partial(pytest.approx, abs=0.05)


def start_nodes(ros, scenario=None, **robots):
    scenario = scenario or crossing(ros.folder)
    aside = [f"{topic}:=planner/{topic}" for topic in ("goals", "result", "fleet_plan")]
    clock = ["/clock:=clock"]  # so that each test has its own
    return [
        ros.start("planner_node", [*clock, *aside], roadmap_file=scenario, use_sim_time=True),
        ros.start("executor_node", clock, scenario=scenario, use_sim_time=True, **NIMBLE),
        ros.start("robots_node", clock, scenario=scenario, time_scale=10, **NIMBLE, **robots),
    ]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Client(tmp_path_factory.mktemp("fleet")) as ros:
        nodes = start_nodes(ros)
        fleet = Fleet(ros, RADII)
        fleet.executor = nodes[1]
        yield fleet
        assert [node.interrupt() for node in nodes] == [0, 0, 0]


@pytest.fixture
def fleet(running):
    """Both robots are at their starts."""
    running.arrival(running.ask(goal("small", "west"), goal("large", "south")))
    yield running
    assert running.least_clearance() > 0.05
    assert not any(each.state == "off_path" for m in running.progress for each in m.robots)


def test_a_scenario_is_driven_through_stalls_and_then_tasks_keep_coming(ros):
    nodes = start_nodes(ros, stall_rate=0.1, seed=1)
    fleet, tasks = Fleet(ros, RADII), ros.listen(TaskStates, "tasks", latched=True)
    nodes.append(ros.start("goals_node", ["/clock:=clock"], scenario=crossing(ros.folder), seed=2))
    first = fleet.progress.first(lambda progress: progress.request_id and progress.arrived)
    assert [robot.goal.name for robot in first.robots] == ["east", "north"]
    tasks.first(lambda message: any(task.status == TaskState.DONE for task in message.tasks))
    assert fleet.least_clearance() > 0.05
    assert 0.05 < fleet.progress[-1].least_clearance < 3
    assert [node.interrupt() for node in nodes] == [0, 0, 0, 0]


def test_robots_whose_names_ros_refuses_are_driven_on_topics_made_from_them(ros):
    scenario = ros.folder / "named.yaml"
    scenario.write_text(
        "roadmap: {vertices: {a: [0, 0], b: [2, 0], c: [0, 3], d: [2, 3]}, edges: [[a, b], [c, d]]}"
        "\nrobots: [{name: AGV-01, start: a, goal: b, radius: 30cm},"
        " {name: 101, start: c, goal: d, radius: 30cm}]"
    )
    start_nodes(ros, str(scenario))
    progress = ros.listen(FleetProgress, "progress")
    routes = [ros.listen(Path, f"{each}/path", latched=True) for each in ("AGV_01", "robot_101")]
    ros.start("goals_node", ["/clock:=clock"], scenario=str(scenario), new_goals=False)
    done = progress.first(lambda message: message.request_id and message.arrived)
    assert [(r.name, r.goal.name) for r in done.robots] == [("AGV-01", "b"), ("101", "d")]
    ends = [route.first(lambda path: path.poses).poses[-1].pose.position for route in routes]
    assert [(end.x, end.y) for end in ends] == [(2, 0), (2, 3)]


def test_a_click_during_the_demos_first_plan_does_not_stop_its_tasks(ros):
    start_nodes(ros)
    fleet, tasks = Fleet(ros, RADII), ros.listen(TaskStates, "tasks", latched=True)
    fleet.ros.call(Trigger, "pause")
    ros.start("goals_node", ["/clock:=clock"], scenario=crossing(ros.folder), seed=2)
    fleet.results.first(lambda result: result.request_id == "demo-1")
    click = PoseStamped()
    click.pose.position.x, click.pose.position.y = -3.0, 0.0
    ros.publish("goal_pose", click)
    assert fleet.results.first(lambda result: result.request_id == "goal_pose-1").trajectories
    fleet.ros.call(Trigger, "resume")
    tasks.first(lambda message: any(task.id == "demo-task-1" for task in message.tasks))


def test_the_plan_in_force_is_published_for_the_fleet_and_for_each_robot(fleet):
    plan = fleet.ask(goal("small", "east"), goal("large", "north"))
    assert (plan.status, plan.header.frame_id) == (FleetPlan.FEASIBLE, "map")
    assert [each.radius for each in plan.trajectories] == [0.25, 0.4]
    assert fleet.arrival(plan) == {"small": near((3, 0)), "large": near((0, 3))}
    assert fleet.ros.listen(FleetPlan, "fleet_plan", latched=True).first() == plan
    for kind, topic in ((Path, "small/path"), (MultiDOFJointTrajectory, "large/trajectory")):
        assert fleet.ros.listen(kind, topic, latched=True).first().header == plan.header
    points = fleet.ros.listen(MultiDOFJointTrajectory, "large/trajectory", True).first().points
    assert plan.trajectories[1].drive == "differential"
    assert 3 < max(point.accelerations[0].linear.y for point in points) < 4.1
    assert points[0].velocities[0].linear.y == points[-1].velocities[0].linear.y == 0


def test_new_goals_are_planned_around_a_robot_under_way_and_a_failure_changes_nothing(fleet):
    fleet.ask(goal("large", "far"))
    fleet.robot("large", lambda robot: robot.position.x > 1)
    failed = fleet.ask(goal("large", "island"))
    assert failed.status == FleetPlan.INFEASIBLE
    assert "large" in failed.message
    plan = fleet.ask(goal("small", "south"))
    here, *_, end = plan.trajectories[1].waypoints
    assert 1 < here.position.x < 30
    assert end.vertex == "far"
    assert fleet.arrival(plan) == {"small": near((0, -3)), "large": near((30, -3))}


def test_a_robot_under_way_takes_a_new_goal(fleet):
    fleet.ask(goal("small", "east"))
    fleet.robot("small", lambda robot: robot.position.x > -2.9)
    assert fleet.arrival(fleet.ask(goal("small", "bay")))["small"] == near((2, 2))


def test_pause_holds_the_fleet_until_resume(fleet):
    assert fleet.ros.call(Trigger, "pause").success
    plan = fleet.ask(goal("small", "east"))
    report = fleet.robot("small", lambda robot: robot.delay > 3)
    assert (report.state, place(report)) == ("paused", near((-3, 0)))
    assert fleet.progress[-1].paused
    assert fleet.ros.call(Trigger, "resume").success
    assert fleet.arrival(plan)["small"] == near((3, 0))


def test_a_plan_that_the_planner_publishes_is_driven_if_it_starts_where_the_robots_are(fleet):
    def offer(start):
        robot = goal("small", "bay", start=Vertex(name=start))
        request = GoalRequest(id=f"from-{start}", robots=[robot], margin=0.15)
        fleet.ros.call(PlanFleet, "plan_fleet", request=request, publish=True)
        return fleet.results.first(lambda result: result.request_id == request.id)

    assert "from its start" in offer("east").message
    assert fleet.arrival(offer("west")) == {"small": near((2, 2)), "large": near((0, -3))}


def test_goal_pose_sends_the_picked_robot_or_else_the_nearest(fleet):
    def click(x, y, frame="map"):
        pose, earlier = PoseStamped(), len(fleet.results)
        pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = frame, x, y
        fleet.ros.publish("goal_pose", pose)
        return wait_for(lambda: fleet.results[earlier:], "a result")[0]

    assert "frame 'odom'" in click(0.0, 0.0, "odom").message
    assert "no vertex with room" in click(20.0, 20.0).message
    assert "finite" in click(math.nan, 0.0).message
    assert fleet.arrival(click(3.2, -0.3)) == {"small": near((-3, 0)), "large": near((3, 0))}
    point = PointStamped()
    point.point.x = -2.8
    fleet.ros.publish("clicked_point", point)
    wait_for(lambda: "is for robot 'small'" in fleet.executor.output, "the pick")
    assert fleet.arrival(click(2.1, 1.8)) == {"small": near((2, 2)), "large": near((3, 0))}


def test_the_markers_follow_the_robots(fleet):
    inbox = fleet.ros.listen(MarkerArray, "fleet_markers")

    def drawn(message):
        return {(m.ns, m.id): m for m in message.markers if m.action == Marker.ADD}

    fleet.ros.call(Trigger, "pause")
    plan = fleet.ask(goal("small", "east"), goal("large", "north"))
    waiting = drawn(inbox.first(lambda m: {("paths", 0), ("paths", 1)} <= drawn(m).keys()))
    fleet.ros.call(Trigger, "resume")
    assert [waiting["robots", row].scale.x for row in (0, 1)] == [0.5, 0.8]
    assert [waiting["labels", row].text for row in (0, 1)] == ["small", "large"]
    assert place(waiting["goals", 0].pose) == (3, 0)
    fleet.arrival(plan)
    inbox.clear()
    done = inbox.first(
        lambda m: {ns for ns, _ in drawn(m)} == {"robots", "headings", "labels", "goals"}
    )
    assert place(drawn(done)["robots", 1].pose) == near((0, 3))
    assert len({(m.ns, m.id) for m in done.markers}) == len(done.markers)


@pytest.mark.parametrize(
    ("robots", "fields", "cause"),
    [
        ([], {}, "no robots"),
        ([goal("ghost", "east")], {}, "'ghost' is not in the fleet"),
        ([goal("small", "east"), goal("small", "bay")], {}, "named twice"),
        ([goal("small", "esat")], {}, "'esat'"),
        ([goal("small", "east", radius=0.1)], {}, "its radius is 0.25, not 0.1"),
        ([goal("small", "east", start=Vertex(name="island"))], {}, "leave the start out"),
        ([goal("small", "east", start_time=math.nan)], {}, "start time"),
        ([RobotGoal(name="small", parked=True)], {}, "no robot of the request has a goal"),
        ([goal("small", "east")], {"time_limit": math.nan}, "time_limit"),
        ([goal("small", "east")], {"mode": "best"}, "mode"),
    ],
)
def test_a_malformed_request_is_refused_and_the_plan_in_force_stays(running, robots, fields, cause):
    in_force = running.ask(goal("small", "west"), goal("large", "south"))
    result = running.ask(*robots, **fields)
    assert result.status == FleetPlan.INVALID
    assert cause in result.message
    assert running.arrival(in_force) == {"small": near((-3, 0)), "large": near((0, -3))}
    assert running.progress[-1].request_id == in_force.request_id
