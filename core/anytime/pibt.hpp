#pragma once

#include "anytime/swapping.hpp"

namespace ccbs::anytime {

// PIBT (Okumura et al., AIJ 2022) for disks: each agent, in order of priority, takes its best arc
// and pushes those of lower priority aside. The longer an agent has been away from its goal, the
// higher its priority.
//
// Arcs take different times, so an agent sits out the steps during which it would still be driving.
// That keeps the order of the moves near the order in which they would really happen.
class Pibt {
 public:
  // `real` is the instance's graph with the arcs' true lengths.
  Pibt(const Instance& instance, const Graph& real, Configuration& configuration, Effort& effort,
       Random& random);

  // Moves the agents on from the configuration. If they block each other, none may move.
  void step();
  // Gives one agent that is away from its goal the highest priority.
  void change_priorities();
  // For a configuration that is back at the starts.
  void restart();
  // Since the agents, taken together, were last nearer to their goals than ever.
  size_t steps_without_progress() const { return steps_without_progress_; }
  // The agents, highest priority first.
  const std::vector<int>& order() const { return order_; }

 private:
  double move_all();
  bool is_idle(int agent) const;
  void advance(int agent);
  bool try_swap(int agent, ArcId id);
  void note_progress();

  const Instance& instance_;
  const Graph& graph_;
  const Graph& real_;
  Configuration& configuration_;
  Effort& effort_;
  Random& random_;
  DeadEnds dead_ends_;
  ThroughLanes through_lanes_;
  Pushing pushing_;
  Swapping swapping_;
  const double step_time_;
  double now_ = 0;
  std::vector<double> busy_until_;
  std::vector<int> order_;
  std::vector<std::pair<double, ArcId>> choices_;
  double least_time_left_ = kInfinity;  // summed over the agents
  size_t steps_without_progress_ = 0;
};

}  // namespace ccbs::anytime
