"""Closures as sets, in which an edge is the same either way round."""

from __future__ import annotations

from ...model.errors import InputError
from ...model.problem import Closures
from ...model.roadmap import Roadmap


def union(*parts: Closures) -> Closures:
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

    def exists(edge: tuple[str, str]) -> bool:
        try:
            return roadmap.arcs_between([edge]).size > 0
        except InputError:
            return False

    return Closures(
        [name for name in closed.vertices if name in roadmap], list(filter(exists, closed.edges))
    )
