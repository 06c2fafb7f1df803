"""Roadmaps built in the free space between obstacles: lattices and probabilistic roadmaps."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.errors import InputError, at_most, checked_point, finite, located, within
from ..model.limits import MAX_PIXELS, RADIUS_RANGE
from ..model.roadmap import FIT_TOLERANCE, Generated, Obstacle, Point, Roadmap
from .cells import CellObstacles, Pose, to_world
from .grid import DEFAULT_CONNECTEDNESS, cell_names, steps
from .map_options import MapOptions
from .passages import with_passages
from .scale import doubt_of_floor

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from ..model.obstacles import Walls

DEFAULT_RADIUS = 0.25
FREE_UP_TO, OCCUPIED_FROM = 25, 65  # per cent; map_saver's, so a map and its saved file agree
MAX_LATTICE_POINTS = 1_000_000
_COMFORTABLE_VERTICES = 20_000  # the default spacing grows to stay near this
_SAMPLING_ROUNDS = 50


def is_free(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of an occupancy grid's values mean free space."""
    return (values >= 0) & (values <= FREE_UP_TO)


def occupancy_roadmap(
    values: ArrayLike,
    resolution: float,
    origin: Pose = (0.0, 0.0, 0.0),
    options: MapOptions = MapOptions(),
    *,
    frame: str = "",
    keep_out: ArrayLike | None = None,
) -> Roadmap:
    """A roadmap in the free space of an occupancy grid. Everything outside the grid is blocked.

    As in nav_msgs/OccupancyGrid, row 0 of `values[row, column]` is the bottom. 0 to 25 is free,
    65 to 100 occupied, and any other value unknown. `origin` is the lower-left corner's x, y, yaw.
    `keep_out` marks more cells as blocked; the other vertices keep their names and places.
    """
    cells = np.asarray(values)
    if cells.ndim != 2 or cells.size == 0:
        raise InputError("the map has no cells")
    at_most(cells.size, MAX_PIXELS, "cells")
    within(resolution, *RADIUS_RANGE, "the resolution")
    pose = (*checked_point(origin[:2], "the origin"), finite(origin[2], "the origin's yaw"))
    if options.unknown_is_free:
        blocked = (cells >= OCCUPIED_FROM) & (cells <= 100)
    else:
        blocked = ~is_free(cells)
    if blocked.all():
        raise InputError("the map has no free space: every cell is occupied or unknown")
    # A saved map is often a small room in a wide margin of unknown space.
    rows, columns = (np.flatnonzero(~blocked.all(axis=axis)) for axis in (1, 0))
    window = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    blocked = blocked[window]
    ((x, y),) = to_world(np.array([[columns[0], rows[0]]]) * resolution, pose).tolist()
    pose = (x, y, pose[2])
    size = (blocked.shape[1] * resolution, blocked.shape[0] * resolution)
    free_area = (blocked.size - int(np.count_nonzero(blocked))) * resolution**2
    if keep_out is not None:
        if np.shape(keep_out) != cells.shape:
            raise InputError("keep_out must have one entry for each cell of the map")
        blocked = blocked | np.asarray(keep_out, dtype=bool)[window]
    obstacles = tuple(CellObstacles(blocked, resolution, pose))
    return _build(obstacles, pose, size, free_area, options, frame)


def polygon_roadmap(
    bounds: tuple[Point, Point],
    obstacles: Sequence[Obstacle] = (),
    options: MapOptions = MapOptions(),
    *,
    frame: str = "",
) -> Roadmap:
    """A roadmap between polygons, in a walled rectangle from `bounds[0]` up to `bounds[1]`."""
    with located("the bounds"):
        (left, bottom), (right, top) = (checked_point(corner, "a corner") for corner in bounds)
        if not (left < right and bottom < top):
            raise InputError("the lower-left corner must come first, then the upper-right one")
    width, height = right - left, top - bottom

    def rectangle(rim: float) -> tuple[Point, ...]:
        x0, y0, x1, y1 = left - rim, bottom - rim, right + rim, top + rim
        return ((x0, y0), (x1, y0), (x1, y1), (x0, y1))

    wall = Obstacle(rectangle(min(0.1, max(width, height) / 50)), (rectangle(0),))
    pose = (left, bottom, 0.0)
    return _build((*obstacles, wall), pose, (width, height), width * height, options, frame)


