#include "timing/dependencies.hpp"

namespace ccbs::timing {
namespace {

// A stretch takes no more segments once it is this many radii long, so that its box stays small.
constexpr double kLongestStretch = 12;

Vec in_frame(Vec vector, Vec axis) { return {dot(vector, axis), cross(axis, vector)}; }

struct ClosestPoints {
  double own = 0, other = 0, squared_distance = kInfinity;
};

// Of the stretch from (0, 0) to (`own_length`, 0), and another.
ClosestPoints closest_points(double own_length, Vec origin, Vec direction, double length) {
  ClosestPoints best;
  const auto consider = [&](double other) {
    other = std::clamp(other, 0.0, length);
    const Vec point = origin + direction * other;
    const double own = std::clamp(point.x, 0.0, own_length);
    const double squared = (point.x - own) * (point.x - own) + point.y * point.y;
    if (squared < best.squared_distance) best = {own, other, squared};
  };
  consider(0);
  consider(length);
  consider(-dot(origin, direction));
  consider(dot(Vec{own_length, 0} - origin, direction));
  if (direction.y != 0) consider(-origin.y / direction.y);
  return best;
}

}  // namespace

Dependencies::Dependencies(const std::vector<Trip>& trips, const std::vector<FixedLeg>& fixed,
                           double margin)
    : trips_(trips),
      margin_(margin),
      stretches_(cut(trips, fixed, first_)),
      grid_(grid_for(stretches_, margin)),
      open_(trips.size()) {
  unseen_ = first_;
  for (size_t i = 0; i < stretches_.size(); ++i) {
    const Stretch& stretch = stretches_[i];
    grid_.for_each_cell(Box::around(stretch.origin, stretch.end(), stretch.radius),
                        [i](std::vector<int>& cell) { cell.push_back(i); });
  }
}

std::vector<Dependencies::Stretch> Dependencies::cut(const std::vector<Trip>& trips,
                                                     const std::vector<FixedLeg>& fixed,
                                                     std::vector<int>& first) {
  std::vector<Stretch> stretches;
  for (int robot = 0; robot < static_cast<int>(trips.size()); ++robot) {
    const auto& [driver, path, schedule] = trips[robot];
    first.push_back(stretches.size());
    for (const PathSegment& segment : path->segments()) {
      Stretch* last = segment.begin > 0 ? &stretches.back() : nullptr;
      const double enters = last ? last->leaves : 0;
      if (!last || last->length > kLongestStretch * driver->radius ||
          norm(segment.direction - last->direction) * (segment.end - last->begin) > 1e-10) {
        last = &stretches.emplace_back(Stretch{segment.origin, segment.direction, segment.begin, 0,
                                               driver->radius, enters, 0, robot});
      }
      last->length = segment.end - last->begin;
      last->leaves = time_at(*schedule, segment.end);
    }
  }
  first.push_back(stretches.size());
  // A fixed robot's wait counts as part of the move that follows it.
  for (const auto& [motion, start, radius] : fixed) {
    const double speed = norm(motion.velocity);
    if (speed == 0 || motion.duration == kInfinity) continue;
    stretches.push_back({motion.origin, motion.velocity * (1 / speed), 0, speed * motion.duration,
                         radius, start, start + motion.duration, kNone});
  }
  return stretches;
}

BoxGrid<int> Dependencies::grid_for(const std::vector<Stretch>& stretches, double margin) {
  Box extent;
  double radius = 0;
  for (const Stretch& stretch : stretches) {
    extent.include(stretch.origin);
    extent.include(stretch.end());
    radius = std::max(radius, stretch.radius);
  }
  return {extent, 4 * (2 * radius + margin), std::sqrt(stretches.size() + 1.0) / 2 + 1};
}

double Dependencies::driven(const Stretch& stretch, const std::vector<double>& passed, double now) {
  if (stretch.robot != kNone) return passed[stretch.robot] - stretch.begin;
  return stretch.length * ((now - stretch.enters) / (stretch.leaves - stretch.enters));
}

double Dependencies::time_on(const Stretch& stretch, double driven) const {
  if (stretch.robot != kNone)
    return time_at(*trips_[stretch.robot].schedule, stretch.begin + driven);
  return stretch.enters + (stretch.leaves - stretch.enters) * driven / stretch.length;
}

// Where the own stretch enters the circle round a leader that has `driven` along the other.
double Dependencies::Dependency::entry(double driven) const {
  const Vec centre = origin + direction * driven;
  const double half_chord = std::sqrt(std::max(distance * distance - centre.y * centre.y, 0.0));
  const double enter = std::max(centre.x - half_chord, 0.0);
  return enter < std::min(centre.x + half_chord, own->length) ? own->begin + enter : kInfinity;
}

void Dependencies::look_at(int index, const std::vector<double>& passed, double now) {
  const Stretch& own = stretches_[index];
  const Box box = Box::around(own.origin, own.end(), own.radius + std::max(margin_, 0.0));
  grid_.for_each_cell(box, [&](const std::vector<int>& cell) {
    for (const int i : cell) {
      Stretch& other = stretches_[i];
      if (other.enters > own.leaves || driven(other, passed, now) >= other.length) continue;
      if (other.robot == own.robot || other.seen_by == index) continue;
      other.seen_by = index;
      if (box.meets(Box::around(other.origin, other.end(), other.radius)))
        add_if_leader(own, other);
    }
  });
}

void Dependencies::add_if_leader(const Stretch& own, const Stretch& other) {
  const Vec origin = in_frame(other.origin - own.origin, own.direction);
  const Vec direction = in_frame(other.direction, own.direction);
  const double distance = own.radius + other.radius + margin_ - kPlay;
  // The two can't be at their closest points at once, so the order there is clear of rounding.
  const ClosestPoints closest = closest_points(own.length, origin, direction, other.length);
  if (distance <= 0 || closest.squared_distance >= distance * distance) return;
  if (time_on(other, closest.other) > time_on(own, closest.own)) return;

  // The leader is worst where it is abreast of the follower as that comes within reach of its line.
  const Vec start = in_frame(origin * -1, direction);
  const double closing = std::max(start.y > 0 ? direction.y : -direction.y, 1e-30);
  const double approach = std::max(std::abs(start.y) - distance, 0.0) / closing;
  Dependency found{&own, &other, origin, direction, distance, 0, 0};
  found.worst = std::clamp(start.x + direction.x * approach, 0.0, other.length);
  found.first_entry = found.entry(found.worst);
  if (found.first_entry < kInfinity) open_[own.robot].push_back(found);
}

Dependencies::Bound Dependencies::bound(int robot, double sight, const std::vector<double>& passed,
                                        double now) {
  for (int& next = unseen_[robot]; next < first_[robot + 1] && stretches_[next].begin <= sight;) {
    look_at(next++, passed, now);
  }
  Bound nearest{sight, kNone};
  std::vector<Dependency>& open = open_[robot];
  for (size_t i = 0; i < open.size(); ++i) {
    const Dependency& each = open[i];
    if (each.first_entry >= nearest.along) continue;
    const double done = driven(*each.other, passed, now);
    const double entry = done >= each.other->length ? kInfinity
                         : done <= each.worst       ? each.first_entry
                                                    : each.entry(done);
    if (entry < nearest.along) nearest = {entry, each.other->robot};
    if (entry == kInfinity) {
      open[i--] = open.back();
      open.pop_back();
    }
  }
  return nearest;
}

}  // namespace ccbs::timing
