#pragma once

#include <optional>

#include "anytime/joint_search.hpp"
#include "anytime/prioritized_planning.hpp"

namespace ccbs::anytime {

// Plans by priorities, and falls back on a joint search for the agents that those can't untangle.
//
// The knot's joint plan is pinned, and the rest go round it. Whoever gets stuck then joins the
// knot, so it ends with a plan or grows to hold every agent. Both searches share the work evenly.
class FirstPlan {
 public:
  explicit FirstPlan(Workspace& work) : work_(work), priorities_(work) {}

  // True once the workspace holds a whole plan.
  bool step();

 private:
  void widen_knot();
  void search_jointly();

  Workspace& work_;
  PrioritizedPlanning priorities_;
  std::vector<int> knot_;
  std::optional<JointSearch> joint_;
  int64_t joint_credit_ = 0;  // effort that the joint search is owed
  bool turns_may_help_ = true;
};

}  // namespace ccbs::anytime
