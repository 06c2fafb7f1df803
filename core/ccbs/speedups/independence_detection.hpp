#pragma once

#include "ccbs/high_level.hpp"
#include "model/outcome.hpp"

namespace ccbs::optimal {

// Independence detection (Standley, AAAI 2010): groups are solved apart by the high level, and
// merged when their plans conflict. Sound: a group's optimum without the others bounds its share of
// any plan, so optimal plans of all groups that don't conflict are together optimal.
class IndependenceDetection {
 public:
  IndependenceDetection(const Instance& instance, Incumbent& incumbent, Effort& effort,
                        const Settings& settings)
      : context_(instance, incumbent, effort, settings), count_(instance.agents.size()) {}

  // Plans each agent alone. Call it first. It gives an outcome if one has no route.
  std::optional<Outcome> start();
  // Looks at one node of a group's tree, or at one conflict between groups. Gives an outcome once
  // the incumbent is proved optimal, or it is proved that there is no plan.
  std::optional<Outcome> step();

  // No plan costs less.
  double bound() const { return bound_; }
  const ConflictAvoidanceTable& routes() { return context_.cat(); }
  // The few agents that were in the most conflicts, worst first.
  std::vector<int> most_in_conflict();
  size_t bytes() const { return context_.bytes() + (high_level_ ? high_level_->bytes() : 0); }

 private:
  std::optional<std::pair<int, int>> next_conflicting_pair();
  bool avoid_conflicts(int agent);
  int merge_for(int a, int b);
  void begin_group(int index);
  std::optional<Outcome> continue_group();
  double total_cost(int except = kNone) const;
  void offer_plan();

  SearchContext context_;
  const int count_;
  std::vector<Group> groups_;  // empty once merged into another
  std::optional<HighLevel> high_level_;
  int solving_ = kNone;  // the group of `high_level_`
  double cost_of_others_ = 0, bound_ = 0;
};

}  // namespace ccbs::optimal
