"""The demo, Gazebo and fleet launch files, run by ROS's own launch.

test_fleet_nodes.py needs none of it.
"""

import os
import re
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="ROS's launch tools are not installed")

import yaml  # noqa: E402
from ament_index_python.packages import (  # noqa: E402
    get_package_share_directory,
    get_packages_with_prefixes,
)
from fleet_client import NIMBLE, Fleet, crossing, goal  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import IncludeLaunchDescription, RegisterEventHandler  # noqa: E402
from launch.event_handlers import OnProcessExit  # noqa: E402
from ros_client import PATIENCE, wait_for  # noqa: E402

from ccbs_planner import Problem, verify  # noqa: E402
from ccbs_planner.fleet import Stop, Task, TaskStatus  # noqa: E402
from ccbs_planner.formats import read_problem  # noqa: E402
from ccbs_planner.msg import FleetPlan, FleetProgress  # noqa: E402
from ccbs_planner.ros import conversion, launching  # noqa: E402
from ccbs_planner.ros.client import FleetClient  # noqa: E402

SHARE = Path(get_package_share_directory("ccbs_planner"))


@pytest.fixture
def exit_codes():
    return []


@pytest.fixture
def nimble(tmp_path):
    """A parameter file, begun as a copy of the planner's, whose roadmap_file is empty."""
    parameters = yaml.safe_load((SHARE / "config/planner.yaml").read_text())
    for node in ("executor", "robots"):
        parameters[f"/**/{node}"] = {"ros__parameters": dict(NIMBLE)}
    (tmp_path / "nimble.yaml").write_text(yaml.safe_dump(parameters))
    return str(tmp_path / "nimble.yaml")


