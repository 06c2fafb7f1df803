"""Runs a seeded experiment, verifies every plan, and writes a CSV file and a plot.

Run the same command again to resume it. Exits with 3 if any plan fails verification.
"""

from __future__ import annotations

import argparse
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from rich import progress
from rich.console import Console

from ..bench.cluster import cluster
from ..bench.experiments import EXPERIMENTS, Experiment
from ..bench.instances import OPEN_GRID, Instance
from ..bench.results_file import ResultsFile
from ..bench.runner import run_all
from ..bench.runs import FAILED, REJECTED, Row, Trial
from ..bench.solvers import solver_settings
from ..formats.output import check_output, write_atomically
from ..model.errors import InputError, PlanningError, positive, whole, within
from ..model.limits import MAX_ROBOTS, RADIUS_RANGE
from ..model.options import OBJECTIVES, Options, usable_cores
from ..roadmaps import MapOptions
from .report import counted

_MOST_INSTANCES = 10_000
_MOST_JOBS = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    experiments = parser.add_subparsers(dest="experiment", metavar="EXPERIMENT", required=True)
    for name, experiment in EXPERIMENTS.items():
        about = experiment.about
        child = experiments.add_parser(name, help=about, description=about, allow_abbrev=False)
        child.set_defaults(map=None, tasks=[], radius=None, connectedness=experiment.connectedness)
        child.set_defaults(radii=[], gap=[], commands=[])
        child.set_defaults(objective=[Options.objective], techniques=[Options.techniques])
        _add_experiment_arguments(child, experiment)
        if not experiment.fixed_solvers:
            _add_solver_arguments(child, experiment)


