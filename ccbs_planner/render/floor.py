"""What doesn't move in a scene, as the data that floor.js draws."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .scene import Floats, Scene, heat_colours


class Floor:
    """Points count from the scene's corner: survey coordinates exceed a canvas's precision."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        smallest = min([1.0, scene.rim, *(disk.radius for disk in scene.disks)])
        self._digits = 3 - scene.is_shift - math.floor(math.log10(smallest))

    def flat(self, points: ArrayLike) -> list[float]:
        """The x and y of each in turn."""
        return (np.reshape(points, (-1, 2)) - self.scene.low).round(self._digits).ravel().tolist()

    def heat(self, waits: Floats) -> list[tuple[list[float], str]]:
        return list(zip(map(self.flat, waits[:, :2]), heat_colours(waits), strict=True))

    def data(self) -> dict[str, Any]:
        scene, flat = self.scene, self.flat
        lanes_below = self._points_with_lanes_below() if scene.stations else set()
        return {
            "origin": scene.low.tolist(),
            "size": flat(scene.high),
            "rim": scene.rim,
            "vertices": flat(scene.vertices),
            "names": scene.names,
            "namesMatter": not scene.is_shift,
            "lanes": scene.lanes.ravel().tolist(),
            "oneWay": np.flatnonzero(scene.one_way).tolist(),
            "obstacles": [[flat(ring) for ring in rings] for rings in scene.obstacles],
            "zones": flat(scene.zones),
            "chargers": flat(scene.chargers),
            "parking": flat(scene.parking),
            "noWaiting": flat(scene.no_waiting),
            "levels": [
                {"name": name, "box": flat(box), "origin": self._origin_of(name)}
                for name, box in scene.levels.items()
            ],
            "lifts": [{"name": n, "level": at, "point": flat(p)} for n, at, p in scene.lifts],
            "doors": [{"name": name, "ends": flat(ends)} for name, ends in scene.doors],
            "stations": [
                {"name": name, "point": flat(point), "labelAbove": complex(*point) in lanes_below}
                for name, point in scene.stations.items()
            ],
        }

    def _origin_of(self, level: str) -> list[float]:
        """What to add to a point for its level's own coordinates."""
        return list(self.scene.building.level(level).own(complex(*self.scene.low)))

    def _points_with_lanes_below(self) -> set[complex]:
        """A name goes on the side of its station from which robots don't come."""
        vertices, (tails, heads) = self.scene.vertices, self.scene.lanes.T
        rises = np.sign(vertices[heads, 1] - vertices[tails, 1])
        upwards = np.bincount(np.r_[tails, heads], np.r_[rises, -rises], len(vertices))
        return set((vertices[upwards < 0] @ (1, 1j)).tolist())
