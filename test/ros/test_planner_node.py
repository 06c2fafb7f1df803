"""The planner node as a separate process, driven over DDS by a real client."""

import math
import random

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import DescribeParameters
from rclpy.action import ActionClient
from ros_client import Client, result_of, wait_for
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray
from zone_fixtures import aisle_site

from ccbs_planner import Trajectory, Waypoint
from ccbs_planner.action import ComputeFleetPlan
from ccbs_planner.msg import (
    ClosedEdge,
    Closures,
    Edge,
    FleetPlan,
    GoalRequest,
    Roadmap,
    RobotGoal,
    Vertex,
)
from ccbs_planner.ros import conversion
from ccbs_planner.ros.conversion import seconds
from ccbs_planner.ros.parameters import SETTINGS
from ccbs_planner.ros.planner_node import MAX_REQUESTS, MAX_SEARCHES
from ccbs_planner.srv import PlanFleet

# Two robots of radius 0.25 that cross at a right angle, at 1 m/s, must pass this far apart in time.
WAIT = 0.5 * math.sqrt(2)
SIDE = 14


def at(x, y, name=""):
    return Vertex(name=name, position=Point(x=float(x), y=float(y)))


def site(frame="floor"):
    """A crossing with a detour from west to east, and apart from it an open grid."""
    crossing = {"west": (-2, 0), "east": (2, 0), "south": (0, -2), "north": (0, 2)}
    crossing |= {"centre": (0, 0), "detour": (0, -4), "island": (-9, -9)}
    cells = {f"x{x}y{y}": (10 + x, y) for x in range(SIDE) for y in range(SIDE)}
    index = {name: number for number, name in enumerate(crossing | cells)}
    lanes = [(arm, "centre") for arm in ("west", "east", "south", "north")]
    lanes += [("west", "detour"), ("detour", "east")]
    lanes += [
        (f"x{x}y{y}", other)
        for x in range(SIDE)
        for y in range(SIDE)
        for other in (f"x{x + 1}y{y}", f"x{x}y{y + 1}", f"x{x + 1}y{y + 1}", f"x{x + 1}y{y - 1}")
        if other in cells
    ]
    roadmap = Roadmap(
        vertices=[at(*position, name) for name, position in (crossing | cells).items()],
        edges=[Edge(start=index[start], end=index[end]) for start, end in lanes],
    )
    roadmap.header.frame_id = frame
    return roadmap


def robot(name="a", start="west", goal="east", **fields):
    start, goal = (Vertex(name=p) if isinstance(p, str) else at(*p) for p in (start, goal))
    return RobotGoal(name=name, start=start, goal=goal, **fields)


def crossing(**fields):
    return GoalRequest(robots=[robot(), robot("b", "south", "north")], **fields)


def endless(mode="optimal", **fields):
    """Anytime mode soon has a plan for it; proving one optimal is out of reach."""
    cells, rng = [f"x{x}y{y}" for x in range(SIDE) for y in range(SIDE)], random.Random(1)
    tasks = zip(rng.sample(cells, 80), rng.sample(cells, 80))
    robots = [robot(f"r{n}", *task, radius=0.35) for n, task in enumerate(tasks)]
    return GoalRequest(robots=robots, mode=mode, **{"time_limit": 600.0, "threads": 1} | fields)


def ask(ros, request, publish=False):
    return ros.call(PlanFleet, "plan_fleet", request=request, publish=publish).plan


