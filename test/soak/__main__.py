"""Runs many fleets on many sites with stalls, closures, cancels, pauses and breakdowns.

Run it from test/, as `python -m soak`. An episode that goes wrong is saved as a scenario.
"""

import argparse
import random
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

from soak.episode import PERIOD, STALL_RATE, Episode
from soak.judge import Fault
from soak.sites import SITES

from ccbs_planner.formats import read_roadmap
from ccbs_planner.formats.shift_writer import write_shift

# The fleet remembers its last 1,000 tasks, so only a longer episode can show flat memory.
TASKS_TO_JUDGE_MEMORY = 4000
MOST_BLOCKS_PER_TASK, MOST_MEGABYTES = 1.0, 10.0


def check_memory(episode, tasks):
    (blocks, resident), (blocks_later, resident_later) = episode.memory
    growth = f"{blocks_later - blocks:+} blocks, {resident_later - resident:+.1f} MB"
    too_many = blocks_later - blocks > MOST_BLOCKS_PER_TASK * tasks / 2
    if too_many or resident_later - resident > MOST_MEGABYTES:
        raise Fault(f"memory grew in the second half: {growth}")
    return f", {growth} in the second half"


def run_episode(site, seed, args, totals):
    if site in SITES:
        roadmap = SITES[site](random.Random(seed), args.size)
    else:
        roadmap = read_roadmap(site, radius=0.35, connectedness=2)
    name, began = f"{Path(site).stem}-{seed}", time.process_time()
    with closing(Episode(roadmap, seed)) as episode:
        try:
            episode.go(args.tasks)
            verdict = "ok"
            if args.tasks >= TASKS_TO_JUDGE_MEMORY:
                verdict += check_memory(episode, args.tasks)
        except Fault as fault:
            totals["faults"] += 1
            verdict = f"FAULT: {fault}"
            args.faults.mkdir(parents=True, exist_ok=True)
            write_shift(episode.so_far(), args.faults / f"{name}.json")
            write_shift(episode.from_now(), args.faults / f"{name}-end.json")
    run, judge, counts = episode.run, episode.judge, episode.counts
    totals.update(counts, stalls=run.links.stalls.count, episodes=1, seconds=round(run.now))
    print(
        f"{name:22}{len(episode.shift.robots):3} robots {counts['done']:6} done "
        f"{counts['failed']:3} failed {run.now:7.0f} s, longest task {judge.longest_task:4.0f} s, "
        f"clearance {judge.least_clearance:.3f} m, {time.process_time() - began:.0f} s of CPU "
        f"({run.view.effort.seconds:.0f} planning): {verdict}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m soak", description=__doc__)
    add = parser.add_argument
    add("sites", nargs="*", default=list(SITES), help=f"map files, or any of {', '.join(SITES)}")
    add("--tasks", type=int, default=500, help="in each episode (default: 500)")
    add("--seeds", type=int, default=2, help="episodes on each site (default: 2)")
    add("--size", type=int, default=1, help="of the random sites; 2 has four times the robots")
    add("--first-seed", type=int, default=0)
    add("--faults", type=Path, default=Path("../build/soak"), help="the folder for scenarios")
    args, totals = parser.parse_args(), Counter(faults=0)
    for seed in range(args.first_seed, args.first_seed + args.seeds):
        for site in args.sites:
            run_episode(site, seed, args, totals)
    print(", ".join(f"{count:,} {what}" for what, count in sorted(totals.items())))
    if totals["faults"]:
        flags = f"--period {PERIOD} --stall-rate {STALL_RATE} --seed SEED"
        print(f"To see one: ccbs operate {args.faults}/SITE-SEED.json {flags} --show page.html")
    return 1 if totals["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
