"""What the launch files share."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from ..execution import Tracking
from ..formats.fleet_file import Member, read_shift_fleet
from ..formats.source import expand_home
from ..formats.topic_names import namespace_of
from ..model.errors import InputError, shown
from ..model.problem import Problem, Robot
from ..model.roadmap import Roadmap
from ..model.shift import Shift
from ..simulation.demo_work import first_goals
from .fleet_parameters import EXECUTOR, GOALS, ROBOTS, map_radius
from .parameters import SETTINGS as PLANNER

Argument = tuple[str, str | None, str]  # name, default (None: required), description

CONFIG = Path(get_package_share_directory("ccbs_planner"), "config")
COMMON: list[Argument] = [
    ("rviz", "true", "Start RViz."),
    ("tolerance", str(Tracking.tolerance), EXECUTOR["tolerance"].description),
    ("params_file", "", "Parameters for any of the nodes. Arguments override them."),
    ("journal_file", "", "Where tasks are kept for a restart. Empty: only until the launch ends."),
    ("keep_tasks", "false", EXECUTOR["keep_tasks"].description),
    ("http", "", EXECUTOR["http"].description),
    ("http_token_file", "", EXECUTOR["http_token_file"].description),
    ("namespace", "", "Moves the nodes with all their topics and services."),
]
DEMO: list[Argument] = [
    (
        "scenario",
        str(CONFIG / "warehouse.yaml"),
        "The roadmap, obstacles, robots, and their goals or tasks.",
    ),
    ("new_goals", "true", GOALS["new_goals"].description),
    ("seed", "0", GOALS["seed"].description),
]
_BAD_INPUT = 2  # a node's exit code, which a restart would only repeat
_RESTART_DELAY = 0.5  # seconds
_VIEW = np.array([1000, 700])  # pixels that RViz's window leaves for the scene
_BORDER = 1.5  # metres around the roadmap
_SETTINGS = {**PLANNER, **EXECUTOR, **ROBOTS, **GOALS}
_DEFAULTS = {name: each.default for name, each in _SETTINGS.items()} | {"use_sim_time": False}


def describe(
    arguments: Sequence[Argument], actions: Callable[[Launcher], list[Any]]
) -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (*arguments, *COMMON)
    ]
    start = OpaqueFunction(
        function=lambda context: actions(Launcher(context.launch_configurations))
    )
    return LaunchDescription([*declarations, start])


def require(*packages: str, remedy: str) -> None:
    missing = []
    for package in packages:
        try:
            get_package_share_directory(package)
        except PackageNotFoundError:
            missing.append(package)
    if missing:
        raise InputError(f"missing ROS package: {', '.join(missing)}; {remedy}")


def scratch_file(name: str, text: str) -> str:
    """The path of a file that lasts until the launch has ended."""
    folder = tempfile.mkdtemp(prefix="ccbs_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (path := Path(folder, name)).write_text(text, encoding="utf-8")
    return str(path)


def overrides(values: dict[str, Any]) -> list[Path]:
    """A parameter file that wins over those before it, unless there are no values.

    ROS applies blocks in the order in which their keys first appear. Under the usual `/**`, these
    values would join a user's block of that key, and lose to the node's own block after it.
    """
    text = yaml.safe_dump({"/**/*": {"ros__parameters": values}}, allow_unicode=True)
    return [Path(scratch_file("overrides.yaml", text))] if values else []


def rviz_config(roadmap: Roadmap | None) -> str:
    """The path of RViz's configuration, with all of the roadmap in view."""
    if roadmap is None or not roadmap.names:
        return str(CONFIG / "fleet.rviz")
    config = yaml.safe_load((CONFIG / "fleet.rviz").read_text(encoding="utf-8"))
    building, view = roadmap.building, config["Visualization Manager"]["Views"]["Current"]
    low, high = (extreme(building.own(roadmap.positions), axis=0) for extreme in (np.min, np.max))
    x, y = ((low + high) / 2).tolist()
    view |= {"X": x, "Y": y, "Scale": float(np.min(_VIEW / (high - low + 2 * _BORDER)))}
    if building.has_storeys:  # From above, the top level would hide the others.
        top = building.storey_height * (len(building.levels) - 1)
        view |= {"Class": "rviz_default_plugins/Orbit", "Pitch": 0.55, "Yaw": 4.9}
        view["Focal Point"] = {"X": x, "Y": y, "Z": top / 2}
        view["Distance"] = 1.4 * (float(np.hypot(*(high - low))) + top)
    return scratch_file("fleet.rviz", yaml.safe_dump(config, sort_keys=False))


def _restarted_unless(*exit_codes: int) -> dict[str, Any]:
    """A node's options. With one of these exit codes, it ends the launch."""

    def on_exit(event: Any, context: Any) -> Shutdown | None:
        return Shutdown() if event.returncode in exit_codes and not context.is_shutdown else None

    return {"respawn": True, "respawn_delay": _RESTART_DELAY, "on_exit": on_exit}


