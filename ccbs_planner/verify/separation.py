"""How close moving disks come to each other, exactly.

Time is cut into slabs, and each robot gets a bounding box per slab. A sweep finds the boxes that
are near each other, and only their legs are compared, in closed form.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.tracks import Floats, Indices, Tracks

_LEGS_PER_SLAB = 2.5
_BATCH = 1 << 15  # Pairs at a time: bounds the memory, and keeps the arrays in the cache.


class Approach(NamedTuple):
    """The distance between the rims of two robots at a time; negative where they overlap."""

    clearance: float
    time: float
    first: int
    second: int


def separation(tracks: Tracks, planned: int, limit: float) -> tuple[float, list[Approach]]:
    """The least clearance, and the closest approach of each pair that comes under `limit`.

    Only pairs with one of the first `planned` robots count. The worst approach is listed first.
    """
    if planned == 0 or len(tracks.names) < 2:
        return math.inf, []
    boxes = _Boxes(tracks)
    reach = max(limit, 0.0) + max(float(tracks.radii.min()) / 8, 1e-3)
    while True:
        least = math.inf
        worst: dict[tuple[int, int], Approach] = {}
        for a, b in boxes.near_legs(reach, planned):
            clearance, time = _closest(tracks, a, b)
            least = min(least, float(clearance.min(initial=math.inf)))
            if len(rows := np.flatnonzero(clearance < limit)):
                rows = rows[np.argsort(clearance[rows], kind="stable")]
                pairs = np.sort([tracks.robot[a[rows]], tracks.robot[b[rows]]], axis=0)
                _, once = np.unique(pairs[0] * len(tracks.names) + pairs[1], return_index=True)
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

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks
        robots = len(tracks.names)
        times = np.sort(tracks.t)
        inner = times[:: math.ceil(_LEGS_PER_SLAB * robots)]
        inner = inner[np.diff(inner, prepend=-np.inf) > 0]  # np.unique would import numpy.ma.
        bounds = np.append(inner, times[-1])
        legs = tracks.legs_at(bounds)
        self.robot = np.repeat(np.arange(robots), len(inner))
        self.slab = np.tile(np.arange(len(inner)), robots)
        self.first_leg = legs[:, :-1].ravel()
        self.leg_count = legs[:, 1:].ravel() - self.first_leg + 1

        extents = []
        radii = tracks.radii[self.robot]
        for corners, at_bounds in zip(
            (tracks.x, tracks.y), tracks.positions(legs, bounds), strict=True
        ):
            entry, leave = at_bounds[:, :-1].ravel(), at_bounds[:, 1:].ravel()
            low, high = np.minimum(entry, leave), np.maximum(entry, leave)
            for box, row in expand_ranges(self.first_leg + 1, self.leg_count - 1):
                np.minimum.at(low, box, corners[row])
                np.maximum.at(high, box, corners[row])
            extents.append((low - corners.min() - radii, high - corners.min() + radii))
        # The sweep runs along the axis on which the robots are spread wider.
        self.along, self.across = sorted(extents, key=lambda extent: -extent[0].std())

    def near_legs(self, reach: float, planned: int) -> Iterator[tuple[Indices, Indices]]:
        """Batches of legs that share a time, among them all that come within `reach`."""
        tracks = self.tracks
        for i, j in self._near_boxes(reach, planned):
            for pair, legs in expand_ranges(self.first_leg[i], self.leg_count[i]):
                other = j[pair]
                for row, b in expand_ranges(self.first_leg[other], self.leg_count[other]):
                    a = legs[row]
                    shared = np.flatnonzero(
                        (tracks.t[a] < tracks.until[b]) & (tracks.t[b] < tracks.until[a])
                    )
                    yield a[shared], b[shared]

    def _near_boxes(self, reach: float, planned: int) -> Iterator[tuple[Indices, Indices]]:
        low, high = self.along
        # Laying the slabs end to end lets one sweep serve them all.
        offset = self.slab * 2 * (high.max() - low.min() + reach)
        order = np.argsort(low + offset)
        stops = np.searchsorted((low + offset)[order], (high + reach + offset)[order], "right")
        after = np.arange(1, len(order) + 1)
        bottom, top = self.across[0][order], self.across[1][order] + reach
        for i, j in expand_ranges(after, stops - after):
            near = np.flatnonzero((bottom[i] <= top[j]) & (bottom[j] <= top[i]))
            i, j = order[i[near]], order[j[near]]
            counted = np.minimum(self.robot[i], self.robot[j]) < planned
            yield i[counted], j[counted]


def _closest(tracks: Tracks, a: Indices, b: Indices) -> tuple[Floats, Floats]:
    """The least clearance between legs `a` and `b` while both last, and its time."""
    begin = np.maximum(tracks.t[a], tracks.t[b])
    span = np.minimum(tracks.until[a], tracks.until[b]) - begin
    (ax, ay), (bx, by) = tracks.positions(a, begin), tracks.positions(b, begin)
    x, y = ax - bx, ay - by
    vx, vy = tracks.vx[a] - tracks.vx[b], tracks.vy[a] - tracks.vy[b]
    delay = np.clip(-(x * vx + y * vy) / np.maximum(vx * vx + vy * vy, 1e-200), 0, span)
    distance = np.sqrt((x + vx * delay) ** 2 + (y + vy * delay) ** 2)
    radii = tracks.radii[tracks.robot[a]] + tracks.radii[tracks.robot[b]]
    return distance - radii, begin + delay
