#pragma once

#include <unordered_map>

#include "ccbs/conflicts.hpp"

namespace ccbs::optimal {

// What splitting on one pair of agents has led to so far.
struct PairRecord {
  uint64_t splits = 0;
  // How far the children's estimates rose once they were looked at, starting from a mild guess.
  double surprise_sum = 0.2, surprise_count = 1;

  double usual_surprise() const { return surprise_sum / surprise_count; }
};

// What the trees of one search share.
struct Workspace {
  Workspace(const Instance& instance, Incumbent& incumbent, Effort& effort,
            const Settings& settings)
      : instance(instance),
        incumbent(incumbent),
        effort(effort),
        settings(settings),
        low_level(instance, incumbent, effort, settings),
        lemmas(instance, low_level, effort, settings),
        conflicts(instance, low_level, effort, settings),
        cover(instance.agents.size(), effort),
        states(instance.agents.size()),
        costs(instance.agents.size()),
        splits_of_agent(instance.agents.size()) {}

  Traffic& traffic() { return low_level.traffic(); }
  PairRecord& record(int a, int b) { return records[pair_key(a, b)]; }
  bool makespan() const { return instance.objective == Objective::kMakespan; }
  size_t bytes() const { return low_level.bytes() + lemmas.bytes() + conflicts.bytes(); }

  const Instance& instance;
  Incumbent& incumbent;
  Effort& effort;
  const Settings& settings;
  LowLevel low_level;
  Lemmas lemmas;
  Conflicts conflicts;
  Cover cover;
  // By agent. With the traffic, these hold the node that its group's tree looked at last.
  std::vector<AgentState*> states;
  std::vector<double> costs;
  std::vector<uint64_t> splits_of_agent;
  std::unordered_map<int64_t, PairRecord> records;
};

}  // namespace ccbs::optimal
