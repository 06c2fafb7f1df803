"""Checks a plan file: its ends, edges, speeds, costs, and the exact distance between all robots.

It is held against the problem that it carries, or else the one that you name. Exits with 0 if the
plan is sound, 1 if it has faults or the file holds no plan, and 2 for bad input.
"""

from __future__ import annotations

import argparse
import math
from dataclasses import replace

from ..formats.plan_file import misstated_costs, plan_of, read_plan_document
from ..model.errors import non_negative
from ..verify.verifier import verify
from .arguments import add_problem_arguments, problem_from
from .report import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="a plan file")
    parser.add_argument(
        "--margin", type=float, metavar="M", help="the clearance to demand (default: the plan's)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="for --samples (default: 0)")
    add_problem_arguments(parser, optional=True)


def run(args: argparse.Namespace) -> int:
    document = read_plan_document(args.plan)
    plan = plan_of(document)
    if args.margin is not None:
        plan = replace(plan, margin=non_negative(args.margin, "the margin"))
    problem = plan.problem if args.scenario is None else problem_from(args)
    if not plan.solved:
        print(f"no plan to check: the status is {plan.status}")
        return 1
    verdict = verify(plan, problem)
    if faults := [*misstated_costs(document, plan), *verdict.faults]:
        print("invalid:", *faults, sep="\n  ")
        return 1
    figures = [counted(len(plan.trajectories), "robot"), f"sum of costs {plan.sum_of_costs:.3f} s"]
    if math.isfinite(verdict.clearance):
        figures.append(f"least clearance {max(verdict.clearance, 0.0):.3f} m")
    print("valid:", ", ".join(figures))
    if problem is None:
        print("Ends and edges were not checked, as the file has no problem; name its scenario.")
    return 0
