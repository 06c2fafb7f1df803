// How a robot drives. ccbs_planner/model/motion.py explains these values and works them out.
#pragma once

#include "geometry/unsafe_intervals.hpp"

namespace ccbs::timing {

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kSharp = 0.5, kStraight = 1e-9;  // radians

// The turn from one heading to another, the short way round.
inline double turn_between(double from, double to) {
  const double turn = to - from;
  return std::abs(turn) <= kPi ? turn : std::remainder(turn, 2 * kPi);
}

struct Handling {
  bool holonomic;
  double speed, acceleration, braking, turn_rate, turn_acceleration, turn_braking;
  double drift, preview, least_preview, aligned, corner_rate, curve_rate, curve_acceleration;
  double settling;

  double curve_length() const { return 3 * least_preview; }

  double corner_speed(double angle, double bend) const {
    if (angle <= kStraight) return speed;
    if (angle > kSharp) return 0;
    const double radius = curve_length() / bend;
    const double at_corner = (holonomic ? 2.3 : 3.2) * drift / angle;
    const double skid = std::min(at_corner, std::sqrt(4 * drift * radius));
    const double most =
        std::min({corner_rate / angle, std::sqrt(2 * acceleration * skid), curve_rate * radius,
                  std::sqrt(curve_acceleration * radius), speed});
    return most > speed / 50 ? most : 0;
  }

  double turn_time(double angle) const {
    if (angle == 0) return 0;
    const double ramps = (1 / turn_acceleration + 1 / turn_braking) / 2;
    if (ramps == 0) return angle / turn_rate;
    return angle >= ramps * turn_rate * turn_rate ? angle / turn_rate + ramps * turn_rate
                                                  : 2 * std::sqrt(angle * ramps);
  }
};

// A robot to be timed. A heading that is NaN is left open.
struct Driver {
  Handling model;
  double radius, start_time, heading, goal_heading;
};

}  // namespace ccbs::timing
