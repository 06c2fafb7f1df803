"""Drive a plan through the executor and kinematic robots, faster than real time."""

from __future__ import annotations

import argparse
import io
import math
import sys
from dataclasses import replace
from pathlib import Path

from ..execution import Vehicle
from ..execution.settings import DRIVES
from ..formats import read_plan
from ..formats.output import check_output, csv_text, write_atomically
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.tracks import Floats
from ..model.trajectory import Trajectory
from ..simulation import Outcome, simulate
from ..simulation.plan_run import ideal_vehicle

_LIMITS = {"acceleration": "m/s^2", "turn_rate": "rad/s", "turn_acceleration": "rad/s^2"}
_MOST_TRACE_ROWS = 20_000_000
_MOST_NAMES = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN.json", help="written by ccbs plan")
    parser.add_argument(
        "--stall-rate",
        type=float,
        default=0.0,
        metavar="P",
        help="the chance per robot and second of a stall of 1 to 5 s (default: 0)",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="for the stalls (default: 0)"
    )
    parser.add_argument(
        "--trace", type=Path, metavar="FILE.csv", help="write t,robot,x,y for every step"
    )
    parser.add_argument(
        "--period",
        type=float,
        metavar="S",
        help="the longest step in seconds, at most 1 (default: 0.05, less with many turns)",
    )
    parser.add_argument(
        "--drive",
        choices=("ideal", *DRIVES),
        help="ideal robots are holonomic, with no limit but their speed (default: what the plan "
        "was timed for, else ideal)",
    )
    for limit, unit in _LIMITS.items():
        parser.add_argument(
            f"--{limit.replace('_', '-')}",
            type=float,
            metavar="X",
            help=f"in {unit} (default: {getattr(Vehicle, limit):g}; none for ideal robots)",
        )


def run(args: argparse.Namespace) -> int:
    plan = read_plan(args.plan)
    if not plan.solved:
        print(f"{args.plan} holds no plan to drive: its status is {plan.status}", file=sys.stderr)
        return 1
    if args.trace:
        check_output(args.trace)
    trace = _Trace([each.name for each in plan.trajectories])
    outcome = simulate(
        plan,
        [_vehicle(each, args) for each in plan.trajectories],
        stall_rate=args.stall_rate,
        seed=args.seed,
        period=args.period,
        on_step=trace.add if args.trace else None,
    )
    if args.trace:
        write_atomically(args.trace, trace.text.getvalue(), inputs=[args.plan])
    print(_summary(plan, outcome))
    return 0 if outcome.ok else 1


def _vehicle(trajectory: Trajectory, args: argparse.Namespace) -> Vehicle:
    vehicle = trajectory.vehicle or ideal_vehicle(trajectory)
    if args.drive == "ideal":
        vehicle = ideal_vehicle(trajectory)
    elif args.drive and not (trajectory.vehicle and vehicle.drive == args.drive):
        vehicle = Vehicle(vehicle.name, vehicle.radius, vehicle.speed, args.drive)
    given = {limit: getattr(args, limit) for limit in _LIMITS if getattr(args, limit) is not None}
    return replace(vehicle, **given)


class _Trace:
    def __init__(self, names: list[str]) -> None:
        self.text = io.BytesIO()
        self.text.write(b"t,robot,x,y\n")
        self._rows = 0
        self._names = [_quoted(csv_text(name)) for name in names]

    def add(self, time: float, poses: Floats) -> None:
        self._rows += len(self._names)
        if self._rows > _MOST_TRACE_ROWS:
            raise InputError(
                f"the trace would have over {_MOST_TRACE_ROWS:,} rows: give a longer --period"
            )
        rows = zip(self._names, poses.tolist(), strict=True)
        self.text.write("".join(f"{time},{name},{x},{y}\n" for name, (x, y, _) in rows).encode())


def _quoted(field: str) -> str:
    return '"' + field.replace('"', '""') + '"' if set(field) & set('",\r\n') else field


def _summary(plan: Plan, outcome: Outcome) -> str:
    names = [each.name for each in plan.trajectories]
    stuck = [name for name, time in zip(names, outcome.arrivals) if math.isinf(time)]
    lines = [
        f"arrived          {len(names) - len(stuck)} of {len(names)} robots",
        f"time             {outcome.duration:.2f} s (planned: {plan.makespan:.2f} s)",
        f"stalls           {outcome.stalls}",
    ]
    if outcome.closest:
        clearance = outcome.clearance if outcome.contact else max(outcome.clearance, 0.0)
        lines.append(f"least clearance  {clearance:.3f} m ({' and '.join(outcome.closest)})")
    lines.append(f"contact          {'YES' if outcome.contact else 'none'}")
    if stuck:
        lines.append(f"stuck            {', '.join(stuck[:_MOST_NAMES])}")
    return "\n".join(lines)
