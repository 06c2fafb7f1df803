"""How close moving disks come to each other, exactly.

Time is cut into slabs, and each robot gets a bounding box per slab. The floor is cut into strips.
A sweep along each finds the boxes that are near each other, and only their actions are compared,
in closed form.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model.trajectory import Trajectory
from .waypoint_table import Floats, Indices, WaypointTable

_ACTIONS_PER_SLAB = 2.5
_BOXES_PER_STRIP = 4  # across it, at their mean size
_BATCH = 1 << 15  # Pairs at a time: bounds the memory, and keeps the arrays in the cache.


class Approach(NamedTuple):
    """The distance between the rims of two robots at a time; negative where they overlap."""

    clearance: float
    time: float
    first: int
    second: int


def separation(
    trajectories: Sequence[Trajectory], planned: int, limit: float
) -> tuple[float, list[Approach]]:
    """The least clearance, and the closest approach of each pair that comes under `limit`.

    Only pairs with one of the first `planned` robots count. The worst approach is listed first.
    """
    return closest_approaches(WaypointTable(trajectories), planned, limit, lambda: None)


def closest_approaches(
    table: WaypointTable, planned: int, limit: float, between: Callable[[], None]
) -> tuple[float, list[Approach]]:
    """As `separation`, for trajectories that are already in a table. It calls `between` often."""
    if planned == 0 or len(table.names) < 2:
        return math.inf, []
    between()
    boxes = _Boxes(table)
    between()
    reach = max(limit, 0.0) + max(float(table.radii.min()) / 8, 1e-3)
    while True:
        least = math.inf
        worst: dict[tuple[int, int], Approach] = {}
        for a, b in boxes.near_actions(reach, planned):
            between()
            clearance, time = _closest(table, a, b)
            least = min(least, float(clearance.min(initial=math.inf)))
            if len(rows := np.flatnonzero(clearance < limit)):
                rows = rows[np.argsort(clearance[rows], kind="stable")]
                pairs = np.sort([table.robot[a[rows]], table.robot[b[rows]]], axis=0)
                _, once = np.unique(pairs[0] * len(table.names) + pairs[1], return_index=True)
                for row, (i, j) in zip(rows[once], pairs.T[once].tolist(), strict=True):
                    found = Approach(float(clearance[row]), float(time[row]), i, j)
                    worst[i, j] = min(found, worst.get((i, j), found))
        if least <= reach:
            return least, sorted(worst.values())
        reach = min(least, 16 * reach)  # A pair that was passed over may be closer than `least`.


def expand_ranges(starts: Indices, counts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Batches of every (i, j) with starts[i] <= j < starts[i] + counts[i]."""
    ends = np.cumsum(counts)
    begins = ends - counts
    low = 0
    while low < len(counts):
        high = max(low + 1, int(np.searchsorted(ends, begins[low] + _BATCH, side="right")))
        rows = np.repeat(np.arange(low, high), counts[low:high])
        shift = np.repeat(starts[low:high] - begins[low:high], counts[low:high])
        yield rows, np.arange(begins[low], ends[high - 1]) + shift
        low = high


