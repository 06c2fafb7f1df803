"""The plan as one HTML file that needs nothing else."""

from __future__ import annotations

import json
import math
from importlib.resources import files
from string import Template

import numpy as np

from ..model.tracks import Floats
from .scene import Scene


def page(scene: Scene, speed: float) -> str:
    tracks = scene.tracks
    digits = 3 - math.floor(math.log10(tracks.radii.min(initial=1.0)))

    def flat(points: Floats) -> list[float]:
        # A canvas draws in single precision, which survey coordinates would exceed.
        return (points - scene.low).round(digits).ravel().tolist()

    points = np.column_stack([tracks.x, tracks.y])
    # A waypoint that is passed without a turn or a change of speed adds nothing to the picture.
    kept = np.hypot(np.diff(tracks.vx, prepend=0), np.diff(tracks.vy, prepend=0)) > 1e-9
    kept[tracks.first] = kept[tracks.last] = True
    rows = [
        first + np.flatnonzero(kept[first : last + 1])
        for first, last in zip(tracks.first, tracks.last, strict=True)
    ]
    data = {
        "facts": scene.facts,
        "notice": scene.notice,
        "duration": scene.duration,
        "speed": speed,
        "origin": scene.low.tolist(),
        "size": flat(scene.high),
        "vertices": flat(scene.vertices),
        "lanes": scene.lanes.ravel().tolist(),
        "oneWay": np.flatnonzero(scene.one_way).tolist(),
        "obstacles": [[flat(ring) for ring in rings] for rings in scene.obstacles],
        "robots": [
            {
                "name": tracks.names[i],
                "radius": tracks.radii[i],
                "colour": scene.colours[i],
                "goal": flat(scene.goals[i]) if i < len(scene.goals) else None,
                "times": tracks.t[own].round(4).tolist(),
                "points": flat(points[own]),
            }
            for i, own in enumerate(rows)
        ],
    }

    def text(name: str) -> str:
        return (files(__package__) / name).read_text(encoding="utf-8")

    return Template(text("page.html")).substitute(
        # With no "<" left, no name can close the script element or open a comment.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join(map(text, ("map.js", "timeline.js", "player.js"))),
    )
