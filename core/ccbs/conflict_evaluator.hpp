#pragma once

#include "ccbs/speedups/heuristic.hpp"
#include "ccbs/speedups/pair_search/pair_bounds.hpp"
#include "ccbs/splits.hpp"

namespace ccbs::optimal {

// The best split found for two routes in conflict, and what its children cost.
struct Conflict {
  Split split;
  ConstrainedAgent *agent_child, *other_child;
  double lesser_increase, greater_increase;
  Span<CardinalConflict> cardinals;

  bool cardinal() const { return lesser_increase > kCostTolerance; }
  bool non_cardinal() const { return greater_increase <= kCostTolerance; }
  // How much the split is expected to shrink the tree, if both children cost `extra` more than
  // is known. A lopsided split is good: its dear child is seldom reached. Increases
  // under a second or two count for little, since the same two robots mostly meet again.
  double score(double extra = 0) const {
    constexpr double kSmall = 2, kLarge = 50;
    const double greater = std::min(greater_increase, kLarge) + extra + kSmall;
    return (std::min(lesser_increase, 1e9) + extra + kSmall) * greater * greater;
  }
};

// Evaluates the ways to split on two agents' routes in the conflict avoidance table, once for each
// pair of routes.
class ConflictEvaluator {
 public:
  ConflictEvaluator(const Instance& instance, LowLevel& low_level, Effort& effort,
                    const Settings& settings);

  // With `thorough`, several splits are tried; else only the first.
  const Conflict& between(const ConstrainedAgent& a, const ConstrainedAgent& b,
                          const KnownPairBounds& pair_bounds, bool thorough);

  size_t bytes() const { return arena_.bytes() + known_.bytes(); }

 private:
  Conflict evaluate(const Split& split, const ConstrainedAgent& a, const ConstrainedAgent& b);
  void note(const CardinalConflict& cardinal);

  LowLevel& low_level_;
  Effort& effort_;
  const size_t most_splits_;  // to try for a pair
  Splitter splitter_;
  Arena arena_;
  Memo<Conflict> known_;
  std::vector<Split> splits_;
  std::vector<CardinalConflict> cardinals_;
};

}  // namespace ccbs::optimal
