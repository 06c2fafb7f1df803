"""Priorities, batteries, loads and one robot's pause, through the real nodes over DDS."""

import pytest
from fleet_client import NIMBLE, Fleet, place
from nav_msgs.msg import Path
from ros_client import Client
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ccbs_planner.fleet import Stop, Task
from ccbs_planner.ros.client import FleetClient
from ccbs_planner.ros.conversion import seconds

SITE = """
roadmap:
  vertices: {west: [0, 0], mid: [3, 0], east: [9, 0], plug: [3, 2], bay: [3, -2]}
  edges: [[west, mid], [mid, east], [mid, plug], [mid, bay]]
  chargers: [plug]
  parking: [bay]
robots:
  - {name: tug, start: west, radius: 0.25, speed: 2, capabilities: [tow],
     battery: {level: 0.3, range: 500, charge_time: 200}}
  - {name: cart, start: bay, radius: 0.25, speed: 2}
tasks: []
"""
CLOCK = ["/clock:=clock"]
PATIENCE = 60


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    with Client(tmp_path_factory.mktemp("dispatch")) as ros:
        (site := ros.folder / "site.yaml").write_text(SITE)
        ros.start(
            "executor_node", CLOCK, scenario=site, roadmap_file=site, use_sim_time=True, **NIMBLE
        )
        ros.start("robots_node", CLOCK, scenario=site, time_scale=10, **NIMBLE)
        watch = Fleet(ros, {"tug": 0.25, "cart": 0.25})
        with FleetClient(ros.namespace, PATIENCE) as fleet:
            fleet.ros, fleet.watch = ros, watch
            fleet.wait_until_ready()
            yield fleet


def test_a_working_robot_is_where_its_published_trajectory_said_it_would_be(fleet):
    paths = fleet.ros.listen(Path, "tug/path", latched=True)
    trajectories = fleet.ros.listen(MultiDOFJointTrajectory, "tug/trajectory", latched=True)
    fleet.submit(Task("stay", [Stop("west")], "tug", pin=True))
    fleet.wait("stay", PATIENCE)
    paths.first(), trajectories.first()
    report = fleet.wait(fleet.submit(Task("far", [Stop("east")], "tug")), PATIENCE)

    def arrival(path):
        there = [each for each in path.poses[1:] if place(each.pose) == (9, 0)]
        return there and seconds(there[0].header.stamp)

    path = paths.first(arrival)
    assert seconds(path.header.stamp) < report.finished - 2
    assert arrival(path) == pytest.approx(report.finished, abs=1.5)
    twin = trajectories.first(lambda trajectory: trajectory.header == path.header)
    offsets = [seconds(pose.header.stamp) - seconds(path.header.stamp) for pose in path.poses]
    assert [seconds(point.time_from_start) for point in twin.points] == pytest.approx(offsets)
