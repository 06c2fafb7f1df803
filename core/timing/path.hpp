#pragma once

#include <vector>

#include "model/zones.hpp"
#include "timing/handling.hpp"

namespace ccbs::timing {

// A robot's state at one time. `along` is the arclength on its path.
struct Sample {
  double time, along, speed = 0, yaw = 0, yaw_rate = 0;
};

// Read as even moves from one sample to the next. There is one at each end of each segment.
using Schedule = std::vector<Sample>;

// When the schedule first has the robot at that arclength.
double time_at(const Schedule& schedule, double along);

struct PathSegment {
  Vec origin, direction;
  double heading, begin, end, speed;
  double end_speed = 0;  // the most at the corner that follows
  double stop_by = 0;    // a robot on it must be able to stop by this arclength
  double next_stop = 0, next_bend = 0, bend_preview = 0;

  Vec at(double along) const { return origin + direction * (along - begin); }
};

// A polyline, with the speeds at which one robot may drive it.
class Path {
 public:
  // `speed_limits` hold from each point to the next.
  Path(const std::vector<Vec>& points, const std::vector<double>& speed_limits,
       const Handling& model);

  const std::vector<PathSegment>& segments() const { return segments_; }
  // Of each point. Two points at one spot have the same.
  const std::vector<double>& arclengths() const { return arclengths_; }
  double length() const { return arclengths_.back(); }
  // `segment` is a guess that is not too late, and is moved on to the right one.
  Vec point(double along, size_t& segment) const;

  std::vector<Stay> stays;  // in zones, as arclengths

 private:
  void limit_corners(const Handling& model);

  Vec start_;
  std::vector<PathSegment> segments_;
  std::vector<double> arclengths_;
};

Path path_of(const Instance& instance, VertexId start, const Route& route, const Handling& model);
// The route's own times: constant speed, with waits at vertices.
Schedule schedule_of(const Instance& instance, const Agent& agent, const Route& route,
                     const Path& path);

}  // namespace ccbs::timing
