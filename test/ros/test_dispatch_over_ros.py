"""Priorities, batteries, loads and one robot's pause, through the real nodes over DDS."""

import math

import pytest
from fleet_client import NIMBLE, Fleet, place
from nav_msgs.msg import Odometry, Path
from ros_client import Client, wait_for
from sensor_msgs.msg import BatteryState
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from ccbs_planner import InputError
from ccbs_planner.fleet import Stop, Task, TaskStatus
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


def test_a_paused_robot_takes_no_task_and_then_the_one_that_was_made_urgent(fleet):
    fleet.pause_robot("tug")
    for name in ("first", "second"):
        fleet.submit(Task(name, [Stop("west")], deadline=1, requires=["tow"]))
    fleet.set_priority("second", 5)
    assert fleet.watch.robot("tug", lambda tug: tug.paused).task == ""
    fleet.resume_robot("tug")
    first, second = (fleet.wait(name, PATIENCE) for name in ("first", "second"))
    assert (second.robot, second.priority, second.late) == ("tug", 5, True)
    assert second.started <= second.promised and second.finished <= first.started
    for bad, cause in (
        (lambda: fleet.pause_robot("ghost"), "not in the fleet"),
        (lambda: fleet.set_priority("first", 1), "already ended"),
        (lambda: fleet.set_priority("first", 2**40), "whole number"),
    ):
        with pytest.raises(InputError, match=cause):
            bad()


def test_a_load_and_a_battery_show_and_an_idle_robot_charges(fleet):
    markers = fleet.ros.listen(MarkerArray, "fleet_markers")
    states = fleet.ros.listen(BatteryState, "tug/battery_state")

    def drawn(namespace, action):
        markers.first(lambda m: any((k.ns, k.action) == (namespace, action) for k in m.markers))

    fleet.submit(Task("pick", [Stop("west", cargo="pick")], "tug", pin=True))
    assert 0 < fleet.watch.robot("tug", lambda tug: tug.loaded).battery < 1
    drawn("loads", Marker.ADD), drawn("batteries", Marker.ADD)
    fleet.submit(Task("drop", [Stop("east", cargo="drop")], "tug"))
    assert fleet.wait("drop", PATIENCE).status is TaskStatus.DONE
    drawn("loads", Marker.DELETE)
    tug = fleet.watch.robot("tug", lambda tug: tug.state == "charging")
    assert math.dist(place(tug), (3, 2)) < 0.1
    wait_for(lambda: states[-1].percentage > tug.battery + 0.01, "a fuller battery")
    assert states[-1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING
    assert math.isnan(fleet.watch.robot("cart").battery)


def test_what_a_robot_reports_counts_for_more_than_its_entry(fleet):
    fleet.add_robot("{name: new, radius: 0.2, speed: 1, battery: {range: 99, charge_time: 9}}")
    odometry = Odometry(header=fleet.progress.header)
    odometry.pose.pose.position.y = 20.0

    def is_believed(new):
        """These topics are best effort, so it reports again and again, as a driver does."""
        fleet.ros.publish("new/odom", odometry)
        fleet.ros.publish("new/battery_state", BatteryState(percentage=42.0))
        return new.battery == pytest.approx(0.42, abs=0.005)

    fleet.watch.robot("new", is_believed)
    fleet.remove_robot("new")
