#pragma once

#include <vector>

#include "model/effort.hpp"

namespace ccbs::optimal {

// A conflict whose children both cost more: in every plan, agent a costs at least `a_cost`, or
// agent b at least `b_cost`.
struct CardinalConflict {
  int a, b;
  double a_cost, b_cost;
};

// The high level's heuristic: the cheapest way to pay one side of each cardinal conflict.
// Admissible, since every plan pays one side of each.
class Heuristic {
 public:
  Heuristic(size_t agent_count, Effort& effort) : effort_(effort), part_of_(agent_count) {}

  // A lower bound on what must be added to the sum of `costs`. They are unchanged on return.
  double least_increase(const std::vector<CardinalConflict>& cardinals, std::vector<double>& costs);

 private:
  double branch(size_t first, double budget);
  double greedy_bound(size_t first);
  int root_of(int agent);

  Effort& effort_;
  double* costs_ = nullptr;
  std::vector<int> part_of_;
  std::vector<CardinalConflict> unpaid_, part_;
  std::vector<std::pair<int, double>> undo_;
  int steps_left_ = 0;
};

}  // namespace ccbs::optimal
