"""How far a robot may follow those that go before it, without waiting for a whole piece to clear.

Its claim keeps clear of all that they have yet to drive before it, from where they are now. And
they must have been given all that, so that no round of planning can change it.
"""

from __future__ import annotations

import math

from .itinerary import ItineraryProgress
from .lanes import Lanes


def free_metres(schedule: ItineraryProgress, start: complex, end: complex, lanes: Lanes) -> float:
    """Of the robot's next move, which leads from `start` to `end`. It may exceed the length."""
    plan, free = schedule.plan, math.inf
    to_own_frame = abs(end - start) / (end - start)
    for other, moves in schedule.ahead_of(schedule.released):
        if plan.given[other] < moves:
            return 0.0
        if other not in plan.ends:
            plan.ends[other] = lanes.points[lanes.arcs[plan.itineraries[other].arcs, 1]].tolist()
        apart = plan.radii[other] + plan.radii[schedule.index]
        tail = (plan.claims[other].reached - start) * to_own_frame
        for point in plan.ends[other][plan.finished[other] : moves]:
            head = (point - start) * to_own_frame
            free, tail = min(free, first_within(tail, head, apart)), head
    return free


def first_within(tail: complex, head: complex, reach: float) -> float:
    """The least x from 0 on at which the real axis is within reach of the segment, or infinity."""
    crossings: list[float] = []
    for end in (tail, head):
        if abs(end.imag) < reach:
            half_chord = math.sqrt(reach * reach - end.imag * end.imag)
            crossings += end.real - half_chord, end.real + half_chord
    if (along := head - tail).imag:
        aside = along * 1j * reach / abs(along)
        for corner in (tail + aside, tail - aside):
            if 0 <= (share := -corner.imag / along.imag) <= 1:
                crossings.append(corner.real + share * along.real)
    return max(min(crossings), 0.0) if crossings and max(crossings) > 0 else math.inf
