"""Measures what a second thread gains on a proof. Suites are as for technique_worth.py.

From each task file it takes the first fleet that one thread needs over 0.1 s of processor time for.
"""

import argparse
import time
from statistics import geometric_mean

from technique_worth import problem_of

from ccbs_planner import Options, Problem, plan

HARD, LIMIT = 0.1, 3  # seconds


def seconds(problem, threads):
    """On the clock, and of the processor for each thread. None if there is no proof in time."""
    began = time.process_time()
    result = plan(problem, Options(mode="optimal", threads=threads, time_limit=LIMIT))
    return (result.solve_time, (time.process_time() - began) / threads) if result.solved else None


def first_hard(whole):
    for count in range(2, len(whole.robots) + 1, 2):
        problem = Problem(whole.roadmap, whole.robots[:count])
        alone = seconds(problem, 1)
        if alone is None or alone[1] > HARD:
            break
    return problem, alone


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", metavar="FOLDER:K")
    parser.add_argument("--tasks", type=int, default=5, help="files of each suite")
    args = parser.parse_args()
    for suite in args.suites:
        gains = []
        for task in range(1, args.tasks + 1):
            problem, alone = first_hard(problem_of(suite, task))
            if alone and (helped := seconds(problem, 2)):
                gains.append([one / two for one, two in zip(alone, helped, strict=True)])
        clock, processor = map(geometric_mean, zip(*gains, strict=True))
        print(
            f"{suite}: {len(gains)} proofs, {clock:.2f} by the clock, {processor:.2f} by a thread"
        )


if __name__ == "__main__":
    main()
