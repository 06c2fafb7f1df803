"""Compares the parameters of a robot's Nav2 nodes with what the fleet file claims.

The parameters are controller_server's, and the velocity smoother's under `SMOOTHER`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..formats.fleet_file import Member
from .nav2_path import stopping_distance, widest_yaw_error

SMOOTHER = "velocity_smoother"
_TOP_SPEEDS = ("desired_linear_vel", "max_linear_vel", "vx_max", "max_vel_x", "v_linear_max")
_REVERSE_SPEEDS = ("vx_min", "min_vel_x")  # MPPI's and DWB's
_BRAKING = ("ax_min", "decel_lim_x")
_KINDS = ("controller", "goal_checker", "progress_checker")
_ROUNDING = 0.005


def disagreements(member: Member, parameters: Mapping[str, Any]) -> Iterator[str]:
    """Those that would get a goal refused, or let the robot leave its tolerance."""
    for kind in _KINDS:
        if (offered := parameters.get(f"{kind}_plugins")) and not _chosen(member, parameters, kind):
            yield f"set {kind}_id to one of the server's: {', '.join(offered)}"
    controller, checker = (_chosen(member, parameters, kind) for kind in _KINDS[:2])
    scaled = parameters.get(f"{controller}.use_velocity_scaled_lookahead_dist")
    arrives_within = ("goal_tolerance", member.goal_tolerance)
    at_most = {
        f"{checker}.xy_goal_tolerance": arrives_within,
        f"{checker}.yaw_goal_tolerance": ("yaw_tolerance", member.yaw_tolerance),
        f"{controller}.xy_goal_tolerance": arrives_within,  # DWB stops by one of its own
        f"{controller}.{'max_' if scaled else ''}lookahead_dist": ("lookahead", member.lookahead),
        # Within this distance, MPPI makes straight for the path's end.
        f"{controller}.GoalCritic.threshold_to_consider": ("lookahead", member.lookahead),
        **{f"{controller}.{name}": ("speed", member.vehicle.speed) for name in _TOP_SPEEDS},
    }
    for name, (key, stated) in at_most.items():
        if (value := _number(parameters, name)) is not None and value > stated + 1e-6:
            yield f"Nav2's {name} is {value:g}, and the fleet file's {key} is only {stated:g}"
    if member.yaw_tolerance > (widest := widest_yaw_error(member)) + _ROUNDING:
        yield (
            f"it may set off {member.yaw_tolerance:g} rad askew, and so leave its tolerance: lower "
            f"yaw_tolerance and Nav2's yaw_goal_tolerance to {widest:.2f}"
        )
    yield from _braking_faults(member, parameters, controller)
    yield from _reversing_faults(member, parameters, controller)


def hindrances(member: Member, parameters: Mapping[str, Any]) -> Iterator[str]:
    """Those that only cost time."""
    name, distance = _slows_within(member, parameters, _chosen(member, parameters, "controller"))
    if name and distance > member.approach_distance + _ROUNDING:
        yield (
            f"by {name}, it slows down {distance:.2f} m before its path ends, and so will not "
            f"reach its speed: set approach_distance to {distance:.2f}"
        )


def _braking_faults(
    member: Member, parameters: Mapping[str, Any], controller: str
) -> Iterator[str]:
    stated = member.vehicle.acceleration
    for name in (*(f"{controller}.{each}" for each in _BRAKING), f"{SMOOTHER}.max_decel"):
        if (value := _number(parameters, name)) and abs(value) < stated - 1e-6:
            yield (
                f"Nav2's {name} lets it brake at only {abs(value):g}, and the fleet file's "
                f"acceleration is {stated:g}"
            )
    name, distance = _slows_within(member, parameters, controller)
    if (needed := stopping_distance(member.vehicle)) > distance + member.goal_tolerance + _ROUNDING:
        yield (
            f"it needs {needed:.2f} m to stop, and by {name or 'approach_distance'} slows down "
            f"only {distance:.2f} m before its path ends"
        )


def _reversing_faults(
    member: Member, parameters: Mapping[str, Any], controller: str
) -> Iterator[str]:
    for name in (f"{controller}.{each}" for each in _REVERSE_SPEEDS):
        if (value := _number(parameters, name) or 0) < 0 and not member.reverses:
            yield (
                f"Nav2's {name} is {value:g}, so it may back out of its reserved route: set it "
                "to 0, unless the robot `reverses`"
            )
    rotates = parameters.get(name := f"{controller}.use_rotate_to_heading")
    if rotates is False:
        yield f"Nav2's {name} is false, so it can't turn on the spot"
    if not member.reverses:
        return
    switches = (f"{controller}.{each}" for each in ("allow_reversing", *_REVERSE_SPEEDS))
    for name in (*switches, f"{SMOOTHER}.min_velocity"):
        if _number(parameters, name) == 0:
            yield f"it `reverses`, and Nav2's {name} doesn't let it"
    if rotates and f"{controller}.use_interpolation" in parameters:  # only Humble has that
        yield "it `reverses`, and Humble's pure pursuit can't both reverse and turn on the spot"


def _slows_within(
    member: Member, parameters: Mapping[str, Any], controller: str
) -> tuple[str, float]:
    """The settings that say how far from a path's end the robot slows down, and that distance."""

    def setting(name: str) -> float:
        return _number(parameters, f"{controller}.{name}") or 0.0

    # DWB and MPPI choose the speed that takes them to the end within the time that they look ahead.
    speed = member.vehicle.speed
    distances = {
        "approach_velocity_scaling_dist": setting("approach_velocity_scaling_dist"),
        "sim_time": speed * setting("sim_time"),
        "time_steps": speed * setting("time_steps") * setting("model_dt"),
        "GoalCritic.threshold_to_consider": setting("GoalCritic.threshold_to_consider"),
    }
    distance, name = max((distance, name) for name, distance in distances.items())
    return (f"Nav2's {controller}.{name}", distance) if distance else ("", member.approach_distance)


def _chosen(member: Member, parameters: Mapping[str, Any], kind: str) -> str:
    """The plugin of that kind that the robot's goals get, if any."""
    offered, wanted = parameters.get(f"{kind}_plugins") or [], getattr(member, f"{kind}_id")
    if wanted in offered:
        return str(wanted)
    return offered[0] if len(offered) == 1 and not wanted else ""


def _number(parameters: Mapping[str, Any], name: str) -> float | None:
    """Of a list, the first, which is for driving forwards."""
    value = parameters.get(name)
    if isinstance(value, list):
        value = value[0] if value else None
    return value if isinstance(value, int | float) else None
