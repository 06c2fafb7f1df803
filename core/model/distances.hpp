#pragma once

#include <list>
#include <map>
#include <mutex>
#include <tuple>

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs {

// The distance tables of one graph that were used last, up to a size in bytes.
class DistanceCache {
 public:
  explicit DistanceCache(size_t capacity) : capacity_(capacity) {}

  // Null if it isn't kept. Tables of agents with closed arcs never are.
  std::shared_ptr<const DistanceTable> find(const Agent& agent);
  void keep(const Agent& agent);
  size_t size() const;

 private:
  using Key = std::tuple<VertexId, double, double>;  // goal, radius, speed
  using Entries = std::list<std::pair<Key, std::shared_ptr<const DistanceTable>>>;

  const size_t capacity_;
  mutable std::mutex mutex_;
  Entries by_last_use_;
  std::map<Key, Entries::iterator> by_key_;
};

// Gives every agent its `time_to_goal`. Throws Interrupted.
void fill_distance_tables(Instance& instance, DistanceCache& cache, const Deadline& deadline,
                          int threads);

}  // namespace ccbs
