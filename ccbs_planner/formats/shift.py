"""A scenario's `tasks` and `events`, and its robots as a working fleet."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.errors import InputError, at_most, located, shown, suggestion, within
from ..model.limits import MAX_ROBOTS, MAX_TIME
from ..model.problem import Closures, Place, Robot
from ..model.roadmap import Roadmap
from ..model.shift import Event, EventKind, Shift, ShiftRobot
from ..model.task import Stop, Task
from ..model.vehicle import Vehicle
from ..roadmaps import MapOptions
from ..roadmaps.free_space import DEFAULT_RADIUS
from . import quantities
from .detect import detect
from .document import Node
from .equipment import read_battery, read_capabilities
from .reading import build_roadmap
from .registry import SCENARIO, TASKS
from .scenario import placed, read_closures, read_place, read_robot, vertex_named
from .source import FilePath
from .task_entries import read_task

_KINDS = [kind.value for kind in EventKind]


def read_shift(
    path: FilePath,
    work: FilePath | None = None,
    *,
    speed: float | None = None,
    limits: Mapping[str, Any] | None = None,
    tolerance: float = 0.0,
    **map_options: Any,
) -> Shift:
    """The shift of a scenario, or of a map and a file of `work`. A map alone has no robots.

    A robot's `goal` becomes its first task. `speed`, `limits`, and `radius` among the
    `map_options`, are for the robots that state none. A roadmap in free space keeps `tolerance`
    more room from the walls.
    """
    options, map_file = MapOptions(**map_options), detect(path)
    work_file = map_file if work is None else detect(work)
    if work_file.format not in (SCENARIO, TASKS):
        if work is not None:
            raise InputError(f"{work}: this {work_file.format.name} holds no shift")
        radius = (options.radius or DEFAULT_RADIUS) + tolerance
        return Shift(build_roadmap(map_file, replace(options, radius=radius)), ())
    document = work_file.content
    if document.optional("moving", []).items():
        raise document["moving"].error("such robots can be planned around, but not in a shift")
    entries = document.optional("robots", []).items()
    with located(document):
        at_most(len(entries), MAX_ROBOTS, "robots")
    robots = [read_robot(entry, options.radius, speed, in_shift=True) for entry in entries]
    radius = min((robot.radius for robot in robots), default=options.radius or DEFAULT_RADIUS)
    roadmap = build_roadmap(map_file, replace(options, radius=radius + tolerance))
    if robots:
        robots = placed(document, robots, roadmap)

    fleet: dict[str, ShiftRobot] = {}
    for entry, robot in zip(entries, robots, strict=True):
        if robot.name in fleet:
            raise entry["name"].error(f"robot {robot.name!r} is named twice")
        fleet[robot.name] = _robot(entry, robot, robot.vehicle_with(limits or {}), roadmap)
    with located(document):
        tasks = {task.id: task for robot in robots if (task := _goal_task(robot))}
    for entry in document.optional("tasks", []).items():
        if (task := _task(entry, roadmap, fleet)).id in tasks:
            raise entry["id"].error(f"task {task.id!r} is named twice")
        tasks[task.id] = task
    events = _events(document, roadmap, fleet, tasks)
    shift = Shift(roadmap, list(fleet.values()), list(tasks.values()), events)
    _check_starts(shift, entries)
    return shift


def _robot(entry: Node, robot: Robot, vehicle: Vehicle, roadmap: Roadmap) -> ShiftRobot:
    pinned = entry.optional("pinned", False).flag() or entry.optional("parked", False).flag()
    closed = _lanes(entry.optional("closed", {}), roadmap)
    for key in ("start", "goal"):
        if key in entry:
            with located(entry[key]):
                roadmap.building.check_named(read_place(entry[key]))
    capabilities = read_capabilities(entry.optional("capabilities", []))
    battery = read_battery(entry["battery"]) if "battery" in entry else None
    heading = robot.heading or 0.0
    reverses = entry["reverses"].flag() if "reverses" in entry else None
    return ShiftRobot(
        vehicle, robot.start, heading, closed, pinned, capabilities, battery, reverses
    )


def _goal_task(robot: Robot) -> Task | None:
    if robot.goal is None:
        return None
    stop = Stop(robot.goal, robot.goal_heading)
    return Task(f"{robot.name[:150]}:goal", [stop], robot.name, robot.start_time)


def _task(entry: Node, roadmap: Roadmap, fleet: Mapping[str, ShiftRobot]) -> Task:
    """A shift's task must also fit its site, and its robots do no actions."""
    task = read_task(entry)
    closed = Closures()
    if "robot" in entry:
        closed = fleet[_known(entry["robot"], fleet, "robot")].closed
    stops = []
    for stop, node in zip(task.stops, entry["stops"].items(), strict=True):
        if isinstance(node.value, dict):
            _heading(node.keys("goal", "heading", "dwell", "cargo"))
            node = node["goal"]
        stops.append(replace(stop, goal=_place(node, roadmap, closed)))
    _time(entry.optional("at", 0.0))
    _time(entry.optional("deadline", 0.0))
    return replace(task, stops=stops)


