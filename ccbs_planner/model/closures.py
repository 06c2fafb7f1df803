"""Parts of a roadmap that robots may not use."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .areas import lanes_within
from .errors import InputError, check_name, checked_point, finite
from .roadmap import Point, Roadmap, name_pairs, vertex_names
from .successors import edges_at, parts_of_edge
from .times import in_words

if TYPE_CHECKING:
    from numpy.typing import NDArray

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Closures:
    """Vertices that may not be entered, and edges that may not be driven in either direction."""

    vertices: Sequence[str] = ()
    edges: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", vertex_names(self.vertices, "closed vertices"))
        object.__setattr__(self, "edges", name_pairs(self.edges, "a closed edge"))

    def __bool__(self) -> bool:
        return bool(self.vertices or self.edges)

    def arcs(self, roadmap: Roadmap) -> NDArray[np.intp]:
        """The rows of `roadmap.arcs` that are closed."""
        if not self:
            return np.empty(0, dtype=np.intp)
        count = len(roadmap.names)
        tails, heads = roadmap.arcs.T
        marked = np.zeros(count, dtype=bool)
        marked[[roadmap.index(name) for name in self.vertices]] = True
        closed = marked[heads]
        if edges := roadmap._in_pieces(self.edges):
            ends = np.array([[roadmap.index(name) for name in edge] for edge in edges])
            marked[ends] = True
            rows = np.flatnonzero(marked[tails] & marked[heads])
            present, wanted = (
                pairs.min(axis=1).astype(np.int64) * count + pairs.max(axis=1)
                for pairs in (roadmap.arcs[rows], ends)
            )
            for row in np.flatnonzero(~np.isin(wanted, present))[:1]:
                start, end = edges[row]
                raise InputError(f"no edge joins {start!r} and {end!r}")
            closed[rows[np.isin(present, wanted)]] = True
        return np.flatnonzero(closed)


@dataclass(frozen=True)
class Closure:
    """Lanes that one owner has closed. It opens by itself at `until`, if it has that.

    On a new roadmap, a `polygon` finds the lanes anew. It is `clear` once the last robot has left.
    """

    lanes: Closures = Closures()
    polygon: Sequence[Point] = ()
    owner: str = ""
    until: float | None = None
    reason: str = ""
    clear: bool = False

    def __post_init__(self) -> None:
        corners = tuple(checked_point(each, "a corner") for each in self.polygon)
        object.__setattr__(self, "polygon", corners)
        for what, text in (("the owner", self.owner), ("the reason", self.reason)):
            if text != "":
                check_name(text, what)
        if self.until is not None:
            finite(self.until, "its `until`")

    @staticmethod
    def of(lanes: Closure | Closures) -> Closure:
        return lanes if isinstance(lanes, Closure) else Closure(lanes)

    @property
    def end(self) -> float:
        return math.inf if self.until is None else self.until

    def terms(self) -> str:
        """What follows "is closed" in a message."""
        by, reason = self.owner and f" by {self.owner!r}", self.reason and f" ({self.reason})"
        return by + reason + ("" if self.until is None else f" until {in_words(self.until)}")


def lanes_named(lanes: Closures, polygon: Sequence[Point], roadmap: Roadmap) -> Closures:
    """With those that the polygon covers, and as the roadmap names them. Raises InputError."""
    stations = roadmap.stations
    vertices = [
        name if name in roadmap else stations.get(name, [name])[0] for name in lanes.vertices
    ]
    lanes = Closures(vertices, roadmap._in_pieces(lanes.edges))
    lanes.arcs(roadmap)
    return union(lanes, Closures(*lanes_within(roadmap, polygon))) if polygon else lanes


def union(*parts: Closures) -> Closures:
    """An edge is the same either way round."""
    vertices = dict.fromkeys(name for part in parts for name in part.vertices)
    edges = {frozenset(edge): edge for part in parts for edge in part.edges}
    return Closures(list(vertices), list(edges.values()))


def without(closed: Closures, opened: Closures) -> Closures:
    vertices, edges = set(opened.vertices), set(map(frozenset, opened.edges))
    return Closures(
        [name for name in closed.vertices if name not in vertices],
        [edge for edge in closed.edges if frozenset(edge) not in edges],
    )


def on_roadmap(closed: Closures, roadmap: Roadmap, before: Roadmap | None = None) -> Closures:
    """Those that the roadmap has, and its edges that have taken the place of the others.

    An edge that was split is found by its ends. Renamed parts are found where they lay `before`.
    """
    if roadmap._split_edges:
        closed = Closures(closed.vertices, roadmap._in_pieces(closed.edges))
    if _exist(closed, roadmap):
        return closed
    kept = Closures(
        [name for name in closed.vertices if name in roadmap],
        [edge for edge in closed.edges if _exist(Closures(edges=[edge]), roadmap)],
    )
    lost = without(closed, kept)
    heirs = [part for ends in lost.edges for part in parts_of_edge(*ends, roadmap)]
    if before:
        places = [*((name, name) for name in lost.vertices), *lost.edges]
        there = [edge for ends in places for edge in edges_at(*ends, before, roadmap)]
        heirs += [edge for edge in there if not _exist(Closures(edges=[edge]), before)]
    return union(kept, Closures(edges=heirs))


def carried_over(closed: Closures, roadmap: Roadmap, before: Roadmap | None = None) -> Closures:
    """As `on_roadmap`, with a warning of what has changed."""
    now = on_roadmap(closed, roadmap, before)
    if lost := without(closed, now):
        heirs = _names(without(now, closed)) or "nothing"
        _log.warning("the new roadmap lacks the closed %s; closed instead: %s", _names(lost), heirs)
    return now


def _names(closed: Closures) -> str:
    edges = (f"{start!r} to {end!r}" for start, end in closed.edges)
    return ", ".join([*map(repr, closed.vertices), *edges])


def _exist(closed: Closures, roadmap: Roadmap) -> bool:
    try:
        closed.arcs(roadmap)
    except InputError:
        return False
    return True
