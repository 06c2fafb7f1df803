"""The parameters of the executor, robots and goals nodes. Only those in LIVE can change later."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..execution import Tracking, Vehicle
from ..execution.settings import DRIVES
from ..fleet import Policy
from ..formats.fleet_file import LIMITS, Member
from ..links.nav2_path import tolerance_of
from ..model.errors import InputError
from ..service.journal import KEPT_TASKS
from .parameters import Setting, Settings

_ABOVE_ZERO = (1e-3, 1e4)
_SCENARIO = {"scenario": Setting("", "A scenario file, whose robots are the fleet.")}
_SEED = {"seed": Setting(0, "The seed of the random choices.", (0, 2**63 - 1))}
_TOLERANCE = {
    "tolerance": Setting(Tracking.tolerance, "Metres that a robot may stray.", (0.001, 100))
}
_DRIVING = {
    "drive": Setting(Vehicle.drive, "How a robot moves.", choices=DRIVES),
    "acceleration": Setting(Vehicle.acceleration, "In m/s², for braking too.", _ABOVE_ZERO),
    "turn_rate": Setting(Vehicle.turn_rate, "In rad/s.", _ABOVE_ZERO),
    "turn_acceleration": Setting(Vehicle.turn_acceleration, "In rad/s².", _ABOVE_ZERO),
    "period": Setting(Tracking.period, "Seconds between two commands.", (0.005, 1)),
    "enable_stamped_cmd_vel": Setting(False, "cmd_vel is TwistStamped, not Twist."),
}

LIVE = {
    "stuck_after": Setting(
        Policy.stuck_after,
        "Seconds until the others go round a stuck or silent robot.",
        (0.1, 3600),
    ),
    "patience": Setting(Policy.patience, "Seconds until a task that is cut off fails.", (0, 1e6)),
    "back_out_after": Setting(
        Policy.back_out_after, "Seconds that a stuck robot waits before it backs out.", (0.1, 1e6)
    ),
    "blocked_for": Setting(
        Policy.blocked_for, "Seconds until a blocked lane is tried again.", (0.1, 1e6)
    ),
    "speed_limit": Setting(0.0, "In m/s, for every robot. 0: none.", (0, 1e4)),
}
EXECUTOR = {
    "fleet_file": Setting("", "A YAML file that lists the robots."),
    **_SCENARIO,
    **_DRIVING,
    **_TOLERANCE,
    "latency": Setting(Tracking.latency, "The most seconds until a command acts.", (0, 10)),
    "odometry_timeout": Setting(
        Tracking.odometry_timeout, "Seconds after which odometry is stale.", (0.01, 60)
    ),
    "time_limit": Setting(0.5, "Seconds to plan a request that states none.", (0.001, 3600)),
    "timed_plans": Setting(True, "Plan goals with turns and ramps, not at constant speed."),
    "roadmap_file": Setting("", "A roadmap to use until a planner publishes one."),
    "make_way": Setting(False, "A robot that has reached its goal may be moved out of the way."),
    "recover": Setting(True, "The coordinator takes over after an incident, or without a planner."),
    **LIVE,
    "assignment": Setting("", "The site's own rule for who does which task, as module:Class."),
    "journal_file": Setting("", "A file from which tasks are resumed after a crash."),
    "keep_tasks": Setting(False, "A clean stop leaves the open tasks to the next start."),
    "history": Setting(KEPT_TASKS, "How many ended tasks the journal keeps.", (1000, 10**9)),
    "http": Setting("", "Where the HTTP API and the operator's page listen: PORT or HOST:PORT."),
    "http_token_file": Setting("", "Holds the token that every HTTP request needs."),
    "http_read_token_file": Setting("", "Holds a second token, which may only read."),
    "http_cert_file": Setting("", "The certificate for TLS, as PEM."),
    "http_key_file": Setting("", "Its key, unless that is in the same file."),
    "http_names": Setting("", "Host names by which clients know the server, with commas between."),
}
ROBOTS = {
    **_SCENARIO,
    **_DRIVING,
    "time_scale": Setting(
        0.0, "Publish /clock, at most this many times faster than real time. 0: don't.", (0, 1000)
    ),
    "fleet_file": Setting("", "A fleet file, for the robots' links, limits and topics."),
    "trace_file": Setting("", "A CSV file for the robots' true poses, written at the end."),
    "stall_rate": Setting(0.0, "The chance per robot and second of a stall.", (0, 1)),
    **_SEED,
}
GOALS = {
    **_SCENARIO,
    **_TOLERANCE,
    "new_goals": Setting(True, "After the scenario's goals, keep giving random tasks."),
    "task_count": Setting(0, "How many random tasks to give. 0: no end.", (0, 10**9)),
    "rest": Setting(1.0, "Seconds that a robot rests at a stop.", (0, 86400)),
    **_SEED,
}


def limits(settings: Settings) -> dict[str, Any]:
    """The keywords of Vehicle that the parameters give."""
    return {name: settings[name] for name in LIMITS if name in settings}


def map_radius(members: Iterable[Member], tolerance: float) -> float:
    """The radius for which to build a roadmap. `tolerance` is that of the direct robots."""

    def allowance(member: Member) -> float:
        return tolerance_of(member) if member.link == "nav2" else member.tolerance or tolerance

    return min(member.vehicle.radius + allowance(member) for member in members)


def scenario(settings: Settings) -> str:
    if not settings["scenario"]:
        raise InputError("set the parameter scenario to a scenario file")
    return str(settings["scenario"])
