"""Measures what each technique of the optimal search is worth.

Each suite is FOLDER:K, for a folder with map.xml and task-1.xml, task-2.xml, ..., and 2^K
neighbours. A file scores the most robots, in steps of two, before the first that aren't solved.
"""

import argparse
from functools import cache
from pathlib import Path
from statistics import geometric_mean

import _fixtures  # noqa: F401
from search_fixtures import solve

from ccbs_planner import Problem, _core
from ccbs_planner.formats import read_problem
from ccbs_planner.model.options import CONFLICT_RULES, Options


@cache
def problem_of(suite, task):
    folder, _, k = suite.rpartition(":")
    return read_problem(
        Path(folder, "map.xml"), Path(folder, f"task-{task}.xml"), connectedness=int(k)
    )


def score(problem, **how):
    count = 2
    while count <= len(problem.robots):
        if not solve(Problem(problem.roadmap, problem.robots[:count]), **how).solved:
            break
        count += 2
    return count - 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", metavar="FOLDER:K")
    parser.add_argument("--tasks", type=int, default=4, help="files of each suite")
    parser.add_argument("--time-limit", type=float, default=0.2)
    args = parser.parse_args()
    variants = {"everything": {}}
    variants |= {f"without {name}": {"without": [name]} for name in _core.TECHNIQUES}
    variants["without any"] = {"without": list(_core.TECHNIQUES)}
    others = [rule for rule in CONFLICT_RULES if rule != Options().conflict_rule]
    variants |= {rule: {"conflict_rule": rule} for rule in others}
    totals = {name: dict.fromkeys(args.suites, 0) for name in variants}
    # The variants take turns, so that a change in the machine's speed affects them alike.
    for suite in args.suites:
        for task in range(1, args.tasks + 1):
            for name, how in variants.items():
                totals[name][suite] += score(
                    problem_of(suite, task), time_limit=args.time_limit, **how
                )
    for name, row in totals.items():
        ratio = geometric_mean(row[suite] / totals["everything"][suite] for suite in row)
        cells = " | ".join(f"{total / args.tasks:.1f}" for total in row.values())
        print(f"| {name} | {cells} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