@launch_pytest.fixture
def demo(ros, exit_codes, nimble):
    arguments = {"rviz": "false", "new_goals": "false", "time_scale": "20", "params_file": nimble}
    on_exit = OnProcessExit(on_exit=lambda event, _: exit_codes.append(event.returncode))
    return LaunchDescription(
        [
            RegisterEventHandler(on_exit),
            IncludeLaunchDescription(
                str(SHARE / "launch/demo.launch.py"),
                launch_arguments=[*arguments.items(), ("namespace", ros.namespace)],
            ),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


@pytest.mark.launch(fixture=demo)
def test_the_demo_plans_arrives_and_exits_cleanly(ros, exit_codes):
    problem = read_problem(SHARE / "config/warehouse.yaml")
    fleet = Fleet(ros, {robot.name: robot.radius for robot in problem.robots})
    plan = ros.listen(FleetPlan, "fleet_plan", latched=True).first()
    limits = {key: value for key, value in NIMBLE.items() if key != "period"}
    timed = [replace(robot, heading=0.0, **limits) for robot in problem.robots]
    verdict = verify(conversion.plan_from_message(plan), Problem(problem.roadmap, timed))
    assert verdict.ok, verdict.faults
    assert verdict.clearance > 0.15 - 1e-6
    assert fleet.arrival(plan) == {
        robot.name: pytest.approx(tuple(problem.roadmap.positions[vertex]), abs=0.05)
        for robot, vertex in zip(problem.robots, problem.goals)
    }
    assert fleet.least_clearance() > 0.05
    yield
    assert exit_codes == [0, 0, 0, 0]


def test_the_fleet_launch_file_drives_robots_and_restarts_a_node_that_is_killed(
    ros, tmp_path, nimble
):
    site, listed = crossing(tmp_path), tmp_path / "my robots.yaml"
    listed.write_text(
        "robots: [{name: small, radius: 0.25, speed: 2}, {name: large, radius: 0.4, speed: 2}]"
    )
    parameters = yaml.safe_load(Path(nimble).read_text())
    parameters["/**/executor"]["ros__parameters"]["journal_file"] = str(tmp_path / "own.db")
    Path(nimble).write_text(yaml.safe_dump(parameters))
    ros.start("robots_node", scenario=site, time_scale=20, enable_stamped_cmd_vel=True, **NIMBLE)
    launch = ros.run(
        *("ros2", "launch", "ccbs_planner", "fleet.launch.py", "rviz:=false"),
        *(f"fleet_file:={listed}", f"roadmap_file:={site}", f"namespace:={ros.namespace}"),
        *("use_sim_time:=true", "enable_stamped_cmd_vel:=true", f"params_file:={nimble}"),
    )
    fleet = Fleet(ros, {"small": 0.25, "large": 0.4})
    assert fleet.arrival(fleet.ask(goal("small", "east"), goal("large", "north"))) == {
        "small": pytest.approx((3, 0), abs=0.05),
        "large": pytest.approx((0, 3), abs=0.05),
    }
    for node, place in (("planner_node", "bay"), ("executor_node", "west")):
        started = partial(re.findall, rf"{node}-\d+\]: process started with pid \[(\d+)")
        ready = launch.output.count("]: ready")
        os.kill(int(started(launch.output)[0]), signal.SIGKILL)
        wait_for(lambda n=ready + 1: launch.output.count("]: ready") == n, "a restart")
        with FleetClient(ros.namespace, PATIENCE) as client:
            task_id = client.submit(Task(place, [Stop(place)], "small"))
            assert client.wait(task_id, PATIENCE).status is TaskStatus.DONE
    assert launch.interrupt() in (0, -signal.SIGINT)
    assert b"west" in (tmp_path / "own.db").read_bytes()
    assert launch.output.count("process has finished cleanly") == 2


def test_a_planner_that_refuses_its_roadmap_ends_the_launch(ros):
    files = (f"fleet_file:={SHARE}/config/robots.yaml", "roadmap_file:=absent.yaml")
    arguments = ("rviz:=false", f"namespace:={ros.namespace}", *files)
    launch = ros.run("ros2", "launch", "ccbs_planner", "fleet.launch.py", *arguments)
    launch.wait()
    assert launch.output.count("error: absent.yaml") == 1


@pytest.mark.parametrize(
    ("arguments", "lacking", "cause"),
    [
        (["gazebo.launch.py"], "ros_gz_bridge", "missing ROS package: ros_gz_bridge"),
        (["demo.launch.py"], "rviz2", "pass rviz:=false"),
        (["demo.launch.py", "time_scale:=fast"], "", "time_scale must be a finite number"),
        (["demo.launch.py", "scenario:=absent.yaml"], "", "absent.yaml"),
    ],
)
def test_what_is_wrong_is_said_in_one_line_before_any_node_starts(ros, arguments, lacking, cause):
    if lacking in get_packages_with_prefixes():
        pytest.skip(f"{lacking} is installed")
    launch = ros.run("ros2", "launch", "ccbs_planner", *arguments)
    assert launch.wait() == 1
    (line,) = [
        line for line in launch.output.splitlines() if not line.startswith("[INFO] [launch]")
    ]
    assert cause in line


def test_the_demo_takes_a_building(ros):
    scenario = f"scenario:={SHARE / 'config/hospital_wing.yaml'}"
    words = ["demo.launch.py", scenario, "rviz:=false", "time_scale:=20", "new_goals:=false"]
    ros.run("ros2", "launch", "ccbs_planner", *words, f"namespace:={ros.namespace}")
    ros.listen(FleetProgress, "progress").first(
        lambda progress: any(each.level == "ground" for each in progress.robots)
    )


def test_rviz_opens_on_the_whole_roadmap(tmp_path):
    path = launching.rviz_config(read_problem(crossing(tmp_path)).roadmap)
    view = yaml.safe_load(Path(path).read_text())["Visualization Manager"]["Views"]["Current"]
    assert (view["X"], view["Y"]) == (10.5, -3)
    assert 800 < 39 * view["Scale"] < 1000
