"""The demo on Gazebo Harmonic or later. The world and the bridge are made from the scenario."""

import shutil

from launch import Action, LaunchDescription
from launch.actions import ExecuteProcess, Shutdown

from ccbs_planner import InputError
from ccbs_planner.ros.launching import DEMO, Launcher, describe, require, scratch_file
from ccbs_planner.simulation.gazebo import bridge_yaml, world_sdf

ARGUMENTS = [*DEMO, ("gui", "true", "Show Gazebo's window.")]
REMEDY = "apt install ros-$ROS_DISTRO-ros-gz brings it"


def gazebo(name: str, *arguments: str) -> ExecuteProcess:
    """Under a shell, as in ros_gz_sim's launch file, Gazebo would miss the signal to end."""
    command = ["gz", "sim", *arguments]
    return ExecuteProcess(cmd=command, name=name, output="screen", on_exit=Shutdown())


def actions(launcher: Launcher) -> list[Action]:
    require("ros_gz_bridge", remedy=REMEDY)
    if not shutil.which("gz"):
        raise InputError(f"Gazebo's command gz is not on the PATH; {REMEDY}")
    window = [gazebo("gazebo_window", "-g")] if launcher.flag("gui") else []
    problem, nodes = launcher.demo({})
    if problem is None:
        raise InputError("a world for Gazebo has one level; run a building with demo.launch.py")

    world = scratch_file("world.sdf", world_sdf(problem))
    bridge = scratch_file("bridge.yaml", bridge_yaml([robot.name for robot in problem.robots]))
    return [
        gazebo("gazebo", "-r", "-s", world),
        *window,
        launcher.node(
            "parameter_bridge",
            {"config_file": bridge, "use_sim_time": False},
            package="ros_gz_bridge",
        ),
        *nodes,
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
