"""How to search."""

from __future__ import annotations

import os
from dataclasses import dataclass

from .errors import InputError, non_negative, positive, shown, suggestion, within
from .motion import REACTION_TIME

MODES = ("anytime", "optimal")
OBJECTIVES = ("sum-of-costs", "makespan")
CONFLICT_RULES = ("vanilla", "past-conflicts", "cardinals", "hybrid")
TECHNIQUES = (
    "independence", "avoidance", "heuristic", "disjoint", "widening", "goal-split",
    "corridor-split", "pair-search", "bundle-search", "cores",
)  # fmt: skip
MAX_THREADS = 256


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def techniques_in(text: str) -> frozenset[str]:
    """What a list such as "disjoint,heuristic" or "no-cores" turns on."""
    if not isinstance(text, str):
        raise InputError(f"techniques must be text, such as 'no-cores', not {shown(text)}")
    words = [word.strip() for word in text.split(",")]
    known = ("all", "none", *TECHNIQUES, *(f"no-{name}" for name in TECHNIQUES))
    for word in words:
        if word not in known:
            hint = suggestion(word, known) or f"; they are {', '.join(TECHNIQUES)}"
            raise InputError(f"techniques: there is none named {shown(word)}{hint}")
    only_removes = all(word.startswith("no-") for word in words)
    chosen = TECHNIQUES if only_removes or "all" in words else words
    return frozenset(name for name in TECHNIQUES if name in chosen and f"no-{name}" not in words)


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
    techniques: what the optimal search adds to the paper's algorithm: "all", "none", those named
        as in "disjoint,heuristic", or all but some as in "no-cores".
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
    techniques: str = "all"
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
        techniques_in(self.techniques)
        positive(self.time_limit, "time_limit")
        positive(self.memory_limit, "memory_limit")
        non_negative(self.margin, "margin")
        non_negative(self.gap, "gap")
        within(self.tolerance, 0, 100, "tolerance")
        within(self.reaction_time, 0, 100, "reaction_time")
