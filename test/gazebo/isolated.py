"""What test_gazebo.py runs inside its network namespace."""

import itertools
import math
import os
import re
import signal
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest
import shapely
from fleet_client import crossing
from ros_client import wait_for

from ccbs_planner.cli import main
from ccbs_planner.formats import read_problem
from ccbs_planner.msg import FleetPlan, FleetProgress
from ccbs_planner.ros.conversion import plan_from_message, seconds

WAREHOUSE = Path(__file__).parents[2] / "config/warehouse.yaml"
POSES = "/world/fleet/dynamic_pose/info"


@pytest.fixture(autouse=True)
def only_loopback():
    links = subprocess.check_output(["ip", "-brief", "link", "show", "up"], text=True)
    assert [line.split()[0] for line in links.splitlines()] == ["lo"]


@pytest.fixture
def true_poses(tmp_path):
    """Gives Gazebo's own account so far: for each time, where each model was."""
    with (log := tmp_path / "poses.txt").open("w") as file:
        command = ["gz-relay", POSES, "gz.msgs.Pose_V"]
        relay = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=file)

    def read():
        moments = defaultdict(dict)
        for _, time, name, x, y in map(str.split, log.read_text().splitlines()[:-1]):
            moments[int(time) / 1e9][name] = float(x), float(y)
        return dict(list(moments.items())[:-1])

    yield read
    relay.communicate()


def test_all_robots_arrive_and_none_touch(ros, tmp_path, true_poses):
    world, bridge = tmp_path / "world.sdf", tmp_path / "bridge.yaml"
    assert main(["world", str(WAREHOUSE), "--output", str(world), "--bridge", str(bridge)]) == 0
    problem = read_problem(WAREHOUSE)
    gazebo = ros.run("gz", "sim", "-r", "-s", world)
    ros.run(
        *(sys.executable, Path(__file__).with_name("bridge.py"), "--ros-args"),
        *("-r", f"__ns:={ros.namespace}", "-p", f"config_file:={bridge}"),
    )
    aside = [f"{topic}:=planner/{topic}" for topic in ("goals", "result", "fleet_plan")]
    ros.start("planner_node", aside, roadmap_file=WAREHOUSE, margin=0.15, use_sim_time=True)
    ros.start("executor_node", scenario=WAREHOUSE, use_sim_time=True)
    ros.start("goals_node", scenario=WAREHOUSE, new_goals=False, use_sim_time=True)
    progress = ros.listen(FleetProgress, "progress")
    plan = ros.listen(FleetPlan, "fleet_plan", latched=True).first(lambda m: m.trajectories)
    progress.first(lambda m: m.request_id == plan.request_id and m.arrived, timeout=300)

    moments = true_poses()
    radii = {robot.name: robot.radius for robot in problem.robots}
    assert max(b - a for a, b in itertools.pairwise(moments)) < 0.2
    between_robots = min(
        math.dist(at[a], at[b]) - radii[a] - radii[b]
        for at in moments.values()
        for a, b in itertools.combinations(radii, 2)
    )
    walls = shapely.union_all([shapely.Polygon(o.outline) for o in problem.roadmap.obstacles])
    to_walls = min(
        shapely.LineString([at[name] for at in moments.values()]).distance(walls) - radius
        for name, radius in radii.items()
    )
    print(f"\nleast clearance: {between_robots:.3f} m between robots, {to_walls:.3f} m to walls")
    assert between_robots > 0
    assert to_walls > 0
    goals = {r.name: problem.roadmap.positions[g] for r, g in zip(problem.robots, problem.goals)}
    for each in plan_from_message(plan).trajectories:
        away = [t for t, at in moments.items() if math.dist(at[each.name], goals[each.name]) > 0.02]
        assert away[-1] < max(moments), f"{each.name} is not at its goal"
        real = away[-1] - seconds(plan.header.stamp)
        print(f"{each.name}: planned {each.arrival:.2f} s, real {real:.2f} s")
    assert gazebo.interrupt() == 0
    assert "[Err]" not in gazebo.output


def test_a_node_that_dies_takes_gazebo_with_it(ros, tmp_path, true_poses):
    launch = ros.run(
        *("ros2", "launch", "ccbs_planner", "gazebo.launch.py", "rviz:=false", "gui:=false"),
        f"scenario:={crossing(tmp_path)}",
    )
    wait_for(lambda: any(at["small"][0] > -2.5 for at in true_poses().values()), "a robot to move")
    started = dict(re.findall(r"\[(\w+)-\d+\]: process started with pid \[(\d+)", launch.output))
    os.kill(int(started["goals_node"]), signal.SIGKILL)
    launch.wait()
    with pytest.raises(ProcessLookupError):  # nothing is left of the launch's process group
        os.killpg(launch.popen.pid, 0)
