"""How hard it will be to get a robot to each task later, if none takes it now.

Always taking the nearest task leaves the remote ones for the end, when each costs a long empty
drive. So the places where robots will come free are matched with the first stops, as a transport
problem, and a task's remoteness is the price of its first stop (Sinkhorn's method).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.tracks import Floats
from ...planning.travel import Travel
from .order_table import OrderTable
from .worker import Worker

_MOST_PLACES = 200  # With more, some task is always near.
_SOFTNESS = 2.0  # seconds by which a way may be longer, and is still taken at times
_FURTHEST = 100.0  # seconds
_ITERATIONS = 60
_PER_PLACE = 15e-6  # seconds, on a simulated clock


def remoteness(
    table: OrderTable, workers: Sequence[Worker], travel: Travel, until: float
) -> Floats:
    """In seconds. All are zero if the tasks are few, or there is no time to search the ways."""
    unknown, worker = np.zeros(len(table)), workers[0]
    if len(table) <= len(workers):
        return unknown
    ends = np.append(table.last, [each.vertex for each in workers])
    sources, supply = np.unique(ends, return_counts=True)
    goals, columns, demand = np.unique(table.first, return_inverse=True, return_counts=True)
    if max(len(sources), len(goals)) > min(_MOST_PLACES, travel.most_sources // 2):
        return unknown
    travel.count(_PER_PLACE * len(sources))
    rows = []
    for source in sources.tolist():
        if travel.clock() > until:
            return unknown
        rows.append(travel.ways_from(worker.open_kind, source, goals))
    ways = np.array(rows, dtype=float)
    seconds = np.minimum(worker.seconds(ways[:, 0], ways[:, 1]), _FURTHEST)
    affinity, prices = np.exp(-seconds / _SOFTNESS), np.ones(len(goals))
    share = supply * (demand.sum() / supply.sum())
    for _ in range(_ITERATIONS):
        prices = demand / (share / (affinity @ prices) @ affinity)
    found = _SOFTNESS * np.log(prices)
    return (found - found.min())[columns]
