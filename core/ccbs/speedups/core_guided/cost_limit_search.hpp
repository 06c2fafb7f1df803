#pragma once

#include "ccbs/speedups/core_guided/pair_cores.hpp"
#include "ccbs/speedups/core_guided/split_chooser.hpp"

namespace ccbs::optimal {

// Looks for a plan in which each agent keeps to a cost limit of its own. If there is none, it
// proves a core: a few agents, of which one must cost more than its limit.
//
// It is CBS, depth first, with the same splits as the high level. A child whose agent exceeds its
// limit is a dead end. Each dead end records which splits it depends on, so the search jumps back
// over the others, and the agents that have no part in the failure stay out of the core. Each
// refuted node is remembered, and closes any later branch that takes the same splits.
class CostLimitSearch {
 public:
  enum class Result { kPlan, kCore, kOutOfEffort };

  // `low_level` must have a route for every agent. The search starts from those routes.
  CostLimitSearch(const Instance& instance, LowLevel& low_level, Incumbent& incumbent,
                  Effort& effort, const Settings& settings);

  // No limit may be under its agent's unconstrained cost. A plan is left in the low level.
  Result run(const std::vector<double>& limits, uint64_t budget);
  // The last core. An agent has an infinite cost in it if no cost would help.
  Span<MinimumCost> core() const { return last_.core; }
  // The agents that the proof of that core speaks of, ascending.
  std::vector<int> agents_in_proof() const;

  size_t bytes() const {
    return arena_.bytes() + nogoods_.bytes() + chooser_.bytes() + pair_cores_.bytes();
  }

 private:
  // Empty if the conflicts at hand were resolved, or the effort ran out.
  using Failure = std::optional<Refutation>;

  struct Imposed {
    Constraint constraint;
    Literal literal;
    int partner;
    ConstrainedAgent* before;
  };

  void set_limits(const std::vector<double>& limits);
  Failure extend_earlier_proof();
  Failure resolve_conflicts();
  template <typename Search>
  Failure attempt(Search search);
  Failure expand();
  Failure branch(const Split& split, SplitId id, int first_side, const Branching* earlier);
  Failure descend(const Split& split, SplitId id, int side, const Refutation* earlier,
                  const StoredRoute* witness);
  Refutation join(Branching branching);
  Refutation explain(const ConstrainedAgent& dead_end, const Constraint& newest, Literal literal);

  SplitChooser::Choice choose_split();
  Failure search_pair(int a, int b, int extra_conflicts, bool& rerouted);
  bool adopt(int a, int b, const std::array<const StoredRoute*, 2>& routes, int extra_conflicts);

  void impose(ConstrainedAgent& state, const Constraint& constraint, Literal literal, int partner);
  void lift(int agent);
  void replan(int agent);
  bool too_dear(const ConstrainedAgent& state) const {
    return exceeds(state.cost, limits_[state.agent]);
  }
  int reopened_dead_ends(const Refutation& refutation) const;

  const Instance& instance_;
  LowLevel& low_level_;
  ConflictAvoidanceTable& cat_;
  Incumbent& incumbent_;
  Effort& effort_;
  const Settings& settings_;
  PairCores pair_cores_;
  Arena arena_;
  Nogoods nogoods_;

  // By agent.
  std::vector<double> limits_;
  std::vector<ConstrainedAgent*> states_;
  std::vector<std::vector<Imposed>> imposed_;
  std::vector<uint64_t> replanned_at_;

  SplitChooser chooser_;
  std::vector<int> in_play_;    // the first conflict's agents, then one for each imposed constraint
  std::vector<int> rerouted_;   // by a pair search; their new conflicts must be resolved too
  std::vector<int> unchecked_;  // agents whose routes may break their newest constraints
  std::vector<Refutation> proofs_;  // that have not been extended yet
  Refutation last_;
  uint64_t replans_ = 0, give_up_at_ = 0, credited_until_ = 0;
  bool gave_up_ = false;
};

}  // namespace ccbs::optimal
