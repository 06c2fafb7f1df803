"""A fleet that keeps getting new tasks: planner, executor, kinematic robots and RViz."""

from launch import Action, LaunchDescription

from ccbs_planner.ros.launching import DEMO, Launcher, describe

ARGUMENTS = [
    *DEMO,
    ("drive", "differential", "differential or holonomic."),
    ("stall_rate", "0.0", "The chance per robot and second of a stall of 1 to 5 s."),
    ("time_scale", "1.0", "How many times faster than real time the robots run, at most."),
]


def actions(launcher: Launcher) -> list[Action]:
    robots = launcher.settings("scenario", "drive", "stall_rate", "time_scale", "seed")
    launcher.sim_time = robots["time_scale"] > 0
    _, nodes = launcher.demo(launcher.settings("drive"))
    # The robots make the clock, so they don't listen to it.
    return [*nodes, launcher.node("robots_node", {**robots, "use_sim_time": False})]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
