"""The cheapest way to pair rows with columns, and the costs that a site's rule gives."""

from __future__ import annotations

import logging

import numpy as np

from ...model.tracks import Floats
from .rule import AssignmentRule, Offers

_log = logging.getLogger(__name__)


def match(costs: Floats) -> list[tuple[int, int]]:
    """As many pairs of a row and a column as finite costs allow, and of those the cheapest."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    allowed = np.isfinite(costs)
    rows, columns = (np.flatnonzero(allowed.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return []
    costs, allowed = costs[np.ix_(rows, columns)], allowed[np.ix_(rows, columns)]
    costs = costs - costs[allowed].min()
    costs[~allowed] = (costs[allowed].max() + 1) * min(costs.shape)
    chosen = linear_sum_assignment(costs)
    kept = allowed[chosen]
    return list(zip(rows[chosen[0][kept]].tolist(), columns[chosen[1][kept]].tolist()))


class GuardedRule:
    """A site's rule can neither stop the fleet by a defect, nor give a robot what it can't do."""

    def __init__(self, rule: AssignmentRule) -> None:
        self._rule, self._is_failing = rule, False

    def costs(self, offers: Offers) -> Floats:
        possible = np.isfinite(offers.arrival)
        try:
            with np.errstate(invalid="ignore"):
                costs = np.array(self._rule.costs(offers), dtype=float)
            if costs.shape != possible.shape:
                raise ValueError(f"its costs have the shape {costs.shape}, not {possible.shape}")
            self._is_failing = False
        except Exception:
            if not self._is_failing:
                name = type(self._rule).__name__
                _log.exception("the assignment rule %s failed, so the built-in one is used", name)
            self._is_failing, costs = True, AssignmentRule().costs(offers)
        return np.where(possible & (costs < np.inf), costs.clip(-1e12, 1e12), np.inf)
