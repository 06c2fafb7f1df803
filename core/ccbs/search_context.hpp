#pragma once

#include <unordered_map>

#include "ccbs/conflict_evaluator.hpp"

namespace ccbs::optimal {

// What splitting on one pair of agents has led to so far.
struct PairRecord {
  uint64_t splits = 0;
  // How far the children's estimates rose once they were looked at, starting from a mild guess.
  // Branch and bound calls the mean a pseudo-cost.
  double gain_sum = 0.2, gain_count = 1;

  double mean_gain() const { return gain_sum / gain_count; }
};

// What the trees of one search share.
struct SearchContext {
  SearchContext(const Instance& instance, Incumbent& incumbent, Effort& effort,
                const Settings& settings)
      : instance(instance),
        incumbent(incumbent),
        effort(effort),
        settings(settings),
        low_level(instance, incumbent, effort, settings),
        pair_bounds(instance, low_level, effort, settings),
        conflicts(instance, low_level, effort, settings),
        heuristic(instance.agents.size(), effort),
        states(instance.agents.size()),
        costs(instance.agents.size()),
        splits_of_agent(instance.agents.size()) {}

  ConflictAvoidanceTable& cat() { return low_level.cat(); }
  PairRecord& record(int a, int b) { return records[pair_key(a, b)]; }
  bool makespan() const { return instance.objective == Objective::kMakespan; }
  size_t bytes() const { return low_level.bytes() + pair_bounds.bytes() + conflicts.bytes(); }

  const Instance& instance;
  Incumbent& incumbent;
  Effort& effort;
  const Settings& settings;
  LowLevel low_level;
  PairBounds pair_bounds;
  ConflictEvaluator conflicts;
  Heuristic heuristic;
  // By agent. With the conflict avoidance table, these hold the node that its group's tree looked
  // at last.
  std::vector<ConstrainedAgent*> states;
  std::vector<double> costs;
  std::vector<uint64_t> splits_of_agent;
  std::unordered_map<int64_t, PairRecord> records;
};

}  // namespace ccbs::optimal
