"""What it takes to plan for an executor that lets robots stray by a tolerance."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..model.options import Options
from ..model.problem import Problem
from ..model.roadmap import Roadmap

# The last that was made of each roadmap, so that its distance tables are used again.
_narrowed: WeakKeyDictionary[Roadmap, tuple[float, Roadmap]] = WeakKeyDictionary()


def with_margin(options: Options) -> Options:
    """A margin that is too small to be driven becomes the one that the executor asks for."""
    if options.margin >= 2 * options.tolerance:
        return options
    return replace(options, margin=3 * options.tolerance)


def clear_of_walls(problem: Problem, tolerance: float) -> Problem:
    """The problem on a roadmap whose edges are narrower by the tolerance.

    A robot may still leave a start, and reach a goal, that is itself nearer a wall than that.
    """
    roadmap, clearances = problem.roadmap, problem.roadmap.clearances
    if tolerance == 0:
        return problem
    narrow = np.zeros(len(clearances), dtype=bool)
    exempt = narrow.copy()
    for radius in {robot.radius for robot in problem.robots if robot.goal is not None}:
        roomy = roadmap.fits(radius + tolerance)
        tight = roadmap.fits(radius) & ~roomy
        if not tight.any():
            continue
        narrow |= tight
        own = [i for i, robot in enumerate(problem.robots) if robot.radius == radius]
        for vertices, end in ((problem.starts, 0), (problem.goals, 1)):
            shut_in = np.setdiff1d([vertices[i] for i in own], roadmap.arcs[roomy, end])
            exempt |= tight & np.isin(roadmap.arcs[:, end], shut_in)
    if not narrow.any():
        return problem
    made_for, narrowed = _narrowed.get(roadmap, (None, roadmap))
    if made_for != tolerance or exempt.any():
        narrowed = copy(roadmap)
        vars(narrowed).pop("_index", None)  # It holds the old clearances.
        narrowed.clearances = np.where(exempt, clearances, np.maximum(clearances - tolerance, 0))
        if not exempt.any():
            _narrowed[roadmap] = tolerance, narrowed
    problem = copy(problem)
    problem.roadmap = narrowed
    return problem
