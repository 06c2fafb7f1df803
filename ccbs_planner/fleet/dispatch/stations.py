"""Gives out no more tasks for a station than it can serve."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...model.tracks import Floats
from ..job import LONG_STAY
from .matching import match
from .order_table import OrderTable, Trips

Periods = list[tuple[float, float]]  # in which a place is taken, in order
CHANGEOVER = 3.0  # seconds from one robot's leaving to the next one's coming
_REMATCHES = 3


def first_opening(
    periods: Iterable[tuple[float, float]], arrival: Floats | float, stay: float
) -> Floats:
    """When a robot that could be there at each such time can begin its stay."""
    begin = np.asarray(arrival, dtype=float)
    for start, end in periods:
        begin = np.where((begin + stay + CHANGEOVER > start) & (begin < end), end, begin)
    return begin


def wait_for_turns(
    begins: Floats, trips: Sequence[Trips], table: OrderTable, periods: Mapping[int, Periods]
) -> None:
    """Puts off each robot's begin of each order, until it would find the order's station free."""
    for column, order in enumerate(table.orders if periods else ()):
        if (station := order.station) and station.vertex in periods:
            approach = np.array([each.approach[column] for each in trips])
            able = np.isfinite(approach + begins[:, column])
            whole = np.array([each.seconds[column] for each in trips])[able] - order.dwell
            share = station.number / max(len(order.goals) - 1, 1)
            lead = approach[able] + share * (whole - approach[able])
            arrival = begins[able, column] + lead
            begins[able, column] = (
                first_opening(periods[station.vertex], arrival, station.stay) - lead
            )


def match_one_a_station(costs: Floats, table: OrderTable) -> list[tuple[int, int]]:
    """As `match`. The next round knows how long each station is taken, and gives it more."""
    stations = np.array(
        [
            o.station.vertex if o.station and o.station.stay >= LONG_STAY else -1
            for o in table.orders
        ]
    )
    for _ in range(_REMATCHES):
        pairs, kept, served = match(costs), [], dict[int, int]()
        for row, column in sorted(pairs, key=costs.__getitem__):
            if stations[column] < 0 or served.setdefault(stations[column], column) == column:
                kept.append((row, column))
        if len(kept) == len(pairs):
            return pairs
        surplus = np.isin(stations, list(served))
        surplus[list(served.values())] = False
        costs = np.where(surplus, np.inf, costs)
    return kept
