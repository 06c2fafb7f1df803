"""Where on a roadmap robots may not turn, and which way they must face."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

Pairs = Sequence[tuple[str, str]]


class Turning(NamedTuple):
    """No robot turns on the spot at the `vertices`, or between the ends of the `edges`.

    From the first vertex of a pair to the second, it must drive `forwards`, or `backwards`. A stop
    at one of the vertices in `headings` has that heading, unless it states its own.
    """

    vertices: Sequence[str] = ()
    edges: Pairs = ()
    forwards: Pairs = ()
    backwards: Pairs = ()
    headings: Mapping[str, float] = {}

    def __bool__(self) -> bool:
        return any(self)