class Goal:
    """A goal of the action, with its feedback."""

    def __init__(self, ros, request, publish=False):
        if not hasattr(ros, "action"):
            ros.action = ActionClient(ros.node, ComputeFleetPlan, "compute_fleet_plan")
            wait_for(ros.action.server_is_ready, "the action")
        self.feedback = []
        goal = ComputeFleetPlan.Goal(request=request, publish=publish)
        sent = ros.action.send_goal_async(goal, lambda m: self.feedback.append(m.feedback))
        self.handle = result_of(sent)
        self.outcome = self.handle.get_result_async()

    def searching(self):
        wait_for(lambda: self.feedback, "feedback")
        return self

    def result(self):
        outcome = result_of(self.outcome)
        return outcome.status, outcome.result.plan

    def cancel(self):
        assert result_of(self.handle.cancel_goal_async()).goals_canceling
        return self.result()


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    """One node for the tests that leave its roadmap and parameters alone."""
    with Client(tmp_path_factory.mktemp("planner")) as client:
        client.publish("roadmap", site(), latched=True)  # before the node starts
        node = client.start("planner_node", max_robots=100, start_delay=30)
        client.listen(Roadmap, "active_roadmap", latched=True).first()
        client.results = client.listen(FleetPlan, "result")
        client.in_force = client.listen(FleetPlan, "fleet_plan", latched=True)
        yield client
        assert node.interrupt() == 0
        assert "Traceback" not in node.output


def test_goals_give_a_plan_on_every_topic(planner):
    asked = planner.node.get_clock().now().nanoseconds / 1e9
    planner.publish("goals", crossing(id="topics"))
    plan = planner.results.first(lambda plan: plan.request_id == "topics")
    assert plan.status == FleetPlan.OPTIMAL
    assert plan.sum_of_costs == pytest.approx(8 + WAIT)
    assert plan.lower_bound == pytest.approx(plan.sum_of_costs)
    assert plan.makespan == pytest.approx(4 + WAIT)
    assert plan.header.frame_id == "floor"
    answered = planner.node.get_clock().now().nanoseconds / 1e9
    assert asked + 30 <= seconds(plan.header.stamp) <= answered + 30
    assert [trajectory.robot for trajectory in plan.trajectories] == ["a", "b"]

    def latched(kind, topic):
        # Join late, as RViz does: a robot's topics are made only with its first plan.
        name = f"{planner.namespace}/{topic}"
        wait_for(lambda: planner.node.count_publishers(name), f"a publisher on {topic}")
        return planner.listen(kind, topic, latched=True).first(lambda m: m.header == plan.header)

    assert latched(FleetPlan, "fleet_plan") == plan
    for trajectory in plan.trajectories:
        expected = [
            (seconds(w.time_from_start), w.position.x, w.position.y) for w in trajectory.waypoints
        ]
        joints = latched(MultiDOFJointTrajectory, f"{trajectory.robot}/trajectory")
        places = [(seconds(p.time_from_start), p.transforms[0].translation) for p in joints.points]
        assert [(t, place.x, place.y) for t, place in places] == expected
        poses = latched(Path, f"{trajectory.robot}/path").poses
        time_zero = seconds(plan.header.stamp)
        timed = [(seconds(p.header.stamp) - time_zero, p.pose.position) for p in poses]
        assert np.allclose([(t, place.x, place.y) for t, place in timed], expected, atol=1e-5)
    scene = planner.listen(MarkerArray, "markers", latched=True).first(
        lambda scene: [m.text for m in scene.markers if m.ns == "labels"] == ["a", "b"]
    )
    assert {"vertices", "edges", "robots", "goals", "paths", "waits"} < {
        m.ns for m in scene.markers
    }


def in_frame(frame):
    request = crossing()
    request.header.frame_id = frame
    return request


def passer(*waypoints, name="passer"):
    waypoints = [Waypoint(*waypoint) for waypoint in waypoints]
    return conversion.trajectory_to_message(Trajectory(name, 0.25, waypoints))


def of(*robots, **fields):
    return GoalRequest(robots=list(robots), **fields)


