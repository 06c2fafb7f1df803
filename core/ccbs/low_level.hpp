#pragma once

#include "ccbs/settings.hpp"
#include "ccbs/sipp.hpp"
#include "model/incumbent.hpp"

namespace ccbs::optimal {

using StoredRoute = Span<Move>;

// One agent under one set of constraints. Branches of the tree that reach the same set, in any
// order, share it, so SIPP runs once for them all.
struct AgentState {
  const ConstraintList* constraints;
  Fingerprint fingerprint;
  double cost;               // of its cheapest route; infinite if there is none
  double floor;              // that the search for its cost began from
  const StoredRoute* route;  // one of that cost, once one was needed
  const AgentState* base;    // itself, less the newest constraints that cost nothing
  int32_t agent;
  int16_t duties;
  int16_t usual_rivals;  // how many `route` had when it was chosen
};

// CCBS's low level: the cost and a route for an agent under constraints.
class LowLevel {
 public:
  LowLevel(const Instance& instance, Incumbent& incumbent, Effort& effort,
           const Settings& settings);

  // Call it first, for each agent in turn.
  AgentState& add_agent();
  AgentState& unconstrained(int agent) const { return *unconstrained_[agent]; }
  // `witness`, if given, is a route that is known to obey the result.
  AgentState* constrained(const AgentState& state, const Constraint& constraint,
                          const StoredRoute* witness = nullptr);

  // Puts a route for the state into the traffic. It costs at most `cap`, or the state's cost.
  void place(AgentState& state, double cap);
  // Replaces the agent's route in the traffic, if one with fewer rivals is found.
  bool dodge(AgentState& state, double cap);

  // Whether the route obeys the state, and costs at most `cap` or the state's cost.
  bool suits(const AgentState& state, double cap, const StoredRoute& route);
  // Whether the route breaks the constraint by a real amount.
  bool breaks(int agent, const StoredRoute& route, const Constraint& constraint);

  Traffic& traffic() { return traffic_; }
  Footprints& footprints() { return footprints_; }
  const StoredRoute* store(int agent, const Route& route);
  size_t bytes() const {
    return arena_.bytes() + states_.bytes() + routes_.bytes() + footprints_.bytes();
  }

 private:
  double cheapest(const AgentState& state, double floor);
  const StoredRoute* quietest(const AgentState& state, double cap);
  double arrival(int agent, const StoredRoute& route) const;
  void remember_route(AgentState& state);

  const Instance& instance_;
  Incumbent& incumbent_;
  const Settings& settings_;
  Footprints footprints_;
  Rules rules_;
  Sipp sipp_;
  Traffic traffic_;
  Arena arena_;
  std::vector<AgentState*> unconstrained_;
  Memo<AgentState> states_;
  Memo<StoredRoute> routes_;
};

}  // namespace ccbs::optimal