def _add_experiment_arguments(parser: argparse.ArgumentParser, experiment: Experiment) -> None:
    add = parser.add_argument
    if not experiment.on_open_grid:
        add("map", type=Path, metavar="MAP", help="in any format that `ccbs plan` reads")
        add(
            "tasks",
            type=Path,
            nargs="*",
            metavar="TASKS",
            help="each file is an instance (default: random starts and goals)",
        )
        add("--radius", type=float, metavar="R", help="of the robots (default: sqrt(2)/4 m)")
    if experiment.climb:
        about = "robots added after each success (default: %(default)s)"
        add("--step", type=int, default=experiment.robots[0], metavar="N", help=about)
    else:
        about = f"the sizes of fleet (default: {' '.join(map(str, experiment.robots))})"
        add("--robots", type=int, nargs="+", default=experiment.robots, metavar="N", help=about)
    if not experiment.fixed_connectedness:
        default = " ".join(str(k or 3) for k in experiment.connectedness)
        about = f"2 to 5, for 2^K neighbours on a grid (default: {default})"
        add("--connectedness", type=int, nargs="+", metavar="K", help=about)
    about = f"how many (default: {experiment.instances} random ones, or one for each tasks file)"
    add("--instances", type=int, metavar="N", help=about)
    add("--time-limit", type=float, default=1.0, metavar="S", help="for each run (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="for instances and search (default: 0)")
    add("--jobs", type=int, metavar="N", help="runs at a time (default: the machine's cores)")
    add("--dask", metavar="ADDRESS", help="send the runs to the Dask scheduler there")
    about = "the results (default: EXPERIMENT.csv)"
    add("-o", "--output", type=Path, metavar="FILE.csv", help=about)
    about = "a .png, .svg or .pdf file (default: a .png beside the results)"
    add("--plot", type=Path, metavar="FILE", help=about)
    add("--table", type=Path, metavar="FILE", help="write the table to a .tex or .md file too")


def _add_solver_arguments(parser: argparse.ArgumentParser, experiment: Experiment) -> None:
    add = parser.add_argument
    add("--radii", type=float, nargs="+", metavar="R", help="the robots take these in turn")
    add("--objective", nargs="+", choices=OBJECTIVES, help="(default: sum-of-costs)")
    about = "compare these, as in: all none disjoint,heuristic no-cores (default: all)"
    add("--techniques", nargs="+", metavar="LIST", help=about)
    if experiment.takes_rivals:
        about = "add runs that stop within this fraction of the optimum"
        add("--gap", type=float, nargs="+", metavar="F", help=about)
        about = "add your own solver, as in 'mine=./solve {scenario} {plan} {time_limit}'"
        add("--command", dest="commands", action="append", metavar="NAME=COMMAND", help=about)


def run(args: argparse.Namespace) -> int:
    experiment = EXPERIMENTS[args.experiment]
    if args.jobs is not None:
        whole(args.jobs, 1, _MOST_JOBS, "--jobs")
    output = _checked(args.output or Path(f"{args.experiment}.csv"), ".csv")
    plot = _checked(args.plot or output.with_suffix(".png"), ".png", ".svg", ".pdf")
    if args.table:
        _checked(args.table, ".tex", ".md")
    runs = _runs(args, experiment)
    with cluster(args.dask) if args.dask else nullcontext((None, usable_cores())) as (start, cores):
        results = ResultsFile(output)
        # A cluster has a run in reserve for each worker, and work for some that join later.
        jobs = args.jobs or (2 * cores if start else cores)
        try:
            with _progress_bar() as bar:
                advance = partial(bar.advance, bar.add_task(args.experiment, total=len(runs)))
                rows = run_all(
                    runs, results, jobs=jobs, climb=experiment.climb, on_done=advance, start=start
                )
        except KeyboardInterrupt:
            print(f"{output} holds the finished runs; the same command resumes", file=sys.stderr)
            raise

    from ..bench.plots import draw  # matplotlib is slow to import.

    report = experiment.report(rows, args.time_limit)
    title = "/".join(args.map.parts[-2:]) if args.map else OPEN_GRID
    write_atomically(plot, draw(title, report.panels, plot.suffix[1:].lower()))
    if args.table:
        from ..bench.tables import table_text

        write_atomically(args.table, table_text(report, args.table.suffix.lower()))
    print(report.table(), report.note, sep="\n\n")
    earlier = len(rows) - results.added
    resumed = f", {earlier:,} of them made earlier," if earlier else ""
    print(f"{counted(len(rows), 'run')}{resumed} in {output}; the plot is {plot}")
    if failed := [row for row in rows if row["status"] == FAILED]:
        first = f"{failed[0]['solver']}: {failed[0]['message']}"
        print(f"warning: {counted(len(failed), 'run')} failed; the first, {first}", file=sys.stderr)
    return _check_verified(rows, output, runs)


def _checked(path: Path, *suffixes: str) -> Path:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    check_output(path)
    return path


def _runs(args: argparse.Namespace, experiment: Experiment) -> list[Trial]:
    """Instance after instance, so that an experiment that is cut short has a fair sample."""
    positive(args.time_limit, "--time-limit")
    flag, sizes = ("--step", [args.step]) if experiment.climb else ("--robots", args.robots)
    sizes = sorted({whole(size, 1, MAX_ROBOTS, flag) for size in sizes})
    count = len(args.tasks) or experiment.instances
    if args.instances is not None:
        count = whole(args.instances, 1, len(args.tasks) or _MOST_INSTANCES, "--instances")
    if args.radii and args.radius is not None:
        raise InputError("give --radius or --radii, not both")
    radii = tuple(within(each, *RADIUS_RANGE, "--radii") for each in args.radii)
    radius = min(radii, default=args.radius)
    solvers = solver_settings(
        experiment.solvers,
        objectives=args.objective,
        techniques=args.techniques,
        gaps=args.gap,
        commands=args.commands,
        runs_here=not args.dask,
    )
    runs = []
    for number, tasks in enumerate(args.tasks[:count] or [None] * count, start=1):
        for k in dict.fromkeys(args.connectedness):
            MapOptions(connectedness=k, radius=radius, seed=args.seed)  # Checks them.
            instance = Instance(args.map, tasks, k, radius, args.seed, number, radii)
            instance.check(sizes[-1])
            runs += [
                Trial(instance, size, time_limit=args.time_limit, **solver)
                for size in sizes
                for solver in solvers
            ]
    return runs


def _progress_bar() -> progress.Progress:
    return progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        disable=not sys.stderr.isatty(),
        refresh_per_second=2,
        transient=True,
    )


def _check_verified(rows: list[Row], output: Path, runs: list[Trial]) -> int:
    """The exit code. A wrong plan of our own is a bug, and comes first."""
    theirs = {run.label() for run in runs if run.command}
    rejected = [row for row in rows if row["status"] == REJECTED]
    if not rejected:
        return 0
    first = min(rejected, key=lambda row: row["solver"] in theirs)
    text = (
        f"{counted(len(rejected), 'plan')} failed verification, with the status "
        f"{REJECTED!r} in {output}; the first, by {first['solver']}: {first['message']}"
    )
    if first["solver"] not in theirs:
        raise PlanningError(text)
    print(f"error: {text}", file=sys.stderr)
    return 3
