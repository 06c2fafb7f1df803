// The ways to split a node on a conflict. Each is sound: every collision-free plan of the node
// survives in a child. Each also cuts off the two routes at hand, by a real amount.
#pragma once

#include <array>
#include <optional>

#include "ccbs/constraint.hpp"
#include "ccbs/legs.hpp"
#include "ccbs/settings.hpp"

namespace ccbs::optimal {

// In one child the pivot `yields`. In the other it `insists`, if that is set, and the other agent
// `gives_way`.
struct Split {
  int pivot, other;
  Constraint yields, gives_way;
  std::optional<Constraint> insists;
};

class Splitter {
 public:
  Splitter(const Instance& instance, const Settings& settings)
      : instance_(instance), settings_(settings), instant_(instant_of(instance)) {}

  // Replaces `splits` with those for two routes: those on a goal and on a corridor, then the others
  // in time order.
  void list(int a, const std::vector<Leg>& a_legs, int b, const std::vector<Leg>& b_legs,
            std::vector<Split>& splits) const;
  // In every plan, from time `by` on, one of the two is too late to reach its goal before its cost.
  Split on_delay(int pivot, int other, double by, const std::array<double, 2>& costs) const;

 private:
  // The pivot's `move` collides with the other's `leg`, which is a move or a wait.
  Split on_move(int pivot, const Leg& move, int other, const Leg& leg) const;
  // The other's `move` collides with the pivot, which rests at its goal.
  Split on_goal(int pivot, int other, const Leg& move) const;
  double reach(int a, int b) const {
    return instance_.reach(instance_.agents[a].radius, instance_.agents[b].radius);
  }

  const Instance& instance_;
  const Settings& settings_;
  const double instant_;
};

}  // namespace ccbs::optimal
