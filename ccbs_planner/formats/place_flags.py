"""Chargers, parking and places where nobody waits, as other programs' maps mark their vertices."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ..model.errors import shown
from ..model.roadmap import PLACE_KINDS, Roadmap
from .document import Node
from .source import FilePath, warn

# Open-RMF's names. Nav2 has none of its own, so its metadata takes the same.
FLAGS = {
    "chargers": "is_charger",
    "parking": "is_parking_spot",
    "no_waiting": "is_passthrough_point",
}


def flagged_kinds(parameters: Node) -> list[str]:
    return [kind for kind, flag in FLAGS.items() if parameters.optional(flag, False).flag()]


def marked_places(kinds: Mapping[str, Collection[str]], path: FilePath) -> dict[str, list[str]]:
    """The arguments of `Roadmap.with_places`, from the kinds of each vertex.

    Other programs accept a map that contradicts itself, so that is only warned of.
    """
    places = {kind: [name for name in kinds if kind in kinds[name]] for kind in PLACE_KINDS}
    stays = {*places["chargers"], *places["parking"]}
    if both := [name for name in places["no_waiting"] if name in stays]:
        more = f" and {len(both) - 1} more" if len(both) > 1 else ""
        warn(path, f"robots charge or park at {shown(both[0])}{more}, so they may wait there too")
        places["no_waiting"] = [name for name in places["no_waiting"] if name not in stays]
    return places


def kinds_by_vertex(roadmap: Roadmap) -> dict[str, list[str]]:
    kinds: dict[str, list[str]] = {}
    for kind, names in roadmap.places.items():
        for name in names:
            kinds.setdefault(name, []).append(kind)
    return kinds
