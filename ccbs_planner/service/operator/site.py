"""A roadmap as the operator sees it: the floor that is drawn, and names for where things are."""

from __future__ import annotations

import gzip
import hashlib
import json
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...fleet.reports import GateReport
from ...model.roadmap import Point, Roadmap
from ...model.task import position_of
from ...render.floor import Floor
from ...render.scene import Scene, named_places

_MOST_DEAD_ENDS = 2000  # More are no places that people know.
_AT = 0.3  # metres from a vertex


def packed(document: Any) -> bytes:
    """As JSON in gzip, the form in which it is both kept and sent."""
    return gzip.compress(json.dumps(document, separators=(",", ":")).encode(), 1, mtime=0)


class Site:
    """`rim` is the largest robot's radius."""

    def __init__(self, roadmap: Roadmap, rim: float) -> None:
        self.roadmap = roadmap
        scene = Scene(roadmap, [], 0.0, [], rim=rim)
        scene.lookahead, scene.names, scene.stations = 0.0, roadmap.names, named_places(roadmap)
        if not (roadmap.stations or roadmap.generated) and roadmap.grid is None:
            scene.stations |= _dead_ends(roadmap, scene)
        self.floor = Floor(scene)
        self.packed_floor = packed(self.floor.data() | {"groups": list(roadmap.groups)})
        self.version = hashlib.sha256(self.packed_floor).hexdigest()[:16]
        self._station_at = {vertices[0]: name for name, vertices in roadmap.stations.items()}

    def nearest(self, points: ArrayLike) -> list[str]:
        """For each, the name of the nearest vertex, or of the station there."""
        rows = self._tree.query(np.reshape(points, (-1, 2)))[1]
        return [self.name_of(self.roadmap.names[row]) for row in rows]

    def name_of(self, vertex: str) -> str:
        return self._station_at.get(vertex, vertex)

    def where(self, point: Point) -> str:
        distance, row = self._tree.query(point)
        building, name = self.roadmap.building, self.name_of(self.roadmap.names[row])
        level = f" on level {building.level_at(complex(*point)).name}" * building.has_storeys
        return f"{'at' if distance <= _AT else 'near'} {name}{level}"

    def place_of_gate(self, gate: GateReport) -> Point | None:
        """A lift's is its cabin where it was last seen."""
        scene = self.floor.scene
        cabins = {level: point for name, level, point in scene.lifts if name == gate.name}
        middles = [
            tuple(ends.mean(axis=0).tolist()) for name, ends in scene.doors if name == gate.name
        ]
        return cabins.get(gate.level) or next(iter([*cabins.values(), *middles]), None)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.roadmap.positions)


def _dead_ends(roadmap: Roadmap, scene: Scene) -> dict[str, Point]:
    """On a drawn map that names no stations, these are most likely where the work is."""
    rows = np.flatnonzero(np.bincount(scene.lanes.ravel()) == 1)
    names = [roadmap.names[row] for row in rows] if len(rows) <= _MOST_DEAD_ENDS else []
    cabins = {cabin for lift in roadmap.building.lifts for cabin in lift.cabins}
    return {name: position_of(name, roadmap) for name in names if name not in cabins}
