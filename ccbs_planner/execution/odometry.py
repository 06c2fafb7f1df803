"""The latest pose of each robot, and where the commands that it has been sent will take it."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model.errors import InputError
from ..model.tracks import Floats
from .paths import Mask, Points
from .settings import Tracking


class Prediction(NamedTuple):
    """`facing` is a unit vector. The last two are what the latest poses do not show yet."""

    positions: Points
    facing: Points
    unseen_move: Points
    unseen_turn: Floats


def kept(values: np.ndarray, rows: Sequence[int], new: object = 0) -> np.ndarray:
    """These columns of a fleet's array. Row -1 is a new robot's."""
    column = np.full((*values.shape[:-1], 1), new, dtype=values.dtype)
    return np.concatenate([values, column], axis=-1)[..., list(rows)]


class Odometry:
    """Steering by the predicted pose keeps a robot from overshooting, however late it reacts."""

    def __init__(self, robots: int, tracking: Tracking) -> None:
        self.positions: Points = np.zeros(robots, dtype=complex)
        self.yaws = np.zeros(robots)
        self.stamps = np.full(robots, -np.inf)
        self._timeout, self._latency = tracking.odometry_timeout, tracking.latency
        self._is_new = np.zeros(robots, dtype=bool)
        self._now, self._clock = -np.inf, 0.0  # The second never goes back.
        # Sums of all commands so far, as a row of moves and a row of turns: at each step within
        # the latency, and as far as each robot had acted on them when its pose was taken.
        self._in_pose = np.zeros((2, robots), dtype=complex)
        self._sent = deque([(-self._latency - 1.0, self._in_pose), (0.0, self._in_pose)])

    def keep(self, rows: Sequence[int]) -> None:
        """Changes the fleet, as `kept` does."""
        self.positions, self.yaws = kept(self.positions, rows), kept(self.yaws, rows)
        self.stamps, self._is_new = kept(self.stamps, rows, -np.inf), kept(self._is_new, rows)
        self._in_pose = kept(self._in_pose, rows)
        self._sent = deque((time, kept(sums, rows)) for time, sums in self._sent)

    @property
    def seen(self) -> Mask:
        return self.stamps > -np.inf

    def stale(self, now: float) -> Mask:
        """A stamp from the future counts too: it is on another clock."""
        return abs(now - self.stamps) > self._timeout

    def why_stale(self, row: int, now: float) -> str:
        if np.isinf(self.stamps[row]):
            return "no odometry yet"
        if (age := now - self.stamps[row]) < 0:
            return f"its odometry is stamped {-age:.1f} s in the future: is it on another clock?"
        return f"no odometry for {age:.1f} s"

    def record(self, row: int, stamp: float, x: float, y: float, yaw: float) -> None:
        """A pose that isn't finite is dropped, so that the one before it goes stale."""
        if abs(stamp + x + y + yaw) < np.inf:
            self.positions[row], self.yaws[row] = complex(x, y), yaw
            self.stamps[row], self._is_new[row] = stamp, True

    def record_all(self, stamp: float, poses: ArrayLike) -> None:
        poses = np.asarray(poses, dtype=float)
        if poses.shape != (len(self.stamps), 3):
            raise InputError(f"the poses must be {len(self.stamps)} rows of x, y and yaw")
        if abs(stamp + poses.sum()) < np.inf:
            self.positions.real, self.positions.imag, self.yaws[:] = poses.T
            self.stamps[:], self._is_new[:] = stamp, True
            return
        for row, pose in enumerate(poses.tolist()):
            self.record(row, stamp, *pose)

    def predict(self, now: float, velocity: Points, spin: Floats) -> Prediction:
        """The poses from which a command that is sent `now` will act.

        `velocity` and `spin` are the commands since the last call.
        """
        sent, elapsed = self._sent, min(now - self._now, self._timeout)
        self._now = now
        if elapsed > 0:
            self._clock += elapsed
            sent.append((self._clock, sent[-1][1] + np.array([velocity, spin]) * elapsed))
        acting = self._clock - self._latency
        while len(sent) > 2 and sent[1][0] < acting + 1e-9:
            sent.popleft()
        (time, before), (later, after) = sent[0], sent[1]
        age = np.minimum(np.maximum(now - self.stamps, 0), self._timeout)
        acted = before + (after - before) * ((acting - time - age) / max(later - time, 1e-12))
        self._in_pose = np.where(self._is_new, acted, self._in_pose)
        self._is_new[:] = False
        move, turn = sent[-1][1] - self._in_pose
        return Prediction(self.positions + move, np.exp(1j * (self.yaws + turn)), move, turn.real)
