"""Simulated robots, and the stalls that make them late."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..execution.paths import Mask
from ..execution.settings import Limits, Vehicle
from ..model.errors import InputError, non_negative
from ..model.tracks import Floats

_STALL_SECONDS = (1.0, 5.0)


class KinematicFleet:
    """Robots that do as they are told, as far as their limits allow.

    `poses` has a row of x, y and yaw for each, and `velocities` one of forward, leftward and
    turning speed.
    """

    def __init__(self, vehicles: Sequence[Vehicle], poses: ArrayLike) -> None:
        self._limits = Limits(vehicles)
        self.poses: Floats = np.array(poses, dtype=float).reshape(len(vehicles), 3)
        self.velocities: Floats = np.zeros_like(self.poses)

    def step(self, commands: ArrayLike, dt: float) -> None:
        """Takes the velocities closest to `commands` that can be reached, and holds them for `dt`.

        A command that isn't finite is a stop.
        """
        if dt <= 0:
            return
        limits, velocities, poses = self._limits, self.velocities, self.poses
        wanted = np.asarray(commands, dtype=float).reshape(poses.shape)
        if not np.isfinite(wanted).all():
            wanted = np.where(np.isfinite(wanted).all(axis=1, keepdims=True), wanted, 0.0)

        before = velocities[:, 0] + 1j * velocities[:, 1]
        linear = _capped(wanted[:, 0] + 1j * (wanted[:, 1] * limits.holonomic), limits.speed)
        linear = before + _capped(linear - before, limits.acceleration * dt)
        spin = _capped(wanted[:, 2], limits.turn_rate) - velocities[:, 2]
        spin = velocities[:, 2] + _capped(spin, limits.turn_acceleration * dt)

        turn = spin * dt
        moved = linear * dt * np.exp(1j * (poses[:, 2] + turn / 2))
        velocities[:, 0], velocities[:, 1], velocities[:, 2] = linear.real, linear.imag, spin
        poses[:, 0] += moved.real
        poses[:, 1] += moved.imag
        poses[:, 2] = (poses[:, 2] + turn + np.pi) % (2 * np.pi) - np.pi


def _capped(values: np.ndarray, limits: Floats) -> np.ndarray:
    return values * np.minimum(limits / np.maximum(abs(values), 1e-100), 1.0)


class Stalls:
    """Random stalls of 1 to 5 s. `rate` is the chance per robot and second that one begins."""

    def __init__(self, robots: int, rate: float, seed: int = 0) -> None:
        if non_negative(rate, "the stall rate") > 1:
            raise InputError(f"the stall rate is a chance per second, from 0 to 1, not {rate!r}")
        non_negative(seed, "the seed")
        self.count = 0
        self._rate, self._random = rate, np.random.default_rng(seed)
        self._left = np.zeros(robots)

    def step(self, dt: float) -> Mask:
        """Who is stalled for the next `dt` seconds."""
        chance = -math.expm1(-self._rate * dt)
        begins = (self._random.random(len(self._left)) < chance) & (self._left <= 0)
        if new := np.count_nonzero(begins):
            self._left[begins] = self._random.uniform(*_STALL_SECONDS, new)
            self.count += int(new)
        stalled = self._left > 0
        self._left -= dt
        return stalled
