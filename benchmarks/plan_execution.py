"""Plans random tasks and drives them with stalls, to measure how safe and how late robots are."""

import argparse
import time
from collections import defaultdict
from functools import partial

import _fixtures  # noqa: F401
from execution_campaign import noisy_run, punctual_run, stalled_run, timed_run

from ccbs_planner.formats import read_roadmap


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+", metavar="MAP:ROBOTS", help="and the most robots on it")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--on-time", type=float, metavar="ACCELERATION", help="with no stalls")
    kinds.add_argument("--noisy", action="store_true", help="with latency and noisy poses")
    kinds.add_argument("--timed", type=float, metavar="STALL_RATE", help="--noisy, on timed plans")
    args = parser.parse_args()
    run = noisy_run if args.noisy else stalled_run
    if args.on_time:
        run = partial(punctual_run, acceleration=args.on_time)
    if args.timed is not None:
        run = partial(timed_run, stall_rate=args.timed)
    maps = [each.rpartition(":") for each in args.maps]
    roadmaps = [read_roadmap(path) for path, _, _ in maps]
    results, punctual = defaultdict(list), []
    for seed in range(args.first_seed, args.first_seed + args.runs):
        (path, _, most), roadmap = maps[seed % len(maps)], roadmaps[seed % len(maps)]
        plan, outcome = run(roadmap, int(most), seed)
        if not outcome.ok:
            print(f"seed {seed} on {path} FAILED: {outcome}", flush=True)
        punctual += [
            abs(real - each.arrival) <= 0.5 + 0.02 * each.arrival
            for real, each in zip(outcome.arrivals, plan.trajectories)
        ]
        results[path].append((plan.margin, outcome.duration / plan.makespan - 1, outcome))
    for path, runs in results.items():
        margins, lateness, outcomes = zip(*runs)
        sizes = [len(each.arrivals) for each in outcomes]
        least = {m: min(o.clearance for own, _, o in runs if own == m) for m in set(margins)}
        print(
            f"{path}: {sum(each.ok for each in outcomes)} of {len(runs)} safe and arrived, "
            f"{min(sizes)} to {max(sizes)} robots, {sum(each.stalls for each in outcomes)} stalls, "
            f"late by {sum(lateness) / len(runs):.1%} (at most {max(lateness):.1%}), "
            f"least clearance by margin { ({f'{m:g}': f'{c:.3g}' for m, c in least.items()}) }"
        )
    print(f"{sum(punctual)} of {len(punctual)} robots within 0.5 s + 2% of their planned arrival")
    print(f"{time.process_time():.0f} CPU seconds")
    return 0 if all(each.ok for runs in results.values() for _, _, each in runs) else 1


if __name__ == "__main__":
    raise SystemExit(main())
