"""Turns "you may go this far" into velocities that keep a robot on its path and within limits.

The rules and their constants are those of `model/motion.py`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.motion import SHARP, STRAIGHT, Handling, handling
from ..model.tracks import Floats, Indices
from ..model.vehicle import Vehicle
from .odometry import Prediction, kept
from .paths import Mask, Points, Polylines
from .settings import Tracking

FACING = 0.02  # Radians. A robot has taken a heading once it is this near it.
_CREEPING = 1e-3  # m/s. A robot that is any slower turns as if on the spot.
_STEADY, _STEADY_SPIN = 1e-3, 0.025  # m/s and rad/s
_SIDEWAYS = 0.3  # The share of its speed with which a holonomic robot may regain its path.


def _stopping_distance(speed: Floats, delay: float, braking: Floats) -> Floats:
    return speed * (delay + speed / (2 * braking))


def _approach(distance: Floats, period: float, braking: Floats) -> Floats:
    """The top speed for one period from which a robot still stops within `distance`."""
    twice = 2 * distance
    # From so low a speed a robot stops within one period, so it can land on its target.
    landing = np.minimum(distance / period, braking * period)
    return np.maximum(twice / (period + np.sqrt(period**2 + twice / braking)), landing)


class Steering:
    """The fleet's controllers. `velocity` (in the map's frame) and `spin` are the last commands.

    Each law drives as fast as still lets the robot stop at its target, and the rest follows from
    the robots' limits, so there are no gains to tune.
    """

    def __init__(self, vehicles: Sequence[Vehicle], tracking: Tracking) -> None:
        self._tracking = tracking
        self.models: list[Handling] = []
        self.velocity: Points = np.zeros(0, dtype=complex)
        self.spin: Floats = np.zeros(0)
        self.keep([-1] * len(vehicles), vehicles)

    def keep(self, rows: Sequence[int], new: Sequence[Vehicle] = ()) -> None:
        """Changes the fleet: each row of -1 is the next of `new`. Paths must be set again."""
        tracking, fresh = self._tracking, iter(new)
        self.models = [
            self.models[row]
            if row >= 0
            else handling(next(fresh), tracking.tolerance, tracking.reaction_time)
            for row in rows
        ]
        self.velocity, self.spin = kept(self.velocity, rows), kept(self.spin, rows)
        table = np.array(self.models, dtype=float).reshape(-1, len(Handling._fields))
        column = dict(zip(Handling._fields, table.T.copy(), strict=True))
        self.top_speed, self.acceleration = column["speed"], column["acceleration"]
        self.braking, self._turn_braking = column["braking"], column["turn_braking"]
        self._turn_rate, self.turn_acceleration = column["turn_rate"], column["turn_acceleration"]
        self._preview, self._least_preview = column["preview"], column["least_preview"]
        self._aligned, self._gain = column["aligned"], 2 / self._preview
        self._drift = column["drift"]
        self._most_swerve = 3 * self._drift * self._gain
        self._holonomic = column["holonomic"] > 0
        self._any_holonomic = bool(self._holonomic.any())

    def stopping_distance(self, speeds: Floats) -> Floats:
        """From the moment at which the executor knows that a robot must stop."""
        return _stopping_distance(speeds, self._tracking.reaction_time, self.braking)

    def set_paths(self, paths: Polylines, speed_limits: Floats) -> None:
        """Works out each segment's speed, and where a robot on it must be able to stop.

        That is the next sharp corner. A gentle or slower one counts as a stop somewhat beyond it.
        """
        robot, last = paths.robot, paths.last
        self._paths, self.speeds = paths, np.minimum(speed_limits, self.top_speed[robot])
        corner = np.concatenate((self.speeds[1:], [0.0]))
        corner[last] = corner[last - 1] = 0.0
        change = paths.direction[1:] * paths.direction[:-1].conj()
        angles: Floats = np.abs(np.arctan2(change.imag, change.real))
        bends = np.flatnonzero((angles > STRAIGHT) & (corner[:-1] > 0))
        if len(bends):
            corner[bends] = np.minimum(corner[bends], self._corner_speeds(bends, angles[bends]))
        beyond = _stopping_distance(corner, self._tracking.period, self.braking[robot])
        beyond[corner > self.speeds * (1 - 1e-6)] = np.inf
        self._stop_by = np.minimum.accumulate((paths.end + beyond)[::-1])[::-1]
        rows, stops = np.arange(len(robot)), corner == 0
        self._before_stop = rows[stops][stops.cumsum() - stops]
        stops[bends] = True
        before_bend = rows[stops][stops.cumsum() - stops]
        self._next_bend = paths.end[before_bend]
        self._bend_preview = corner[before_bend] * self._preview[robot]

    def _corner_speeds(self, segments: Indices, angles: Floats) -> list[float]:
        """For the corners at the ends of these segments."""
        ends, reach = self._paths.end[segments], self.models[0].curve_length / 2
        summed = np.concatenate(([0.0], np.where(angles > SHARP, 0, angles).cumsum()))
        curves = summed[ends.searchsorted(ends + reach)] - summed[ends.searchsorted(ends - reach)]
        corners = self._paths.robot[segments].tolist(), angles.tolist(), curves.tolist()
        return [self.models[i].corner_speed(*each) for i, *each in zip(*corners, strict=True)]

    def command(
        self,
        segments: Indices,
        pose: Prediction,
        *,
        permitted: Floats,
        driving: Mask,
        headings: Floats,
        period: float,
        gears: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Rows of forward, leftward and turning speed, and where each robot can stop at the least.

        `segments` are those that the robots are seen on, and `pose` is the predicted one. A robot
        that isn't `driving` turns on the spot to its heading, or stands still if that is NaN.
        One with a gear of 1 faces along its path even if it is holonomic, and with -1 it reverses.
        """
        body_frame, holonomic = pose.facing.conj(), self._holonomic
        if gears is not None:
            # In reverse it is steered as a robot whose nose is its tail.
            pose = pose._replace(facing=np.where(driving & (gears < 0), -pose.facing, pose.facing))
            holonomic = holonomic & (gears == 0)
        paths, (positions, facing, _, unseen_turn) = self._paths, pose
        seen_on = (positions - paths.origin[segments]) * paths.direction[segments].conj()
        along = paths.begin[segments] + seen_on.real
        before_stop = self._before_stop[segments]
        ahead = np.maximum(np.minimum(paths.segments_at(along), before_stop), segments)
        room = np.maximum(np.minimum(permitted, self._stop_by[ahead]) - along, 0)
        limit = np.minimum(self.speeds[segments], self.speeds[ahead])
        forward = np.minimum(_approach(room, period, self.braking), limit)
        direction, speed = paths.direction[ahead], np.abs(self.velocity)

        # Pure pursuit. It looks round a bend as if at that bend's speed, and never past a stop.
        preview = np.maximum(self._next_bend[ahead] - along, self._bend_preview[ahead])
        preview = np.maximum(np.minimum(preview, speed * self._preview), self._least_preview)
        stop = paths.end[before_stop]
        reach = np.minimum(np.maximum(along, paths.begin[segments]) + preview, stop)
        extra = np.maximum(self._least_preview / 2 - reach + along, 0)
        aim = np.interp(reach, paths.begin, paths.origin) + direction * extra - positions
        turning = headings == headings  # Not NaN.
        if turning.any():
            aim[turning] = np.exp(1j * headings[turning])
        aim *= facing.conj()
        error = np.arctan2(aim.imag, aim.real)
        size = np.maximum(abs(error), 1e-15)
        spin = self._turn(error, size, speed, period)

        # It may be less far round than predicted, and a short run leaves no room to correct that.
        unsure = size + abs(unseen_turn) / 2
        aligned = unsure <= self._aligned * np.where(stop - along < 2 * self._least_preview, 0.5, 1)
        faster = speed + np.where(aligned, self.acceleration * period, 0)
        rolling = np.minimum(np.minimum(forward, faster), self._most_swerve / size)
        if (rolling * unsure > self._drift).any():
            rolling = np.minimum(rolling, self._speed_within_tolerance(segments, pose))
        velocity = rolling * (size <= SHARP) * facing
        steered = driving
        if self._any_holonomic:
            aside = ((positions - paths.origin[ahead]) * direction.conj()).imag
            slid = self._slide(direction, aside, forward, limit, period)
            np.copyto(velocity, slid, where=holonomic)
            steered = driving & ~holonomic
        self.velocity, self.spin = velocity * driving, spin * (steered | turning)

        commands = np.empty((len(driving), 3))
        body = self.velocity * body_frame
        commands[:, 0], commands[:, 1] = body.real, body.imag * holonomic
        commands[:, 2] = self.spin
        stops = along + _stopping_distance(abs(body), period, self.braking)
        return commands + 0.0, stops  # No negative zeros.

    def steady_time(self, segments: Indices, positions: Points, permitted: Floats) -> float:
        """The seconds for which the last commands stay right for all robots that move."""
        speed: Floats = np.abs(self.velocity)
        rows = np.flatnonzero(speed)
        if not len(rows) or abs(self.spin).max() > _STEADY_SPIN:
            return 0.0
        paths, speed, on = self._paths, speed[rows], segments[rows]
        if abs(speed - self.speeds[on]).max() > _STEADY:
            return 0.0
        offset = (positions[rows] - paths.origin[on]) * paths.direction[on].conj()
        brakes = _stopping_distance(speed, 2 * self._tracking.period, self.braking[rows])
        end = np.minimum(permitted[rows], self._stop_by[on]) - brakes
        end = np.minimum(end, self._next_bend[on] - speed * self._preview[rows])
        return float(((end - paths.begin[on] - offset.real) / speed).min())

    def _speed_within_tolerance(self, segments: Indices, pose: Prediction) -> Floats:
        """For a robot that is seen heading away from its path, as after a stall in a corner.

        It may not be turning as it was told to, so it must have room to turn back from rest.
        """
        paths = self._paths
        rotation = paths.direction[segments].conj()
        aside = ((pose.positions - pose.unseen_move - paths.origin[segments]) * rotation).imag
        away = np.angle(pose.facing * rotation * np.exp(-1j * pose.unseen_turn)) * np.sign(aside)
        away = np.maximum(away, 0)
        half_turn = np.maximum(np.sqrt(away / self.turn_acceleration), away / (2 * self._turn_rate))
        room = np.maximum(2.8 * self._drift - abs(aside), 0)
        return np.where(away > 0, room / np.maximum(away * half_turn, 1e-30), np.inf)

    def _turn(self, error: Floats, size: Floats, speed: Floats, period: float) -> Floats:
        gain = np.where(speed > _CREEPING, self._gain, 1 / (period + self._tracking.latency))
        spin = np.minimum(_approach(size, period, self._turn_braking), size * gain)
        spin = np.copysign(np.minimum(spin, self._turn_rate), error)
        change = self.turn_acceleration * period
        return np.minimum(np.maximum(spin, self.spin - change), self.spin + change)

    def _slide(
        self, direction: Points, aside: Floats, forward: Floats, limit: Floats, period: float
    ) -> Points:
        before = self.velocity * direction.conj()
        change = self.acceleration * period
        back = np.minimum(_approach(abs(aside), period, self.braking), _SIDEWAYS * limit)
        back = np.minimum(back, abs(aside) / (period + self._tracking.latency))
        # Keeping to the path comes first. Speeding up gets the acceleration that is left.
        swerve = np.minimum(np.maximum(-np.sign(aside) * back - before.imag, -change), change)
        sideways = before.imag + swerve
        forward = np.minimum(forward, before.real + np.sqrt(change**2 - swerve**2))
        forward = np.minimum(forward, np.sqrt(np.maximum(limit**2 - sideways**2, 0)))
        return (forward + 1j * sideways) * direction


def has_turned(yaws: Floats, headings: Floats) -> Mask:
    """Whether each robot faces its heading. One with a heading of NaN does."""
    return ~(abs((headings - yaws + np.pi) % (2 * np.pi) - np.pi) > FACING)
