"""Runs a fleet's shift on kinematic robots, faster than real time.

Exits with 1 if a task has failed or is still open at the end, or if robots have touched.
Ctrl-C or SIGTERM ends the shift early, and still writes its files.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ..execution.settings import Tracking
from ..fleet import Policy
from ..fleet.dispatch.rule import load_rule
from ..formats.output import check_output, write_atomically
from ..formats.shift_writer import write_shift
from ..formats.trace import writing_trace
from ..model.errors import InputError, non_negative, positive, within
from ..model.shift import Shift
from ..render.output import check_picture
from ..render.shift import write_shift_picture
from ..service.control_loop import calm_the_collector
from ..simulation.recording import Recording
from ..simulation.shift import ShiftRun, operate
from .arguments import add_assignment_argument, add_map_arguments
from .shift_watch import ShiftWatch
from .workload import add_workload_arguments, allowance, members_from, shifts_from

Observer = Callable[[ShiftRun], None]

_DAY = 86_400.0
_PERIODS = (0.005, 0.2)
_LARGE_FLEET = 500  # robots, whose objects take a tenth of the time to collect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a scenario with tasks, or a map")
    add(
        "work",
        metavar="WORK",
        nargs="?",
        help="the robots, tasks and events, to go with a map; or a fleet file",
    )
    for flag, default, metavar, about in (
        ("--until", _DAY, "T", "end at this time, even if tasks are open"),
        ("--stall-rate", 0.0, "P", "the chance per robot and second of a stall of 1 to 5 s"),
        ("--tolerance", Tracking.tolerance, "M", "metres that a robot may stray from its route"),
        ("--patience", Policy.patience, "S", "seconds until a task that can't go on fails"),
        ("--period", Tracking.period, "S", "seconds between two commands"),
    ):
        add(
            flag,
            type=float,
            default=default,
            metavar=metavar,
            help=f"{about} (default: {default:g})",
        )
    add_assignment_argument(parser)
    add("--seed", type=int, default=0, metavar="N", help="for all that is random (default: 0)")

    add = parser.add_argument_group("output").add_argument
    add("--report", type=Path, metavar="FILE.json", help="the figures, and each task's outcome")
    add("--trace", type=Path, metavar="FILE.csv", help="t,robot,x,y,yaw (and level) for every step")
    add("--show", type=Path, metavar="FILE", help="an animated .html or .gif, or a .png heat map")
    add("--save", type=Path, metavar="FILE.yaml", help="the shift as it is run, as a scenario")

    add_workload_arguments(parser)
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    non_negative(args.until, "--until")
    period = within(args.period, *_PERIODS, "--period")
    usual, members = positive(args.tolerance, "--tolerance"), members_from(args)
    tolerance = max((allowance(member, usual) for member in members), default=usual)
    tracking = Tracking(tolerance=tolerance, period=period, latency=0)
    patience = positive(args.patience, "--patience")
    policy = Policy(patience=patience, seed=args.seed, assignment=load_rule(args.assignment))
    shifts = shifts_from(args, tracking, members)
    _check_outputs(args, several=len(shifts) > 1)
    start = partial(
        ShiftRun, tracking=tracking, policy=policy, stall_rate=args.stall_rate, seed=args.seed
    )
    watch = ShiftWatch()
    if len(shifts) == 1:
        ok, summary = _run_one(start(shifts[0]), watch, args)
    else:
        ok, summary = _run_all(shifts, start, args)
    piped = any(str(path) == "/dev/stdout" for path in (args.report, args.trace, args.save))
    print(summary, file=sys.stderr if piped else sys.stdout)
    if watch.signal:
        print("interrupted", file=sys.stderr)
        return 128 + watch.signal
    return 0 if ok else 1


def _run_all(
    shifts: list[Shift], start: Callable[[Shift], ShiftRun], args: argparse.Namespace
) -> tuple[bool, str]:
    from rich.console import Console

    from ..bench import sizing

    with Console(stderr=True).status(f"running {len(shifts)} sizes"):
        outcomes = sizing.run_sizes(shifts, start, args.until)
    comparison = sizing.compare(outcomes)
    if args.report:
        sizing.write_report(outcomes, args.report)
    if args.show:
        from ..bench.plots import draw  # matplotlib is slow to import.

        title = Path(args.orders or args.work or args.scenario).name
        write_atomically(args.show, draw(title, comparison.panels))
    return all(each.ok for each in outcomes), f"{comparison.table()}\n\n{comparison.note}".rstrip()


def _run_one(fleet: ShiftRun, watch: ShiftWatch, args: argparse.Namespace) -> tuple[bool, str]:
    shift = fleet.shift
    if args.save:
        write_shift(shift, args.save)
    recording = Recording(shift)
    if len(shift.robots) >= _LARGE_FLEET:
        calm_the_collector()
    with ExitStack() as stack:
        observers: list[Observer] = []
        if args.trace:
            names = [robot.vehicle.name for robot in shift.robots]
            add_rows = stack.enter_context(writing_trace(args.trace, names, shift.roadmap.building))
            observers.append(lambda fleet: add_rows(fleet.now, fleet.poses))
        if args.show:
            observers.append(lambda fleet: _record(fleet, recording, args.until))
        outcome = operate(fleet, args.until, observers, stack.enter_context(watch.running()))
    if args.report:
        outcome.write_report(args.report)
    if args.show:
        write_shift_picture(recording, args.show, outcome.facts(), tasks=outcome.tasks)
    return outcome.ok, outcome.summary()


def _check_outputs(args: argparse.Namespace, several: bool) -> None:
    """Before the run, which may be long."""
    paths = [path for path in (args.report, args.trace, args.show, args.save) if path]
    for number, path in enumerate(paths):
        check_output(path)
        if os.path.realpath(path) in map(os.path.realpath, paths[:number]):
            raise InputError(f"{path}: two outputs have this name")
    if several and (args.trace or args.save):
        raise InputError(f"--{'trace' if args.trace else 'save'} needs one number of --robots")
    if several and args.show and args.show.suffix.lower() != ".png":
        raise InputError(f"{args.show}: several sizes are shown as a plot; end its name in .png")
    if args.show:
        check_picture(args.show)


def _record(fleet: ShiftRun, recording: Recording, until: float) -> None:
    if recording.due(fleet.now) or fleet.finished or fleet.now >= until:
        view = fleet.view
        recording.add(fleet.now, fleet.poses, view.robots(), view.closed, view.gates())