MALFORMED = [
    (of(), "no robots"),
    (of(robot(goal="eest")), "'eest'"),
    (of(robot(start=(math.nan, 0))), "nan"),
    (of(robot(goal=(500, 500))), "500"),
    (of(robot(radius=math.nan)), "radius"),
    (of(robot(radius=-1.0)), "radius"),
    (of(robot(speed=math.inf)), "speed"),
    (of(robot(start_time=-1.0)), "start time"),
    (of(robot(), robot(start="south", goal="north")), "'a' is named twice"),
    (of(*(robot(f"r{n}") for n in range(101))), "max_robots"),
    *[(of(robot(name)), "a robot's name") for name in ("", "a\n", "a" * 300)],
    (of(robot("a-1"), robot("a_1", "south", "north")), "topics under 'a_1'"),
    (in_frame("odom"), "'odom'"),
    (crossing(mode="fastest"), "mode"),
    (crossing(objective="length"), "objective"),
    (crossing(time_limit=math.nan), "time_limit"),
    (crossing(time_limit=-1.0), "time_limit"),
    (crossing(margin=-0.1), "margin"),
    (crossing(threads=10**6), "threads"),
    (crossing(closed=Closures(vertices=["nowhere"])), "'nowhere'"),
    (crossing(moving=[passer((0, 5, 5))]), "time_zero"),
    (crossing(moving=[passer((1, 5, 5))], time_zero=Time(sec=1)), "first time must be 0"),
    (crossing(moving=[passer((0, 5, 5), name="a-")], time_zero=Time(sec=1)), "topics under"),
    (crossing(time_zero=Time(sec=-5)), "time_zero"),
    (crossing(time_zero=Time(sec=2**31 - 2)), "stamp"),
]


@pytest.mark.parametrize(("malformed", "cause"), MALFORMED, ids=[cause for _, cause in MALFORMED])
def test_a_malformed_request_is_invalid_and_says_why(planner, malformed, cause):
    plan = ask(planner, malformed, publish=True)
    assert plan.status == FleetPlan.INVALID
    assert cause in plan.message
    assert not plan.trajectories and math.isnan(plan.sum_of_costs)


def test_only_a_plan_that_is_to_be_published_comes_into_force(planner):
    ask(planner, crossing(id="first"), publish=True)
    planner.in_force.first(lambda plan: plan.request_id == "first")
    planner.in_force.clear()
    for request, status in (
        (of(robot(goal="nowhere"), id="invalid"), FleetPlan.INVALID),
        (of(robot(goal="island"), id="infeasible"), FleetPlan.INFEASIBLE),
        (endless(id="timeout", time_limit=0.05), FleetPlan.TIMEOUT),
    ):
        planner.publish("goals", request)
        outcome = planner.results.first(lambda plan, id=request.id: plan.request_id == id)
        assert outcome.status == status and outcome.message
    assert ask(planner, crossing(id="unpublished")).status == FleetPlan.OPTIMAL
    ask(planner, crossing(id="last"), publish=True)
    assert planner.in_force.first().request_id == "last"


DETOUR = 2 * math.sqrt(20)
THROUGH_CENTRE = passer((0, 0, -2), (4, 0, 2))


@pytest.mark.parametrize(
    ("asked", "cost"),
    [
        (of(robot(speed=2.0)), 2),
        (of(robot(start=(-2, 0), goal=(0, 0))), 2),
        (of(robot(start=(-3, 0))), 5),
        (of(robot(start_time=1.5)), 5.5),
        (of(robot(), robot("b", "centre", parked=True)), DETOUR),
        (of(robot(), closed=Closures(vertices=["centre"])), DETOUR),
        (of(robot(closed=Closures(edges=[ClosedEdge(start="east", end="centre")]))), DETOUR),
        (of(robot(), moving=[THROUGH_CENTRE], time_zero=Time(sec=7)), 4 + WAIT),
        (crossing(margin=0.5), 8 + 2 * WAIT),
        (in_frame("/floor"), 8 + WAIT),
    ],
    ids="speed positions leg start_time parked closed own_closure moving margin frame".split(),
)
def test_each_field_of_a_request_reaches_the_search(planner, asked, cost):
    plan = ask(planner, asked)
    assert (plan.status, plan.sum_of_costs) == (FleetPlan.OPTIMAL, pytest.approx(cost))


