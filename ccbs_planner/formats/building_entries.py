"""A roadmap's `lifts` and `doors`, in a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from ..model.building import Door, Lift
from ..model.errors import located
from ..model.levels import with_gates
from ..model.roadmap import Roadmap
from . import quantities
from .document import Node
from .scenario import read_edge_ends

_ON_A_LATTICE = 1.5  # metres that a lift reaches, where vertices lie all over its cabin


def with_stated_gates(owner: Node, roadmap: Roadmap, is_generated: bool = False) -> Roadmap:
    """One that the map has already keeps whatever `owner` does not state."""
    lifts = {lift.name: lift for lift in roadmap.building.lifts}
    doors = {door.name: door for door in roadmap.building.doors}
    for name, entry in owner.optional("lifts", {}).entries():
        entry.keys("cabins", "door_time", "floor_time", "reach")
        values = _seconds(entry, "door_time", "floor_time")
        if "reach" in entry:
            values["reach"] = entry["reach"].number(quantities.metres)
        if name not in lifts or "cabins" in entry:
            values["cabins"] = [_vertex(each, roadmap) for each in entry["cabins"].items()]
        with located(entry):
            lift = lifts.get(name) or Lift(name, (), reach=_ON_A_LATTICE * is_generated)
            roadmap = with_gates(roadmap, lifts=[replace(lift, **values)])
    for name, entry in owner.optional("doors", {}).entries():
        values = _seconds(entry.keys("edges", "time", "line"), "time")
        if "line" in entry:
            values["line"] = [each.point() for each in entry["line"].items()]
        if name not in doors or "edges" in entry:
            values["edges"] = [read_edge_ends(each) for each in entry["edges"].items()]
        with located(entry):
            roadmap = with_gates(
                roadmap, doors=[replace(doors.get(name, Door(name, ())), **values)]
            )
    return roadmap


def gate_entries(roadmap: Roadmap) -> dict[str, Any]:
    def entry(gate: Lift | Door) -> dict[str, Any]:
        optional = ("reach", "line")
        return {k: v for k, v in asdict(gate).items() if k != "name" and (v or k not in optional)}

    building = roadmap.building
    gates: dict[str, Sequence[Lift | Door]] = {"lifts": building.lifts, "doors": building.doors}
    return {key: {each.name: entry(each) for each in gates[key]} for key in gates if gates[key]}


def _seconds(entry: Node, *keys: str) -> dict[str, Any]:
    return {key: entry[key].number(quantities.seconds) for key in keys if key in entry}


def _vertex(node: Node, roadmap: Roadmap) -> str:
    """A station stands for its vertex."""
    name = node.text()
    return name if name in roadmap else roadmap.stations.get(name, [name])[0]
