"""Runs a fleet's shift on kinematic robots, faster than real time.

Exits with 1 if a task has failed or is still open at the end, or if robots have touched.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..execution.settings import Tracking
from ..fleet import Policy
from ..formats.output import check_output
from ..formats.scenario import vertex_named
from ..formats.shift import read_shift
from ..formats.shift_writer import write_shift
from ..formats.trace import writing_trace
from ..model.errors import InputError, non_negative, positive, within
from ..model.shift import Shift, ShiftRobot
from ..model.vehicle import Vehicle
from ..render.output import check_picture
from ..render.shift import write_shift_picture
from ..roadmaps.free_space import DEFAULT_RADIUS
from ..simulation.recording import Recording
from ..simulation.shift import ShiftRun, operate
from .arguments import add_map_arguments, map_options_from

Observer = Callable[[ShiftRun], None]

_DAY = 86_400.0
_PERIODS = (0.005, 0.2)
_OF_RANDOM_TASKS = ("pickups", "dropoffs", "dwell", "per_hour")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a scenario with tasks, or a map")
    add("work", metavar="WORK", nargs="?", help="the robots, tasks and events, to go with a map")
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
    add("--seed", type=int, default=0, metavar="N", help="for all that is random (default: 0)")

    add = parser.add_argument_group("output").add_argument
    add("--report", type=Path, metavar="FILE.json", help="the figures, and each task's outcome")
    add("--trace", type=Path, metavar="FILE.csv", help="t,robot,x,y,yaw for every step")
    add("--show", type=Path, metavar="FILE", help="an animated .html or .gif, or a .png heat map")
    add("--save", type=Path, metavar="FILE.yaml", help="the shift as it is run, as a scenario")

    add = parser.add_argument_group("to size a fleet").add_argument
    add("--robots", type=int, metavar="N", help="the first N robots, or more like the first")
    add("--speed", type=float, metavar="V", help="of the robots that state none (default: 1 m/s)")
    add("--random-tasks", type=int, metavar="N", help="add N tasks from a pickup to a drop-off")
    for flag in ("--pickups", "--dropoffs"):
        add(flag, nargs="+", metavar="NAME", help="vertices, or patterns like 'a*' (default: all)")
    add("--dwell", type=float, metavar="S", help="at each stop of a random task (default: 0)")
    add("--per-hour", type=float, metavar="N", help="how often they come (default: all at once)")
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    non_negative(args.until, "--until")
    period = within(args.period, *_PERIODS, "--period")
    tracking = Tracking(tolerance=positive(args.tolerance, "--tolerance"), period=period, latency=0)
    policy = Policy(patience=positive(args.patience, "--patience"), seed=args.seed)
    shift = _shift(args, tracking)
    _check_outputs(args)
    fleet = ShiftRun(
        shift, tracking=tracking, policy=policy, stall_rate=args.stall_rate, seed=args.seed
    )
    if args.save:
        write_shift(shift, args.save)
    recording = Recording(shift)
    with ExitStack() as stack:
        observers: list[Observer] = []
        if args.trace:
            names = [robot.vehicle.name for robot in shift.robots]
            add_rows = stack.enter_context(writing_trace(args.trace, names))
            observers.append(lambda fleet: add_rows(fleet.now, fleet.poses))
        if args.show:
            observers.append(lambda fleet: _record(fleet, recording, args.until))
        if sys.stderr.isatty():
            observers.append(stack.enter_context(_progress()))
        outcome = operate(fleet, args.until, observers)
    if args.report:
        outcome.write_report(args.report)
    if args.show:
        write_shift_picture(recording, args.show, outcome.facts(), tasks=outcome.tasks)
    piped = any(str(path) == "/dev/stdout" for path in (args.report, args.trace, args.save))
    print(outcome.summary(), file=sys.stderr if piped else sys.stdout)
    return 0 if outcome.ok else 1


def _shift(args: argparse.Namespace, tracking: Tracking) -> Shift:
    shift = read_shift(
        args.scenario,
        args.work,
        speed=args.speed,
        tolerance=tracking.tolerance,
        **map_options_from(args),
    )
    given = {key: value for key in _OF_RANDOM_TASKS if (value := getattr(args, key)) is not None}
    for key in given.keys() & {"pickups", "dropoffs"}:
        stations = shift.roadmap.stations
        given[key] = [vertex_named(n, shift.roadmap) if n in stations else n for n in given[key]]
    if args.robots is not None:
        from ..simulation.random_work import with_fleet_of  # scipy is slow to import.

        speed = 1.0 if args.speed is None else args.speed
        plain = ShiftRobot(Vehicle("r", args.radius or DEFAULT_RADIUS, speed), "")
        model = shift.robots[0] if shift.robots else plain
        shift = with_fleet_of(shift, args.robots, model, tracking, args.seed)
    if not shift.robots:
        raise InputError(f"{args.work or args.scenario}: it has no robots; give --robots N")
    if args.random_tasks is not None:
        from ..simulation.random_work import with_random_tasks

        shift = with_random_tasks(
            shift, args.random_tasks, seed=args.seed, tolerance=tracking.tolerance, **given
        )
    elif given:
        raise InputError(f"--{next(iter(given)).replace('_', '-')} goes with --random-tasks")
    if not shift.tasks:
        raise InputError(f"{args.work or args.scenario}: it has no tasks; give --random-tasks N")
    return shift


def _check_outputs(args: argparse.Namespace) -> None:
    """Before the run, which may be long."""
    paths = [path for path in (args.report, args.trace, args.show, args.save) if path]
    for number, path in enumerate(paths):
        check_output(path)
        if os.path.realpath(path) in map(os.path.realpath, paths[:number]):
            raise InputError(f"{path}: two outputs have this name")
    if args.show:
        check_picture(args.show)


def _record(fleet: ShiftRun, recording: Recording, until: float) -> None:
    if recording.due(fleet.now) or fleet.finished or fleet.now >= until:
        recording.add(fleet.now, fleet.poses, fleet.view.robots(), fleet.view.closed)


@contextmanager
def _progress() -> Iterator[Observer]:
    from rich.console import Console

    with Console(stderr=True).status("") as status:

        def show(fleet: ShiftRun) -> None:
            if fleet.now % 5 < _PERIODS[1]:
                status.update(f"{fleet.now:,.0f} s, {fleet.view.open_count:,} tasks open")

        yield show
