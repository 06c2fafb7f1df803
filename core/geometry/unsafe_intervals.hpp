// Unsafe intervals in closed form. `reach` is the sum of two radii and the margin.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "geometry/tolerances.hpp"

namespace ccbs {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Vec {
  double x = 0, y = 0;
};

inline Vec operator+(Vec a, Vec b) { return {a.x + b.x, a.y + b.y}; }
inline Vec operator-(Vec a, Vec b) { return {a.x - b.x, a.y - b.y}; }
inline Vec operator*(Vec a, double k) { return {a.x * k, a.y * k}; }
inline double dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y; }
inline double cross(Vec a, Vec b) { return a.x * b.y - a.y * b.x; }
inline double norm(Vec a) { return std::sqrt(dot(a, a)); }

// Open where it forbids, closed where it allows. The default holds no time.
struct Interval {
  double begin = kInfinity, end = -kInfinity;

  bool empty() const { return !(begin < end); }
  bool surrounds(double time) const { return begin < time && time < end; }
};

// A straight move at constant velocity, or a wait. Its clock starts at 0.
struct Motion {
  Vec origin, velocity;
  double duration = 0;

  static Motion between(Vec from, Vec to, double duration) {
    return {from, duration > 0 ? (to - from) * (1 / duration) : Vec{}, duration};
  }
  Vec at(double time) const { return origin + velocity * time; }
  Vec destination() const { return duration == kInfinity ? origin : at(duration); }
};

inline double squared_distance(Vec point, Vec from, Vec to) {
  const Vec along = to - from, offset = point - from;
  const double length2 = dot(along, along);
  const double share = length2 > 0 ? std::clamp(dot(offset, along) / length2, 0.0, 1.0) : 0.0;
  const Vec apart = offset - along * share;
  return dot(apart, apart);
}

inline bool segments_within(Vec a, Vec b, Vec c, Vec d, double reach) {
  const double reach2 = reach * reach;
  return squared_distance(a, c, d) < reach2 || squared_distance(b, c, d) < reach2 ||
         squared_distance(c, a, b) < reach2 || squared_distance(d, a, b) < reach2 ||
         (cross(b - a, c - a) * cross(b - a, d - a) < 0 &&
          cross(d - c, a - c) * cross(d - c, b - c) < 0);
}

// A quick test that may miss: whether one motion stays out of reach of the other's whole line.
inline bool keep_apart(const Motion& a, const Motion& b, double reach) {
  const auto stays_aside = [reach](const Motion& line, const Motion& other) {
    const double first = cross(line.velocity, other.origin - line.origin);
    const double last = cross(line.velocity, other.destination() - line.origin);
    return (first * last > 0) & (std::min(first * first, last * last) >
                                 reach * reach * dot(line.velocity, line.velocity));
  };
  return stays_aside(a, b) || stays_aside(b, a);
}

// When, on its own clock, the motion is within reach of the point.
inline Interval chord(const Motion& motion, Vec point, double reach) {
  const Vec offset = point - motion.origin;
  const double speed2 = dot(motion.velocity, motion.velocity);
  if (speed2 == 0) {
    return dot(offset, offset) < reach * reach ? Interval{0, motion.duration} : Interval{};
  }
  const double aside = cross(motion.velocity, offset);
  const double discriminant = reach * reach * speed2 - aside * aside;
  if (discriminant <= 0) return {};
  const double ahead = dot(motion.velocity, offset), half = std::sqrt(discriminant);
  const Interval inside{std::max(0.0, (ahead - half) / speed2),
                        std::min(motion.duration, (ahead + half) / speed2)};
  return inside.empty() ? Interval{} : inside;
}

// The values of (start of `a`) - (start of `b`) for which two finite motions collide.
//
// With u and w on the clocks of a and b, the colliding pairs (u, w) are an ellipse cut by a
// rectangle. That is convex, so the offsets w - u form one interval. Its ends lie on the
// rectangle's sides, or where a line of constant offset touches the ellipse.
inline Interval unsafe_offsets(const Motion& a, const Motion& b, double reach) {
  Interval offsets;
  const auto include = [&offsets](double least, double most) {
    offsets.begin = std::min(offsets.begin, least);
    offsets.end = std::max(offsets.end, most);
  };
  for (const double u : {0.0, a.duration}) {
    const Interval w = chord(b, a.at(u), reach);
    include(w.begin - u, w.end - u);
  }
  for (const double w : {0.0, b.duration}) {
    const Interval u = chord(a, b.at(w), reach);
    include(w - u.end, w - u.begin);
  }
  const double determinant = cross(a.velocity, b.velocity);
  if (determinant * determinant >
      1e-24 * dot(a.velocity, a.velocity) * dot(b.velocity, b.velocity)) {
    // At a tangent the disks graze: their offset is square to their relative velocity.
    const Vec closing = a.velocity - b.velocity;
    const Vec graze = Vec{-closing.y, closing.x} * (reach / norm(closing));
    for (const double side : {-1.0, 1.0}) {
      const Vec apart = b.origin - a.origin + graze * side;
      const double u = cross(apart, b.velocity) / determinant;
      // Projecting, unlike a second division by `determinant`, is accurate for nearly parallel
      // moves.
      const double w = dot(a.velocity * u - apart, b.velocity) / dot(b.velocity, b.velocity);
      if (u >= 0 && u <= a.duration && w >= 0 && w <= b.duration) include(w - u, w - u);
    }
  }
  return offsets;
}

// The same, where `b` may also be a wait that never ends.
inline Interval unsafe_starts(const Motion& a, const Motion& b, double reach) {
  if (b.duration < kInfinity) return unsafe_offsets(a, b, reach);
  const Interval inside = chord(a, b.origin, reach);
  return inside.begin <= inside.end ? Interval{-inside.end, kInfinity} : Interval{};
}

// Whether two motions, begun at the given times, come within reach. One may last for ever.
inline bool collide(const Motion& a, double a_start, const Motion& b, double b_start,
                    double reach) {
  const double from = std::max(a_start, b_start);
  const double span = std::min(a_start + a.duration, b_start + b.duration) - from;
  if (span < 0) return false;
  const Vec offset = a.at(from - a_start) - b.at(from - b_start);
  const Vec closing = a.velocity - b.velocity;
  const double approach = -dot(offset, closing);
  const Vec nearest =
      approach > 0 ? offset + closing * std::min(span, approach / dot(closing, closing)) : offset;
  return dot(nearest, nearest) < reach * reach;
}

}  // namespace ccbs