def _build(
    obstacles: Sequence[Obstacle],
    origin: Pose,
    size: tuple[float, float],
    free_area: float,
    options: MapOptions,
    frame: str,
) -> Roadmap:
    from ..model.obstacles import Walls

    radius = options.radius or min(DEFAULT_RADIUS, min(size) / 20)
    roomy = math.sqrt(free_area / _COMFORTABLE_VERTICES)
    spacing = options.spacing or min(max(radius, roomy), 2 * radius)
    _check_size(size, None if options.samples else spacing)
    walls = Walls(obstacles)
    if options.samples:
        names, points, edges = _sample(walls, origin, size, radius, options)
    else:
        connectedness = options.connectedness or DEFAULT_CONNECTEDNESS
        names, points, edges = _lattice(walls, origin, size, radius, spacing, connectedness)
        if options.connectedness is None:  # Whoever states the directions gets no others.
            names, points, edges = with_passages(names, points, edges, walls, radius, spacing)
    if not names:
        tried = "any sample" if options.samples else f"any point of a {spacing:g} m lattice"
        raise InputError(f"the map has no room for a robot of radius {radius:g} m at {tried}")
    clearances = walls.clearances(points[edges[:, 0]], points[edges[:, 1]])
    fits = radius <= clearances + FIT_TOLERANCE
    roadmap = Roadmap.from_arrays(
        names,
        points,
        np.hstack([edges[fits], edges[fits, ::-1]]).reshape(-1, 2),
        clearances=np.repeat(clearances[fits], 2),
        obstacles=obstacles,
        frame=frame,
        measured=True,
    )
    roadmap.walls = walls
    if options.samples:
        roadmap.generated = Generated(
            f"{len(names):,} random samples", "more samples, or the default lattice"
        )
    else:
        remedy = "a smaller spacing"
        if options.connectedness is not None:
            remedy += ", or state no connectedness, which adds centre lines"
        roadmap.generated = Generated(f"a lattice of {spacing:.3g} m", remedy)
    return roadmap


def _check_size(size: tuple[float, float], spacing: float | None) -> None:
    """Before the work, which a map in the wrong unit makes long."""
    doubt = doubt_of_floor(*size)
    if spacing and (points := math.prod(_lattice_shape(size, spacing))) > MAX_LATTICE_POINTS:
        raise InputError(
            f"a spacing of {spacing:g} m gives {points:,} lattice points, more than the limit of "
            f"{MAX_LATTICE_POINTS:,}; choose a wider spacing" + (doubt and f". Note that {doubt}")
        )
    if doubt:
        logging.getLogger("ccbs_planner").warning(doubt)


def _lattice_shape(size: tuple[float, float], spacing: float) -> list[int]:
    return [int(length / spacing + 1e-9) + 1 for length in size]


def _lattice(
    walls: Walls,
    origin: Pose,
    size: tuple[float, float],
    radius: float,
    spacing: float,
    connectedness: int,
) -> tuple[list[str], NDArray[np.float64], NDArray[np.intp]]:
    columns, rows = _lattice_shape(size, spacing)
    ys, xs = np.divmod(np.arange(columns * rows), columns)
    # Rounded, so that a position typed in decimals is a vertex's own.
    points = to_world(np.column_stack([xs, ys]) * spacing, origin).round(9)
    free = radius <= walls.clearances(points, points) + FIT_TOLERANCE
    xs, ys, points = xs[free], ys[free], points[free]
    vertex_at = np.full((rows + 3, columns + 3), -1)  # a step off either side lands in the spare
    vertex_at[ys, xs] = np.arange(len(xs))
    edges = np.concatenate(
        [
            np.column_stack([np.arange(len(xs)), vertex_at[ys + dy, xs + dx]])
            for dx, dy in steps(connectedness)
        ]
    )
    return cell_names(xs, ys), points, edges[edges[:, 1] >= 0]


def _sample(
    walls: Walls, origin: Pose, size: tuple[float, float], radius: float, options: MapOptions
) -> tuple[list[str], NDArray[np.float64], NDArray[np.intp]]:
    """Uniform samples, each joined to its nearest e (1 + 1/2) ln n, as in k-nearest PRM*."""
    from scipy.spatial import KDTree

    wanted = options.samples or 0
    # Unlike Generator, RandomState keeps its stream from one numpy release to the next.
    random = np.random.RandomState(divmod(options.seed or 0, 2**32))
    points = np.empty((0, 2))
    for _ in range(_SAMPLING_ROUNDS):
        drawn = to_world(random.random_sample((max(wanted, 1000), 2)) * size, origin).round(4)
        free = radius <= walls.clearances(drawn, drawn) + FIT_TOLERANCE
        points = np.concatenate([points, drawn[free]])[:wanted]
        if len(points) == wanted:
            break
    names = [f"p{number}" for number in range(len(points))]
    if len(points) < 2:
        return names, points, np.empty((0, 2), dtype=np.intp)
    degree = min(math.ceil(1.5 * math.e * math.log(len(points))), len(points) - 1)
    _, nearest = KDTree(points).query(points, k=degree + 1)
    pairs = np.column_stack([np.repeat(np.arange(len(points)), degree + 1), np.ravel(nearest)])
    edges = np.unique(np.sort(pairs, axis=1), axis=0)
    return names, points, edges[edges[:, 0] != edges[:, 1]]