def _events(
    document: Node, roadmap: Roadmap, fleet: Collection[str], tasks: Collection[str]
) -> list[Event]:
    entries = document.optional("events", []).items()
    found = [(_event(entry, roadmap, fleet, tasks), entry) for entry in entries]
    found.sort(key=lambda pair: pair[0].at)
    events = [event for event, _ in found]
    away = Shift(roadmap, (), (), events).latecomers()
    for event, entry in found:
        if event.is_gate:
            continue
        if event.kind is EventKind.JOIN:
            if event.name not in away:
                raise entry.error(f"robot {event.name!r} is in the fleet already at that time")
            away.remove(event.name)
        elif event.name in away and event.kind is not EventKind.CANCEL:
            raise entry.error(f"robot {event.name!r} is not in the fleet at that time")
        elif event.kind is EventKind.LEAVE:
            away.add(event.name)
    closed = _lanes(document.optional("closed", {}), roadmap)
    return [Event(0.0, EventKind.CLOSE, lanes=closed), *events] if closed else events


def _event(entry: Node, roadmap: Roadmap, fleet: Collection[str], tasks: Collection[str]) -> Event:
    entry.keys("at", *_KINDS)
    if len(keys := [key for key in _KINDS if key in entry]) != 1:
        raise entry.error(f"an event needs exactly one of {', '.join(_KINDS)}")
    at, kind, node = _time(entry["at"]), EventKind(keys[0]), entry[keys[0]]
    if kind in (EventKind.CLOSE, EventKind.OPEN):
        if not (lanes := _lanes(node, roadmap)):
            raise node.error("it names no vertex and no edge")
        return Event(at, kind, lanes=lanes)
    if kind is EventKind.CANCEL:
        return Event(at, kind, _known(node, tasks, "task"))
    if kind is EventKind.PUT_DOWN or (kind is EventKind.JOIN and isinstance(node.value, Mapping)):
        node.keys("robot", "place", "heading")
        name, place = _known(node["robot"], fleet, "robot"), _place(node["place"], roadmap)
        return Event(at, kind, name, place=place, heading=_heading(node))
    gates = roadmap.building.gate_names
    if gates and kind in (EventKind.BREAKDOWN, EventKind.REPAIR):
        name = _known(node, [*fleet, *gates], "robot, lift or door")
        if name in fleet and name in gates:
            raise node.error(f"{name!r} is a robot, and a lift or a door too; rename one")
        return Event(at, kind, name, is_gate=name in gates)
    return Event(at, kind, _known(node, fleet, "robot"))


def _time(node: Node) -> float:
    time = node.number(quantities.seconds)
    with located(node):
        return within(time, 0, MAX_TIME, "a time")


def _heading(owner: Node) -> float | None:
    if "heading" not in owner:
        return None
    heading = owner["heading"].number(quantities.heading)
    with located(owner["heading"]):
        return within(heading, -1e3, 1e3, "a heading")


def _known(node: Node, names: Collection[str], kind: str) -> str:
    if (name := node.text()) not in names:
        raise node.error(f"unknown {kind} {shown(name)}{suggestion(name, names)}")
    return name


def _place(node: Node, roadmap: Roadmap, closed: Closures = Closures()) -> Place:
    if isinstance(place := read_place(node), str):
        with located(node):
            return vertex_named(place, roadmap, closed)
    with located(node):
        roadmap.building.check_named(place)
    return place


def _lanes(node: Node, roadmap: Roadmap) -> Closures:
    lanes = read_closures(node)
    with located(node):
        lanes.arcs(roadmap)
    return lanes


def _check_starts(shift: Shift, entries: list[Node]) -> None:
    latecomers = shift.latecomers()
    rows = [i for i, robot in enumerate(shift.robots) if robot.vehicle.name not in latecomers]
    centres = np.array([complex(*shift.position(shift.robots[i].start)) for i in rows])
    radii = np.array([shift.robots[i].vehicle.radius for i in rows])
    for number, row in enumerate(rows):
        gaps = abs(centres[:number] - centres[number]) - radii[:number] - radii[number]
        if gaps.min(initial=0.0) < -1e-9:
            names = [shift.robots[i].vehicle.name for i in (rows[gaps.argmin()], row)]
            raise entries[row]["start"].error("robots {!r} and {!r} overlap".format(*names))