def test_the_bound_is_for_the_objective(planner):
    plan = ask(planner, crossing(objective="makespan"))
    assert (plan.objective, plan.lower_bound) == ("makespan", pytest.approx(4 + WAIT))


def test_gap_ends_the_search_early(planner):
    plan = ask(planner, endless("anytime", gap=3.0))
    assert plan.status == FleetPlan.FEASIBLE
    assert plan.lower_bound < plan.sum_of_costs <= 4 * plan.lower_bound


def test_moving_robots_are_published_with_the_plan(planner):
    request = of(robot(), moving=[THROUGH_CENTRE], time_zero=Time(sec=7, nanosec=5))
    plan = ask(planner, request, publish=True)
    assert (plan.header.stamp, plan.moving) == (request.time_zero, request.moving)
    assert planner.listen(Path, "passer/path", latched=True).first().header == plan.header


def test_a_robot_that_leaves_the_plan_loses_its_topics(planner):
    def topics():
        names = planner.node.get_publisher_names_and_types_by_node("planner", planner.namespace)
        return {name.split("/")[2] for name, _ in names if name.endswith(("/path", "/trajectory"))}

    for name in ("old", "new"):
        ask(planner, of(robot(name)), publish=True)
        wait_for(lambda name=name: topics() == {name}, f"only {name}'s topics")


def test_the_action_succeeds_with_a_plan_and_aborts_without(planner):
    status, plan = Goal(planner, crossing()).result()
    assert (status, plan.status) == (GoalStatus.STATUS_SUCCEEDED, FleetPlan.OPTIMAL)
    status, plan = Goal(planner, of()).result()
    assert (status, plan.status) == (GoalStatus.STATUS_ABORTED, FleetPlan.INVALID)


def test_cancel_returns_the_best_plan_so_far_and_publishes_nothing(planner):
    goal = Goal(planner, endless("anytime", id="cancelled"), publish=True)
    seen = wait_for(lambda: [f for f in goal.feedback if f.cost < math.inf], "a first plan")[-1]
    status, plan = goal.cancel()
    assert (status, plan.status) == (GoalStatus.STATUS_CANCELED, FleetPlan.FEASIBLE)
    assert 0 < seen.lower_bound <= plan.lower_bound < plan.sum_of_costs <= seen.cost + 1e-6
    assert len(plan.trajectories) == 80
    ask(planner, crossing(id="after cancel"), publish=True)
    planner.in_force.first(lambda plan: plan.request_id == "after cancel")
    assert "cancelled" not in [plan.request_id for plan in planner.in_force]


def test_the_node_answers_during_a_long_search(planner):
    goal = Goal(planner, endless()).searching()
    assert ask(planner, crossing()).status == FleetPlan.OPTIMAL
    planner.publish("roadmap", site())  # the same again, which changes nothing
    assert ask(planner, crossing()).status == FleetPlan.OPTIMAL
    assert not goal.outcome.done()
    status, plan = goal.cancel()
    assert (status, plan.status) == (GoalStatus.STATUS_CANCELED, FleetPlan.CANCELLED)
    assert "roadmap" not in plan.message


def test_an_earlier_request_never_replaces_the_plan_of_a_later_one(planner):
    earlier = Goal(planner, endless("anytime", id="earlier", time_limit=3.0), publish=True)
    earlier.searching()
    ask(planner, crossing(id="later"), publish=True)
    _, plan = earlier.result()
    assert plan.status == FleetPlan.FEASIBLE
    assert "not put in force" in plan.message
    assert planner.listen(FleetPlan, "fleet_plan", latched=True).first().request_id == "later"


