"""All that the page draws at one moment. The same frame is shown live, and kept for a replay."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.closures import on_roadmap
from ...render.scene import segments
from .alarms import Alarm
from .figures import use_of
from .sample import Sample
from .site import Site
from .troubled_tasks import TaskAt

_AS_REPORTED = ("name", "state", "reason", "task", "waiting_for", "loaded", "paused", "level")
_OF_A_WAIT = ("id", "robot", "message")
_TERMS = ("owner", "until", "reason", "clear")


def frame(
    sample: Sample, site: Site | None, alarms: Sequence[Alarm], waiting: Iterable[TaskAt] = ()
) -> dict[str, Any]:
    """Points are in the roadmap's plane. `robots` has a list for each key, which is far smaller."""
    robots = sample.robots
    poses = np.array([robot.pose or (0.0, 0.0, 0.0) for robot in robots]).reshape(-1, 3).round(2)
    columns = {key: [getattr(robot, key) for robot in robots] for key in _AS_REPORTED} | {
        "use": list(map(use_of, robots)),
        "pose": [robot.pose and pose for robot, pose in zip(robots, poses.tolist(), strict=True)],
        "battery": [robot.battery and round(robot.battery, 3) for robot in robots],
        "radius": sample.radii,
        "way": _corners(sample.ways),
    }
    return {
        "time": sample.time,
        "floor": site and site.version,
        "paused": sample.paused,
        "evacuating": sample.evacuating,
        "waits": [{key: getattr(each.report, key) for key in _OF_A_WAIT} for each in waiting],
        "open_tasks": sample.open_tasks,
        "robots": columns,
        "closures": _closures(sample, site) if site else [],
        "gates": list(map(vars, sample.gates)),
        "alarms": list(map(alarm_entry, alarms)),
    }


def alarm_entry(alarm: Alarm) -> dict[str, Any]:
    return vars(alarm) | {"key": ":".join(alarm.key)}


def _closures(sample: Sample, site: Site) -> list[dict[str, Any]]:
    """Each has the name of a vertex, or the two of a lane, and the terms of all who closed it."""
    closed = on_roadmap(sample.closed, site.roadmap)
    names = [*([name] for name in closed.vertices), *closed.edges]
    ends = segments(site.roadmap, closed.vertices, closed.edges).round(2).tolist()
    terms = defaultdict(list)
    for closure in sample.closures:
        stated = {key: getattr(closure, key) for key in _TERMS}
        for each in (*([name] for name in closure.lanes.vertices), *closure.lanes.edges):
            terms[frozenset(each)].append(stated)
    return [
        {"names": each, "ends": row, "terms": terms[frozenset(each)]}
        for each, row in zip(names, ends, strict=True)
    ]


def _corners(ways: Sequence[NDArray[np.complex128]]) -> list[list[float]]:
    """For each way, x and y of its ends and its corners. All at once, since there may be many."""
    points = np.concatenate([np.empty(0, dtype=complex), *ways])
    bounds = np.cumsum([0, *map(len, ways)])
    steps = np.diff(points)
    kept = np.ones(len(points), dtype=bool)
    kept[1:-1] = abs(np.angle(steps[1:] * steps[:-1].conj())) > 0.01
    starts = bounds[bounds < len(points)]
    kept[starts] = kept[starts - 1] = True
    flat = points[kept].view(float).round(2).tolist()
    kept_before = np.concatenate([[0], np.cumsum(kept)])
    return [flat[begin:end] for begin, end in pairwise((2 * kept_before[bounds]).tolist())]
