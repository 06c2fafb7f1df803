"""The coordinator's settings."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..model.errors import InputError, non_negative, positive, shown, whole
from .dispatch.rule import AssignmentRule


@dataclass(frozen=True, kw_only=True)
class Policy:
    """How patient the coordinator is, and how it plans.

    patience: seconds until a task fails whose stop is cut off, or whose robot is out of order.
    stuck_after: seconds after which the others go round a robot that doesn't move, or is silent.
    time_limit: seconds that one round of planning may take.
    piece_length: the most metres between two places at which a robot can wait or turn back.
    seed: of the search's random choices.
    assignment: the rule that says which robot does which task.
    back_out_after: seconds for which a stuck robot waits, before it tries to back out.
    blocked_for: seconds for which the others then keep off that lane, if they have a way round.
    """

    patience: float = 60.0
    stuck_after: float = 6.0
    time_limit: float = 0.25
    piece_length: float = 0.5
    seed: int = 0
    assignment: AssignmentRule = field(default_factory=AssignmentRule, compare=False)
    back_out_after: float = 4.0
    blocked_for: float = 120.0

    def __post_init__(self) -> None:
        non_negative(self.patience, "patience")
        for name in ("stuck_after", "time_limit", "piece_length", "back_out_after", "blocked_for"):
            positive(getattr(self, name), name)
        whole(self.seed, 0, 2**63 - 1, "the seed")
        if not isinstance(self.assignment, AssignmentRule):
            raise InputError(f"assignment must be an AssignmentRule, not {shown(self.assignment)}")