def test_requests_wait_their_turn_up_to_a_limit(planner):
    searches = [Goal(planner, endless()) for _ in range(MAX_SEARCHES)]
    waiting = Goal(planner, crossing())
    assert waiting.cancel()[1].status == FleetPlan.CANCELLED
    calls = [
        planner.call_later(PlanFleet, "plan_fleet", request=crossing())
        for _ in range(MAX_REQUESTS - MAX_SEARCHES + 1)
    ]
    assert "busy" in result_of(calls.pop()).plan.message
    for search in searches:
        search.handle.cancel_goal_async()
    assert {result_of(call).plan.status for call in calls} == {FleetPlan.OPTIMAL}
    assert {search.result()[0] for search in searches} == {GoalStatus.STATUS_CANCELED}


def test_parameters_have_descriptions_and_ranges(planner):
    names = list(SETTINGS)
    described = planner.call(DescribeParameters, "planner/describe_parameters", names=names)
    assert [d.name for d in described.descriptors if d.description] == names
    for descriptor in described.descriptors:
        is_number = type(SETTINGS[descriptor.name].default) in (int, float)
        assert bool(descriptor.integer_range or descriptor.floating_point_range) == is_number


def test_roadmaps_from_a_plain_publisher(ros):
    node = ros.start("planner_node")
    assert "no roadmap yet" in ask(ros, crossing()).message
    broken = site()
    broken.edges[0].end = 9999
    ros.publish("roadmap", broken)
    wait_for(lambda: "9999" in ask(ros, crossing()).message, "the cause")

    ros.publish("roadmap", site())
    wait_for(lambda: ask(ros, crossing()).status == FleetPlan.OPTIMAL, "the roadmap")
    broken.edges[0].end = 8888
    ros.publish("roadmap", broken)
    wait_for(lambda: "8888" in node.output, "the refusal")
    assert ask(ros, crossing()).status == FleetPlan.OPTIMAL

    goal = Goal(ros, endless("anytime"), publish=True).searching()
    changed = site()
    changed.edges[0].speed_limit = 0.5
    ros.publish("roadmap", changed)
    status, plan = goal.result()
    assert (status, plan.status) == (GoalStatus.STATUS_ABORTED, FleetPlan.CANCELLED)
    assert "roadmap changed" in plan.message and not plan.trajectories
    assert ask(ros, of(robot())).sum_of_costs == pytest.approx(6)


def test_parameters_take_effect_while_the_node_runs(ros, tmp_path):
    def write(length):
        lane = (
            f"roadmap: {{vertices: {{west: [0, 0], east: [{length}, 0]}}, edges: [[west, east]]}}"
        )
        file.write_text(lane)

    def cost():
        return ask(ros, of(robot())).sum_of_costs

    file = tmp_path / "lane.yaml"
    write(6)
    ros.start("planner_node", roadmap_file=file)
    assert cost() == pytest.approx(6)
    assert ros.set_parameters("planner", robot_speed=2, frame_id="hall", margin=0.1).successful
    plan = ask(ros, of(robot()))
    assert (plan.makespan, plan.header.frame_id, plan.margin) == (pytest.approx(3), "hall", 0.1)
    active = ros.listen(Roadmap, "active_roadmap", latched=True)
    active.first(lambda roadmap: roadmap.header.frame_id == "hall")

    for name, value, cause in (
        ("mode", "fastest", "anytime, optimal"),
        ("time_limit", -1, "time_limit"),
        ("time_limit", math.nan, "time_limit"),
        ("threads", "many", "threads"),
        ("map.connectedness", 1, "connectedness"),
        ("roadmap_file", "missing.yaml", "missing.yaml"),
    ):
        refused = ros.set_parameters("planner", robot_speed=6.0, **{name: value})
        assert not refused.successful and cause in refused.reason
        assert cost() == pytest.approx(3)

    write(10)
    assert ros.set_parameters("planner", roadmap_file=str(file)).successful
    assert cost() == pytest.approx(5)


