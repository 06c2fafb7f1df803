// The ways to split a node on a conflict. Each is sound: every collision-free plan of the node
// survives in a child. Each also cuts off the two routes at hand, by a real amount.
#pragma once

#include <array>

#include "ccbs/action.hpp"
#include "ccbs/constraint.hpp"
#include "ccbs/settings.hpp"
#include "ccbs/speedups/corridor_reasoning.hpp"

namespace ccbs::optimal {

class Splitter {
 public:
  Splitter(const Instance& instance, const Settings& settings)
      : instance_(instance),
        settings_(settings),
        instant_(instant_of(instance)),
        corridors_(instance, settings.uses(kDisjoint)) {}

  // Replaces `splits` with those for two routes: those on a target conflict and on corridors, then
  // the others in time order.
  void list(int a, const std::vector<Action>& a_actions, int b,
            const std::vector<Action>& b_actions, std::vector<Split>& splits);
  // In every plan, from time `by` on, one of the two is too late to reach its goal before its cost.
  Split on_delay(int agent, int other, double by, const std::array<double, 2>& costs) const;

 private:
  // The agent's `move` collides with the other's `action`, which is a move or a wait.
  Split on_move(int agent, const Action& move, int other, const Action& action) const;
  // The other's `move` collides with the agent, which rests at its goal.
  Split on_target(int agent, int other, const Action& move) const;
  double reach(int a, int b) const {
    return instance_.reach(instance_.agents[a].radius, instance_.agents[b].radius);
  }

  const Instance& instance_;
  const Settings& settings_;
  const double instant_;
  CorridorSplitter corridors_;
  std::vector<Split> on_corridors_;
};

}  // namespace ccbs::optimal
