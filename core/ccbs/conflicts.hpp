#pragma once

#include "ccbs/cover.hpp"
#include "ccbs/lemmas.hpp"
#include "ccbs/splits.hpp"

namespace ccbs::optimal {

// The best split found for two routes in conflict, and what its children cost.
struct Conflict {
  Split split;
  AgentState *yielding, *giving_way;
  double lesser_increase, greater_increase;
  Span<Dilemma> dilemmas;

  bool cardinal() const { return lesser_increase > kCostTolerance; }
  bool free() const { return greater_increase <= kCostTolerance; }
  // How much the split is expected to shrink the tree, if both children cost `extra` more than
  // is known. A lopsided split is good: its dear child is seldom reached.
  double promise(double extra = 0) const {
    constexpr double kSmall = 0.05, kLarge = 50;
    const double greater = std::min(greater_increase, kLarge) + extra + kSmall;
    return (std::min(lesser_increase, 1e9) + extra + kSmall) * greater * greater;
  }
};

// Weighs the ways to split on two agents' routes in the traffic, once for each pair of routes.
class Conflicts {
 public:
  Conflicts(const Instance& instance, LowLevel& low_level, Effort& effort,
            const Settings& settings);

  // With `thorough`, several splits are tried; else only the first.
  const Conflict& between(const AgentState& a, const AgentState& b,
                          const std::array<const Lemma*, 2>& lemmas, bool thorough);

  size_t bytes() const { return arena_.bytes() + known_.bytes(); }

 private:
  Conflict weigh(const Split& split, const AgentState& a, const AgentState& b);
  void note(const Dilemma& dilemma);

  LowLevel& low_level_;
  Effort& effort_;
  const Splitter splitter_;
  Arena arena_;
  Memo<Conflict> known_;
  std::vector<Split> splits_;
  std::vector<Dilemma> dilemmas_;
};

}  // namespace ccbs::optimal
