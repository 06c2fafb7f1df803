#pragma once

#include <list>
#include <map>
#include <mutex>
#include <optional>
#include <tuple>

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs {

// The distance tables that were used last, up to a size in bytes. Graphs that differ in a few
// places may share it, since a table can be repaired for another graph or other closed arcs.
class DistanceCache {
 public:
  // A hash of the open arcs out of each vertex. Where two of these differ, the graphs do.
  using Fingerprints = std::vector<uint64_t>;

  struct Entry {
    std::shared_ptr<const DistanceTable> table;
    std::shared_ptr<const Fingerprints> made_for;
    VertexId goal;
  };

  explicit DistanceCache(size_t capacity) : capacity_(capacity) {}

  // The same object as last time, if the graph and the agent's closed arcs are the same.
  std::shared_ptr<const Fingerprints> fingerprints(const std::shared_ptr<const Graph>& graph,
                                                   const Agent& agent, Effort& effort);
  // The last one for the agent's radius and speed, and for a goal at the same position.
  std::optional<Entry> find(const Graph& graph, const Agent& agent);
  void keep(const Graph& graph, const Agent& agent, Entry entry);
  size_t size() const;

  // How many tables have been made, from nothing and from another.
  std::atomic<uint64_t> searched{0}, repaired{0};

 private:
  using Key = std::tuple<double, double, double, double>;  // x, y, radius, speed
  using Entries = std::list<std::pair<Key, Entry>>;

  static Key key_of(const Graph& graph, const Agent& agent);
  void drop(Entries::iterator entry);

  const size_t capacity_;
  mutable std::mutex mutex_;
  size_t bytes_ = 0;
  Entries by_last_use_;
  std::map<Key, Entries::iterator> by_key_;
  std::weak_ptr<const Graph> last_graph_;
  std::shared_ptr<const std::vector<bool>> last_closed_;
  std::shared_ptr<const Fingerprints> last_fingerprints_;
};

// Gives every agent its `time_to_goal`. Throws Interrupted.
void fill_distance_tables(Instance& instance, DistanceCache& cache, const Deadline& deadline,
                          int threads);

}  // namespace ccbs
