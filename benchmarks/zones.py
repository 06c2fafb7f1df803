"""Drives fleets on random sites with zones, to measure how often a plan is found, and kept to."""

import argparse
from collections import Counter
from dataclasses import replace

import _fixtures  # noqa: F401
from zone_fixtures import SITES, Episode, ZoneJudge

from ccbs_planner import Options, Problem, plan


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=10)
    parser.add_argument("--runs", type=int, default=20, help="on each site; every other is timed")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=0.5)
    args = parser.parse_args()
    options, faults = Options(threads=1, time_limit=args.time_limit), 0
    print("site, then plans found of those asked for (and how many more without zones)")
    for site in SITES:
        counts: Counter[tuple[str, str]] = Counter()
        for seed in range(args.first_seed, args.first_seed + args.runs):
            episode = Episode(site, seed, args.robots, seed % 2 == 1, options).run()
            judge, unzoned = ZoneJudge(episode.roadmap), episode.roadmap.with_zones([])
            shared = judge.shared_in_run(episode.rig)
            for number, result in enumerate(episode.plans):
                kind, problem = "under way" if number else "from rest", result.problem
                counts[kind, "asked"] += 1
                if result.solved:
                    counts[kind, "found"] += 1
                    shared += judge.shared_in_plan(result)
                else:
                    free = Problem(unzoned, problem.robots, moving=problem.moving)
                    same = replace(options, tolerance=result.tolerance, margin=result.margin)
                    counts[kind, "more"] += plan(free, same).solved
            if shared or episode.rig.clearance() < 0:
                faults += 1
                print(f"FAULT: {site}, seed {seed}: {shared or 'a contact'}")
        figures = (
            f"{kind} {counts[kind, 'found']} of {counts[kind, 'asked']} (+{counts[kind, 'more']})"
            for kind in ("from rest", "under way")
        )
        print(f"{site}: {', '.join(figures)}", flush=True)
    print(f"{faults} runs with a contact or a shared zone")
    return int(faults > 0)


if __name__ == "__main__":
    raise SystemExit(main())
