"""A closure with its end, owner and reason: in a shift file, in a message and in the journal."""

from __future__ import annotations

from typing import Any

from ..model.closures import Closure, Closures
from ..model.errors import located
from .clock_times import WallClock
from .document import Node
from .scenario import read_polygon, read_vertices_and_edges

TERMS = ("owner", "until", "reason")


def read_closure(node: Node, clock: WallClock, at: float = 0.0, opens: bool = False) -> Closure:
    """One that `opens` lanes has only an owner. The polygon's lanes are not looked up yet."""
    lanes = Closures(*read_vertices_and_edges(node, "polygon", *TERMS[: 1 if opens else None]))
    owner, reason = (node.optional(key, "").text() for key in ("owner", "reason"))
    until, polygon = clock.read(node["until"], at) if "until" in node else None, read_polygon(node)
    with located(node):
        return Closure(lanes, polygon, owner, until, reason)


def closure_entry(closure: Closure) -> dict[str, Any]:
    entry = {"vertices": closure.lanes.vertices, "edges": closure.lanes.edges}
    return entry | {key: getattr(closure, key) for key in TERMS}
