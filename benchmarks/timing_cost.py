"""Measures the time that timing adds to planning."""

import argparse
import random
import time

import numpy as np

from ccbs_planner import Options, Problem, Robot, plan, verify
from ccbs_planner.formats import read_roadmap
from ccbs_planner.planning.timing import Timing


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", help="a connected MovingAI grid, read with four neighbours")
    parser.add_argument("robots", type=int)
    parser.add_argument("time_limit", type=float)
    args = parser.parse_args()
    roadmap, draw = read_roadmap(args.map, connectedness=2), random.Random(0)
    names = [roadmap.names[i] for i in np.unique(roadmap.arcs)]
    ends = zip(draw.sample(names, args.robots), draw.sample(names, args.robots))
    robots = [Robot(f"r{i}", *each, 0.3, heading=0.0) for i, each in enumerate(ends)]
    options = Options(tolerance=0.05, time_limit=args.time_limit, threads=1)

    seconds, costs, build = {}, [], Timing.result

    def watched(timing, *arguments):
        began = time.perf_counter()
        result = build(timing, *arguments)
        seconds.update(timing=timing.search.first_plan_time, waypoints=time.perf_counter() - began)
        return result

    Timing.result = watched
    result = plan(Problem(roadmap, robots), options, on_progress=lambda p: costs.append(p.cost))
    if not result.solved:
        raise SystemExit(result.message)
    began = time.perf_counter()
    verify(result)
    seconds["verifying"] = time.perf_counter() - began
    print(", ".join(f"{step} {value:.3f} s" for step, value in seconds.items()))
    print(
        f"{sum(len(each.waypoints) for each in result.trajectories):,} waypoints, "
        f"{result.solve_time:.2f} s in all; over the bound at first "
        f"{next(filter(None, costs)) / result.lower_bound - 1:.0%}, at last {result.gap:.0%}"
    )


if __name__ == "__main__":
    main()
