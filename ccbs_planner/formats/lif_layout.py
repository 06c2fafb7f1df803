"""A roadmap with all else that a LIF file states: stations, and the rules for each vehicle type."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..model.errors import InputError, shown, suggestion
from ..model.problem import Closures
from ..model.roadmap import Roadmap

DEFAULT_TYPE = "vehicle"
START_CHARGING = "startCharging"  # A node that offers this action is a charger.
TURNS = ("rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed")
# LIF has no key for a kind of place, so it stands in the description of a node or a station.
PLACE_WORDS = {"chargers": "charger", "parking": "parking", "no_waiting": "no waiting"}


@dataclass(frozen=True)
class LayoutAction:
    """An action that a node or an edge offers. A required one is sent whenever a vehicle passes."""

    type: str
    requirement: str
    blocking: str
    parameters: Mapping[str, Any]


@dataclass(frozen=True)
class Rules:
    """How one vehicle type uses a node or an edge. `fields` have their names in LIF."""

    fields: Mapping[str, Any] = field(default_factory=dict)
    actions: Sequence[LayoutAction] = ()
    speed_limit: float = math.inf
    edge_id: str = ""
    trajectory: Mapping[str, Any] | None = None  # as an order states it


RulesByType = Mapping[str, Rules]


class Layout(Roadmap):
    """A type may use only the nodes and arcs that have rules for it.

    Both directions of an edge are open to the same types. `map_ids` gives each vertex's map.
    `ways` has, for each of the file's nodes, the edges that leave it: each as all its vertices.
    """

    vehicle_types: Sequence[str]
    node_rules: Mapping[str, RulesByType]
    arc_rules: Mapping[tuple[str, str], RulesByType]
    map_ids: Mapping[str, str]
    ways: Mapping[str, Sequence[Sequence[str]]]
    names_types: bool  # If the file names none, its one type stands for any.

    def type_for(self, stated: str) -> str:
        """The layout's type for a vehicle that states this one, or none."""
        return checked_type(stated if self.names_types else "", self.vehicle_types)

    def closed_to(self, vehicle_type: str) -> Closures:
        return Closures(
            [name for name, rules in self.node_rules.items() if vehicle_type not in rules],
            [arc for arc, rules in self.arc_rules.items() if vehicle_type not in rules],
        )

    def vertex_for(self, goal: str, vehicle_types: Collection[str]) -> str:
        """A vertex's own name, or a station's first node that one of these types may use."""
        if goal in self or goal in self.groups:
            return goal
        if goal not in self.stations:
            hint = suggestion(goal, [*self.stations, *self.node_rules])
            raise InputError(f"no node or station is named {shown(goal)}{hint}")
        for node in self.stations[goal]:
            if any(each in self.node_rules.get(node, ()) for each in vehicle_types):
                return node
        raise InputError(f"station {goal!r} has no node for {', '.join(sorted(vehicle_types))}")


def checked_type(vehicle_type: str, known: Sequence[str]) -> str:
    """That type, or the only one if none is given."""
    if not vehicle_type and len(known) == 1:
        return known[0]
    if vehicle_type not in known:
        fault = f"there is no vehicle type {shown(vehicle_type)}"
        raise InputError(
            f"{fault if vehicle_type else 'choose a vehicle_type'}; the layout has "
            f"{', '.join(map(shown, known[:30]))}{suggestion(vehicle_type, known)}"
        )
    return vehicle_type
