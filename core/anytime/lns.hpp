#pragma once

#include "anytime/workspace.hpp"

namespace ccbs::anytime {

// Large neighbourhood search, LNS (Li et al., IJCAI 2021) with simulated annealing.
//
// A delayed agent is routed again, and may run through other routes for a penalty. Their owners
// join its neighbourhood and are routed in the same way. If the neighbourhood loses too much in
// all, it gets its old routes back. The plan is whole between steps, but may be dearer than it was.
class Lns {
 public:
  explicit Lns(Workspace& work);

  // Call this before the first step, and after any other change to the workspace's routes.
  void read_plan();
  // Tries one neighbourhood.
  void step();
  // The objective's value.
  double cost() const { return cost_; }

 private:
  double weighted_cost(double arrival) const;
  double latest_arrival(double weighted_cost) const;
  double excess(int agent) const;
  double age() const;
  double temperature() const;
  int pick_delayed();
  bool replan_neighbourhood();

  Workspace& work_;
  std::vector<double> least_costs_, arrivals_;
  std::vector<double> summed_odds_;  // of being picked, up to each agent
  std::vector<double> weights_;      // of penalties: infinite for those that have their new route
  double cost_ = 0, mean_delay_ = 0;
  double target_ = kInfinity;  // for the makespan: later arrivals weigh more
  uint64_t steps_ = 0;
  std::vector<int> neighbourhood_, in_the_way_;
  std::vector<Route> trials_;  // by agent
};

}  // namespace ccbs::anytime
