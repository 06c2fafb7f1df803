"""Run a shift through the executor and robots that take Nav2's FollowPath goals, over DDS.

The robots' controller is a model of Nav2's. The shift, the robots' true poses and the tasks'
outcomes are left in a folder.
"""

from __future__ import annotations

import argparse
import csv
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..fleet.reports import TaskReport
from ..formats.shift import read_shift
from ..formats.shift_writer import write_shift
from ..formats.source import expand_home
from ..formats.trace import writing_trace
from ..links.nav2_path import stopping_distance
from ..model.errors import InputError
from ..model.shift import Shift
from ..model.vehicle import Vehicle
from ..simulation.clearance import ClearanceWatch
from ..simulation.shift_report import ShiftOutcome
from .client import FleetClient
from .conversion import seconds
from .demo import Nodes, exit_code_of

TIME_SCALE = 10.0
STALL_RATE = 0.01
_LONGEST_SHIFT = 3600.0  # simulated seconds


def precise(vehicle: Vehicle) -> dict[str, Any]:
    """A controller that keeps to the same 5 cm as direct control, and brakes as late as it can."""
    return {
        "link": "nav2",
        "goal_tolerance": 0.04,
        "yaw_tolerance": 0.04,
        "pose_error": 0.01,
        "lookahead": 0.3,
        "approach_distance": round(max(stopping_distance(vehicle), 0.05), 3),
    }


LINKS = {
    "precise": precise,
    "default": lambda _: {"link": "nav2"},
    "direct": lambda _: {"link": "direct"},
}


def write_files(shift: Shift, folder: Path, robots: str) -> dict[str, Any]:
    """The scenario and the fleet file. Returns the parameters that name them."""
    folder.mkdir(parents=True, exist_ok=True)
    write_shift(shift, scenario := folder.resolve() / "scenario.yaml")
    entries = [asdict(each.vehicle) | LINKS[robots](each.vehicle) for each in shift.robots]
    for entry, robot in zip(entries, shift.robots):
        if robot.reverses is not None:
            entry["reverses"] = robot.reverses
    fleet_file = folder.resolve() / "robots.yaml"
    fleet_file.write_text(yaml.safe_dump({"robots": entries}, sort_keys=False), encoding="utf-8")
    return {"scenario": scenario, "fleet_file": fleet_file}


def work(shift: Shift, fleet: FleetClient, nodes: Nodes) -> tuple[float, list[TaskReport]]:
    """Returns when the shift began on the fleet's clock, and how its tasks ended."""

    def now() -> float:
        nodes.check()
        return seconds(fleet.progress.header.stamp) if fleet.progress else 0.0

    fleet.spin_until(now, 60, "the nodes")
    fleet.wait_until_ready()
    fleet.pause()
    for task in shift.tasks:
        fleet.submit(task)
    began = now()
    fleet.resume()
    for task in shift.tasks:
        report = fleet.state(task.id)
        while not report.status.ended and now() < began + _LONGEST_SHIFT:
            stamp = now()
            fleet.spin_until(lambda: now() > stamp, 30, "the executor")  # noqa: B023
            report = fleet.state(task.id)
        print(f"{report.id:<8}{report.robot:<10}{report.status}", flush=True)
    return began, [fleet.state(task.id) for task in shift.tasks]


def outcome_of(
    shift: Shift, began: float, reports: Sequence[TaskReport], trace: Path
) -> ShiftOutcome:
    """Also rewrites the trace, to count its time from when the shift began."""
    with trace.open(newline="", encoding="utf-8") as file:
        rows = [[float(row[key]) for key in ("t", "x", "y", "yaw")] for row in csv.DictReader(file)]
    steps = np.reshape(rows, (-1, len(shift.robots), 4))
    watch = ClearanceWatch([robot.vehicle for robot in shift.robots])
    with writing_trace(trace, [robot.vehicle.name for robot in shift.robots]) as add:
        for step in steps[steps[:, 0, 0] >= began]:
            add(round(step[0, 0] - began, 6), step[:, 1:])
            watch.add(step[:, 1:])
    watch.check()

    def since(time: float | None) -> float | None:
        return None if time is None else round(max(time - began, 0), 6)

    tasks = [replace(t, started=since(t.started), finished=since(t.finished)) for t in reports]
    duration = max(task.finished or _LONGEST_SHIFT for task in tasks)
    return ShiftOutcome(shift, duration, tasks, clearance=watch.least, closest=watch.closest)


def run(args: argparse.Namespace) -> int:
    shift, trace = read_shift(args.scenario), args.folder.resolve() / "trace.csv"
    shift = replace(shift, tasks=shift.tasks[: args.tasks])
    if not shift.tasks or shift.events or any(task.at for task in shift.tasks):
        raise InputError(f"{args.scenario}: it needs tasks, all due at once, and no events")
    files = write_files(shift, args.folder, args.robots)
    simulation = {"time_scale": TIME_SCALE, "stall_rate": STALL_RATE, "seed": args.seed}
    site = {"fleet_file": files["fleet_file"], "roadmap_file": files["scenario"]}
    print(f"{len(shift.robots)} robots do {len(shift.tasks)} tasks, with stalls.", flush=True)
    with Nodes() as nodes, FleetClient(nodes.namespace) as fleet:
        nodes.start("robots_node", None, **files, **simulation, trace_file=trace)
        nodes.start("executor_node", None, **site, use_sim_time=True, latency=0.0)
        began, reports = work(shift, fleet, nodes)
    outcome = outcome_of(shift, began, reports, trace)
    outcome.write_report(args.folder / "report.json")
    lines = (line for line in outcome.summary().splitlines() if not line.startswith("planning"))
    print("", *lines, f"\nThe scenario, trace and report are in {args.folder.resolve()}", sep="\n")
    return int(not outcome.ok)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="a scenario with tasks")
    parser.add_argument("folder", type=expand_home, help="where to leave the files")
    parser.add_argument(
        "--robots",
        choices=LINKS,
        default="precise",
        help="Nav2 set to stop within 4 cm, Nav2 as it comes, or direct velocity control",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the stalls")
    parser.add_argument("--tasks", type=int, help="do only the first so many tasks")
    args = parser.parse_args()
    if args.tasks is not None and args.tasks < 1:
        parser.error("--tasks must be 1 or more")
    return exit_code_of(lambda: run(args))


if __name__ == "__main__":
    sys.exit(main())
