"""Roadmaps and problems from files of any format."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..model.errors import InputError, located, whole, within
from ..model.levels import why_unreached
from ..model.limits import MAX_ROBOTS, SPEED_RANGE
from ..model.problem import JOIN_DISTANCE, Closures, Problem, Robot, check_one_level
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions
from .benchmark import PAPER_RADIUS
from .detect import Detected, detect
from .registry import PLAN, SCENARIO, TASKS
from .scenario import (
    ProblemParts,
    check_plannable,
    is_shift,
    placed,
    read_lanes,
    read_problem_parts,
    smallest_radius,
)
from .scenario_roadmap import read_scenario_roadmap
from .source import FilePath, warn
from .stored_problem import read_stored_roadmap

_MAX_NAMED_FILES = 4  # scenarios that take their roadmap from one another


def read_roadmap(path: FilePath, **map_options: Any) -> Roadmap:
    """The roadmap of a map, a scenario or a plan file. `map_options` are those of MapOptions."""
    return roadmap_of(detect(path), MapOptions(**map_options))


def roadmap_of(file: Detected, options: MapOptions) -> Roadmap:
    """A roadmap that is built in free space is built for a scenario's smallest robot."""
    if file.format is SCENARIO:
        options = replace(options, radius=smallest_radius(file.content, options.radius))
    return build_roadmap(file, options)


def build_roadmap(file: Detected, options: MapOptions) -> Roadmap:
    roadmap = _roadmap_in(file, options)
    if why := why_unreached(roadmap):  # Only now, since a scenario may add lifts to a map.
        warn(file.path, f"{why}, so robots stay on their own")
    return roadmap


def _roadmap_in(file: Detected, options: MapOptions, depth: int = 0) -> Roadmap:
    if file.format is SCENARIO:
        read_map = partial(_named_roadmap, depth=depth + 1)
        return read_scenario_roadmap(file.content["roadmap"], options, read_map)
    if file.format is PLAN:
        return read_stored_roadmap(file.content["problem"]["roadmap"])
    if file.format.read_map:
        return file.format.read_map(file.content, options)
    raise InputError(f"{file.path}: this {file.format.name} has no map; give the map before it")


def _named_roadmap(path: Path, options: MapOptions, depth: int) -> Roadmap:
    if depth > _MAX_NAMED_FILES:
        raise InputError(f"{path}: scenarios name each other's roadmaps, with no map at the end")
    return _roadmap_in(detect(path), options, depth)


def read_problem(
    path: FilePath,
    tasks: FilePath | None = None,
    *,
    agents: int | None = None,
    speed: float | None = None,
    join_distance: float | None = None,
    **map_options: Any,
) -> Problem:
    """The problem of a scenario or a plan file, or of a map and a file of tasks.

    `agents` takes only the first so many robots. `speed`, and `radius` among the `map_options`,
    are for the robots that state none.
    """
    return problem_of(path, tasks, agents, speed, join_distance, MapOptions(**map_options))


def problem_of(
    path: FilePath,
    tasks: FilePath | None,
    agents: int | None,
    speed: float | None,
    join_distance: float | None,
    options: MapOptions,
    *,
    to_plan: bool = True,
) -> Problem:
    """Unless it is `to_plan`, it may be a shift, whose robots are parked if they have no goal."""
    if agents is not None:
        whole(agents, 1, MAX_ROBOTS, "the number of agents")
    if speed is not None:
        within(speed, *SPEED_RANGE, "the speed")
    map_file = detect(path)
    tasks_file = None if tasks is None else detect(tasks)
    return problem_in(map_file, tasks_file, agents, speed, join_distance, options, to_plan=to_plan)


def problem_in(
    map_file: Detected,
    tasks_file: Detected | None = None,
    agents: int | None = None,
    speed: float | None = None,
    join_distance: float | None = None,
    options: MapOptions = MapOptions(),
    *,
    to_plan: bool = True,
) -> Problem:
    tasks_file = tasks_file or map_file
    if read_agents := tasks_file.format.read_agents:
        radius = options.radius or PAPER_RADIUS
        roadmap = build_roadmap(map_file, replace(options, radius=radius))
        rows = read_agents(tasks_file.content, roadmap, agents)
        with located(tasks_file.path):
            request = ProblemParts(
                [Robot(*row, radius, speed or 1.0) for row in rows], [], Closures()
            )
    else:
        roadmap, request = _stated_request(map_file, tasks_file, agents, speed, options, to_plan)
    with located(tasks_file.path):
        if not request.robots:
            raise InputError("there are no robots to plan for")
        if agents is not None and len(request.robots) < agents:
            raise InputError(f"{agents} agents are asked for, but it has {len(request.robots)}")
        return Problem(
            roadmap,
            request.robots[:agents],
            moving=request.moving,
            closed=request.closed,
            join_distance=JOIN_DISTANCE if join_distance is None else join_distance,
        )


def _stated_request(
    map_file: Detected,
    tasks_file: Detected,
    agents: int | None,
    speed: float | None,
    options: MapOptions,
    to_plan: bool,
) -> tuple[Roadmap, ProblemParts]:
    document = tasks_file.content
    if tasks_file.format is PLAN:
        document = document["problem"]
    elif tasks_file.format not in (SCENARIO, TASKS) or "robots" not in document:
        advice = "give a tasks file after it" if tasks_file is map_file else "the map comes first"
        raise InputError(
            f"{tasks_file.path}: this {tasks_file.format.name} has no robots; {advice}"
        )
    if to_plan:
        check_plannable(document)
    request = read_problem_parts(document, options.radius, speed)
    for key, given in (("radius", options.radius), ("speed", speed)):
        if given and request.robots and all(getattr(r, key) != given for r in request.robots):
            warn(tasks_file.path, f"every robot states its {key}, so the option's is not used")
    radii = [robot.radius for robot in request.robots if robot.goal is not None]
    if not radii and is_shift(document):
        radii = [robot.radius for robot in request.robots]
    roadmap = _roadmap_in(map_file, replace(options, radius=min(radii, default=options.radius)))
    with located(map_file.path):
        check_one_level(roadmap)
    if to_plan and roadmap.building.doors:
        warn(map_file.path, "one plan takes every door to be open; only a fleet asks for them")
    if "polygon" in document.optional("closed", {}):
        request = request._replace(closed=read_lanes(document["closed"], roadmap))
    return roadmap, request._replace(robots=placed(document, request.robots[:agents], roadmap))
