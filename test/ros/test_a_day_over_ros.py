"""Waits, actions, closures and live settings, through the real nodes over DDS."""

import json
from unittest.mock import Mock

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fleet_client import NIMBLE
from rclpy.action import ActionServer
from ros_client import Client, wait_for
from whole_fleet_fixtures import SITE as ROADMAP
from whole_fleet_fixtures import Site

from ccbs_planner import Closures, InputError, msg
from ccbs_planner.action import PerformAction
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.fleet.commands import SetRoadmap, Submit
from ccbs_planner.fleet.reports import Cause
from ccbs_planner.ros.client import FleetClient
from ccbs_planner.ros.fleet_topics import FleetTopics

SITE = """
roadmap:
  vertices: {west: [0, 0], mid: [1, 0], east: [2, 0], far: [9, 0], yard: [9, 1]}
  edges: [[west, mid], [mid, east], [far, yard]]
robots:
  - {name: ant, start: west, radius: 0.25, speed: 2, actions: [dock]}
  - {name: bee, start: far, radius: 0.25}
action_times: {lift: 3}
tasks: []
"""
CLOCK = ["/clock:=clock"]
PATIENCE = 60


@pytest.fixture(scope="module")
def ros(tmp_path_factory):
    with Client(tmp_path_factory.mktemp("day")) as ros:
        (site := ros.folder / "site.yaml").write_text(SITE)
        remap = ["/clock:=nothing", "/diagnostics:=planning", "__node:=aside"]
        remap += [f"{topic}:=aside/{topic}" for topic in ("goals", "result", "fleet_plan")]
        ros.planner = ros.start("planner_node", remap, roadmap_file=site, use_sim_time=True)
        ros.start(
            "executor_node", CLOCK, scenario=site, roadmap_file=site, use_sim_time=True, **NIMBLE
        )
        ros.start("robots_node", CLOCK, scenario=site, time_scale=10, **NIMBLE)
        with FleetClient(ros.namespace, PATIENCE) as ros.fleet:
            ros.fleet.wait_until_ready()
            yield ros


def test_a_robot_does_its_actions_through_its_server(ros):
    asked = []

    def dock(goal):
        asked.append(goal.request)
        goal.succeed() if len(asked) > 1 else goal.abort()
        return PerformAction.Result(message="the dock is taken")

    server = ActionServer(ros.node, PerformAction, "ant/perform_action", dock)
    with pytest.raises(InputError, match="juggle"):
        ros.fleet.submit(Task("no", [Stop("mid", actions=[{"type": "juggle"}])]))
    action = {"type": "dock", "parameters": {"side": "left"}}
    ros.fleet.submit(Task("t", [Stop("east"), Stop("mid", actions=[action])]))
    failed = ros.fleet.wait("t", PATIENCE)
    assert failed.cause is Cause.ACTION_FAILED and "the dock is taken" in failed.message
    ros.fleet.retry("t")
    assert ros.fleet.wait("t", PATIENCE).status is TaskStatus.DONE
    first, second = asked
    assert (first.place.name, json.loads(first.parameters)) == ("mid", {"side": "left"})
    assert first.id != second.id
    ros.destroy(server)


def test_a_simulated_robot_takes_the_time_of_its_action(ros):
    ros.fleet.submit(Task("lift", [Stop("far", actions=[{"type": "lift"}])]))
    report = ros.fleet.wait("lift", PATIENCE)
    assert report.status is TaskStatus.DONE and report.finished - report.started >= 3


def test_a_wait_a_closure_and_a_live_parameter(ros):
    fleet, cleared = ros.fleet, ros.listen(msg.Closure, "lanes_cleared")
    assert ros.set_parameters("executor", speed_limit=0.5, patience=600).successful
    assert not ros.set_parameters("executor", period=0.2).successful
    fleet.submit(Task("meal", [Stop("west", wait=True)]))
    fleet.submit(Task("trays", [Stop("mid")], after=["meal"]))
    fleet.spin_until(lambda: fleet.state("meal").cause is Cause.AWAITS_RELEASE, PATIENCE)
    fleet.close_lanes(Closures(["east"]), owner="cleaning")
    assert cleared.first().owner == "cleaning"
    fleet.amend("trays", priority=3)
    fleet.release("meal")
    assert fleet.wait("trays", PATIENCE).priority == 3


def test_the_planner_says_that_no_clock_comes(ros):
    (status,) = ros.listen(DiagnosticArray, "planning").first().status
    assert status.level == status.WARN and "/clock" in status.message
    wait_for(lambda: "nothing has come on /clock" in ros.planner.output, "the warning")


@pytest.mark.parametrize("is_freed", [False, True])
def test_the_log_has_a_stuck_robot_in_order_only_once_it_moves(is_freed):
    site, node = Site({"ant": "west"}), Mock()
    node.create_publisher().get_subscription_count.return_value = 0
    topics = FleetTopics(node, site.view)

    def run(seconds):
        for _ in range(10 * seconds):
            site.step()
            topics.step(site.floor.now)

    site.floor.stuck.add("ant")
    site.apply(Submit(Task("t", [Stop("east")])))
    run(5)
    assert "is stopped" in str(node.get_logger().warning.call_args_list)
    site.floor.stuck -= {"ant"} if is_freed else set()
    site.apply(SetRoadmap(ROADMAP.with_places(parking=["ne"])))
    run(3)
    site.fleet.shutdown(False)
    topics.step(site.floor.now, at_once=True)
    assert ("in order again" in str(node.get_logger().info.call_args_list)) == is_freed
