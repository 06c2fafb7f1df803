"""LIF has no word for a lift: the edges that lead from one level to another stand for it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..model.building import Lift
from ..model.errors import shown
from ..model.levels import level_of
from .lif_layout import Layout


class Crossing(NamedTuple):
    edge_id: str
    start: str
    end: str


def lifts_of(layout: Layout, crossings: Sequence[Crossing], ignored: set[str]) -> Iterator[Lift]:
    """Each is named after a station that has only its cabins, or else after its first edge."""
    usable = [each for each in crossings if each.start in layout and each.end in layout]
    shafts: dict[str, tuple[str, set[str]]] = {}
    for edge_id, start, end in usable:
        name, cabins = shafts.get(start) or shafts.get(end) or (edge_id, set())
        cabins = cabins | {start, end} | shafts.get(end, ("", set()))[1]
        shafts |= dict.fromkeys(cabins, (name, cabins))
    arcs, taken = {(each.start, each.end) for each in usable}, set[str]()
    for name, cabins in {min(each): (name, each) for name, each in shafts.values()}.values():
        if len({level_of(cabin, layout).name for cabin in cabins}) < len(cabins):
            ignored.add(f"the edge {shown(name)} (a lift must have one node on each level)")
            continue
        if any((end, start) not in arcs for start, end in arcs if start in cabins):
            ignored.add("the direction of edges between levels (a lift goes both ways)")
        name = next((key for key, at in layout.stations.items() if set(at) <= cabins), name)
        while name in taken:
            name += "_"
        taken.add(name)
        yield Lift(name, sorted(cabins))
