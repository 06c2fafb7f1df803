"""Six virtual VDA 5050 vehicles carry pallets through a plant, under `ccbs serve`."""

from __future__ import annotations

import argparse
import json
import random
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from testbed import (
    HERE,
    NO_VEHICLES,
    Client,
    Mosquitto,
    Server,
    Vehicles,
    least_distance,
    sampled,
    wait_for,
)

from ccbs_planner.formats import read_roadmap
from ccbs_planner.formats.document import Node
from ccbs_planner.formats.shift_writer import write_shift
from ccbs_planner.formats.task_entries import read_task
from ccbs_planner.formats.trace import writing_trace
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.model.vehicle import Vehicle

LAYOUT = HERE / "plant.lif.json"
STARTS = dict(zip((f"agv{n}" for n in range(1, 7)), ("w0", "w1", "n2", "e1", "s2", "s1")))
RADIUS, SPEED, TURN_RATE = 0.4, 1.0, 1.5
TRACE_PERIOD = 0.05
NO_LIMIT = 1e6


@dataclass
class DemoResult:
    """Times count from the first task. `clearance` is the least gap between two vehicles."""

    reports: list[dict[str, Any]]
    seconds: float
    clearance: float


def pallet_moves(count: int, seed: int) -> list[dict[str, Any]]:
    """From one of four racks to one of two docks, or to the wrapper, which stands in an aisle."""
    choose, robots = random.Random(seed).choice, list(STARTS)
    timed = {"parameters": {"duration": 2}}
    return [
        {
            "id": f"t{number + 1}",
            "robot": robots[number % len(robots)],
            "stops": [
                {
                    "goal": choose(["rack1", "rack2", "rack3", "rack4"]),
                    "heading": 1.5708,
                    "actions": [{"type": "pick", **timed}],
                },
                {
                    "goal": choose(["dock1", "dock2", "wrapper"]),
                    "dwell": 1,
                    "actions": [{"type": "drop", **timed}],
                },
            ],
        }
        for number in range(count)
    ]


def run_shift(
    folder: Path,
    tasks: list[dict[str, Any]],
    clock_rate: float,
    incidents: bool = False,
    turn_rate: float | None = TURN_RATE,
) -> DemoResult:
    """With no `turn_rate`, the vehicles are the library's own, which turn in no time."""
    layout = read_roadmap(LAYOUT)
    scratch = folder / "processes"
    scratch.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(scratch))
        settings = {"port": broker.port, "clockRate": clock_rate, "turnRate": turn_rate}
        starts = [(name, tuple(layout.positions[layout.index(at)])) for name, at in STARTS.items()]
        # The last has a process of its own, so that it can be killed.
        groups = [
            stack.enter_context(Vehicles(scratch, dict(group), speed=SPEED, **settings))
            for group in (starts[:-1], starts[-1:])
        ]
        body = {"radius": RADIUS, "speed": SPEED, "turn_rate": TURN_RATE}
        # Only a dead vehicle is a reason to give up, however slow this machine is.
        patience = f"--patience={60 if incidents else 3600}"
        stack.enter_context(Server(scratch, LAYOUT, broker, STARTS, body, clock_rate, patience))
        client = stack.enter_context(Client(broker))
        wait_for(lambda: client.all_robots("idle"), "the vehicles")
        began = time.time() * clock_rate
        client.submit(tasks)

        def wait_until_ended(count: int) -> None:
            while (ended := len(client.ended())) < count:
                wait_for(lambda: len(client.ended()) > ended, "a task's end")

        if incidents:
            wait_until_ended(len(tasks) // 4)
            print("The broker is killed, and comes back after 20 s.", flush=True)
            broker.close()
            time.sleep(20 / clock_rate)
            broker.start()
            wait_until_ended(len(tasks) // 2)
            print(f"{starts[-1][0]} is killed.", flush=True)
            groups[-1].close()
        wait_until_ended(len(tasks))
        seconds = time.time() * clock_rate - began
    times = np.arange(0, seconds + TRACE_PERIOD, TRACE_PERIOD).round(3)
    rows = groups[0].poses() | groups[1].poses()
    poses = sampled([rows[name] for name in STARTS], began + times)
    with writing_trace(folder / "trace.csv", list(STARTS)) as add:
        for step, at in enumerate(times):
            add(at, poses[step])
    reports = [since(client.reports[task["id"]], began) for task in tasks]
    (folder / "report.json").write_text(json.dumps({"tasks": reports}, indent=1) + "\n")
    write_shift(scenario(layout, tasks, turn_rate), folder / "scenario.yaml")
    return DemoResult(reports, seconds, least_distance(poses) - 2 * RADIUS)


def since(report: dict[str, Any], began: float) -> dict[str, Any]:
    times = ("started", "expected_finish", "finished")
    return report | {key: report[key] - began for key in times if report[key] is not None}


def scenario(layout: Any, tasks: list[dict[str, Any]], turn_rate: float | None) -> Shift:
    """The vehicles reach their speed at once, so the scenario gives them no limit on that."""
    limits = (NO_LIMIT, turn_rate or NO_LIMIT, NO_LIMIT)
    robots = [
        ShiftRobot(Vehicle(name, RADIUS, SPEED, "differential", *limits), start)
        for name, start in STARTS.items()
    ]
    read = [read_task(Node(task, HERE)) for task in tasks]
    at_nodes = [
        replace(task, stops=[replace(s, goal=layout.stations[s.goal][0]) for s in task.stops])
        for task in read
    ]
    return Shift(layout, robots, at_nodes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("output", type=Path, help="the folder for scenario.yaml, trace.csv and report.json")
    add("--tasks", type=int, default=60)
    add("--seed", type=int, default=0)
    add("--clock-rate", type=float, default=8, help="times as fast as real time (default: 8)")
    add("--incidents", action="store_true", help="restart the broker, and kill a vehicle")
    add("--instant-turns", action="store_true", help="the library's vehicles, unchanged")
    args = parser.parse_args()
    if NO_VEHICLES:
        sys.exit(f"The demo {NO_VEHICLES}")
    print(f"{args.tasks} tasks for {len(STARTS)} vehicles, at {args.clock_rate:g} times real time")
    tasks, turn_rate = (
        pallet_moves(args.tasks, args.seed),
        None if args.instant_turns else TURN_RATE,
    )
    outcome = run_shift(args.output, tasks, args.clock_rate, args.incidents, turn_rate)
    undone = [report for report in outcome.reports if report["status"] != "done"]
    for report in undone:
        print(f"{report['id']} of {report['robot']} {report['status']}: {report['message']}")
    print(
        f"{len(tasks) - len(undone)} of {len(tasks)} tasks done in {outcome.seconds:.0f} s. "
        f"The least gap between two vehicles was {outcome.clearance:.2f} m. See {args.output}"
    )
    return int(outcome.clearance < 0 or (bool(undone) and not args.incidents))


if __name__ == "__main__":
    sys.exit(main())
