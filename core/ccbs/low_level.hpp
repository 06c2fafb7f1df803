#pragma once

#include "ccbs/settings.hpp"
#include "ccbs/sipp.hpp"
#include "ccbs/speedups/avoiding_sipp.hpp"
#include "model/incumbent.hpp"

namespace ccbs::optimal {

using StoredRoute = Span<Move>;

// One agent under one set of constraints. Branches of the tree that reach the same set, in any
// order, share it, so SIPP runs once for them all.
struct ConstrainedAgent {
  const ConstraintList* constraints;
  Fingerprint fingerprint;
  double cost;                   // of its cheapest route; infinite if there is none
  double lower_bound;            // that the search for its cost began from
  const StoredRoute* route;      // one of that cost, once one was needed
  const ConstrainedAgent* base;  // itself, less the newest constraints that cost nothing
  int32_t agent;
  int16_t tracked_count;
  int16_t usual_conflicts;  // how many `route` had when it was chosen
  // The route that gave `cost`, whatever its conflicts. Only under constraints.
  const StoredRoute* cheapest_route = nullptr;
  // Another of that cost, which was found under one more constraint.
  mutable const StoredRoute* spare_route = nullptr;
};

// CCBS's low level: the cost and a route for an agent under constraints.
class LowLevel {
 public:
  LowLevel(const Instance& instance, Incumbent& incumbent, Effort& effort,
           const Settings& settings);

  // Call it first, for each agent in turn.
  ConstrainedAgent& add_agent();
  ConstrainedAgent& unconstrained(int agent) const { return *unconstrained_[agent]; }
  // `witness`, if given, is a route that is known to obey the result.
  ConstrainedAgent* constrained(const ConstrainedAgent& state, const Constraint& constraint,
                                const StoredRoute* witness = nullptr);

  // Puts a route for the state into the conflict avoidance table. It costs at most `cost_limit`, or
  // the state's cost.
  void choose_route(ConstrainedAgent& state, double cost_limit);
  // Replaces the agent's route in the conflict avoidance table, if one with fewer conflicts is
  // found.
  bool avoid_conflicts(ConstrainedAgent& state, double cost_limit);

  // Whether the route obeys the state, and costs at most `cost_limit` or the state's cost.
  bool satisfies(const ConstrainedAgent& state, double cost_limit, const StoredRoute& route);
  // Whether the route breaks the constraint by a real amount.
  bool violates(int agent, const StoredRoute& route, const Constraint& constraint);

  ConflictAvoidanceTable& cat() { return cat_; }
  UnsafeIntervalCache& unsafe_intervals() { return unsafe_intervals_; }
  const StoredRoute* store(int agent, const Route& route);
  size_t bytes() const {
    return arena_.bytes() + states_.bytes() + routes_.bytes() + unsafe_intervals_.bytes() +
           exits_.bytes();
  }

 private:
  ConstraintTable& table_of(const ConstrainedAgent& state);
  double cheapest(const ConstrainedAgent& state, double lower_bound);
  const StoredRoute* fewest_conflicts(const ConstrainedAgent& state, double cost_limit);
  double arrival(int agent, const StoredRoute& route) const;
  void remember_route(ConstrainedAgent& state);

  const Instance& instance_;
  Incumbent& incumbent_;
  const Settings& settings_;
  const double instant_;
  UnsafeIntervalCache unsafe_intervals_;
  ConstraintTable scratch_table_;
  // Agents share these in turn. One that has its own finds most of its constraints in place.
  std::vector<ConstraintTable> tables_;
  Exits exits_;
  Sipp sipp_;
  ConflictAvoidanceTable cat_;
  AvoidingSipp avoiding_sipp_;
  Arena arena_;
  std::vector<ConstrainedAgent*> unconstrained_;
  Memo<ConstrainedAgent> states_;
  Memo<StoredRoute> routes_;
};

}  // namespace ccbs::optimal
