"""Finds where a straight connector from a position can meet the roadmap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .errors import InputError
from .roadmap import FIT_TOLERANCE, Point, Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray

SAME_PLACE = 1e-6  # metres
_BATCH = 16  # candidates whose clearance is measured at once


class Landing(NamedTuple):
    """Where a connector meets the roadmap: `fraction` of the way along an arc."""

    arc: int
    fraction: float
    position: Point
    clearance: float


class Disk(NamedTuple):
    """A robot at a position that is `room` from the nearest obstacle."""

    point: Point
    radius: float
    room: float

    def __str__(self) -> str:
        return f"({self.point[0]:.10g}, {self.point[1]:.10g})"

    @property
    def overlaps(self) -> bool:
        return self.radius > self.room + FIT_TOLERANCE

    @property
    def overlaps_deeply(self) -> bool:
        """Too deeply for a start: such a position is taken for a mistake."""
        return self.room < self.radius / 2

    def overlap_error(self, place: str) -> InputError:
        if self.room == 0:
            return InputError(f"{place} is in an obstacle")
        return InputError(
            f"{place} is {self.room:.6g} m from an obstacle, too near for a radius of "
            f"{self.radius:g} m"
        )


class Landings:
    """`reach` is the longest connector. The arcs that are `unsplittable` are met only at an end."""

    def __init__(self, roadmap: Roadmap, reach: float, unsplittable: NDArray[np.intp]) -> None:
        self._roadmap, self._reach, self._unsplittable = roadmap, reach, unsplittable

    def disk(self, point: Point, radius: float) -> Disk:
        return Disk(point, radius, float(self._wall_distances(point, np.array([point]))[0]))

    def nearest(
        self,
        disk: Disk,
        closed_arcs: NDArray[np.intp],
        closed_vertices: Sequence[int],
        *,
        leaving: bool,
    ) -> Landing:
        """The nearest that the robot can drive on from, if `leaving`, or else can reach."""
        roadmap, point, radius = self._roadmap, disk.point, disk.radius
        arcs = self._arcs_near(point, self._reach)
        fits = radius <= roadmap.clearances[arcs] + FIT_TOLERANCE
        arcs = arcs[fits & ~np.isin(arcs, closed_arcs)]

        vertices, first = np.unique(roadmap.arcs[arcs, 0 if leaving else 1], return_index=True)
        is_open = ~np.isin(vertices, closed_vertices)
        vertices, at_vertex = vertices[is_open], arcs[first[is_open]]
        at_edge = arcs[~np.isin(arcs, self._unsplittable)]
        fractions, feet = self._feet(point, at_edge)
        inner = (fractions > 0) & (fractions < 1)
        rows = np.append(at_vertex, at_edge[inner])
        fractions = np.append(np.full(len(vertices), 0.0 if leaving else 1.0), fractions[inner])
        feet = np.concatenate([roadmap.positions[vertices], feet[inner]])

        lengths = np.hypot(*(feet - point).T)
        # A vertex wins unless the edge is nearer by a diameter, or the place is right on it.
        splits = (np.arange(len(rows)) >= len(vertices)) & (lengths > SAME_PLACE)
        order = np.argsort(lengths + 2 * radius * splits, kind="stable")
        order = order[lengths[order] <= self._reach + SAME_PLACE]
        for start in range(0, len(order), _BATCH):
            batch = order[start : start + _BATCH]
            for i, clearance in zip(batch, self._clearances(disk, feet[batch]), strict=True):
                if radius <= clearance + FIT_TOLERANCE:
                    return Landing(rows[i], fractions[i], (feet[i, 0], feet[i, 1]), clearance)
        advice = f". {roadmap.generated}" if roadmap.generated else ""
        if len(order):
            raise InputError(
                f"obstacles block every straight way from {disk} to the roadmap{advice}"
            )
        distances = np.hypot(*(roadmap.positions - point).T)
        raise InputError(
            f"{disk} is more than the join distance of {self._reach:g} m from any edge that the "
            f"robot can use; the nearest vertex is {roadmap.names[distances.argmin()]!r}, "
            f"{distances.min():.3g} m away{advice}"
        )

    def arcs_under(self, disk: Disk) -> list[Landing]:
        """The arcs of the nearest edge, if the robot stands on it, and its place along each."""
        arcs = self._arcs_near(disk.point, disk.radius)
        fractions, feet = self._feet(disk.point, arcs)
        distances = np.hypot(*(feet - disk.point).T)
        farthest = min(disk.radius, distances.min(initial=np.inf)) + SAME_PLACE
        return [
            Landing(arcs[i], fractions[i], (feet[i, 0], feet[i, 1]), np.inf)
            for i in np.flatnonzero(distances <= farthest)
        ]

    def along(self, disk: Disk, arc: int, fraction: float) -> Landing | None:
        """Straight to that place on an arc that the robot stands on, if it fits."""
        tail, head = self._roadmap.positions[self._roadmap.arcs[arc]]
        end = head if fraction == 1 else tail + fraction * (head - tail)
        (clearance,) = self._clearances(disk, end[None])
        # An arc that only obstacles make narrow may be so behind the robot. A stated limit holds.
        stated = self._roadmap.clearances[arc]
        if stated + FIT_TOLERANCE < self._wall_distances(tail, head[None])[0]:
            clearance = min(clearance, stated)
        fits = disk.radius <= clearance + FIT_TOLERANCE
        return Landing(arc, fraction, (end[0], end[1]), clearance) if fits else None

    def _clearances(self, disk: Disk, ends: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of the connectors to `ends`.

        A robot that overlaps an obstacle must get no nearer to any. Then the clearance is that of
        the connector beyond its first radius, by when the robot must have come free.
        """
        clearances = self._wall_distances(disk.point, ends)
        if not disk.overlaps:
            return clearances
        steps = ends - disk.point
        shares = disk.radius / np.maximum(np.hypot(*steps.T), disk.radius)
        beyond = self._wall_distances(disk.point + shares[:, None] * steps, ends)
        return np.where(clearances >= disk.room - FIT_TOLERANCE, beyond, 0.0)

    def _wall_distances(
        self, starts: Point | NDArray[np.float64], ends: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        if not self._roadmap.obstacles:
            return np.full(len(ends), np.inf)
        return self._roadmap.walls.clearances(np.broadcast_to(starts, ends.shape), ends)

    def _feet(
        self, point: Point, arcs: NDArray[np.intp]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """How far along each arc it is nearest to `point`, and where that is."""
        tails, heads = self._roadmap.positions[self._roadmap.arcs[arcs].T]
        steps = heads - tails
        squares = np.maximum((steps * steps).sum(axis=1), SAME_PLACE**2)
        fractions = (((point - tails) * steps).sum(axis=1) / squares).clip(0, 1)
        return fractions, tails + fractions[:, None] * steps

    def _arcs_near(self, point: Point, distance: float) -> NDArray[np.intp]:
        return self._roadmap._index.arcs_near(point, distance + SAME_PLACE)