def test_an_occupancy_grid_becomes_the_roadmap(ros):
    # 4 m by 3 m, turned a quarter about (10, 0). A wall across it has a door of unknown cells.
    cells = np.zeros((60, 80), dtype=np.int8)
    cells[:, 38:42] = 100
    cells[10:50, 38:42] = -1
    grid = OccupancyGrid(data=cells.ravel().tolist())
    grid.header.frame_id = "site"
    grid.info.height, grid.info.width, grid.info.resolution = 60, 80, 0.05
    grid.info.origin.position.x = 10.0
    grid.info.origin.orientation.z = grid.info.origin.orientation.w = math.sqrt(0.5)
    ros.publish("map", grid, latched=True)
    node = ros.start("planner_node")
    assert ros.listen(Roadmap, "active_roadmap", latched=True).first().obstacles

    across = of(robot(start=(8.5, 0.5), goal=(8.5, 3.5)))
    assert ask(ros, across).status == FleetPlan.INFEASIBLE
    assert ros.set_parameters("planner", **{"map.unknown_is_free": True}).successful
    plan = ask(ros, across)
    assert (plan.sum_of_costs, plan.header.frame_id) == (pytest.approx(3), "site")

    grid.info.width = 81
    ros.publish("map", grid, latched=True)
    wait_for(lambda: "81 x 60 has 4800 cells" in node.output, "the refusal")
    assert ask(ros, across).status == FleetPlan.OPTIMAL


def test_a_latched_map_leaves_a_given_roadmap_alone_until_the_file_is_cleared(ros, tmp_path):
    grid = OccupancyGrid(data=[0] * 400)
    grid.info.height, grid.info.width, grid.info.resolution = 20, 20, 0.1
    ros.publish("floor", grid, latched=True)
    (tmp_path / "lanes.yaml").write_text("roadmap: {vertices: {a: [0, 0], b: [1, 0]}, edges: []}")
    node = ros.start("planner_node", roadmap_file="lanes.yaml", map_topic="floor")
    roadmaps = ros.listen(Roadmap, "active_roadmap", latched=True)
    wait_for(lambda: "the grid on floor is not used" in node.output, "the grid")
    assert "no valid topic" in ros.set_parameters("planner", map_topic="no good").reason
    assert "~nobody_here" in ros.set_parameters("planner", roadmap_file="~nobody_here/a").reason
    assert [vertex.name for vertex in roadmaps.first().vertices] == ["a", "b"] and len(
        roadmaps
    ) == 1
    assert ros.set_parameters("planner", roadmap_file="").successful
    roadmaps.first(lambda roadmap: len(roadmap.vertices) > 2)


def test_zones_reach_the_search_and_are_passed_on(ros):
    zoned = aisle_site()
    ros.publish("roadmap", conversion.roadmap_to_message(zoned), latched=True)
    ros.start("planner_node")
    active = ros.listen(Roadmap, "active_roadmap", latched=True).first()
    assert conversion.roadmap_from_message(active).zones == zoned.zones
    robots = [robot("a", "nw", "ne"), robot("b", "sw", "se")]
    assert ask(ros, GoalRequest(robots=robots)).makespan < 11
    assert ask(ros, GoalRequest(robots=robots, tolerance=0.05, gap=1.0)).makespan > 15.9


def test_ctrl_c_in_mid_search_answers_and_exits_cleanly(ros):
    ros.publish("roadmap", site(), latched=True)
    node = ros.start("planner_node")
    ros.listen(Roadmap, "active_roadmap", latched=True).first()
    call = ros.call_later(PlanFleet, "plan_fleet", request=endless())
    goal = Goal(ros, endless()).searching()
    assert node.interrupt() == 0
    assert "Traceback" not in node.output
    assert result_of(call).plan.status == goal.result()[1].status == FleetPlan.CANCELLED


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("roadmap_file", "missing.yaml", "missing.yaml"), ("time_limit", -1.0, "time_limit")],
)
def test_a_bad_parameter_at_the_start_is_one_message(ros, name, value, cause):
    node = ros.start("planner_node", **{name: value})
    assert node.wait() == 2
    assert cause in node.output and "Traceback" not in node.output
