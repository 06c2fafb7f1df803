"""Runs a seeded experiment, verifies every plan, and writes a CSV file and a plot.

Run the same command again to resume it. Exits with 3 if any plan fails verification.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from rich import progress
from rich.console import Console

from ..bench.experiments import EXPERIMENTS, Experiment
from ..bench.instances import OPEN_GRID, Instance
from ..bench.results_file import ResultsFile
from ..bench.runner import run_all
from ..bench.runs import REJECTED, Row, Trial
from ..formats.output import check_output, write_atomically
from ..model.errors import InputError, PlanningError, positive, whole
from ..model.limits import MAX_ROBOTS
from ..model.options import usable_cores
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
        _add_experiment_arguments(child, experiment)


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
    about = "the results; the plot goes beside them, as .png (default: EXPERIMENT.csv)"
    add("-o", "--output", type=Path, metavar="FILE.csv", help=about)


def run(args: argparse.Namespace) -> int:
    experiment = EXPERIMENTS[args.experiment]
    jobs = usable_cores() if args.jobs is None else whole(args.jobs, 1, _MOST_JOBS, "--jobs")
    output = args.output or Path(f"{args.experiment}.csv")
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the name must end in .csv")
    runs = _runs(args, experiment)
    plot = output.with_suffix(".png")
    for path in (output, plot):
        check_output(path)

    results = ResultsFile(output)
    try:
        with _progress_bar() as bar:
            task = bar.add_task(args.experiment, total=len(runs))
            rows = run_all(
                runs, results, jobs=jobs, climb=experiment.climb, on_done=lambda: bar.advance(task)
            )
    except KeyboardInterrupt:
        print(f"{output} holds the finished runs; the same command resumes", file=sys.stderr)
        raise

    from ..bench.plots import draw  # matplotlib is slow to import.

    report = experiment.report(rows, args.time_limit)
    title = "/".join(args.map.parts[-2:]) if args.map else OPEN_GRID
    write_atomically(plot, draw(title, report.panels))
    print(report.table(), report.note, sep="\n\n")
    earlier = len(rows) - results.added
    resumed = f", {earlier:,} of them made earlier," if earlier else ""
    print(f"{counted(len(rows), 'run')}{resumed} in {output}; the plot is {plot}")
    _check_verified(rows, output)
    return 0


def _runs(args: argparse.Namespace, experiment: Experiment) -> list[Trial]:
    """Instance after instance, so that an experiment that is cut short has a fair sample."""
    positive(args.time_limit, "--time-limit")
    flag, sizes = ("--step", [args.step]) if experiment.climb else ("--robots", args.robots)
    sizes = sorted({whole(size, 1, MAX_ROBOTS, flag) for size in sizes})
    count = len(args.tasks) or experiment.instances
    if args.instances is not None:
        count = whole(args.instances, 1, len(args.tasks) or _MOST_INSTANCES, "--instances")
    runs = []
    for number, tasks in enumerate(args.tasks[:count] or [None] * count, start=1):
        for k in dict.fromkeys(args.connectedness):
            MapOptions(connectedness=k, radius=args.radius, seed=args.seed)  # Checks them.
            instance = Instance(args.map, tasks, k, args.radius, args.seed, number)
            instance.check(sizes[-1])
            runs += [
                Trial(instance, size, solver, args.time_limit)
                for size in sizes
                for solver in experiment.solvers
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


def _check_verified(rows: list[Row], output: Path) -> None:
    if rejected := [row for row in rows if row["status"] == REJECTED]:
        raise PlanningError(
            f"{counted(len(rejected), 'plan')} failed verification, with the status "
            f"{REJECTED!r} in {output}; the first: {rejected[0]['message']}"
        )