def _at_their_starts(shift: Shift) -> Problem:
    robots = [
        Robot(goal=None, start=robot.start, heading=robot.heading, **asdict(robot.vehicle))
        for robot in shift.robots
    ]
    return Problem(shift.roadmap, robots)


class Launcher:
    """Makes nodes from the launch arguments. Bad input is refused before any of them starts."""

    def __init__(self, arguments: dict[str, str]) -> None:
        self.arguments = arguments
        self.sim_time = True

    def flag(self, name: str) -> bool:
        if (text := self.arguments[name].lower()) not in ("true", "false", "1", "0"):
            raise InputError(f"{name} must be true or false, not {shown(self.arguments[name])}")
        return text in ("true", "1")

    def settings(self, *names: str) -> dict[str, Any]:
        """The arguments that are parameters too, checked and in their own types."""
        values = {}
        for name in names:
            setting = _SETTINGS[name]
            value: Any = self.arguments[name]
            kind: Any = type(setting.default)
            with suppress(ValueError):  # the check below then says what is wrong with the text
                value = self.flag(name) if kind is bool else kind(value)
            values[name] = setting.checked(name, value)
        return values

    def node(
        self,
        executable: str,
        parameters: dict[str, Any],
        defaults: dict[str, Any] | None = None,
        **options: Any,
    ) -> Node:
        """One of our nodes. When it ends, all do, unless its `on_exit` says otherwise.

        `parameters` win over the user's file, and that over `defaults`.
        """
        layers: list[Any] = [defaults] if defaults else []
        if params_file := self.arguments["params_file"]:
            if not (path := expand_home(params_file)).is_file():
                raise InputError(f"params_file: there is no file {path}")
            layers.append(path)
        stated = {
            name: value
            for name, value in {"use_sim_time": self.sim_time, **parameters}.items()
            if value != _DEFAULTS.get(name)  # an argument left out must not override the file
        }
        return Node(
            package=options.pop("package", "ccbs_planner"),
            executable=executable,
            namespace=self.arguments["namespace"],
            parameters=[*layers, *overrides(stated)],
            output="screen",
            **{"on_exit": Shutdown(), **options},
        )

    def fleet(
        self, members: Sequence[Member], planner: dict[str, Any], executor: dict[str, Any]
    ) -> list[Node]:
        """The planner and the executor. The executor takes over the topics of goals and plans."""
        tolerance = self.settings("tolerance")["tolerance"]
        planner = {
            **planner,
            "margin": Tracking(tolerance=tolerance).margin,
            "map.radius": map_radius(members, tolerance),
        }
        topics = ["goals", "result", "fleet_plan"]
        namespaces = [namespace_of(member.vehicle.name) for member in members]
        topics += [f"{each}/{kind}" for each in namespaces for kind in ("trajectory", "path")]
        aside = [(topic, f"planner/{topic}") for topic in topics]
        service = self.settings("journal_file", "keep_tasks", "http", "http_token_file")
        executor = {**executor, "tolerance": tolerance, **service}
        journal = {"journal_file": scratch_file("journal.db", "")}
        return [
            self.node("planner_node", planner, remappings=aside, **_restarted_unless(_BAD_INPUT)),
            self.node("executor_node", executor, journal, **_restarted_unless(0, _BAD_INPUT)),
        ]

    def demo(self, executor: dict[str, Any]) -> tuple[Problem | None, list[Node]]:
        """The scenario unless it has several levels, and all that runs it but for the robots."""
        scenario = self.arguments["scenario"]
        shift, members = read_shift_fleet(scenario, {})
        problem = first_goals(scenario)
        if not (problem or shift.roadmap.building.has_storeys):
            problem = _at_their_starts(shift)
        return problem, [
            *self.fleet(members, {"roadmap_file": scenario}, {"scenario": scenario, **executor}),
            self.node("goals_node", self.settings("scenario", "tolerance", "new_goals", "seed")),
            *self.rviz((problem or shift).roadmap, "map"),
        ]

    def rviz(self, roadmap: Roadmap | None, frame: str) -> list[Node]:
        """`frame` holds for a roadmap that names none."""
        if not self.flag("rviz"):
            return []
        require("rviz2", "tf2_ros", remedy="install it, or pass rviz:=false")
        frame = roadmap and roadmap.frame or frame
        shared: dict[str, Any] = {
            "namespace": self.arguments["namespace"],
            "parameters": [{"use_sim_time": self.sim_time}],
        }
        # RViz complains of a fixed frame that no transform names.
        anchor = ["--frame-id", frame, "--child-frame-id", "fleet_floor"]
        view = ["-d", rviz_config(roadmap), "-f", frame]
        return [
            Node(
                package="tf2_ros",
                executable="static_transform_publisher",
                arguments=anchor,
                **shared,
            ),
            Node(package="rviz2", executable="rviz2", arguments=view, **shared),
        ]
