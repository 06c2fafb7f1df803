"""Parts of a roadmap that robots may not use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .errors import InputError
from .roadmap import Roadmap, name_pairs, vertex_names

if TYPE_CHECKING:
    from numpy.typing import NDArray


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
        if self.edges:
            ends = np.array([[roadmap.index(name) for name in edge] for edge in self.edges])
            marked[ends] = True
            rows = np.flatnonzero(marked[tails] & marked[heads])
            present, wanted = (
                pairs.min(axis=1).astype(np.int64) * count + pairs.max(axis=1)
                for pairs in (roadmap.arcs[rows], ends)
            )
            for row in np.flatnonzero(~np.isin(wanted, present))[:1]:
                start, end = self.edges[row]
                raise InputError(f"no edge joins {start!r} and {end!r}")
            closed[rows[np.isin(present, wanted)]] = True
        return np.flatnonzero(closed)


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


def on_roadmap(closed: Closures, roadmap: Roadmap) -> Closures:
    """Those that the roadmap has."""

    def exist(part: Closures) -> bool:
        try:
            part.arcs(roadmap)
        except InputError:
            return False
        return True

    if exist(closed):
        return closed
    return Closures(
        [name for name in closed.vertices if name in roadmap],
        [edge for edge in closed.edges if exist(Closures(edges=[edge]))],
    )
