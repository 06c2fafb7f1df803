"""How to search."""

from __future__ import annotations

import os
from dataclasses import dataclass

from .errors import InputError, non_negative, positive, within
from .motion import REACTION_TIME

MODES = ("anytime", "optimal")
OBJECTIVES = ("sum-of-costs", "makespan")
CONFLICT_RULES = ("vanilla", "past-conflicts", "cardinals", "hybrid")
MAX_THREADS = 256


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of one search.

    mode: "anytime" gives the best plan found in time; "optimal" a plan proved optimal, or none.
    objective: "sum-of-costs" or "makespan".
    time_limit: seconds.
    margin: extra clearance between any two robots, in metres.
    gap: anytime mode stops once cost <= (1 + gap) * lower bound.
    threads: 0 takes the machine's cores, up to four.
    seed: for anytime mode's random choices.
    memory_limit: megabytes for the constraint trees.
    conflict_rule: which conflict of a node is split.
    tolerance: plans for an executor with this tracking tolerance, in metres. Robots then keep it
        from walls and three times it from each other, and timed ones allow for `reaction_time`.
    reaction_time: that executor's period and latency together, in seconds.
    """

    mode: str = "anytime"
    objective: str = "sum-of-costs"
    time_limit: float = 5.0
    margin: float = 0.0
    gap: float = 0.0
    threads: int = 0
    seed: int = 0
    memory_limit: float = 512.0
    conflict_rule: str = "cardinals"
    tolerance: float = 0.0
    reaction_time: float = REACTION_TIME

    def __post_init__(self) -> None:
        for name, choices in (
            ("mode", MODES),
            ("objective", OBJECTIVES),
            ("conflict_rule", CONFLICT_RULES),
        ):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        for name, most in (("threads", MAX_THREADS), ("seed", 2**63 - 1)):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value <= most:
                raise InputError(f"{name} must be a whole number from 0 to {most}, not {value!r}")
        positive(self.time_limit, "time_limit")
        positive(self.memory_limit, "memory_limit")
        non_negative(self.margin, "margin")
        non_negative(self.gap, "gap")
        within(self.tolerance, 0, 100, "tolerance")
        within(self.reaction_time, 0, 100, "reaction_time")
