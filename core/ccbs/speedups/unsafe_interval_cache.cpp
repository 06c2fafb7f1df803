#include "ccbs/speedups/unsafe_interval_cache.hpp"

#include <map>

namespace ccbs::optimal {

UnsafeIntervalCache::UnsafeIntervalCache(const Instance& instance, Effort& effort)
    : instance_(instance), effort_(effort) {
  std::map<std::pair<double, double>, int> kinds;
  for (const Agent& agent : instance.agents) {
    kind_.push_back(kinds.try_emplace({agent.radius, agent.speed}, kind_.size()).first->second);
  }
  for (const auto& [motion, start, radius] : instance.fixed) {
    fixed_segments_.push_back({motion.origin, motion.destination()});
    largest_fixed_radius_ = std::max(largest_fixed_radius_, radius);
  }
  fixed_index_ = SegmentIndex(fixed_segments_.size(), [&](int id) { return fixed_segments_[id]; });
}

Span<UnsafeInterval> UnsafeIntervalCache::of_move(int agent, int other, ArcId arc) {
  const Fingerprint key = Fingerprint{}.then(kind_[agent]).then(kind_[other]).then(arc);
  if (const auto* known = of_agents_.find(key)) return *known;
  const Agent& mover = instance_.agents[other];
  return around(agent, instance_.motion(mover, arc), mover.radius, key);
}

Span<UnsafeInterval> UnsafeIntervalCache::of_rest(int agent, int other) {
  const Fingerprint key = Fingerprint{}.then(kind_[agent]).then(other);
  if (const auto* known = of_agents_.find(key)) return *known;
  const Agent& resting = instance_.agents[other];
  const Motion rest{instance_.graph->position(resting.goal), {}, kInfinity};
  return around(agent, rest, resting.radius, key);
}

Span<Interval> UnsafeIntervalCache::of_fixed_robots(int agent, LocationId location) {
  const Fingerprint key = Fingerprint{}.then(kind_[agent]).then(location);
  if (const auto* known = fixed_.find(key)) return *known;
  const Graph& graph = *instance_.graph;
  const Agent& subject = instance_.agents[agent];
  const VertexId vertex = location - graph.arc_count();
  const Segment where = vertex < 0 ? graph.segment(location)
                                   : Segment{graph.position(vertex), graph.position(vertex)};
  fixed_index_.find(
      where, instance_.reach(subject.radius, largest_fixed_radius_),
      [&](int id) { return fixed_segments_[id]; }, near_);
  std::vector<Interval> times;
  for (const int32_t index : near_) {
    const auto& [motion, start, radius] = instance_.fixed[index];
    // The agent may go ahead of the other robot unless that is a conflict, and follows it with the
    // usual slack. So a route that was timed to follow is still legal when the two change roles.
    const Interval conflict = offsets(subject, location, motion, radius - kOverlapTolerance);
    if (conflict.empty()) continue;
    const double end = offsets(subject, location, motion, radius).end;
    times.push_back({start + conflict.begin, start + end});
  }
  effort_.spend(2 + near_.size());
  return *fixed_.keep(key, arena_.add(arena_.add_all(times)));
}

Span<UnsafeInterval> UnsafeIntervalCache::around(int agent, const Motion& motion, double radius,
                                                 Fingerprint key) {
  const Graph& graph = *instance_.graph;
  const Agent& subject = instance_.agents[agent];
  const Segment swept{motion.origin, motion.destination()};
  std::vector<UnsafeInterval> intervals;
  const auto add_near = [&](LocationId first) {
    for (const int32_t id : near_) {
      effort_.spend(2);
      const Interval unsafe = offsets(subject, first + id, motion, radius);
      if (!unsafe.empty()) intervals.push_back({first + id, unsafe});
    }
  };
  graph.arcs_near(swept, instance_.reach(subject.radius, radius), near_);
  add_near(0);
  graph.vertices_near(swept, instance_.reach(subject.radius, radius), near_);
  add_near(graph.arc_count());
  std::sort(intervals.begin(), intervals.end(),
            [](const UnsafeInterval& a, const UnsafeInterval& b) {
              return a.offsets.end - a.offsets.begin > b.offsets.end - b.offsets.begin;
            });
  return *of_agents_.keep(key, arena_.add(arena_.add_all(intervals)));
}

Interval UnsafeIntervalCache::offsets(const Agent& agent, LocationId location, const Motion& motion,
                                      double radius) const {
  const double reach = instance_.reach(agent.radius, radius);
  const VertexId vertex = location - instance_.graph->arc_count();
  if (vertex >= 0) return chord(motion, instance_.graph->position(vertex), reach);
  return unsafe_starts(instance_.motion(agent, location), motion, reach);
}

}  // namespace ccbs::optimal
