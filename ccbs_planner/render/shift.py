"""The picture of a whole shift, with a heat map of where robots waited."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..fleet.reports import TaskReport
from ..model.building import Building
from ..simulation.recording import Recording
from .output import check_picture, write_scene
from .scene import Closed, DrawnRobot, Floats, Gates, Scene, colour_of, named_places, segments

_LOOKAHEAD = 8.0
_MOST_STATIONS = 60  # With more, stops are all over the map, and marks would say nothing.
_FASTEST = 5.0  # times real time: any faster, and the eye can't follow a robot
_GIF_SECONDS = 15.0
_INSTANT = 1e-3  # seconds


def write_shift_picture(
    recording: Recording,
    path: str | Path,
    facts: Sequence[str],
    *,
    tasks: Sequence[TaskReport] = (),
    size: int = 900,
    speed: float | None = None,
) -> None:
    """As `write_picture`, with `facts` for the caption, and `tasks` for the page's list.

    A PNG is the heat map alone. Without a `speed`, a GIF shows only the beginning of a long shift.
    """
    check_picture(path, size)
    scene = shift_scene(recording, facts)
    scene.tasks = tasks
    if speed is None:
        speed = min(max(recording.duration / _GIF_SECONDS, 1.0), _FASTEST)
        if Path(path).suffix.lower() == ".gif":
            scene.duration = min(scene.duration, speed * _GIF_SECONDS)
    write_scene(scene, path, size, speed)


def shift_scene(recording: Recording, facts: Sequence[str]) -> Scene:
    shift, roadmap = recording.shift, recording.shift.roadmap
    motions = [_with_jumps(motion, roadmap.building) for motion in recording.motions()]
    records = zip(shift.robots, motions, recording.spans, strict=True)
    disks = [
        DrawnRobot(robot.vehicle.name, robot.vehicle.radius, colour_of(number), motion, spans=spans)
        for number, (robot, motion, spans) in enumerate(records)
    ]
    scene = Scene(roadmap, disks, recording.duration, facts)
    scene.title, scene.lookahead, scene.waits = "Fleet shift", _LOOKAHEAD, recording.waits()
    scene.closures = [
        Closed(begin, segments(roadmap, closed.vertices, closed.edges))
        for begin, closed in recording.closures
    ]
    scene.gates = [Gates(*each) for each in recording.gates]
    goals = {stop.goal for task in shift.tasks for stop in task.stops if isinstance(stop.goal, str)}
    scene.stations = named_places(roadmap)
    if len(goals) <= _MOST_STATIONS:
        stops = {name: shift.position(name) for name in sorted(goals) if name in roadmap}
        named = set(scene.stations.values())
        scene.stations |= {name: point for name, point in stops.items() if point not in named}
    if scene.waits[:, 2].max(initial=0.0) >= 1:
        *place, seconds = scene.waits[-1]
        nearest = roadmap.names[np.hypot(*(roadmap.positions - place).T).argmin()]
        scene.facts = [*facts, f"most waiting: {seconds:,.0f} s near {nearest}"]
    return scene


def _with_jumps(motion: Floats, building: Building) -> Floats:
    """A robot stays in its cabin until it is on the next level, and does not glide there."""
    rides = np.flatnonzero(np.diff(building.numbers_at(motion[:, 1:3])))
    stays = np.column_stack([motion[rides + 1, 0] - _INSTANT, motion[rides, 1:]])
    return np.insert(motion, rides + 1, stays, axis=0)
