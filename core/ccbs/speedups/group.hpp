#pragma once

#include "model/instance.hpp"

namespace ccbs::optimal {

// Agents that are planned together, and the least costs of the groups that they came from.
class Group {
 public:
  Group() = default;
  Group(int agent, double cost) : agents_{agent}, history_{{agent, cost}} {}

  const std::vector<int>& agents() const { return agents_; }
  // No plan for these agents alone costs less. It is their optimum once they have been solved.
  double cost() const { return history_.empty() ? 0 : history_.back().cost; }
  void raise_cost(double cost) { history_.back().cost = std::max(history_.back().cost, cost); }

  void absorb(const Group& other, const Instance& instance) {
    const double joined = instance.combine(cost(), other.cost());
    agents_.insert(agents_.end(), other.agents_.begin(), other.agents_.end());
    history_.insert(history_.end(), other.history_.begin(), other.history_.end());
    history_.push_back({kNone, joined});
  }

  // A bound on the sum of costs, given one for each agent. Sound: neither constraints nor more
  // agents can take any earlier group below its own optimum.
  double least_sum(const std::vector<double>& costs, std::vector<double>& stack) const {
    stack.clear();
    for (const auto& [agent, cost] : history_) {
      if (agent != kNone) {
        stack.push_back(costs[agent]);
        continue;
      }
      const double last = stack.back();
      stack.pop_back();
      stack.back() = std::max(cost, stack.back() + last);
    }
    return stack.back();
  }

 private:
  // In postfix order: an agent, or with kNone, the union of the two groups before.
  struct Event {
    int agent;
    double cost;
  };

  std::vector<int> agents_;
  std::vector<Event> history_;
};

}  // namespace ccbs::optimal
