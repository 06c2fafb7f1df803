"""Compares the parameters of a robot's controller_server with what the fleet file claims."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..formats.fleet_file import Member

_TOP_SPEEDS = ("desired_linear_vel", "max_linear_vel", "vx_max", "max_vel_x", "v_linear_max")


def disagreements(member: Member, parameters: Mapping[str, Any]) -> Iterator[str]:
    """Those that would get a goal refused, or let the robot leave its tolerance."""
    chosen = {}
    for kind in ("controller", "goal_checker", "progress_checker"):
        offered, wanted = (
            list(parameters.get(f"{kind}_plugins") or ()),
            getattr(member, f"{kind}_id"),
        )
        if wanted in offered or (len(offered) == 1 and not wanted):
            chosen[kind] = wanted or offered[0]
        elif offered:
            yield f"set {kind}_id to one of the server's: {', '.join(offered)}"

    controller, checker = chosen.get("controller"), chosen.get("goal_checker")
    scaled = parameters.get(f"{controller}.use_velocity_scaled_lookahead_dist")
    arrives_within = ("goal_tolerance", member.goal_tolerance)
    at_most = {
        f"{checker}.xy_goal_tolerance": arrives_within,
        f"{controller}.xy_goal_tolerance": arrives_within,  # DWB stops by one of its own
        f"{controller}.{'max_' if scaled else ''}lookahead_dist": ("lookahead", member.lookahead),
        **{f"{controller}.{name}": ("speed", member.vehicle.speed) for name in _TOP_SPEEDS},
    }
    for name, (key, stated) in at_most.items():
        if isinstance(value := parameters.get(name), float) and value > stated + 1e-6:
            yield f"Nav2's {name} is {value:g}, and the fleet file's {key} is only {stated:g}"
    name, stated = f"{controller}.approach_velocity_scaling_dist", member.approach_distance
    if isinstance(value := parameters.get(name), float) and value < stated - 1e-6:
        yield f"Nav2's {name} is only {value:g}, and approach_distance is {stated:g}"
