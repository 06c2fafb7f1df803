"""What a LIF layout says of turning and facing, for all its vehicle types together."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Collection

from ..model.motion import SHARP
from ..model.task import position_of
from ..model.turning import Turning
from .lif_layout import Layout, Rules

_ALONG = 0.1  # radians from an edge's direction, or from its reverse


def turning_of(layout: Layout, nodes: Collection[str], fixed: Collection[str]) -> Turning:
    """`nodes` are those of the file, and at the `fixed` ones every edge forbids a turn.

    No robot turns where one type may not. It must face a way that all types of the edge must.
    """
    edges, faced = [], {False: list[tuple[str, str]](), True: list[tuple[str, str]]()}
    bends: dict[str, set[str]] = defaultdict(set)
    for arc, by_type in layout.arc_rules.items():
        if any(rules.fields.get("rotationAllowed") is False for rules in by_type.values()):
            edges.append(arc)
            for end, other in (arc, arc[::-1]):
                if end not in nodes:
                    bends[end].add(other)
        ways = {_is_backwards(rules, _course(layout, *arc)) for rules in by_type.values()}
        if len(ways) == 1 and (backwards := ways.pop()) is not None:
            faced[backwards].append(arc)
    vertices = [name for name in fixed if name in layout]
    vertices += [name for name, others in bends.items() if _is_gentle(layout, name, others)]
    return Turning(vertices, edges, faced[False], faced[True])


def _course(layout: Layout, start: str, end: str) -> float:
    return cmath.phase(complex(*position_of(end, layout)) - complex(*position_of(start, layout)))


def _is_backwards(rules: Rules, course: float) -> bool | None:
    """None if the vehicle may face any way, or must drive sideways."""
    if (angle := rules.fields.get("vehicleOrientation")) is None:
        return None
    is_global = rules.fields.get("orientationType") == "GLOBAL"
    off = abs(math.remainder(angle - course * is_global, math.tau))
    return off > math.pi / 2 if min(off, math.pi - off) <= _ALONG else None


def _is_gentle(layout: Layout, name: str, neighbours: Collection[str]) -> bool:
    """At a sharp corner within an edge a vehicle has to turn, whatever the edge says."""
    if len(neighbours) != 2:
        return False
    before, after = neighbours
    turn = _course(layout, name, after) - _course(layout, before, name)
    return abs(math.remainder(turn, math.tau)) <= SHARP
