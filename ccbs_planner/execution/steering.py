"""Turns "you may go this far" into velocities that keep a robot on its path and within limits."""

from __future__ import annotations

import numpy as np

from ..model.tracks import Floats, Indices
from .paths import Mask, Paths, Points
from .settings import Limits, Tracking

BRAKING = 0.8  # The share of a limit that braking counts on. The rest corrects errors.
_SHARP = 0.5  # Radians. A robot stops for a turn that is any sharper.
_SIDEWAYS = 0.3  # The share of its speed with which a holonomic robot may regain its path.
_ROUNDING = 5e-9  # metres


def _stopping_distance(speed: Floats, delay: Floats | float, braking: Floats) -> Floats:
    return speed * (delay + speed / (2 * braking))


def _stopping_speed(distance: Floats, delay: Floats | float, braking: Floats) -> Floats:
    """The inverse of `_stopping_distance`."""
    return 2 * distance / (delay + np.sqrt(delay**2 + 2 * distance / braking))


class Steering:
    """The fleet's controllers. `velocity` (in the map's frame) and `spin` are the last commands.

    Each law drives as fast as still lets the robot stop at its target. With no latency that lands
    exactly, and with some it settles without overshoot, so there are no gains to tune.
    """

    def __init__(self, limits: Limits, tracking: Tracking) -> None:
        self._limits, self._tracking = limits, tracking
        self._braking = BRAKING * limits.acceleration
        self._turn_braking = BRAKING * limits.turn_acceleration
        self._drift = max(tracking.tolerance / 5, _ROUNDING)  # what one turn may add to the error
        self._any_holonomic = bool(limits.holonomic.any())
        self._any_differential = not limits.holonomic.all()
        self._delay = tracking.period + tracking.latency
        self._look_ahead = np.maximum(6 * tracking.tolerance, 4 * self._delay * limits.speed)
        self.velocity: Points = np.zeros(len(limits.speed), dtype=complex)
        self.spin: Floats = np.zeros(len(limits.speed))

    def stopping_distance(self, speeds: Floats) -> Floats:
        return _stopping_distance(speeds, self._delay, self._braking)

    def segment_limits(self, paths: Paths) -> tuple[Floats, Floats]:
        """Each segment's speed, and the arclength by which a robot on it must be able to stop.

        That is the next sharp corner. A gentle or slower one counts as a stop somewhat beyond it.
        """
        robot, limits = paths.robot, self._limits
        speeds = np.minimum(paths.length / np.maximum(paths.duration, 1e-12), limits.speed[robot])
        following = np.minimum(np.arange(len(robot)) + 1, paths.last[robot])
        turn = abs(np.angle(paths.direction[following] * paths.direction.conj()))
        stops = (turn > _SHARP) | (following == paths.last[robot])

        # Many gentle corners in a row are a curve, and add up.
        total = np.append(0.0, np.cumsum(np.where(stops, 0, turn)))
        span = self.stopping_distance(limits.speed)[robot]
        ahead = np.minimum(np.searchsorted(paths.end, paths.end + span), paths.last[robot])
        bend = np.maximum(total[ahead] - total[:-1], 1e-15)
        turning = np.where(limits.holonomic[robot], 0, self._turning_time(bend, robot))
        corner = _stopping_speed(self._drift / bend, self._delay + turning, self._braking[robot])
        corner = np.where(stops, 0, np.minimum(corner, speeds[following]))
        beyond = _stopping_distance(corner, self._delay, self._braking[robot])
        beyond[corner > speeds * (1 - 1e-6)] = np.inf
        return speeds, np.minimum.accumulate((paths.end + beyond)[::-1])[::-1]

    def command(
        self,
        *,
        direction: Points,
        aside: Floats,
        room: Floats,
        speed: Floats,
        facing: Points,
        active: Mask,
        period: float,
    ) -> Floats:
        """Rows of forward, leftward and turning speed. Robots that aren't `active` are stopped.

        A robot is `aside` to the left of a segment along `direction`, with `room` left to drive.
        """
        forward = np.minimum(self._approach(room, self._braking, period), speed)
        velocity, spin = np.zeros_like(self.velocity), np.zeros_like(self.spin)
        if self._any_differential:
            velocity, spin = self._steer(direction, aside, forward, facing, period)
        if self._any_holonomic:
            slid = self._slide(direction, aside, forward, speed, period)
            np.copyto(velocity, slid, where=self._limits.holonomic)
            spin[self._limits.holonomic] = 0
        self.velocity, self.spin = velocity * active, spin * active
        commands = np.empty((len(active), 3))
        body = self.velocity * facing.conj()
        commands[:, 0], commands[:, 2] = body.real, self.spin
        commands[:, 1] = body.imag * self._limits.holonomic
        return commands + 0.0  # No negative zeros.

    def _approach(self, distance: Floats, braking: Floats, period: float) -> Floats:
        delay = period + self._tracking.latency
        # From so low a speed a robot stops within one period, so it can land on its target.
        landing = np.minimum(distance / delay, braking * period)
        return np.maximum(_stopping_speed(distance, delay, braking), landing)

    def _turning_time(self, angle: Floats, robots: Indices | slice = slice(None)) -> Floats:
        """How long the full `angle` would have to last to drift as far as a turn through it."""
        limits = self._limits
        return angle / limits.turn_rate[robots] + np.sqrt(angle / limits.turn_acceleration[robots])

    def _steer(
        self, direction: Points, aside: Floats, forward: Floats, facing: Points, period: float
    ) -> tuple[Points, Floats]:
        limits, backward = self._limits, facing.conj()
        aim = direction * (self._look_ahead - 1j * aside) * backward
        error = np.arctan2(aim.imag, aim.real)
        size = np.maximum(abs(error), 1e-15)
        spin = np.minimum(self._approach(size, self._turn_braking, period), limits.turn_rate)
        change = limits.turn_acceleration * period
        spin = np.minimum(np.maximum(spin * np.sign(error), self.spin - change), self.spin + change)

        delay = period + self._tracking.latency + self._turning_time(size)
        forward = np.minimum(forward, _stopping_speed(self._drift / size, delay, self._braking))
        forward = np.minimum(forward, abs(self.velocity) + limits.acceleration * period)
        return forward * (size <= _SHARP) * facing, spin

    def _slide(
        self, direction: Points, aside: Floats, forward: Floats, speed: Floats, period: float
    ) -> Points:
        before = self.velocity * direction.conj()
        change = self._limits.acceleration * period
        back = np.minimum(self._approach(abs(aside), self._braking, period), _SIDEWAYS * speed)
        # Keeping to the path comes first. Speeding up gets the acceleration that is left.
        swerve = np.minimum(np.maximum(-np.sign(aside) * back - before.imag, -change), change)
        sideways = before.imag + swerve
        forward = np.minimum(forward, before.real + np.sqrt(change**2 - swerve**2))
        forward = np.minimum(forward, np.sqrt(np.maximum(speed**2 - sideways**2, 0)))
        return (forward + 1j * sideways) * direction
