"""A fleet's settings."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..execution import Tracking
from .policy import Policy


@dataclass(frozen=True, kw_only=True)
class FleetSettings:
    """How goals are served, and what happens when something goes wrong.

    time_limit: seconds to plan a request that states none.
    timed_plans: the planner allows for turns and ramps, so that its timestamps come true.
    make_way: a robot that has reached its goal may be moved out of the way.
    recover: the coordinator takes over after an incident, or when the planner is lost.
    simulated: no work is left to a thread, as a simulated clock needs.
    strict: a defect in a round of planning is raised by `step`, and not only logged.
    """

    tracking: Tracking = field(default_factory=Tracking)
    policy: Policy = field(default_factory=Policy)
    time_limit: float = 0.5
    timed_plans: bool = True
    make_way: bool = False
    recover: bool = True
    simulated: bool = False
    strict: bool = False
