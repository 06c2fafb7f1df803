"""The arguments that several commands share."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import Any

from ..formats.reading import problem_of
from ..model.options import CONFLICT_RULES, MODES, OBJECTIVES, Options
from ..model.problem import JOIN_DISTANCE, Problem
from ..roadmaps import MapOptions

# For each field of Options: the name of its value or its choices, and its help.
_SEARCH: dict[str, tuple[str | tuple[str, ...], str]] = {
    "mode": (MODES, "the best plan found in time, or only a plan that is proved optimal"),
    "objective": (OBJECTIVES, "the sum of the arrival times, or the last of them"),
    "time_limit": ("S", "seconds for all the work after the files are read"),
    "margin": ("M", "extra clearance between any two robots, in metres"),
    "gap": ("F", "in anytime mode, stop once the cost is within this fraction of the bound"),
    "threads": ("N", "0 takes the machine's cores, up to four"),
    "seed": ("N", "for anytime mode's choices, and for --samples"),
    "memory_limit": ("MB", "megabytes for the constraint trees"),
    "conflict_rule": (CONFLICT_RULES, "which conflict of a node is split"),
    "techniques": (
        "LIST",
        "of the optimal search, as in: none; disjoint,heuristic; no-cores",
    ),
    "tolerance": ("M", "plan for an executor with this tracking tolerance, in metres"),
    "reaction_time": ("S", "with --tolerance: that executor's period and latency together"),
}


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    for field in fields(Options):
        values, text = _SEARCH[field.name]
        default = getattr(Options, field.name)
        shown = f"{default:g}" if isinstance(default, float) else default
        kind: dict[str, Any] = (
            {"metavar": values} if isinstance(values, str) else {"choices": values}
        )
        group.add_argument(
            f"--{field.name.replace('_', '-')}",
            type=type(default),
            default=default,
            help=f"{text} (default: {shown})",
            **kind,
        )


def options_from(args: argparse.Namespace) -> Options:
    return Options(**{field.name: getattr(args, field.name) for field in fields(Options)})


def add_map_arguments(parser: argparse.ArgumentParser) -> None:
    """The seed of a probabilistic roadmap is the command's own --seed, if it has one."""
    add = parser.add_argument_group("map, where the files don't state it").add_argument
    add(
        "--radius",
        type=float,
        metavar="R",
        help="of the robots, in metres (default: sqrt(2)/4 for benchmarks, 0.25 for a map alone)",
    )
    add(
        "--connectedness",
        type=int,
        metavar="K",
        help="2 to 5, for 2^K neighbours (default: 3, and centre lines in free space)",
    )
    add(
        "--spacing",
        type=float,
        metavar="M",
        help="of the lattice in free space (default: the smallest radius; up to twice that on "
        "a large map)",
    )
    add("--samples", type=int, metavar="N", help="a probabilistic roadmap of N vertices instead")
    add("--level", metavar="NAME", help="only this one of a building's levels")
    add("--vehicle-type", metavar="ID", help="only the lanes that a LIF layout opens to this type")
    add(
        "--unknown-is-free",
        action="store_true",
        default=None,
        help="drive through an occupancy map's unknown space",
    )


def map_options_from(args: argparse.Namespace) -> dict[str, Any]:
    return {field.name: getattr(args, field.name, None) for field in fields(MapOptions)}


def add_problem_arguments(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    parser.add_argument(
        "scenario", metavar="SCENARIO", nargs="?" if optional else None, help="a scenario, or a map"
    )
    parser.add_argument("tasks", metavar="TASKS", nargs="?", help="the robots, to go with a map")
    add = parser.add_argument_group("robots").add_argument
    add("--agents", type=int, metavar="N", help="only the first N robots")
    add(
        "--speed",
        type=float,
        metavar="V",
        help="of the robots that state none (default: 1 m/s)",
    )
    add(
        "--join-distance",
        type=float,
        metavar="M",
        help=f"how far off the roadmap a start or goal may be (default: {JOIN_DISTANCE:g} m)",
    )
    add_map_arguments(parser)


def problem_from(args: argparse.Namespace, *, to_plan: bool = True) -> Problem:
    stated = (args.scenario, args.tasks, args.agents, args.speed, args.join_distance)
    return problem_of(*stated, MapOptions(**map_options_from(args)), to_plan=to_plan)


def add_assignment_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--assignment",
        default="",
        metavar="MODULE:CLASS",
        help="the site's own rule for who does which task",
    )
