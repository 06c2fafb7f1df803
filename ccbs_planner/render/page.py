"""A scene as one HTML file that needs nothing else."""

from __future__ import annotations

import json
import math
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from .scene import IN_TROUBLE, DrawnRobot, Floats, Scene, heat_colours


def page(scene: Scene, speed: float) -> str:
    smallest = min([1.0, *(disk.radius for disk in scene.disks)])
    digits = 3 - scene.is_shift - math.floor(math.log10(smallest))

    def flat(points: Any) -> list[float]:
        # A canvas draws in single precision, which survey coordinates would exceed.
        return (np.reshape(points, (-1, 2)) - scene.low).round(digits).ravel().tolist()

    def robot(disk: DrawnRobot) -> dict[str, Any]:
        motion = _without_even_motion(disk.motion)
        return {
            "name": disk.name,
            "radius": disk.radius,
            "colour": disk.colour,
            "goal": disk.goal and flat(disk.goal),
            "times": motion[:, 0].round(4).tolist(),
            "points": flat(motion[:, 1:3]),
            "yaws": None if np.isnan(motion[:, 3]).any() else motion[:, 3].round(2).tolist(),
            "spans": [(round(begin, 2), state, note) for begin, state, note in disk.spans],
        }

    data = {
        "facts": scene.facts,
        "notice": scene.notice,
        "duration": scene.duration,
        "speed": speed,
        "origin": scene.low.tolist(),
        "size": flat(scene.high),
        "vertices": flat(scene.vertices),
        "names": scene.names,
        "lanes": scene.lanes.ravel().tolist(),
        "oneWay": np.flatnonzero(scene.one_way).tolist(),
        "obstacles": [[flat(ring) for ring in rings] for rings in scene.obstacles],
        "zones": flat(scene.zones),
        "closures": [(each.begin, flat(each.segments)) for each in scene.closures],
        "stations": [(name, *flat(place)) for name, place in scene.stations.items()],
        "waits": list(zip(map(flat, scene.waits[:, :2]), heat_colours(scene.waits), strict=True)),
        "rim": scene.rim,
        "lookahead": scene.lookahead if scene.is_shift else None,
        "inTrouble": IN_TROUBLE,
        "robots": list(map(robot, scene.disks)),
    }

    def text(name: str) -> str:
        return (files(__package__) / name).read_text(encoding="utf-8")

    return Template(text("page.html")).substitute(
        title=scene.title,
        kind="shift" if scene.is_shift else "map" if scene.names else "plan",
        # With no "<" left, no name can close the script element or open a comment.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join(map(text, ("map.js", "timeline.js", "player.js"))),
    )


def _without_even_motion(motion: Floats) -> Floats:
    """A waypoint that is passed without a turn or a change of speed adds nothing to the picture."""
    steps = np.diff(np.nan_to_num(motion), axis=0)
    velocities = steps[:, 1:] / np.maximum(steps[:, :1], 1e-12)
    kept = np.ones(len(motion), dtype=bool)
    kept[1:-1] = abs(np.diff(velocities, axis=0)).max(axis=1) > 1e-9
    return motion[kept]
