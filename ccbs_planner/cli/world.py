"""Write the Gazebo world of a scenario: its obstacles, and a differential-drive disk per robot."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..formats.output import check_output, write_atomically
from ..model.errors import InputError
from ..simulation.gazebo import bridge_yaml, world_sdf
from .arguments import add_problem_arguments, problem_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FILE.sdf", help="where to write the world"
    )
    parser.add_argument(
        "--bridge", type=Path, metavar="FILE.yaml", help="also write ros_gz_bridge's configuration"
    )


def run(args: argparse.Namespace) -> int:
    problem = problem_from(args, to_plan=False)
    files = {args.output: world_sdf(problem)}
    if args.bridge:
        if args.bridge.resolve() == args.output.resolve():
            raise InputError(f"{args.bridge}: --bridge and --output must be different files")
        files[args.bridge] = bridge_yaml([robot.name for robot in problem.robots])
    for path in files:
        check_output(path)
    for path, text in files.items():
        write_atomically(path, text)
        print(f"Wrote {path}")
    return 0
