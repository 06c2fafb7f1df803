"""The problems that the experiments solve."""

from __future__ import annotations

import math
import random
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import cycle
from pathlib import Path

import numpy as np

from ..formats import read_problem, read_roadmap
from ..formats.benchmark import PAPER_RADIUS
from ..model.errors import InputError
from ..model.graph import strong_components
from ..model.problem import Problem, Robot
from ..model.roadmap import Roadmap
from ..roadmaps import grid_roadmap

OPEN_GRID = "open 10x10"


@dataclass(frozen=True)
class Instance:
    """A map with a list of tasks, of which a run takes the first few.

    Without a `map` it is the paper's open grid. Without `tasks` they are drawn at random, the
    same for a given `seed` and `number` whatever the connectedness. The robots take the `radii`
    in turn, if there are any, and `radius` is then the least of them.
    """

    map: Path | None
    tasks: Path | None
    connectedness: int | None
    radius: float | None
    seed: int
    number: int
    radii: tuple[float, ...] = ()

    def problem(self, robots: int) -> Problem | None:
        """The problem of the first `robots` tasks, or None if there are not that many."""
        if self.map and self.tasks:
            whole = _read_tasks(self.map, self.tasks, self.connectedness, self.radius)
            roadmap, fleet = whole.roadmap, self._sized(whole.robots[:robots])
            moving, closed = whole.moving, whole.closed
            problem = Problem(roadmap, fleet, moving=moving, closed=closed)
        else:
            problem = self._random_problem(robots)
        return problem if len(problem.robots) == robots else None

    def check(self, robots: int) -> None:
        """Raises InputError unless the files can be read, and hold that many robots."""
        self.checksum()
        if self.problem(robots) is None:
            cause = "it has fewer than" if self.tasks else "there is no room for"
            raise InputError(f"{self.tasks or self.map or OPEN_GRID}: {cause} {robots} robots")

    def checksum(self) -> str:
        """Tells apart files of the same name, so that a changed file's runs are made again."""
        return _checksum(self.map, self.tasks, self.connectedness, self.radius) if self.map else ""

    def _random_problem(self, robots: int) -> Problem:
        radius = self.radius or PAPER_RADIUS
        widest = max(self.radii, default=radius)
        roadmap, places = _read_map(self.map, self.connectedness, radius, widest)
        starts, goals = (
            _scatter(roadmap, places, robots, widest, f"{self.seed} {self.number} {ends}")
            for ends in ("starts", "goals")
        )
        tasks = enumerate(zip(starts, goals), start=1)
        fleet = [Robot(f"r{i}", start, goal, radius) for i, (start, goal) in tasks]
        return Problem(roadmap, self._sized(fleet))

    def _sized(self, fleet: Sequence[Robot]) -> Sequence[Robot]:
        return [replace(robot, radius=r) for robot, r in zip(fleet, cycle(self.radii))] or fleet


def forget_files() -> None:
    """For a process that outlives an experiment, in case a file has changed since."""
    for reader in (_read_map, _read_tasks, _checksum):
        reader.cache_clear()


def _scatter(
    roadmap: Roadmap, places: list[int], count: int, radius: float, seed: str
) -> list[str]:
    """Up to `count` of the `places`, drawn evenly, at which no two robots overlap."""
    generator = random.Random(seed)
    left = list(places)
    chosen: list[int] = []
    while left and len(chosen) < count:
        # Only random() is promised to give the same numbers in every version of Python.
        place = left.pop(int(generator.random() * len(left)))
        offsets = roadmap.positions[chosen] - roadmap.positions[place]
        if np.hypot(*offsets.T).min(initial=math.inf) >= 2 * radius:
            chosen.append(place)
    return [roadmap.names[place] for place in chosen]


@lru_cache(maxsize=4)
def _read_map(
    path: Path | None, connectedness: int | None, radius: float, widest: float
) -> tuple[Roadmap, list[int]]:
    """The roadmap, and the most vertices that the widest robot can all reach from each other."""
    if path:
        roadmap = read_roadmap(path, radius=radius, connectedness=connectedness)
    else:
        roadmap = grid_roadmap(np.zeros((10, 10), dtype=bool), connectedness or 3)
    if not roadmap.fits(widest).any():
        raise InputError(f"{path or OPEN_GRID}: no edge fits a robot of radius {widest:g}")
    parts = strong_components(roadmap, widest)
    return roadmap, np.flatnonzero(parts == np.bincount(parts).argmax()).tolist()


@lru_cache(maxsize=4)
def _read_tasks(
    path: Path, tasks: Path, connectedness: int | None, radius: float | None
) -> Problem:
    return read_problem(path, tasks, connectedness=connectedness, radius=radius)


@cache
def _checksum(
    path: Path, tasks: Path | None, connectedness: int | None, radius: float | None
) -> str:
    """Of what was read, since a file may name other files."""
    if tasks:
        problem = _read_tasks(path, tasks, connectedness, radius)
        roadmap, request = problem.roadmap, repr((problem.robots, problem.moving, problem.closed))
    else:
        radius = radius or PAPER_RADIUS
        roadmap, request = _read_map(path, connectedness, radius, radius)[0], ""
    checksum = zlib.crc32(request.encode())
    for array in (roadmap.positions, roadmap.arcs, roadmap.speed_limits, roadmap.clearances):
        checksum = zlib.crc32(array.tobytes(), checksum)
    return f"crc{checksum:08x}"  # A spreadsheet would take 1234e567 for a number.
