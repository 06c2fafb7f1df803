"""How a node's parameters are declared and checked from one table, and the planner's table."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, fields
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from ..model.errors import InputError, shown, whole, within
from ..model.limits import MAX_ROBOTS, RADIUS_RANGE, SPEED_RANGE
from ..model.options import CONFLICT_RULES, MAX_THREADS, MODES, OBJECTIVES, Options
from ..model.problem import JOIN_DISTANCE
from ..roadmaps.map_options import MAX_SAMPLES

Settings = Mapping[str, Any]
_SEEDS = (0, 2**63 - 1)


@dataclass(frozen=True)
class Setting:
    """A parameter. It has the type of its default."""

    default: bool | int | float | str
    description: str
    bounds: tuple[Any, Any] = (None, None)
    choices: tuple[str, ...] = ()

    def descriptor(self) -> ParameterDescriptor:
        # With a fixed type, ROS would refuse `time_limit:=5` for not being 5.0.
        descriptor = ParameterDescriptor(description=self.description, dynamic_typing=True)
        least, most = self.bounds
        if type(self.default) is float:
            span = FloatingPointRange(from_value=float(least), to_value=float(most))
            descriptor.floating_point_range = [span]
        elif type(self.default) is int:
            descriptor.integer_range = [IntegerRange(from_value=least, to_value=most)]
        elif self.choices:
            descriptor.additional_constraints = f"One of {', '.join(self.choices)}"
        return descriptor

    def checked(self, name: str, value: Any) -> Any:
        kind = type(self.default)
        if kind is float:
            return within(value, *self.bounds, name)
        if kind is int:
            return whole(value, *self.bounds, name)
        if kind is str and type(value) is int:
            value = str(value)  # a level named 1
        if self.choices and value not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {shown(value)}")
        if type(value) is not kind:
            expected = "text" if kind is str else "true or false"
            raise InputError(f"{name} must be {expected}, not {shown(value)}")
        return value


SETTINGS = {
    "roadmap_file": Setting("", "A map or scenario file, in any format. Empty: use the topics."),
    "map_topic": Setting(
        "map", "The occupancy grid to use while no roadmap is given. Empty: none."
    ),
    "frame_id": Setting("map", "The frame of a roadmap that names none."),
    "start_delay": Setting(0.5, "Seconds from finding a plan to its t = 0.", (0, 3600)),
    "robot_radius": Setting(0.25, "The radius of a robot that states none.", RADIUS_RANGE),
    "robot_speed": Setting(1.0, "The speed of a robot that states none.", SPEED_RANGE),
    "join_distance": Setting(
        JOIN_DISTANCE, "How far off the roadmap a start or goal may lie.", (0, 1e4)
    ),
    "max_robots": Setting(1000, "The most robots in a request, moving ones too.", (1, MAX_ROBOTS)),
    "mode": Setting(
        Options.mode, "The best plan found in time, or only one proved optimal.", choices=MODES
    ),
    "objective": Setting(Options.objective, "What to minimise.", choices=OBJECTIVES),
    "time_limit": Setting(Options.time_limit, "Seconds for one search.", (0.001, 86400)),
    "margin": Setting(Options.margin, "Extra clearance between any two robots.", (0, 1e4)),
    "tolerance": Setting(Options.tolerance, "How far the executor lets a robot stray.", (0, 100)),
    "reaction_time": Setting(Options.reaction_time, "Its period and latency together.", (0, 100)),
    "gap": Setting(Options.gap, "Anytime mode stops this fraction above the bound.", (0, 1e4)),
    "threads": Setting(
        Options.threads, "Threads for one search. 0: the cores, up to four.", (0, MAX_THREADS)
    ),
    "seed": Setting(Options.seed, "The seed of anytime mode's random choices.", _SEEDS),
    "memory_limit": Setting(Options.memory_limit, "Megabytes for one search's trees.", (1, 1e6)),
    "conflict_rule": Setting(
        Options.conflict_rule, "Which conflict is split first.", choices=CONFLICT_RULES
    ),
    "map.radius": Setting(
        0.0, "The smallest robot's radius, for free space. 0: robot_radius.", (0, RADIUS_RANGE[1])
    ),
    "map.connectedness": Setting(0, "k from 2 to 5, for 2^k neighbours. 0: the default.", (0, 5)),
    "map.spacing": Setting(0.0, "The spacing of a lattice. 0: to suit the radius.", (0, 1e4)),
    "map.samples": Setting(
        0, "The vertices of a probabilistic roadmap. 0: a lattice instead.", (0, MAX_SAMPLES)
    ),
    "map.seed": Setting(0, "The seed of a probabilistic roadmap.", _SEEDS),
    "map.level": Setting("", "The level of an Open-RMF nav graph or LIF file that has several."),
    "map.unknown_is_free": Setting(False, "Drive through an occupancy map's unknown space."),
}


def declare(node: Node, table: Mapping[str, Setting], writable: Container[str] = ()) -> Settings:
    values = {}
    for name, setting in table.items():
        descriptor = setting.descriptor()
        descriptor.read_only = name not in writable
        try:
            value = node.declare_parameter(name, setting.default, descriptor).value
        except ParameterException as error:
            raise InputError(str(error.args[0])) from None
        values[name] = setting.checked(name, value)
    return values


def checked(values: Settings) -> dict[str, Any]:
    """Those of the values that are the planner's, each in its own type."""
    return {
        name: SETTINGS[name].checked(name, value)
        for name, value in values.items()
        if name in SETTINGS
    }


def search_options(settings: Settings) -> Options:
    return Options(**{f.name: settings[f.name] for f in fields(Options) if f.name in settings})


def map_options(settings: Settings) -> dict[str, Any]:
    """The keywords of MapOptions."""
    options = {
        name.removeprefix("map."): value or None
        for name, value in settings.items()
        if name.startswith("map.")
    }
    return options | {"radius": settings["map.radius"] or settings["robot_radius"]}
