#pragma once

#include "ccbs/speedups/storage.hpp"
#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs::optimal {

// An arc's id, or a vertex's id plus the number of arcs.
using LocationId = int32_t;

// Starting the arc, or being at the vertex, collides at these times after the other's start.
struct UnsafeInterval {
  LocationId location;
  Interval offsets;
};

// Where and when an agent collides with something else. Each answer is worked out once for all
// agents of one radius and speed.
class UnsafeIntervalCache {
 public:
  UnsafeIntervalCache(const Instance& instance, Effort& effort);

  // With `other` driving `arc`. The longest intervals come first.
  Span<UnsafeInterval> of_move(int agent, int other, ArcId arc);
  // With `other` resting at its goal.
  Span<UnsafeInterval> of_rest(int agent, int other);
  // With the instance's parked and moving robots, at absolute times.
  Span<Interval> of_fixed_robots(int agent, LocationId location);

  size_t bytes() const { return arena_.bytes() + of_agents_.bytes() + fixed_.bytes(); }

 private:
  Span<UnsafeInterval> around(int agent, const Motion& motion, double radius, Fingerprint key);
  Interval offsets(const Agent& agent, LocationId location, const Motion& motion,
                   double radius) const;

  const Instance& instance_;
  Effort& effort_;
  std::vector<int> kind_;  // for each agent, the first one with its radius and speed
  std::vector<Segment> fixed_segments_;
  SegmentIndex fixed_index_;
  double largest_fixed_radius_ = 0;
  Arena arena_;
  Memo<Span<UnsafeInterval>> of_agents_;
  Memo<Span<Interval>> fixed_;
  std::vector<int32_t> near_;
};

}  // namespace ccbs::optimal
