"""The picture of a map alone, with the names of its places."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..model.roadmap import Roadmap
from .output import check_picture, write_scene
from .scene import Scene, named_places


def write_roadmap_picture(roadmap: Roadmap, path: str | Path, name: str, size: int = 900) -> None:
    """`name` opens the caption."""
    check_picture(path, size)
    scene = Scene(roadmap, [], 0.0, [])
    own = roadmap.building.own(roadmap.positions)
    (left, bottom), (right, top) = own.min(axis=0), own.max(axis=0)
    scene.title, scene.names = "Map", roadmap.names
    scene.facts = [
        name,
        f"vertices: {len(roadmap.names):,}",
        f"edges: {len(scene.lanes):,}",
        f"x from {left:.2f} to {right:.2f} m",
        f"y from {bottom:.2f} to {top:.2f} m",
    ]
    scene.stations = named_places(roadmap)
    room = np.max(scene.high - scene.low) / 25  # for the names at the rim
    scene.low, scene.high = scene.low - room, scene.high + room
    write_scene(scene, path, size, None)
