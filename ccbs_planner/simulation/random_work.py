"""Random robots and tasks on a real map, to find out how many robots the site needs."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

import numpy as np

from ..execution.settings import Tracking
from ..fleet.policy import Policy
from ..fleet.traffic.refuges import refuge_places
from ..model.errors import InputError, positive, shown, suggestion, whole
from ..model.graph import joined_pairs
from ..model.limits import MAX_ROBOTS, MAX_TASKS
from ..model.roadmap import Roadmap
from ..model.robot import Place
from ..model.shift import Shift, ShiftRobot
from ..model.task import Stop, Task
from ..roadmaps.diagnostics import parts

if TYPE_CHECKING:
    from numpy.typing import NDArray


def with_fleet_of(
    shift: Shift, count: int, model: ShiftRobot, tracking: Tracking, seed: int
) -> Shift:
    """The shift's first robots, and more like `model` at random places that are free.

    Tasks and events that name a robot which is left out go with it.
    """
    whole(count, 1, MAX_ROBOTS, "the number of robots")
    robots = list(shift.robots[:count])
    names = {robot.vehicle.name for robot in shift.robots}
    free = (name for n in range(1, 2 * MAX_ROBOTS + 1) if (name := f"r{n}") not in names)
    roadmap, radius = shift.roadmap, model.vehicle.radius
    places, points = _starts(roadmap, radius + tracking.tolerance, random.Random(seed))
    no_waiting = {*roadmap.no_waiting, *_cabins(roadmap)}
    left = np.flatnonzero([place not in no_waiting for place in places])
    for number in range(count):
        if number == len(robots):
            if not len(left):
                raise InputError(f"random starts leave room for {number} robots, not {count}")
            vehicle = replace(model.vehicle, name=next(free))
            start = places[left[0]]
            robots.append(replace(model, vehicle=vehicle, start=start, heading=0.0, pinned=False))
        distances = np.hypot(*(points[left] - shift.position(robots[number].start)).T)
        left = left[distances >= robots[number].vehicle.radius + radius + tracking.margin]

    gone = {robot.vehicle.name for robot in shift.robots[count:]}
    lost = {task.id for task in shift.tasks if task.robot in gone}
    tasks = [
        replace(task, after=[each for each in task.after if each not in lost])
        if task.after
        else task
        for task in shift.tasks
        if task.id not in lost
    ]
    events = [e for e in shift.events if e.name not in (lost if e.kind.names_task else gone)]
    return replace(shift, robots=robots, tasks=tasks, events=events)


def with_starts(shift: Shift, tracking: Tracking, seed: int) -> Shift:
    """A robot that has none gets a parking place, or else a charger, or else a random one."""
    robots, roadmap = list(shift.robots), shift.roadmap
    for number, robot in enumerate(robots):
        if robot.start != "":
            continue
        radius = robot.vehicle.radius + tracking.tolerance
        placed = [each for each in robots if each.start != ""]
        shut = {*roadmap.no_waiting, *robot.closed.vertices}
        anywhere = _starts(roadmap, radius, random.Random(seed))[0]
        for place in (*roadmap.parking, *roadmap.chargers, *anywhere):
            here = shift.position(place)
            if place not in shut and all(
                math.dist(here, shift.position(each.start))
                >= radius + each.vehicle.radius + tracking.margin
                for each in placed
            ):
                robots[number] = replace(robot, start=place)
                break
        else:
            raise InputError(f"the map has no free place for robot {robot.vehicle.name!r} to start")
    return replace(shift, robots=robots)


def _starts(
    roadmap: Roadmap, radius: float, chance: random.Random
) -> tuple[list[Place], NDArray[np.float64]]:
    """In random order, with their positions.

    Refuges come first: on one-way lanes, robots at any vertices could start in a lock.
    """
    part = parts(roadmap, radius)[0]
    vertices = part[chance.sample(range(len(part)), len(part))]
    places: list[Place] = [roadmap.names[vertex] for vertex in vertices]
    points = roadmap.positions[vertices]
    if not joined_pairs(roadmap, roadmap.fits(radius))[1].any():
        return places, points
    found = refuge_places(roadmap, radius, Policy.piece_length, part)
    refuges = [(each.real, each.imag) for each in chance.sample(found, len(found))]
    names = dict(zip(map(tuple, points.tolist()), places))
    if roadmap.building.has_storeys:  # There, only a name tells the level.
        refuges = [point for point in refuges if point in names]
    places = [names.get(point, point) for point in refuges] + places
    return places, np.concatenate([np.reshape(refuges, (-1, 2)), points])


def with_random_tasks(
    shift: Shift,
    count: int,
    *,
    pickups: Sequence[str] = ("*",),
    dropoffs: Sequence[str] = ("*",),
    dwell: float = 0.0,
    per_hour: float | None = None,
    seed: int = 0,
    tolerance: float = Tracking.tolerance,
) -> Shift:
    """Adds tasks for any robot, each from a pickup to a drop-off, given as patterns of names.

    They come at random, `per_hour` on average, or else all at once.
    """
    whole(count, 1, MAX_TASKS, "the number of random tasks")
    rate = None if per_hour is None else positive(per_hour, "the rate") / 3600
    radius = min(robot.vehicle.radius for robot in shift.robots) + tolerance
    reachable = [shift.roadmap.names[vertex] for vertex in parts(shift.roadmap, radius)[0]]
    if cabins := _cabins(shift.roadmap):
        reachable = [name for name in reachable if name not in cabins]
    firsts, seconds = (_matching(shift, reachable, each) for each in (pickups, dropoffs))
    if len(seconds) == 1 and not (firsts := [name for name in firsts if name != seconds[0]]):
        raise InputError(f"{seconds[0]!r} is the only pickup and the only drop-off")
    taken = {task.id for task in shift.tasks}
    ids = (name for n in range(1, count + len(taken) + 1) if (name := f"t{n}") not in taken)
    choices, at, tasks = random.Random(seed), 0.0, list(shift.tasks)
    for _ in range(count):
        pickup = dropoff = choices.choice(firsts)
        while dropoff == pickup:
            dropoff = choices.choice(seconds)
        stops = [Stop(pickup, dwell=dwell), Stop(dropoff, dwell=dwell)]
        tasks.append(Task(next(ids), stops, at=round(at, 2)))
        at += choices.expovariate(rate) if rate else 0.0
    return replace(shift, tasks=tasks)


def _cabins(roadmap: Roadmap) -> set[str]:
    return {cabin for lift in roadmap.building.lifts for cabin in lift.cabins}


def _matching(shift: Shift, reachable: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """A pattern passes over chargers and the like, unless it matches nothing else."""
    found: dict[str, None] = {}
    special = {name for names in shift.roadmap.places.values() for name in names}
    for pattern in patterns:
        names = [name for name in reachable if name == pattern or fnmatchcase(name, pattern)]
        if not names:
            hint = "" if pattern in shift.roadmap else suggestion(pattern, reachable)
            raise InputError(
                f"{shown(pattern)} matches no vertex that the robots can reach and leave{hint}"
            )
        found.update(dict.fromkeys([name for name in names if name not in special] or names))
    return list(found)