class _Boxes:
    """What each robot covers in each slab of time. Every slab holds about as many waypoints."""

    def __init__(self, table: WaypointTable) -> None:
        self.table = table
        robots = len(table.names)
        times = np.sort(table.t)
        inner = times[:: math.ceil(_ACTIONS_PER_SLAB * robots)]
        inner = inner[np.diff(inner, prepend=-np.inf) > 0]  # np.unique would import numpy.ma.
        bounds = np.append(inner, times[-1])
        actions = table.actions_at(bounds)
        self.robot = np.repeat(np.arange(robots), len(inner))
        self.slab = np.tile(np.arange(len(inner)), robots)
        self.first_action = actions[:, :-1].ravel()
        self.action_count = actions[:, 1:].ravel() - self.first_action + 1

        # The waypoints within each box: where they begin and end, if there are any.
        within = np.column_stack([self.first_action + 1, actions[:, 1:].ravel() + 1]).ravel()
        bends = self.action_count > 1
        extents = []
        radii = table.radii[self.robot]
        for corners, at_bounds in zip(
            (table.x, table.y), table.positions(actions, bounds), strict=True
        ):
            entry, leave = at_bounds[:, :-1].ravel(), at_bounds[:, 1:].ravel()
            low, high = np.minimum(entry, leave), np.maximum(entry, leave)
            for extent, extreme in ((low, np.minimum), (high, np.maximum)):
                of_corners = extreme.reduceat(np.append(corners, 0), within)[::2]
                extreme(extent, of_corners, out=extent, where=bends)
            extents.append((low - corners.min() - radii, high - corners.min() + radii))
        # The sweep runs along the axis on which the robots are spread wider.
        self.along, self.across = sorted(extents, key=lambda extent: -extent[0].std())

    def near_actions(self, reach: float, planned: int) -> Iterator[tuple[Indices, Indices]]:
        """Batches of actions that share a time, among them all that come within `reach`."""
        table = self.table
        for i, j in self._near_boxes(reach, planned):
            for pair, actions in expand_ranges(self.first_action[i], self.action_count[i]):
                other = j[pair]
                for row, b in expand_ranges(self.first_action[other], self.action_count[other]):
                    a = actions[row]
                    shared = np.flatnonzero(
                        (table.t[a] < table.until[b]) & (table.t[b] < table.until[a])
                    )
                    yield a[shared], b[shared]

    def _near_boxes(self, reach: float, planned: int) -> Iterator[tuple[Indices, Indices]]:
        bottom, top = self.across[0] - self.across[0].min(), self.across[1] - self.across[0].min()
        top = top + reach
        width = max(_BOXES_PER_STRIP * (top - bottom).mean(), top.max() / len(self.table.names))
        lowest = (bottom / width).astype(np.intp)
        in_strips = expand_ranges(lowest, (top / width).astype(np.intp) - lowest + 1)
        boxes, strips = map(np.concatenate, zip(*in_strips, strict=True))
        low, high = self.along[0][boxes], self.along[1][boxes]
        # Laying the strips of all slabs end to end lets one sweep serve them all.
        offset = (
            (self.slab[boxes] * (strips.max() + 1) + strips) * 2 * (high.max() - low.min() + reach)
        )
        order = np.argsort(low + offset)
        stops = np.searchsorted((low + offset)[order], (high + reach + offset)[order], "right")
        after, boxes = np.arange(1, len(order) + 1), boxes[order]
        # Two boxes may share several strips. They count in the lowest, where one of them begins.
        bottom, top, begins = bottom[boxes], top[boxes], lowest[boxes] == strips[order]
        for i, j in expand_ranges(after, stops - after):
            near = (bottom[i] <= top[j]) & (bottom[j] <= top[i]) & (begins[i] | begins[j])
            i, j = boxes[i[near]], boxes[j[near]]
            counted = np.minimum(self.robot[i], self.robot[j]) < planned
            yield i[counted], j[counted]


def _closest(table: WaypointTable, a: Indices, b: Indices) -> tuple[Floats, Floats]:
    """The least clearance between actions `a` and `b` while both last, and its time."""
    begin = np.maximum(table.t[a], table.t[b])
    span = np.minimum(table.until[a], table.until[b]) - begin
    (ax, ay), (bx, by) = table.positions(a, begin), table.positions(b, begin)
    x, y = ax - bx, ay - by
    vx, vy = table.vx[a] - table.vx[b], table.vy[a] - table.vy[b]
    delay = np.clip(-(x * vx + y * vy) / np.maximum(vx * vx + vy * vy, 1e-200), 0, span)
    distance = np.sqrt((x + vx * delay) ** 2 + (y + vy * delay) ** 2)
    radii = table.radii[table.robot[a]] + table.radii[table.robot[b]]
    return distance - radii, begin + delay
