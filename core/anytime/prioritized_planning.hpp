#pragma once

#include <deque>

#include "anytime/workspace.hpp"

namespace ccbs::anytime {

// Looks for a first plan by routing one agent after another around those before it.
//
// Priorities aren't fixed: where giving way is impossible or costs more than a penalty, an agent
// runs through other routes, and their owners queue again. Each time, an owner's penalty rises.
class PrioritizedPlanning {
 public:
  explicit PrioritizedPlanning(Workspace& work);

  // True once the workspace holds a whole plan.
  bool finished() const { return waiting_.empty(); }
  // Routes one agent.
  void step();

  // Whether some agent has had to queue again so often that priorities are unlikely to help.
  bool stuck() const { return stuck_; }
  // The agents that had to queue most often. None of them is pinned.
  std::vector<int> troubled() const;
  // Forgets penalties and pins, and now and then the routes too.
  void shake();
  // Gives the group these routes, by agent, and lets nobody displace them.
  void pin(const std::vector<int>& group, const std::vector<Route>& routes);

 private:
  void begin_round();
  void take_route(int agent);
  void queue_again(int agent, int requeues);
  void leave_queue(int agent);

  Workspace& work_;
  std::deque<int> waiting_;
  std::vector<double> weights_;  // by agent; infinite if it is pinned
  std::vector<int> requeues_, in_the_way_;
  double penalty_ = 0;  // about the mean time of a trip
  int64_t rounds_ = 0, steps_left_ = 0;
  bool stuck_ = false;
};

}  // namespace ccbs::anytime
