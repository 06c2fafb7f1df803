"""Start the planner node."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from ccbs_planner.formats.source import expand_home
from ccbs_planner.ros.launching import overrides


def planner(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations
    # An argument that is left out must not override the file.
    stated: dict[str, object] = {}
    if arguments["roadmap_file"]:
        stated["roadmap_file"] = arguments["roadmap_file"]
    if arguments["use_sim_time"]:
        stated["use_sim_time"] = arguments["use_sim_time"].lower() in ("true", "1")
    params_file = expand_home(arguments["params_file"])
    if not params_file.is_file():
        raise FileNotFoundError(f"params_file: there is no file {params_file}")
    return [
        Node(
            package="ccbs_planner",
            executable="planner_node",
            namespace=arguments["namespace"],
            parameters=[params_file, *overrides(stated)],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    defaults = Path(get_package_share_directory("ccbs_planner"), "config", "planner.yaml")
    arguments = (
        ("roadmap_file", "", "A map or scenario file, in any format. Empty: as in params_file."),
        ("params_file", str(defaults), "The node's parameters."),
        ("namespace", "", "Moves the node with all its topics, services and actions."),
        ("use_sim_time", "", "true: stamp plans by /clock. Empty: as in params_file."),
    )
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in arguments
            ),
            OpaqueFunction(function=planner),
        ]
    )
