"""Closures come and go. A lane is open once every owner who closed it has opened it."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..model.areas import lanes_within
from ..model.closures import Closure, Closures, carried_over, lanes_named, without
from ..model.errors import InputError, at_most
from ..model.roadmap import Roadmap
from ..model.times import in_words
from .admission import check_time
from .drivers import Drivers
from .events import LanesCleared
from .refusals import Conflict
from .state import FleetState
from .traffic.lanes import shape_of

MAX_CLOSURES = 10_000
_LOOK_PERIOD = 0.25  # seconds
_MOUTH = 0.2  # metres at the open end of a closed lane, in which a robot is still outside

_log = logging.getLogger(__name__)


def close(state: FleetState, asked: Closure) -> None:
    """Named lanes and a polygon become a closure each, since a new roadmap treats them apart."""
    roadmap = _roadmap_for(state, asked)
    if asked.until is not None:
        check_time("until", asked.until, state.clock)
        if state.clock is not None and asked.until <= state.now:
            now = f"the fleet's clock reads {state.now:.0f}"
            raise InputError(f"its `until` of {in_words(asked.until)} has passed: {now}")
    named = replace(asked, lanes=lanes_named(asked.lanes, (), roadmap), polygon=())
    drawn = replace(asked, lanes=lanes_named(Closures(), asked.polygon, roadmap))
    new = [each for each in (named, drawn) if each.lanes and not _repeats(each, state.closures)]
    at_most(len(state.closures) + len(new), MAX_CLOSURES, "closures")
    state.set_closures([*state.closures, *new])


def reopen(state: FleetState, asked: Closure) -> None:
    """It also tells the fleet that nothing blocks those lanes any more."""
    lanes = lanes_named(asked.lanes, asked.polygon, _roadmap_for(state, asked))
    kept, owners = [], set()
    for closure in state.closures:
        if (rest := without(closure.lanes, lanes)) != closure.lanes:
            owners.add(closure.owner)
        if closure.owner != asked.owner or rest == closure.lanes:
            kept.append(closure)
        elif rest:
            kept.append(replace(closure, lanes=rest, polygon=()))
    edges = set(map(frozenset, lanes.edges))
    blocked = [each for each in state.blocked if frozenset(each.lane) not in edges]
    if owners and asked.owner not in owners and len(blocked) == len(state.blocked):
        names = " and ".join(repr(each) if each else "no owner" for each in sorted(owners))
        raise Conflict(f"these lanes were closed in the name of {names}; open them in that name")
    state.set_closures(kept)
    state.set_blocked(blocked)


def onto(roadmap: Roadmap, closures: Iterable[Closure], before: Roadmap | None) -> list[Closure]:
    """The closures as they lie on a new roadmap. One that covers nothing there is dropped."""
    found = []
    for closure in closures:
        if not closure.polygon:
            lanes = carried_over(closure.lanes, roadmap, before)
        else:
            try:
                lanes = Closures(*lanes_within(roadmap, closure.polygon))
            except InputError:
                _log.warning("no lane of the new roadmap runs through a closed polygon")
                continue
        if lanes:
            found.append(replace(closure, lanes=lanes))
    return found


class ClosureWatch:
    """Opens each closure at its end, and tells when the last robot has left it."""

    def __init__(self, state: FleetState, drivers: Drivers) -> None:
        self._state, self._drivers = state, drivers
        self._known: tuple[Sequence[Closure], Roadmap | None] = (), None
        self._occupied: dict[Closure, shapely.Geometry] = {}
        self._next_end, self._looked_at = math.inf, -math.inf

    def step(self, now: float) -> None:
        state = self._state
        if state.closures is not self._known[0] or state.roadmap is not self._known[1]:
            self._take_in()
        if now >= self._next_end:
            state.set_closures([each for each in state.closures if each.end > now])
        elif self._occupied and abs(now - self._looked_at) >= _LOOK_PERIOD:
            self._looked_at = now
            self._tell_the_clear()

    def _take_in(self) -> None:
        closures, roadmap = self._state.closures, self._state.roadmap
        known = self._occupied if roadmap is self._known[1] else {}
        self._known = closures, roadmap
        self._next_end = min((each.end for each in closures), default=math.inf)
        self._occupied = {
            each: known.get(each) or _inside(each.lanes, roadmap)
            for each in closures
            if roadmap and not each.clear
        }

    def _tell_the_clear(self) -> None:
        state, traffic = self._state, self._drivers.traffic
        if self._drivers.plans or any(robot.seen is None for robot in state.robots.values()):
            return
        ways, reaches = [], []
        for name, robot in state.robots.items():
            claim = traffic.robots[name].claim if traffic else None
            ahead = claim.points()[1:] if claim else robot.may_drive if traffic else ()
            ways.append(shape_of([robot.position, *ahead]))
            reaches.append(min(2 * robot.link.tolerance, _MOUTH / 2))
        clear = [
            closure
            for closure, shape in self._occupied.items()
            if not (ways and (shapely.distance(shape, ways) <= reaches).any())
        ]
        if clear:
            state.set_closures(
                [replace(c, clear=True) if c in clear else c for c in state.closures]
            )
        for closure in clear:
            state.events.emit(LanesCleared(replace(closure, clear=True)))


def _roadmap_for(state: FleetState, asked: Closure) -> Roadmap:
    if state.roadmap is None:
        raise InputError("there is no roadmap yet")
    if not (asked.lanes or asked.polygon):
        raise InputError("name a vertex or an edge")
    return state.roadmap


def _repeats(closure: Closure, others: Iterable[Closure]) -> bool:
    terms = closure.owner, closure.until, closure.reason
    alike = (each for each in others if (each.owner, each.until, each.reason) == terms)
    return any(not without(closure.lanes, each.lanes) for each in alike)


def _inside(lanes: Closures, roadmap: Roadmap) -> shapely.Geometry:
    """Where the centre of a robot is that has not left them."""
    closed = np.zeros(len(roadmap.names), dtype=bool)
    closed[[roadmap.index(name) for name in lanes.vertices]] = True
    rows = closed[roadmap.arcs[:, 0]] & closed[roadmap.arcs[:, 1]]
    rows[roadmap.arcs_between(lanes.edges)] = True
    edges = np.unique(np.sort(roadmap.arcs[rows]), axis=0)
    closed |= np.bincount(roadmap.arcs[~rows].ravel(), minlength=len(closed)) == 0
    ends = roadmap.positions[edges]
    inwards = ends[:, ::-1] - ends
    share = np.minimum(_MOUTH / (np.linalg.norm(inwards, axis=2, keepdims=True) + 1e-9), 0.5)
    lines = (
        shapely.linestrings(ends + ~closed[edges][..., None] * share * inwards) if len(ends) else []
    )
    points = [shapely.Point(roadmap.positions[roadmap.index(name)]) for name in lanes.vertices]
    return shapely.GeometryCollection([*np.atleast_1d(lines), *points])
