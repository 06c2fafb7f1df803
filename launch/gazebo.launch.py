"""The demo on Gazebo Harmonic or later. The world and the bridge are made from the scenario."""

import shlex
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from ccbs_planner.ros.launching import DEMO, Launcher, describe, require, scratch_file
from ccbs_planner.simulation.gazebo import bridge_yaml, world_sdf

ARGUMENTS = [*DEMO, ("gui", "true", "Show Gazebo's window.")]


def actions(launcher: Launcher) -> list[Action]:
    require("ros_gz_sim", "ros_gz_bridge", remedy="apt install ros-$ROS_DISTRO-ros-gz brings both")
    switches = "-r" if launcher.flag("gui") else "-r -s"
    problem, nodes = launcher.demo({})

    world = scratch_file("world.sdf", world_sdf(problem))
    bridge = scratch_file("bridge.yaml", bridge_yaml([robot.name for robot in problem.robots]))
    gazebo = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(gazebo)),
            launch_arguments=[
                ("gz_args", f"{switches} {shlex.quote(world)}"),
                ("on_exit_shutdown", "true"),
            ],
        ),
        launcher.node(
            "parameter_bridge",
            {"config_file": bridge, "use_sim_time": False},
            package="ros_gz_bridge",
        ),
        *nodes,
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
