"""The executor and robots with FollowPath servers, as processes over DDS."""

import csv
import itertools
import math
from collections import defaultdict
from pathlib import Path

import pytest
from fleet_client import crossing
from ros_client import wait_for

from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.ros.client import FleetClient
from ccbs_planner.ros.demo_nav2 import write_files

TFMessage = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is missing").TFMessage
pytest.importorskip("nav2_msgs", reason="nav2_msgs is missing")

SHIFT = Path(__file__).parents[3] / "config/nav2_shift.yaml"


def start(ros, scenario, fleet_file):
    trace = ros.folder / "trace.csv"
    files = {"scenario": scenario, "fleet_file": fleet_file}
    robots = ros.start("robots_node", **files, trace_file=trace, time_scale=10)
    executor = ros.start(
        "executor_node", fleet_file=fleet_file, roadmap_file=scenario, use_sim_time=True
    )
    return robots, executor


def least_clearance(ros, robots, radii):
    assert robots.interrupt() == 0
    moments = defaultdict(dict)
    with (ros.folder / "trace.csv").open() as file:
        for row in csv.DictReader(file):
            moments[row["t"]][row["robot"]] = float(row["x"]), float(row["y"])
    return min(
        math.dist(at[a], at[b]) - radii[a] - radii[b]
        for at in moments.values()
        for a, b in itertools.combinations(radii, 2)
    )


def moving(tree):
    """How many robots have moved or turned in the last half second, by the shared TF tree."""
    if len(tree) < 11:
        return None
    before, after = tree[-11].transforms, tree[-1].transforms
    return sum(a.transform != b.transform for a, b in zip(before, after))


def test_a_fleet_may_mix_links(ros):
    (fleet_file := ros.folder / "fleet.yaml").write_text(
        "robots: [{name: small, radius: 0.25, speed: 1, link: nav2},"
        " {name: large, radius: 0.4, speed: 1, stamped_cmd_vel: true}]"
    )
    robots, _ = start(ros, crossing(ros.folder), fleet_file)
    tree = ros.listen(TFMessage, "tf")
    with FleetClient(ros.namespace, timeout=60) as fleet:
        fleet.wait_until_ready()
        fleet.submit(Task("a", [Stop("north"), Stop("east")], "small"))
        fleet.submit(Task("b", [Stop("west")], "large"))
        assert [fleet.wait(name, 120).status for name in "ab"] == [TaskStatus.DONE] * 2
    ends = {each.child_frame_id: each.transform.translation.x for each in tree[-1].transforms}
    assert ends == pytest.approx({"small/base_link": 3, "large/base_link": -3}, abs=0.3)
    assert least_clearance(ros, robots, {"small": 0.25, "large": 0.4}) > 0


def test_all_robots_come_to_rest_without_contact_when_the_executor_is_killed(ros):
    shift = read_shift(SHIFT)
    robots, executor = start(ros, **write_files(shift, ros.folder, "default"))
    tree = ros.listen(TFMessage, "tf")
    with FleetClient(ros.namespace, timeout=60) as fleet:
        fleet.wait_until_ready()
        for task in shift.tasks[:8]:
            fleet.submit(task)
    later = len(tree) + 100
    wait_for(lambda: len(tree) > later and moving(tree) >= 4, "most robots to be under way", 120)
    executor.popen.kill()
    killed = len(tree)
    wait_for(lambda: len(tree) > killed + 20 and moving(tree) == 0, "all robots to rest")
    resting = len(tree)
    wait_for(lambda: len(tree) > resting + 20, "another second")
    assert [each.transform for each in tree[-1].transforms] == [
        each.transform for each in tree[resting].transforms
    ]
    radii = {robot.vehicle.name: robot.vehicle.radius for robot in shift.robots}
    assert least_clearance(ros, robots, radii) > 0
