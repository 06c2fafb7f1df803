#pragma once

#include "ccbs/speedups/core_guided/cost_limit_search.hpp"
#include "ccbs/teamwork.hpp"
#include "model/outcome.hpp"

namespace ccbs::optimal {

// A second way to the least sum of costs: implicit hitting sets (Davies and Bacchus, CP 2011).
//
// It takes the cheapest cost limits that hit all known cores, and looks for a plan within them.
// A plan is then optimal, and a failure gives one more core. A constraint tree repeats the work on
// one conflict under every way to resolve the others. Here each core is proved once, and only the
// hitting set, which runs no SIPP, combines them.
class CoreGuidedSearch {
 public:
  // It starts from the routes in `first_routes`, which must outlive it. With `teamwork`, it
  // trades cores with another search.
  CoreGuidedSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                   const Settings& settings, const ConflictAvoidanceTable& first_routes,
                   Teamwork* teamwork);

  // Finds one core or one plan, unless that takes far more than `budget`. Gives an outcome once the
  // incumbent is proved optimal, or it is proved that there is no plan.
  std::optional<Outcome> step(uint64_t budget);
  // No plan costs less.
  double bound() const { return bound_; }
  size_t bytes() const { return low_level_.bytes() + search_.bytes(); }

 private:
  const Instance& instance_;
  Incumbent& incumbent_;
  Effort& effort_;
  Teamwork* const teamwork_;
  const bool is_helper_;
  LowLevel low_level_;
  HittingSet limits_;
  CostLimitSearch search_;
  double bound_;
  uint64_t next_minimum_at_ = 0;
};

}  // namespace ccbs::optimal
