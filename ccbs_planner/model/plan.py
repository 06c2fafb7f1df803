"""What a search reports: its progress, and its plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum

from .problem import Problem
from .trajectory import Trajectory


class Status(str, Enum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    TIMEOUT = "timeout"
    CANCELLED = "cancelled"

    def __str__(self) -> str:
        return self.value


def _gap(cost: float | None, lower_bound: float) -> float | None:
    if cost is not None and cost <= lower_bound:
        return 0.0
    return cost / lower_bound - 1 if cost is not None and lower_bound > 0 else None


@dataclass(frozen=True)
class Progress:
    """A search under way. `cost` is that of the best plan so far, for the chosen objective."""

    elapsed: float
    cost: float | None
    lower_bound: float
    nodes_expanded: int

    @property
    def gap(self) -> float | None:
        return _gap(self.cost, self.lower_bound)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The outcome of a search. Without a plan, `trajectories` is empty and the costs are None.

    `trajectories` follow the order of the robots, parked ones too. `lower_bound` is proved, for
    `objective`. `problem` is what was solved, where that is known. `tolerance` is the tracking
    tolerance that it was planned for.
    """

    status: Status
    message: str = ""
    trajectories: Sequence[Trajectory] = ()
    objective: str = "sum-of-costs"
    margin: float = 0.0
    lower_bound: float = 0.0
    solve_time: float = 0.0
    first_plan_time: float | None = None
    nodes_expanded: int = 0
    sipp_calls: int = 0
    problem: Problem | None = field(default=None, compare=False, repr=False)
    tolerance: float = 0.0

    @property
    def solved(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @property
    def sum_of_costs(self) -> float | None:
        return sum((t.arrival for t in self.trajectories), 0.0) if self.solved else None

    @property
    def makespan(self) -> float | None:
        return max((t.arrival for t in self.trajectories), default=0.0) if self.solved else None

    @property
    def cost(self) -> float | None:
        """The value of the chosen objective."""
        return self.makespan if self.objective == "makespan" else self.sum_of_costs

    @property
    def gap(self) -> float | None:
        """The cost is at most this fraction above the optimum."""
        return _gap(self.cost, self.lower_bound)
