#pragma once

#include <cstdint>
#include <vector>

namespace ccbs {

// The time from each vertex to one agent's goal with no traffic; infinite where there is no way.
//
// Where all arcs take equally long, as on a grid with four neighbours, it keeps two bytes for each
// vertex in place of eight. That is what lets thousands of agents fit into memory.
class DistanceTable {
 public:
  explicit DistanceTable(std::vector<double> times) : times_(std::move(times)) {}
  // The time from a vertex is times[levels[vertex]].
  DistanceTable(std::vector<double> times, std::vector<uint16_t> levels)
      : times_(std::move(times)), levels_(std::move(levels)) {}

  double operator[](size_t vertex) const {
    return times_[levels_.empty() ? vertex : levels_[vertex]];
  }
  size_t size() const { return levels_.empty() ? times_.size() : levels_.size(); }

 private:
  std::vector<double> times_;
  std::vector<uint16_t> levels_;
};

}  // namespace ccbs
