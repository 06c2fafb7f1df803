"""Finds the gap that keeps a robot from its goal, to name it in a message."""

from __future__ import annotations

from bisect import bisect_left
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..model.closures import Closures, on_roadmap
from ..model.roadmap import FIT_TOLERANCE, Point, Roadmap
from ..model.robot import Place
from ..model.task import position_of
from ..model.vehicle import Vehicle

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_WALL_POINTS = 30_000  # bounds the time, since a running fleet asks between two steps
_MOST_REMEMBERED = 1000


class _Gap(NamedTuple):
    where: str
    width: float


# A fleet asks again in each round for as long as a task waits.
_found: WeakKeyDictionary[Roadmap, dict[object, _Gap | None]] = WeakKeyDictionary()


def why_too_wide(
    roadmap: Roadmap,
    vehicle: Vehicle,
    tolerance: float,
    ends: tuple[Place, Place],
    closed: Closures,
) -> str:
    """Names the narrowest gap on the widest way between `ends`, if the vehicle can't pass it."""
    if any(isinstance(end, str) and end not in roadmap for end in ends):
        return ""  # A task may outlive its roadmap.
    known, question = _found.setdefault(roadmap, {}), (vehicle.radius, ends, closed)
    if question not in known:
        if len(known) >= _MOST_REMEMBERED:
            known.clear()
        known[question] = (
            _gap_between_walls(roadmap, ends, vehicle.radius)
            if roadmap.generated  # It has no edges where its robots don't fit.
            else _gap_on_edges(roadmap, ends, closed)
        )
    gap, needed = known[question], 2 * (vehicle.radius + tolerance)
    if gap is None or needed <= gap.width + 2 * FIT_TOLERANCE:
        return ""
    if gap.width == 0:
        return f"{gap.where} is cut by an obstacle, or has a clearance of 0"
    digits = next((n for n in range(3, 12) if f"{needed:.{n}g}" != f"{gap.width:.{n}g}"), 12)
    allowing = f" with its tolerance of {tolerance:g} m on each side" if tolerance else ""
    return (
        f"robot {vehicle.name!r} is too wide: it needs {needed:.{digits}g} m{allowing}, and even "
        f"the widest way narrows to {gap.width:.{digits}g} m at {gap.where}"
    )


def _gap_on_edges(roadmap: Roadmap, ends: tuple[Place, Place], closed: Closures) -> _Gap | None:
    def vertex(place: Place) -> int:
        if isinstance(place, str):
            return roadmap.index(place)
        return int(np.hypot(*(roadmap.positions - place).T).argmin())

    rows = np.delete(np.arange(len(roadmap.arcs)), on_roadmap(closed, roadmap).arcs(roadmap))
    arcs, clearances = roadmap.arcs[rows], roadmap.clearances[rows]
    row = _bottleneck(len(roadmap.names), arcs, clearances, *map(vertex, ends))
    if row is None:
        return None
    tail, head = (roadmap.names[end] for end in arcs[row])
    return _Gap(f"the lane from {tail!r} to {head!r}", 2 * float(clearances[row]))


def _gap_between_walls(roadmap: Roadmap, ends: tuple[Place, Place], radius: float) -> _Gap | None:
    """In a Delaunay triangulation of points along the walls, a disk crosses only longer edges."""
    from scipy.spatial import Delaunay

    corner = roadmap.walls.sides[0, 0]  # Qhull is exact only near the origin.
    sides = roadmap.walls.sides - corner
    lengths = np.hypot(*(sides[:, 1] - sides[:, 0]).T)
    if len(sides) > _MOST_WALL_POINTS / 2:
        return None
    spacing = max(radius / 4, 2 * lengths.sum() / _MOST_WALL_POINTS)
    counts = np.ceil(lengths / spacing).astype(int)
    shares = np.concatenate([np.arange(count) / max(count, 1) for count in counts])[:, None]
    sides = sides.repeat(counts, axis=0)
    # Joggled, since Qhull is slow on points in line.
    mesh = Delaunay(sides[:, 0] * (1 - shares) + sides[:, 1] * shares, qhull_options="QJ")
    triangles, opposite = np.nonzero(mesh.neighbors >= 0)
    one, other = (mesh.points[mesh.simplices[triangles, (opposite + n) % 3]] for n in (1, 2))
    widths = np.hypot(*(one - other).T)
    is_gap = np.flatnonzero(widths > 1.01 * spacing)  # The others are the walls themselves.
    crossings = np.column_stack([triangles, mesh.neighbors[triangles, opposite]])[is_gap]
    corners = mesh.points[mesh.simplices] + corner
    start, goal = (_triangle_at(corners, position_of(end, roadmap)) for end in ends)
    row = _bottleneck(len(mesh.simplices), crossings, widths[is_gap], start, goal)
    if row is None:
        return None
    middle = (one + other)[is_gap[[row]]] / 2 + corner
    width = 2 * float(roadmap.walls.clearances(middle, middle)[0])
    return _Gap("the gap at ({:.2f}, {:.2f})".format(*middle[0]), width) if width else None


def _triangle_at(triangles: NDArray[np.float64], point: Point) -> int:
    """The one that the point is deepest in. scipy's own search is slow on flat triangles."""
    corners = (triangles - point) @ np.array([1, 1j])
    turns = (corners.conj() * np.roll(corners, -1, axis=1)).imag
    is_flat = abs(turns.sum(axis=1)) < 1e-9
    depths = (turns * np.sign(turns.sum(axis=1, keepdims=True))).min(axis=1)
    return int(np.where(is_flat, -np.inf, depths).argmax())


def _bottleneck(
    count: int, arcs: NDArray[np.integer], widths: NDArray[np.float64], start: int, goal: int
) -> int | None:
    """The row of the narrowest arc on the widest path, among `count` vertices."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order

    def predecessors(least: float) -> NDArray[np.int32]:
        tails, heads = arcs[widths >= least].T
        graph = csr_matrix((np.ones(len(tails)), (tails, heads)), shape=(count, count))
        found: NDArray[np.int32] = breadth_first_order(graph, start)[1]
        return found

    levels = np.unique(widths)
    passable = bisect_left(levels, True, key=lambda least: predecessors(least)[goal] < 0)
    if not passable:
        return None
    before, on_path = predecessors(levels[passable - 1]), np.zeros(count, dtype=bool)
    while goal != start:
        on_path[goal], goal = True, before[goal]
    rows = np.flatnonzero(on_path[arcs[:, 1]] & (before[arcs[:, 1]] == arcs[:, 0]))
    return int(rows[widths[rows] == levels[passable - 1]][0])
