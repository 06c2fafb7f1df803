"""The options of `ccbs operate` that say which robots do which work."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from dataclasses import replace

from ..execution.settings import Tracking
from ..formats import read_roadmap
from ..formats.detect import detect
from ..formats.fleet_file import FleetFile, Member, is_fleet_file, simulated_robot
from ..formats.lif import read_lif
from ..formats.scenario import vertex_named
from ..formats.shift import read_shift
from ..links.nav2_path import tolerance_of
from ..links.vda5050.link import DEFAULT_TOLERANCE
from ..model.errors import InputError, shown, suggestion, within
from ..model.limits import MAX_TIME
from ..model.shift import Shift, ShiftRobot
from ..model.task import Task
from ..model.vehicle import Vehicle
from ..roadmaps.free_space import DEFAULT_RADIUS
from .arguments import map_options_from

_MOST_SIZES = 50
_GOES_WITH = {
    **dict.fromkeys(("pickups", "dropoffs", "per_hour"), ("random_tasks",)),
    **dict.fromkeys(("dwell", "due"), ("random_tasks", "orders")),
    **dict.fromkeys(("columns", "date_order", "ranked"), ("orders",)),
}


def add_workload_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("to size a fleet").add_argument
    add("--fleet", metavar="FILE", help="a fleet file, whose robots are run in place of others")
    about = "the first N robots, or more like the first; several sizes run side by side"
    add("--robots", type=_sizes, metavar="N...", help=about)
    add("--speed", type=float, metavar="V", help="of the robots that state none (default: 1 m/s)")
    add("--random-tasks", type=int, metavar="N", help="add N tasks from a pickup to a drop-off")
    for flag in ("--pickups", "--dropoffs"):
        add(flag, nargs="+", metavar="NAME", help="vertices, or patterns like 'a*' (default: all)")
    add("--per-hour", type=float, metavar="N", help="how often they come (default: all at once)")
    add("--orders", metavar="FILE.csv", help="add a task for each row of an export")
    add("--columns", nargs="+", metavar="FIELD=TITLE", help="where its titles are not the usual")
    add("--date-order", choices=("dmy", "mdy"), help="of its dates like 01/02/2027")
    add("--ranked", action="store_true", default=None, help="its priority 1 comes before 2")
    add("--dwell", type=float, metavar="S", help="at each stop of an added task (default: 0)")
    add("--due", type=float, metavar="S", help="the time that an added task has, if it states none")


def members_from(args: argparse.Namespace) -> list[Member]:
    """Those of the fleet file, which may be given as the work. A LIF map is its layout."""
    if args.work and not args.fleet and os.path.isfile(args.work) and is_fleet_file(args.work):
        args.fleet, args.work = args.work, None
    if not args.fleet:
        return []
    is_lif = detect(args.scenario).format.read_map is read_lif
    layout = read_roadmap(args.scenario, **map_options_from(args)) if is_lif else None
    return FleetFile(args.fleet, {}, layout).members


def allowance(member: Member, usual: float) -> float:
    """The metres by which its link would let it stray."""
    if member.link == "nav2":
        return tolerance_of(member)
    return member.tolerance or (DEFAULT_TOLERANCE if member.vda5050 else usual)


def shifts_from(
    args: argparse.Namespace, tracking: Tracking, members: Sequence[Member] = ()
) -> list[Shift]:
    """One for each size of the fleet. All get the same added tasks."""
    for key, owners in _GOES_WITH.items():
        if getattr(args, key) is not None and all(getattr(args, each) is None for each in owners):
            raise InputError(f"{_flag(key)} goes with {' or '.join(map(_flag, owners))}")
    options, source = map_options_from(args), args.work or args.scenario
    if str(args.work).lower().endswith((".csv", ".tsv")):
        raise InputError(f"{args.work}: give a table of orders with --orders")
    listed = [simulated_robot(member) for member in members]
    stated = read_shift(
        args.scenario,
        args.work,
        speed=args.speed,
        tolerance=tracking.tolerance,
        listed=listed,
        **options,
    )
    if listed:
        from ..simulation.random_work import with_starts

        stated = with_starts(stated, tracking, args.seed)
    shifts = [_with_fleet_of(stated, size, args, tracking) for size in args.robots or ()] or [
        stated
    ]
    if not shifts[0].robots:
        raise InputError(f"{source}: it has no robots; give --robots N")
    added = _added_tasks(replace(shifts[-1], robots=shifts[0].robots), args, tracking)
    if not (added or shifts[0].tasks):
        raise InputError(f"{source}: it has no tasks; give --random-tasks N or --orders FILE.csv")
    return [replace(shift, tasks=[*shift.tasks, *added]) for shift in shifts]


def _sizes(text: str) -> list[int]:
    try:
        sizes = sorted({int(word) for word in text.replace(",", " ").split()})
    except ValueError:
        sizes = []
    if not 0 < len(sizes) <= _MOST_SIZES:
        cause = f"must be 1 to {_MOST_SIZES} whole numbers, such as 4 6 8, not {shown(text)}"
        raise argparse.ArgumentTypeError(cause)
    return sizes


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _with_fleet_of(shift: Shift, size: int, args: argparse.Namespace, tracking: Tracking) -> Shift:
    from ..simulation.random_work import with_fleet_of  # scipy is slow to import.

    speed = 1.0 if args.speed is None else args.speed
    plain = ShiftRobot(
        Vehicle("r", args.radius or DEFAULT_RADIUS, speed), "", actions=tuple(shift.action_times)
    )
    model = shift.robots[0] if shift.robots else plain
    return with_fleet_of(shift, size, model, tracking, args.seed)


def _added_tasks(shift: Shift, args: argparse.Namespace, tracking: Tracking) -> list[Task]:
    """`shift` has the robots that every size has, and the tasks that any has."""
    own, dwell = len(shift.tasks), within(args.dwell or 0.0, 0, MAX_TIME, "--dwell")
    if args.orders is not None:
        shift = replace(shift, tasks=[*shift.tasks, *_orders(shift, args, dwell)])
    if args.random_tasks is not None:
        from ..simulation.random_work import with_random_tasks

        roadmap = shift.roadmap
        pickups, dropoffs = (
            [vertex_named(n, roadmap) if n in roadmap.stations else n for n in names or ["*"]]
            for names in (args.pickups, args.dropoffs)
        )
        shift = with_random_tasks(
            shift,
            args.random_tasks,
            pickups=pickups,
            dropoffs=dropoffs,
            dwell=dwell,
            per_hour=args.per_hour,
            seed=args.seed,
            tolerance=tracking.tolerance,
        )
    if args.due is None:
        return list(shift.tasks[own:])
    due = within(args.due, 0, MAX_TIME, "--due")
    return [
        replace(task, deadline=round(task.at + due, 6)) if task.deadline is None else task
        for task in shift.tasks[own:]
    ]


def _orders(shift: Shift, args: argparse.Namespace, dwell: float) -> list[Task]:
    from ..formats.orders import TITLES, read_orders

    columns = {}
    for word in args.columns or ():
        field, equals, title = word.partition("=")
        if not equals or field not in TITLES:
            hint = equals and suggestion(field, TITLES) or f"; the fields are {', '.join(TITLES)}"
            raise InputError(f"--columns takes FIELD=TITLE, not {shown(word)}{hint}")
        columns[field] = title
    return read_orders(
        args.orders,
        shift.roadmap,
        columns=columns,
        date_order=args.date_order or "",
        ranked=bool(args.ranked),
        dwell=dwell,
        taken={task.id for task in shift.tasks},
    )
