"""How a vehicle drives a path: the one model behind the timestamps and the steering.

It speeds up at its limit and brakes a little below it. It stops at a sharp corner and turns on the
spot. It rounds a gentle one by aiming at a point ahead, slowly enough to stay near the path
even if it has to stop dead.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .vehicle import Vehicle

BRAKING = 0.9  # The share of a limit that braking counts on. The rest corrects errors.
SHARP = 0.5  # Radians. A robot stops for a corner that is any sharper.
STRAIGHT = 1e-9  # Radians. Any less is rounding, and no corner.
TOLERANCE = 0.05  # metres; the default of the tracking
REACTION_TIME = 0.2  # seconds; the default tracking's period and latency together

_DRIFT = 0.3  # The share of the tolerance that one corner may use up.
_LEAST_DRIFT = 5e-9  # metres
_CUT = 0.15  # Pure pursuit cuts a corner by this, times its angle and the look-ahead distance.
_CURVE_CUT = 0.1  # And the start of a curve by this, times its curvature and that distance squared.


class Handling(NamedTuple):
    """What a vehicle can do while it keeps within a tracking tolerance.

    braking, turn_braking: the decelerations that it counts on.
    drift: metres by which it may leave its path at one corner.
    preview: seconds of driving by which it aims ahead.
    least_preview: the same in metres, at a crawl.
    aligned: the heading error under which it may speed up.
    corner_rate: the most that its speed times the angle of a gentle corner may be.
    curve_rate, curve_acceleration: the most turn rate and sideways acceleration in a curve.
    settling: seconds for which it stands at a sharp corner. A robot that turns there needs none,
        since it begins its turn as it lands, and drives off as it ends it.
    """

    holonomic: bool
    speed: float
    acceleration: float
    braking: float
    turn_rate: float
    turn_acceleration: float
    turn_braking: float
    drift: float
    preview: float
    least_preview: float
    aligned: float
    corner_rate: float
    curve_rate: float
    curve_acceleration: float
    settling: float

    @property
    def curve_length(self) -> float:
        """Corners within this length of path add up to one curve."""
        return 3 * self.least_preview

    def corner_speed(self, angle: float, bend: float = 0.0) -> float:
        """The top speed at a corner, or 0 for a stop. `bend` is the angle of its whole curve."""
        if angle <= STRAIGHT:
            return self.speed
        radius = self.curve_length / max(angle, bend)
        # A robot that stalls, or is told to stop, brakes in a straight line, and so off its path.
        # One that steers has begun its turn by then.
        at_corner = (2.3 if self.holonomic else 3.2) * self.drift / angle
        skid = min(at_corner, math.sqrt(4 * self.drift * radius))
        speed = min(
            self.corner_rate / angle,
            math.sqrt(2 * self.acceleration * skid),
            self.curve_rate * radius,
            math.sqrt(self.curve_acceleration * radius),
            self.speed,
        )
        return speed if angle <= SHARP and speed > self.speed / 50 else 0.0

    def turn_time(self, angle: float) -> float:
        """Seconds to turn on the spot, from rest to rest."""
        return rest_to_rest(angle, self.turn_rate, self.turn_acceleration, self.turn_braking)


def handling(
    vehicle: Vehicle, tolerance: float = TOLERANCE, reaction_time: float = REACTION_TIME
) -> Handling:
    drift = max(_DRIFT * tolerance, _LEAST_DRIFT)
    acceleration, holonomic = vehicle.acceleration, vehicle.drive == "holonomic"
    # Long enough for the steering to be stable, and for the robot to take a small turn.
    small_turn = rest_to_rest(0.2, vehicle.turn_rate, *[vehicle.turn_acceleration] * 2)
    preview = max(2.5 * reaction_time, small_turn, 0.1)
    gain = 2 / preview
    aligned = min(drift * gain * max(gain / acceleration, 1 / vehicle.speed), SHARP / 2)
    if holonomic:
        # It swerves only once it is at the corner, as near as it can tell that.
        lag = max(reaction_time / 2, 1e-3)
        swerve = 2 * drift / (lag + math.sqrt(lag**2 + 2 * drift / acceleration))
        rates = swerve, math.inf, acceleration / 5
    else:
        rates = (
            drift / (_CUT * preview),
            min(0.8 * vehicle.turn_rate, gain * aligned / (1 + gain * reaction_time / 2)),
            drift / (_CURVE_CUT * preview**2),
        )
    return Handling(
        holonomic,
        vehicle.speed,
        acceleration,
        BRAKING * acceleration,
        vehicle.turn_rate,
        vehicle.turn_acceleration,
        BRAKING * vehicle.turn_acceleration,
        drift,
        preview,
        max(2 * tolerance, 0.02),
        aligned,
        *rates,
        reaction_time if holonomic and acceleration < math.inf else 0.0,
    )


def rest_to_rest(distance: float, speed: float, acceleration: float, braking: float) -> float:
    """The least seconds for a distance or an angle. The limits may be infinite."""
    ramps = (1 / acceleration + 1 / braking) / 2
    if ramps == 0:
        return distance / speed
    if distance >= ramps * speed**2:
        return distance / speed + ramps * speed
    return 2 * math.sqrt(distance * ramps)


def corner_time(vehicle: Vehicle, angle: float, tolerance: float = TOLERANCE) -> float:
    """The seconds that a corner between two long lanes adds to driving them at full speed.

    `angle` is the change of direction, from 0 to pi.
    """
    model = handling(vehicle, tolerance)
    speed = model.corner_speed(angle)
    ramps = (1 / model.acceleration + 1 / model.braking) / 2
    slowing = ramps * (model.speed - speed) ** 2 / model.speed
    if model.holonomic:
        return slowing + (0.0 if speed else model.settling)
    if speed == 0:
        return slowing + model.turn_time(angle)
    return slowing + model.turn_time(max(angle - 2 * model.aligned, 0)) * (1 - speed / model.speed)
