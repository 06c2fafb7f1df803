"""The planner and the executor, for your own robots."""

from contextlib import suppress

from launch import Action, LaunchDescription

from ccbs_planner.formats import read_roadmap
from ccbs_planner.formats.fleet_file import read_fleet
from ccbs_planner.model.errors import InputError
from ccbs_planner.ros.launching import Launcher, describe

ARGUMENTS = [
    ("fleet_file", None, "A YAML file that lists the robots."),
    ("roadmap_file", "", "A map file in any format. Empty: the topic roadmap or map."),
    ("enable_stamped_cmd_vel", "false", "cmd_vel is TwistStamped, not Twist."),
    ("make_way", "false", "A robot that has reached its goal may be moved out of the way."),
    ("use_sim_time", "false", "Run on /clock."),
    ("frame_id", "map", "The frame of a roadmap that names none, and RViz's fixed frame."),
]


def actions(launcher: Launcher) -> list[Action]:
    launcher.sim_time = launcher.flag("use_sim_time")
    executor = launcher.settings("fleet_file", "enable_stamped_cmd_vel", "make_way")
    members = read_fleet(executor["fleet_file"], {})
    planner = {name: launcher.arguments[name] for name in ("roadmap_file", "frame_id")}
    roadmap = None
    if planner["roadmap_file"] and launcher.flag("rviz"):
        with suppress(InputError):  # only the view needs it here; the planner says what is wrong
            roadmap = read_roadmap(planner["roadmap_file"])
    return [
        *launcher.fleet(members, planner, executor),
        *launcher.rviz(roadmap, planner["frame_id"]),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
