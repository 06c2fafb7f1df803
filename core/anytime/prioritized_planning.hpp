#pragma once

#include <deque>

#include "anytime/workspace.hpp"

namespace ccbs::anytime {

// Prioritized planning: routes one agent after another around those before it. It is slower than
// LaCAM and may fail, but its plans are much cheaper unless the floor is nearly full.
//
// Priorities aren't fixed: where giving way is impossible or costs more than a penalty, an agent
// runs through other routes, and their owners queue again. Each time, an owner's penalty rises.
class PrioritizedPlanning {
 public:
  explicit PrioritizedPlanning(Workspace& work);

  // Routes one agent.
  void step();
  // True once the workspace holds a whole plan.
  bool finished() const { return waiting_.empty(); }
  // Whether the last step found that some agent has had to queue too often.
  bool has_stuck() const { return stuck_; }
  // Whether it has taken so many steps that it is unlikely to end soon.
  bool is_hopeless() const;
  // Goes on from a plan in which only the `broken` agents' routes are unsafe.
  void mend(std::vector<Route> routes, const std::vector<int>& broken);

 private:
  void begin_round();
  void forget_requeues();
  void queue_again(int agent, int requeues);

  Workspace& work_;
  std::deque<int> waiting_;
  std::vector<double> weights_;  // of the penalty, by agent
  std::vector<int> requeues_, in_the_way_;
  double penalty_ = 0;  // seconds
  int64_t steps_ = 0, steps_left_ = 0;
  bool stuck_ = false;
};

}  // namespace ccbs::anytime
