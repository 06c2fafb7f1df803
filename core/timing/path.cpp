#include "timing/path.hpp"

namespace ccbs::timing {

double time_at(const Schedule& schedule, double along) {
  const auto after = std::partition_point(schedule.begin(), schedule.end() - 1,
                                          [along](const Sample& s) { return s.along < along; });
  if (after == schedule.begin() || after->along <= along) return after->time;
  const Sample& before = after[-1];
  return before.time +
         (after->time - before.time) * (along - before.along) / (after->along - before.along);
}

Path::Path(const std::vector<Vec>& points, const std::vector<double>& speed_limits,
           const Handling& model)
    : start_(points.front()), arclengths_{0} {
  constexpr double kSameSpot = 1e-9;
  for (size_t i = 0; i + 1 < points.size(); ++i) {
    const Vec step = points[i + 1] - points[i];
    const double length = norm(step), begin = arclengths_.back();
    arclengths_.push_back(length > kSameSpot ? begin + length : begin);
    if (length <= kSameSpot) continue;
    segments_.push_back({points[i], step * (1 / length), std::atan2(step.y, step.x), begin,
                         begin + length, std::min(model.speed, speed_limits[i])});
  }
  limit_corners(model);
}

// The same as Steering.set_paths does for the executor.
void Path::limit_corners(const Handling& model) {
  const int count = segments_.size();
  std::vector<double> angles(count, 0), summed(count + 1, 0);
  for (int i = 0; i < count; ++i) {
    if (i + 1 < count) {
      angles[i] = std::abs(turn_between(segments_[i].heading, segments_[i + 1].heading));
    }
    summed[i + 1] = summed[i] + (angles[i] <= kSharp ? angles[i] : 0);
  }
  const double reach = model.curve_length() / 2;
  for (int i = 0, first = 0, last = 0; i + 1 < count; ++i) {
    PathSegment& segment = segments_[i];
    while (segments_[first].end < segment.end - reach) ++first;
    while (last < count && segments_[last].end < segment.end + reach) ++last;
    const double bend = std::max(summed[last] - summed[first], angles[i]);
    segment.end_speed = std::min(model.corner_speed(angles[i], bend), segments_[i + 1].speed);
  }
  for (int i = count - 1; i >= 0; --i) {
    PathSegment& segment = segments_[i];
    const double speed = segment.end_speed;
    segment.stop_by = segment.next_stop = segment.next_bend = segment.end;
    if (speed == 0) continue;
    const PathSegment& next = segments_[i + 1];
    segment.next_stop = next.next_stop;
    const double beyond = speed < segment.speed ? speed * speed / (2 * model.braking) : kInfinity;
    segment.stop_by = std::min(next.stop_by, segment.end + beyond);
    segment.bend_preview = angles[i] > kStraight ? speed * model.preview : next.bend_preview;
    if (angles[i] <= kStraight) segment.next_bend = next.next_bend;
  }
}

Vec Path::point(double along, size_t& segment) const {
  if (segments_.empty()) return start_;
  while (segment + 1 < segments_.size() && segments_[segment].end <= along) ++segment;
  return segments_[segment].at(along);
}

Path path_of(const Instance& instance, VertexId start, const Route& route, const Handling& model) {
  const Graph& graph = *instance.graph;
  std::vector<Vec> points{graph.position(start)};
  std::vector<double> speed_limits;
  for (const Move& move : route) {
    const Arc& arc = graph.arc(move.arc);
    points.push_back(graph.position(arc.to));
    speed_limits.push_back(arc.least_duration > 0 ? arc.length / arc.least_duration : kInfinity);
  }
  Path path(points, speed_limits, model);
  if (!instance.zones) return path;
  std::vector<Interval> extents;
  for (size_t i = 0; i < route.size(); ++i) {
    extents.push_back({path.arclengths()[i], path.arclengths()[i + 1]});
  }
  path.stays = stays_along(*instance.zones, start, route, extents);
  return path;
}

Schedule schedule_of(const Instance& instance, const Agent& agent, const Route& route,
                     const Path& path) {
  Schedule schedule{{0, 0}};
  for (size_t i = 0; i < route.size(); ++i) {
    const double start = std::max(route[i].start, schedule.back().time);
    if (start > schedule.back().time) schedule.push_back({start, path.arclengths()[i]});
    schedule.push_back(
        {start + agent.duration(instance.graph->arc(route[i].arc)), path.arclengths()[i + 1]});
  }
  return schedule;
}

}  // namespace ccbs::timing
