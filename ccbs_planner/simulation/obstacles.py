"""Things in a lane, before which simulated robots stop as a safety scanner makes real ones do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.building import Building
from ..model.shift import LaneObstacle
from ..model.tracks import Floats
from ..model.vehicle import Vehicle

_GAP = 0.05  # metres between a robot's rim and the thing
_BRAKING = 0.7  # the share of its acceleration with which a robot plans to stop
_CREEPING = 0.005  # metres


class Obstacles:
    def __init__(self, vehicles: Sequence[Vehicle], building: Building) -> None:
        self.present: list[LaneObstacle] = []
        self._building = building
        self._radii = np.array([each.radius for each in vehicles])
        self._braking = _BRAKING * np.minimum([each.acceleration for each in vehicles], 1e6)

    def add(self, thing: LaneObstacle) -> None:
        offset = self._building.level(thing.level).offset if thing.level else 0j
        x, y = thing.position
        self.present.append(thing._replace(position=(x + offset.real, y + offset.imag)))

    def slow_down(self, commands: Floats, poses: Floats, now: float, period: float) -> None:
        """Lowers the commanded speeds. A robot may still turn, and drive away."""
        self.present = [each for each in self.present if each.until is None or now < each.until]
        for thing in self.present:
            velocity = (commands[:, 0] + 1j * commands[:, 1]) * np.exp(1j * poses[:, 2])
            speed = np.maximum(abs(velocity), 1e-12)
            offset = complex(*thing.position) - (poses[:, 0] + 1j * poses[:, 1])
            ahead, reach = offset * velocity.conj() / speed, self._radii + thing.radius + _GAP
            half_chord = np.sqrt(np.maximum(reach**2 - ahead.imag**2, 0))
            # It also slows down for one that a bend of its way may yet turn it towards.
            cosine = np.maximum(ahead.real / np.maximum(abs(offset), 1e-9), 1e-9)
            beside = self._safe_speed(abs(offset) - reach + _GAP / 2, period) / cosine
            head_on = self._safe_speed(ahead.real - half_chord, period)
            allowed = np.minimum(beside, np.where(half_chord > 0, head_on, np.inf))
            commands[:, :2] *= np.where(ahead.real > 0, np.minimum(allowed / speed, 1), 1)[:, None]

    def _safe_speed(self, distance: Floats, period: float) -> Floats:
        room, step = np.where(distance > _CREEPING, distance, 0), self._braking * period
        return np.sqrt(step**2 + 2 * self._braking * room) - step
