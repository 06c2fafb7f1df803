"""A scene as one HTML file that needs nothing else."""

from __future__ import annotations

import json
import re
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from ..fleet.reports import TaskReport
from .floor import Floor
from .scene import DrawnRobot, Floats, Scene

DRAWING_SCRIPTS = "canvas viewport labels building floor robots map".split()  # also live
_SCRIPTS = [*DRAWING_SCRIPTS, "motion", "timeline", "task_table", "player"]
_MODULE_SYNTAX = re.compile(r"^import .*\n|^export ", re.MULTILINE)


def page(scene: Scene, speed: float) -> str:
    floor = Floor(scene)

    def robot(disk: DrawnRobot) -> dict[str, Any]:
        motion = _without_even_motion(disk.motion)
        return {
            "name": disk.name,
            "radius": disk.radius,
            "colour": disk.colour,
            "goal": disk.goal and floor.flat(disk.goal),
            "times": motion[:, 0].round(4).tolist(),
            "points": floor.flat(motion[:, 1:3]),
            "yaws": None if np.isnan(motion[:, 3]).any() else motion[:, 3].round(2).tolist(),
            "spans": [(round(begin, 2), *rest) for begin, *rest in disk.spans],
        }

    data = {
        "facts": scene.facts,
        "notice": scene.notice,
        "duration": scene.duration,
        "speed": speed,
        "floor": floor.data(),
        "closures": [(each.begin, floor.flat(each.segments)) for each in scene.closures],
        "gates": [(round(each.begin, 2), list(map(vars, each.states))) for each in scene.gates],
        "waits": floor.heat(scene.waits),
        "lookahead": scene.lookahead if scene.is_shift else None,
        "robots": list(map(robot, scene.disks)),
        "tasks": [_task(report, scene.duration) for report in scene.tasks],
    }

    def text(name: str) -> str:
        return (files(__package__) / name).read_text(encoding="utf-8")

    return Template(text("page.html")).substitute(
        title=scene.title,
        kind="shift" if scene.is_shift else "map" if scene.names else "plan",
        # With no "<" left, no name can close the script element or open a comment.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        # A file that stands alone can't import, so the modules are joined into one script.
        script="\n".join(_MODULE_SYNTAX.sub("", text(f"{name}.js")) for name in _SCRIPTS),
    )


def _task(report: TaskReport, end: float) -> dict[str, Any]:
    keys = ("id", "robot", "started", "promised", "finished", "deadline", "message")
    is_open = not report.status.ended
    overdue = is_open and report.deadline is not None and report.deadline < end
    status = "open" if is_open else report.status.value
    return {key: getattr(report, key) for key in keys} | {
        "status": status,
        "late": bool(report.late or overdue),
    }


def _without_even_motion(motion: Floats) -> Floats:
    """A waypoint that is passed without a turn or a change of speed adds nothing to the picture."""
    steps = np.diff(np.nan_to_num(motion), axis=0)
    velocities = steps[:, 1:] / np.maximum(steps[:, :1], 1e-12)
    kept = np.ones(len(motion), dtype=bool)
    kept[1:-1] = abs(np.diff(velocities, axis=0)).max(axis=1) > 1e-9
    return motion[kept]
