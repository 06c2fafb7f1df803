"""One executor node, and a robot of each link: velocities, Nav2 and VDA 5050. In real time."""

import csv
import signal

import numpy as np
import pytest
from ros_client import Client
from testbed import NO_VEHICLES, Vehicles, least_distance, sampled

from ccbs_planner import Roadmap, msg
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.formats import write_roadmap
from ccbs_planner.ros.client import FleetClient

PLACES = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2), "x": (0, 0), "far": (-4, 0)}
SIMULATED = """
roadmap: site.lif
robots:
  - {name: cart, start: w, radius: 0.25, speed: 1}
  - {name: nav, start: s, radius: 0.25, speed: 1}
tasks: []
"""
FLEET = """
layout: site.lif
defaults: {radius: 0.25, speed: 1, manufacturer: Virtual}
robots: [{name: cart}, {name: nav, link: nav2}]
"""


def by_tasks(_, fleet, stops):
    for name, stop in stops.items():
        fleet.submit(Task(name, [stop], name))
    assert {fleet.wait(name, 300).status for name in stops} == {TaskStatus.DONE}


def by_goals(ros, fleet, stops):
    """One plan from the planner must take them all the way."""

    def is_ready():
        states = [robot.state for robot in fleet.progress.robots] if fleet.progress else []
        return states == ["idle"] * 3

    ros.listen(msg.Roadmap, "active_roadmap", latched=True).first()
    fleet.spin_until(is_ready, 120)
    goals = [msg.RobotGoal(name=n, goal=msg.Vertex(name=stop.goal)) for n, stop in stops.items()]
    ros.publish("goals", msg.GoalRequest(id="mixed", robots=goals, time_limit=5.0))
    fleet.spin_until(lambda: fleet.progress.request_id and fleet.progress.arrived, 300)
    assert not fleet.progress.coordinated and not fleet.tasks()


@pytest.mark.skipif(bool(NO_VEHICLES), reason=NO_VEHICLES)
@pytest.mark.parametrize("by", ["tasks", "goals"])
def test_robots_of_all_three_links_share_a_crossing(tmp_path, broker, running, by):
    pytest.importorskip("nav2_msgs")
    lanes = [("x", end) for end in "wesn"] + [("w", "far")]
    write_roadmap(Roadmap(PLACES, lanes), site := tmp_path / "site.lif")
    (scenario := tmp_path / "site.yaml").write_text(SIMULATED)
    (fleet_file := tmp_path / "fleet.yaml").write_text(
        f"{FLEET}broker: {{host: 127.0.0.1, port: {broker.port}}}"
    )
    agv = running(Vehicles(tmp_path, {"agv": PLACES["n"]}, port=broker.port))
    trace = tmp_path / "trace.csv"
    with Client(tmp_path) as ros:
        robots = ros.start(
            "robots_node", scenario=scenario, fleet_file=fleet_file, trace_file=trace
        )
        ros.start("executor_node", fleet_file=fleet_file, roadmap_file=site, patience=3600.0)
        if by == "goals":
            aside = [f"{topic}:=planner/{topic}" for topic in ("goals", "result", "fleet_plan")]
            ros.start("planner_node", aside, roadmap_file=site)
        with FleetClient(ros.namespace, 120) as fleet:
            fleet.add_robot("{name: agv, link: vda5050}")
            beep = {"type": "noop", "parameters": {"duration": 0.1}}
            stops = {"cart": Stop("e"), "nav": Stop("n"), "agv": Stop("w", actions=[beep])}
            (by_goals if by == "goals" else by_tasks)(ros, fleet, stops)
        robots.popen.send_signal(signal.SIGINT)
        robots.wait()
    rows = list(csv.reader(trace.read_text().splitlines()))
    tracks = [np.array([[r[0], *r[2:]] for r in rows if r[1] == n], float) for n in ("cart", "nav")]
    poses = sampled([*tracks, agv.poses()["agv"]], tracks[0][:, 0])
    assert poses[-1, :, :2] == pytest.approx(np.array([PLACES[each] for each in "enw"]), abs=0.3)
    assert least_distance(poses) > 0.5
