"""A roadmap's `no_turning` and `facing`, in a scenario and in a plan file."""

from __future__ import annotations

from typing import Any

from ..model.errors import located
from ..model.roadmap import Roadmap
from . import quantities
from .document import Node
from .scenario import read_edge_ends, read_vertices_and_edges


def with_stated_turning(owner: Node, roadmap: Roadmap) -> Roadmap:
    """Each of the two keys replaces what the roadmap has of its own."""
    if "no_turning" in owner:
        vertices, edges = read_vertices_and_edges(node := owner["no_turning"])
        with located(node):
            roadmap = roadmap.with_turning(roadmap.turning._replace(vertices=vertices, edges=edges))
    if "facing" in owner:
        node = owner["facing"].keys("forwards", "backwards", "headings")
        forwards, backwards = (
            [read_edge_ends(each) for each in node.optional(key, []).items()]
            for key in ("forwards", "backwards")
        )
        entries = node.optional("headings", {}).entries()
        headings = {name: value.number(quantities.heading) for name, value in entries}
        turning = roadmap.turning._replace(
            forwards=forwards, backwards=backwards, headings=headings
        )
        with located(node):
            roadmap = roadmap.with_turning(turning)
    return roadmap


def turning_entries(roadmap: Roadmap) -> dict[str, Any]:
    stated = {key: value for key, value in roadmap.turning._asdict().items() if value}
    keys = {"no_turning": ("vertices", "edges"), "facing": ("forwards", "backwards", "headings")}
    entries = {name: {k: stated[k] for k in own if k in stated} for name, own in keys.items()}
    return {name: entry for name, entry in entries.items() if entry}
