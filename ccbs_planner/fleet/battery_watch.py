"""Reads every robot's battery, whoever drives."""

from __future__ import annotations

import math

from ..model.roadmap import Roadmap
from ..model.task import position_of
from .link import BatteryReading
from .state import FleetState

_PERIOD = 0.25  # seconds
_SAVED_STEP = 0.02  # of a battery
_LOW = 0.3


class BatteryWatch:
    """`low` names a robot that must be looked after, since it is low and not on a charger."""

    def __init__(self, state: FleetState) -> None:
        self._state, self._read_at = state, -math.inf
        self._roadmap: Roadmap | None = None
        self._chargers: list[complex] = []
        self.low = ""

    def step(self, now: float) -> None:
        state = self._state
        if abs(now - self._read_at) < _PERIOD:
            return
        if (roadmap := state.roadmap) and roadmap is not self._roadmap:
            self._roadmap = roadmap
            self._chargers = [complex(*position_of(name, roadmap)) for name in roadmap.chargers]
        self._read_at, self.low = now, ""
        for robot in state.robots.values():
            charge, reading = robot.charge, robot.link.battery
            if not isinstance(reading, BatteryReading):  # A site's link may use the name otherwise.
                reading = None
            if robot.seen is None or not (reading or robot.member.battery):
                continue
            charge.update(now, robot.position, robot.link.tolerance, self._chargers, reading)
            if (level := charge.level) is None:
                continue
            if robot.saved_level is None or abs(level - robot.saved_level) >= _SAVED_STEP:
                state.change_robot(robot, saved_level=level)
            if level < _LOW and robot.member.battery and self._chargers and not charge.charging:
                self.low = robot.name
