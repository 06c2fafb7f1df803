"""What a plan's message must add about its roadmap."""

from __future__ import annotations

from dataclasses import replace

from ..model.options import Options
from ..model.plan import Plan, Status
from ..model.problem import Problem

_ZONES = (
    "a plan alone may put two robots into one zone; only a fleet that works on tasks, as in "
    "`ccbs operate`, keeps to zones, unless the plan is made with a tolerance"
)


def with_caveats(plan: Plan, problem: Problem, options: Options) -> Plan:
    """Names zones that a plan may break, or a generated roadmap that may be why there is none."""
    roadmap, message = problem.roadmap, plan.message
    several = len(problem.robots) + len(problem.moving) > 1
    if plan.solved and roadmap.zones and several and not options.tolerance:
        return replace(plan, message=f"{message}; {_ZONES}" if message else _ZONES)
    found_none = plan.status is Status.TIMEOUT and options.mode == "anytime"
    if roadmap.generated and (found_none or plan.status is Status.INFEASIBLE):
        return replace(plan, message=f"{message}. {roadmap.generated}")
    return plan
