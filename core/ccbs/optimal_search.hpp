#pragma once

#include <memory>

#include "ccbs/settings.hpp"
#include "ccbs/teamwork.hpp"
#include "model/incumbent.hpp"
#include "model/outcome.hpp"

namespace ccbs::optimal {

// Continuous-time Conflict-Based Search (Andreychuk et al., IJCAI 2019), with sound splits.
// The constraint trees and the core-guided search take turns, and the first to finish ends both.
// They raise the incumbent's bound as they go, and offer it an optimal plan at the end.
class OptimalSearch {
 public:
  // `teamwork` is null for a search that works alone.
  OptimalSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                const Settings& settings, Teamwork* teamwork);
  ~OptimalSearch();

  // Throws Interrupted.
  Outcome run();
  // The few agents that were in the most conflicts, worst first.
  std::vector<int> most_in_conflict() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ccbs::optimal
