"""Simulated lifts and doors. The fleet is not told which are `broken`."""

from __future__ import annotations

import numpy as np

from ..fleet.gate_link import GateLink, GateState
from ..model.building import Door, Lift
from ..model.levels import level_of, point_of
from ..model.roadmap import Roadmap
from ..model.tracks import Floats

_IN_THE_CABIN = 1.0  # metres from its vertex
_ROUNDING = 1e-9  # seconds


class SimulatedDoor(GateLink):
    """A broken one does not open, and still shuts. `periods` are when it was wide open."""

    def __init__(self, door: Door) -> None:
        self.broken = False
        self.periods: list[list[float | None]] = []
        self._time, self._opened, self._is_asked = door.time, 0.0, False

    @property
    def is_open(self) -> bool:
        return bool(self.periods) and self.periods[-1][1] is None

    def observe(self, now: float) -> GateState:
        return GateState(open=self.is_open, held=self._is_asked)

    def request(self, level: str, now: float) -> None:
        self._is_asked = True

    def release(self, now: float) -> None:
        self._is_asked = False
        if self.is_open:
            self.periods[-1][1] = now

    def step(self, now: float, seconds: float) -> None:
        """`now` is the end of those seconds."""
        if not self._is_asked:
            self._opened = max(self._opened - seconds, 0.0)
        elif not (self.broken or self.is_open):
            self._opened = min(self._opened + seconds, self._time)
            if self._opened >= self._time - _ROUNDING:
                self.periods.append([now, None])


class SimulatedLift(GateLink):
    """It starts at its lowest cabin, shut. A broken one stops as it is, and says nothing.

    `fault` stands for a mode such as fire: it then goes to its lowest level, and opens there.
    """

    def __init__(self, lift: Lift, roadmap: Roadmap) -> None:
        self.broken, self.fault, self._lift = False, "", lift
        levels = [level_of(cabin, roadmap).name for cabin in lift.cabins]
        self._cabins = {at: point_of(cabin, roadmap) for at, cabin in zip(levels, lift.cabins)}
        self._heights = {at: roadmap.building.numbers[at] * lift.floor_time for at in levels}
        self._lowest = self._level = self._goal = levels[0]
        self._height, self._opened = self._heights[self._level], 0.0  # both in seconds
        self._asked: str | None = None
        self._is_open = False

    def observe(self, now: float) -> GateState | None:
        if self.broken:
            return None
        held = self._asked is not None and not self.fault
        return GateState(open=self._is_open, held=held, level=self._level, fault=self.fault)

    def request(self, level: str, now: float) -> None:
        self._asked = level

    def release(self, now: float) -> None:
        self._asked = None

    def step(self, seconds: float, poses: Floats) -> bool:
        """Moves the `poses` of those that it carries. True if there are any."""
        if self.broken:
            return False
        wanted = self._lowest if self.fault else self._asked
        self._goal = wanted or self._goal
        left, door_time = self._heights[self._goal] - self._height, self._lift.door_time
        is_there = self._goal == self._level and not left
        if is_there and wanted:
            self._opened = min(self._opened + seconds, door_time)
            self._is_open = self._opened >= door_time - _ROUNDING
            return False
        self._is_open = False
        if self._opened > _ROUNDING or is_there:
            self._opened = max(self._opened - seconds, 0.0)
            return False
        if abs(left) > seconds:
            self._height += seconds if left > 0 else -seconds
            return False
        start, end = self._cabins[self._level], self._cabins[self._goal]
        self._level, self._height = self._goal, self._heights[self._goal]
        carried = np.hypot(poses[:, 0] - start.real, poses[:, 1] - start.imag) <= _IN_THE_CABIN
        poses[carried, :2] += (end - start).real, (end - start).imag
        return bool(carried.any())


class SimulatedGates:
    """All those of a roadmap, by their names."""

    def __init__(self, roadmap: Roadmap) -> None:
        self.lifts = {each.name: SimulatedLift(each, roadmap) for each in roadmap.building.lifts}
        self.doors = {each.name: SimulatedDoor(each) for each in roadmap.building.doors}
        self.all: dict[str, SimulatedLift | SimulatedDoor] = {**self.lifts, **self.doors}
        self.rides = 0  # how often a robot has been carried

    def step(self, now: float, seconds: float, poses: Floats) -> None:
        for door in self.doors.values():
            door.step(now, seconds)
        for lift in self.lifts.values():
            self.rides += lift.step(seconds, poses)
