"""Plans collision-free trajectories. Ctrl-C ends the search and keeps the best plan so far.

Exits with 0 if there is a plan, 1 if there is none, and 2 for bad input.
"""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from ..formats import write_plan
from ..formats.output import check_output
from ..model.errors import InputError
from ..planning.planner import plan
from .arguments import add_problem_arguments, add_search_arguments, options_from, problem_from
from .report import live_progress, summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write the plan as JSON, or as CSV to a .csv file"
    )
    parser.add_argument(
        "--show", metavar="FILE", help="draw the plan to a .html, .png or .gif file"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print no progress or summary")
    add_problem_arguments(parser)
    add_search_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = options_from(args)
    problem = problem_from(args)
    _check_outputs(args.output, args.show)
    with live_progress(options, shown=sys.stderr.isatty() and not args.quiet) as on_progress:
        result = plan(problem, options, on_progress=on_progress)
    if args.output is not None:
        write_plan(result, args.output)
    if args.show is not None:
        from ..render import write_picture

        write_picture(result, args.show)
    if not args.quiet:  # Last, so that a closed pipe costs no file.
        print(summary(result), file=sys.stderr if _is_stdout(args.output) else sys.stdout)
    return 0 if result.solved else 1


def _check_outputs(output: str | None, picture: str | None) -> None:
    """Before the search, so that none is run in vain."""
    if output is not None:
        check_output(output)
    if picture is not None:
        from ..render import SUFFIXES

        if Path(picture).suffix.lower() not in SUFFIXES:
            raise InputError(f"{picture}: the name must end in one of {', '.join(SUFFIXES)}")
        check_output(picture)
        if output is not None and os.path.realpath(output) == os.path.realpath(picture):
            raise InputError(f"{picture}: --output and --show name the same file")


def _is_stdout(path: str | None) -> bool:
    try:
        return path is not None and os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    except OSError:
        return False
