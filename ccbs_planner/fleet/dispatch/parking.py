"""Sends robots that have nothing to do to the parking places that are free."""

from __future__ import annotations

from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import NDArray

from ...model.tracks import Floats
from ...planning.travel import Travel
from .matching import match
from .snapshot import Decisions, Errand, Snapshot
from .worker import Worker

_GRACE = 3.0  # seconds for which a robot waits where it is, in case a task comes
_ANOTHER_LEVEL = 1e4  # seconds
_NEAR_CHARGER = 0.4  # Below this level, a place counts with the way on to a charger.


def park(
    snapshot: Snapshot,
    workers: Sequence[Worker],
    busy: Container[Worker],
    travel: Travel,
    until: float,
    decisions: Decisions,
) -> None:
    places, taken, idle = set(snapshot.parking), set(snapshot.wanted), []
    if not places:
        return
    for worker in workers:
        robot, visit = worker.robot, worker.robot.visit
        if worker.name in decisions.errands or (visit and visit.charges):
            errand = decisions.errands.get(worker.name) or visit
            taken.add(errand.vertex if errand else -1)
        elif (
            visit
            and not robot.stays
            and not travel.components(worker.kind).reached(robot.here, visit.vertex)
        ):
            decisions.errands[worker.name] = None
        elif visit:
            taken.add(visit.vertex)
        elif robot.here in places or robot.stays or robot.paused or worker in busy:
            taken.add(robot.here)
        elif robot.idle_for >= _GRACE:
            idle.append(worker)
    free = np.array([place for place in snapshot.parking if place not in taken], dtype=np.intp)
    rows: list[tuple[Floats, Floats]] = []
    for worker in idle if len(free) else ():
        if travel.clock() > until and rows:
            break
        rows.append(_seconds_to(worker, free))
    costs = np.array([cost for _, cost in rows]).reshape(len(rows), len(free))
    if (levels := snapshot.levels) is not None:
        own = levels[[worker.vertex for worker in idle[: len(rows)]]]
        costs += _ANOTHER_LEVEL * (own[:, None] != levels[free])
    for row, column in match(costs):
        errand = Errand(int(free[column]), False, float(rows[row][0][column]))
        decisions.errands[idle[row].name] = errand


def _seconds_to(worker: Worker, places: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Of the way to each place, and its cost."""
    metres, lost = worker.ways_to(places)
    seconds = worker.seconds(metres, lost)
    costs = seconds.copy()
    if worker.can_charge:
        onward = worker.to_charger(places)
        if worker.level < _NEAR_CHARGER:
            costs += onward / worker.speed
        costs[worker.level - worker.use(metres + onward) < worker.critical] = np.inf
    for at in np.flatnonzero(np.isfinite(costs)).tolist():
        if places[at] in worker.robot.shunned or not worker.can_return(int(places[at])):
            costs[at] = np.inf
    return seconds, costs
