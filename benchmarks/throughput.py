"""Tasks per hour against the number of robots, on grids of 1 m cells with endless random goals."""

from __future__ import annotations

import argparse
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
from floors import FLOORS
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.bench.plots import draw
from ccbs_planner.bench.report import Panel
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.roadmaps import grid_roadmap
from ccbs_planner.simulation.shift import ShiftRun, operate

_AT_ONCE = math.inf
MODELS = {
    "flat": Vehicle("", 0.3, 1.0, "holonomic", _AT_ONCE, _AT_ONCE, _AT_ONCE),
    "turn": Vehicle("", 0.3, 1.0, "differential", _AT_ONCE, math.pi / 2, _AT_ONCE),
    "real": Vehicle("", 0.3),
}


def read_floor(name: str) -> Roadmap:
    if name in FLOORS:
        return grid_roadmap(FLOORS[name](), 2)
    rows = Path(name).read_text().splitlines()[4:]
    return grid_roadmap(np.array([[cell != "." for cell in row] for row in rows]), 2)


def endless_goals(
    roadmap: Roadmap, model: Vehicle, count: int, seconds: float, rng: random.Random
) -> tuple[Shift, int]:
    """With the goals that would be reached at full speed, with no turns and no traffic."""
    names, size = roadmap.names, len(roadmap.names)
    graph = csr_matrix((np.ones(len(roadmap.arcs)), roadmap.arcs.T), shape=(size, size))
    robots, tasks, reachable = [], [], 0
    for number, here in enumerate(rng.sample(range(size), count)):
        robots.append(ShiftRobot(replace(model, name=f"r{number}"), names[here]))
        driven = 0.0
        while driven <= seconds:
            if (goal := rng.randrange(size)) != here:
                driven += shortest_path(graph, indices=here, unweighted=True)[goal]
                tasks.append(Task(f"t{len(tasks)}", [Stop(names[goal])], f"r{number}"))
                here, reachable = goal, reachable + (driven <= seconds)
    return Shift(roadmap, robots, tasks), reachable


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("floor", help=f"{', '.join(FLOORS)}, or a MovingAI map")
    parser.add_argument("--robots", type=int, nargs="+", default=[100, 200, 400])
    parser.add_argument("--model", choices=MODELS, default="flat")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, metavar="FILE.png")
    args = parser.parse_args()
    roadmap, per_hour = read_floor(args.floor), 3600 / args.seconds
    ours, at_most = [], []
    print("robots  tasks per hour  share of the most  cores  least clearance")
    for count in args.robots:
        work = roadmap, MODELS[args.model], count, args.seconds, random.Random(args.seed)
        shift, most = endless_goals(*work)
        outcome = operate(ShiftRun(shift), args.seconds)
        done = sum(task.status == "done" for task in outcome.tasks)
        ours.append((count, done * per_hour))
        at_most.append((count, most * per_hour))
        print(
            f"{count:6} {done * per_hour:15,.0f} {done / most:18.2f}"
            f" {outcome.processor_time / args.seconds:6.2f} {outcome.clearance:14.3f} m",
            flush=True,
        )
    if args.plot:
        curves = {"ccbs_planner": ours, "with no traffic": at_most}
        title = f"{Path(args.floor).stem}, {len(roadmap.names):,} cells"
        args.plot.write_bytes(draw(title, [Panel("robots", "tasks per hour", curves)]))


if __name__ == "__main__":
    main()
