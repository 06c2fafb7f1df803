"""A scenario's `tasks` and `events`, and its robots as a working fleet."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.errors import InputError, at_most, located, positive, within
from ..model.limits import MAX_ROBOTS, MAX_TIME
from ..model.problem import Robot
from ..model.roadmap import Roadmap
from ..model.shift import Event, EventKind, LaneObstacle, Shift, ShiftRobot
from ..model.task import Stop, Task
from ..model.vehicle import Vehicle
from ..roadmaps import MapOptions
from ..roadmaps.free_space import DEFAULT_RADIUS
from . import quantities
from .clock_times import ShiftClock, time_of_day
from .closure_entries import TERMS, read_closure
from .detect import detect
from .document import Node
from .equipment import read_battery, read_capabilities
from .live_settings import read_settings
from .reading import build_roadmap
from .registry import SCENARIO, TASKS
from .scenario import placed, read_lanes, read_place, read_robot
from .shift_tasks import Site, check_after, known, read_heading
from .source import FilePath

ANY_ACTION = ("",)  # for a listed robot that does whatever actions the shift has
_KINDS = [kind.value for kind in EventKind]


def read_shift(
    path: FilePath,
    work: FilePath | None = None,
    *,
    speed: float | None = None,
    limits: Mapping[str, Any] | None = None,
    tolerance: float = 0.0,
    listed: Sequence[ShiftRobot] = (),
    **map_options: Any,
) -> Shift:
    """The shift of a scenario, or of a map and a file of `work`. A map alone has no robots.

    A robot's `goal` becomes its first task. `speed`, `limits`, and `radius` among the
    `map_options`, are for the robots that state none. A roadmap in free space keeps `tolerance`
    more room from the walls.

    With the robots `listed` in a fleet file, the scenario only says where they start. Those that it
    leaves out come last, and have no start yet.
    """
    options, map_file = MapOptions(**map_options), detect(path)
    if listed:
        options = replace(options, radius=min(robot.vehicle.radius for robot in listed))
    work_file = map_file if work is None else detect(work)
    if work_file.format not in (SCENARIO, TASKS):
        if work is not None:
            raise InputError(f"{work}: this {work_file.format.name} holds no shift")
        radius = (options.radius or DEFAULT_RADIUS) + tolerance
        return Shift(build_roadmap(map_file, replace(options, radius=radius)), listed)
    document = work_file.content
    if document.optional("moving", []).items():
        raise document["moving"].error("such robots can be planned around, but not in a shift")
    entries = document.optional("robots", []).items()
    bodies = {robot.vehicle.name: robot for robot in listed}
    if listed and not any(entry["name"].text() in bodies for entry in entries):
        entries = []  # They are another fleet.
    with located(document):
        at_most(len(entries), MAX_ROBOTS, "robots")
    robots = [read_robot(entry, options.radius, speed, in_shift=True) for entry in entries]
    radius = min((robot.radius for robot in robots), default=options.radius or DEFAULT_RADIUS)
    radius = options.radius or radius if listed else radius
    roadmap = build_roadmap(map_file, replace(options, radius=radius + tolerance))
    times = {
        name: _duration(node) for name, node in document.optional("action_times", {}).entries()
    }
    if robots:
        robots = placed(document, robots, roadmap)

    fleet: dict[str, ShiftRobot] = {}
    for entry, robot in zip(entries, robots, strict=True):
        if robot.name in fleet:
            raise entry["name"].error(f"robot {robot.name!r} is named twice")
        fleet[robot.name] = _robot(entry, robot, robot.vehicle_with(limits or {}), roadmap, times)
        if listed:
            own, body = (
                fleet[robot.name],
                bodies[known(entry["name"], bodies, "robot of the fleet file")],
            )
            fleet[robot.name] = replace(
                body, start=own.start, heading=own.heading, pinned=own.pinned
            )
    fleet |= {name: body for name, body in bodies.items() if name not in fleet}
    fleet = {
        name: replace(robot, actions=tuple(times)) if robot.actions == ANY_ACTION else robot
        for name, robot in fleet.items()
    }
    starts_at = time_of_day(document["starts_at"]) if "starts_at" in document else 0.0
    site = Site(roadmap, fleet, ShiftClock(starts_at), times)
    with located(document):
        tasks = {task.id: task for robot in robots if (task := _goal_task(robot))}
    for entry in document.optional("tasks", []).items():
        if (task := site.task(entry)).id in tasks:
            raise entry["id"].error(f"task {task.id!r} is named twice")
        tasks[task.id] = task
    check_after(tasks, document.optional("tasks", []).items())
    events = _events(document, site, tasks)
    shift = Shift(roadmap, list(fleet.values()), list(tasks.values()), events, times)
    _check_starts(shift, entries)
    return shift


def _robot(
    entry: Node, robot: Robot, vehicle: Vehicle, roadmap: Roadmap, actions: Collection[str]
) -> ShiftRobot:
    pinned = entry.optional("pinned", False).flag() or entry.optional("parked", False).flag()
    closed = read_lanes(entry.optional("closed", {}), roadmap)
    actions = read_capabilities(entry["actions"]) if "actions" in entry else tuple(actions)
    for key in ("start", "goal"):
        if key in entry:
            with located(entry[key]):
                roadmap.building.check_named(read_place(entry[key]))
    capabilities = read_capabilities(entry.optional("capabilities", []))
    battery = read_battery(entry["battery"]) if "battery" in entry else None
    heading = robot.heading or 0.0
    reverses = entry["reverses"].flag() if "reverses" in entry else None
    return ShiftRobot(
        vehicle,
        robot.start,
        heading,
        closed,
        pinned,
        capabilities,
        battery,
        reverses,
        tuple(actions),
    )


def _goal_task(robot: Robot) -> Task | None:
    if robot.goal is None:
        return None
    stop = Stop(robot.goal, robot.goal_heading)
    return Task(f"{robot.name[:150]}:goal", [stop], robot.name, robot.start_time)


def _events(document: Node, site: Site, tasks: Mapping[str, Task]) -> list[Event]:
    entries = document.optional("events", []).items()
    found = [(_event(entry, site, tasks), entry) for entry in entries]
    found.sort(key=lambda pair: pair[0].at)
    events = [event for event, _ in found]
    away = Shift(site.roadmap, (), (), events).latecomers()
    for event, entry in found:
        if event.is_gate:
            continue
        if event.kind is EventKind.JOIN:
            if event.name not in away:
                raise entry.error(f"robot {event.name!r} is in the fleet already at that time")
            away.remove(event.name)
        elif event.name in away and not event.kind.names_task:
            raise entry.error(f"robot {event.name!r} is not in the fleet at that time")
        elif event.kind is EventKind.LEAVE:
            away.add(event.name)
    closed = read_lanes(document.optional("closed", {}), site.roadmap)
    return [Event(0.0, EventKind.CLOSE, lanes=closed), *events] if closed else events


def _event(entry: Node, site: Site, tasks: Mapping[str, Task]) -> Event:
    entry.keys("at", *_KINDS)
    if len(keys := [key for key in _KINDS if key in entry]) != 1:
        raise entry.error(f"an event needs exactly one of {', '.join(_KINDS)}")
    at, kind, node = site.time(entry["at"]), EventKind(keys[0]), entry[keys[0]]
    fleet = site.fleet
    if kind in (EventKind.CLOSE, EventKind.OPEN):
        return _closing(at, kind, node, site)
    if kind is EventKind.AMEND:
        return Event(at, kind, _task_named(node["id"], tasks), terms=site.changes(node))
    if kind.names_task:
        return Event(at, kind, _task_named(node, tasks))
    if kind is EventKind.EVACUATE:
        return Event(at, kind, terms=node.flag())
    if kind is EventKind.SETTINGS:
        name = known(node["robot"], fleet, "robot") if "robot" in node else ""
        return Event(at, kind, name, terms=read_settings(node)[0])
    if kind is EventKind.OBSTACLE:
        return Event(at, kind, terms=_obstacle(at, node, site))
    if kind is EventKind.PUT_DOWN or (kind is EventKind.JOIN and isinstance(node.value, Mapping)):
        node.keys("robot", "place", "heading")
        name, place = known(node["robot"], fleet, "robot"), site.place(node["place"])
        return Event(at, kind, name, place=place, heading=read_heading(node))
    gates = site.roadmap.building.gate_names
    if gates and kind in (EventKind.BREAKDOWN, EventKind.REPAIR):
        name = known(node, [*fleet, *gates], "robot, lift or door")
        if name in fleet and name in gates:
            raise node.error(f"{name!r} is a robot, and a lift or a door too; rename one")
        return Event(at, kind, name, is_gate=name in gates)
    return Event(at, kind, known(node, fleet, "robot"))


def _closing(at: float, kind: EventKind, node: Node, site: Site) -> Event:
    closure = read_closure(node, site.clock, at, opens=kind is EventKind.OPEN)
    if not (lanes := read_lanes(node, site.roadmap, *TERMS)):
        raise node.error("it names no vertex and no edge")
    closure = replace(closure, lanes=lanes, polygon=(), until=_end(node, at, site))
    has_terms = any(key in node for key in TERMS)
    return Event(at, kind, lanes=lanes, terms=closure if has_terms else None)


def _obstacle(at: float, node: Node, site: Site) -> LaneObstacle:
    node.keys("position", "radius", "until", "level")
    building, level = site.roadmap.building, node.optional("level", "").text()
    if building.has_storeys or level:
        level = known(node["level"], building.numbers, "level")
    radius = node["radius"].number(quantities.robot_size)
    with located(node["radius"]):
        positive(radius, "the radius")
    return LaneObstacle(node["position"].point(), radius, _end(node, at, site), level)


def _task_named(node: Node, tasks: Mapping[str, Task]) -> str:
    """A task, or a run of one that recurs."""
    name, _, run = node.text().rpartition(":")
    is_run = run.isdecimal() and name in tasks and tasks[name].every
    return node.text() if is_run else known(node, tasks, "task")


def _end(owner: Node, at: float, site: Site) -> float | None:
    if "until" not in owner:
        return None
    if (until := site.time(owner["until"], at)) <= at:
        raise owner["until"].error(f"it must be later than the event's own time, {at:g} s")
    return until


def _duration(node: Node) -> float:
    seconds = node.number(quantities.seconds)
    with located(node):
        return within(seconds, 0, MAX_TIME, "a time")


def _check_starts(shift: Shift, entries: list[Node]) -> None:
    latecomers = shift.latecomers()
    rows = [i for i, robot in enumerate(shift.robots) if robot.vehicle.name not in latecomers]
    rows = [row for row in rows if row < len(entries)]
    centres = np.array([complex(*shift.position(shift.robots[i].start)) for i in rows])
    radii = np.array([shift.robots[i].vehicle.radius for i in rows])
    for number, row in enumerate(rows):
        gaps = abs(centres[:number] - centres[number]) - radii[:number] - radii[number]
        if gaps.min(initial=0.0) < -1e-9:
            names = [shift.robots[i].vehicle.name for i in (rows[gaps.argmin()], row)]
            raise entries[row]["start"].error("robots {!r} and {!r} overlap".format(*names))
