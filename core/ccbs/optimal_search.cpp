#include "ccbs/optimal_search.hpp"

#include "ccbs/core_guided_search.hpp"
#include "ccbs/independence_detection.hpp"

namespace ccbs::optimal {

struct OptimalSearch::State {
  State(const Instance& instance, Incumbent& incumbent, Effort& effort, const Settings& settings)
      : instance(instance),
        incumbent(incumbent),
        effort(effort),
        settings(settings),
        trees(instance, incumbent, effort, settings) {}

  Outcome run();
  bool cores_are_next() const;

  const Instance& instance;
  Incumbent& incumbent;
  Effort& effort;
  const Settings& settings;
  IndependenceDetection trees;
  std::optional<CoreGuidedSearch> cores;
  uint64_t spent_on_trees = 0, spent_on_cores = 0;
  double bound_of_long_delays = 0;
};

// Cores are faster where, on a crowded floor, a large group of robots delay each other by less than
// the time to drive their own radius. Trees are faster for a few robots, and for long waits. The
// other search keeps a small share, for the exceptions. Easy problems are left to the trees, and so
// are the paper's other conflict rules.
bool OptimalSearch::State::cores_are_next() const {
  constexpr uint64_t kHeadStart = 5000, kFavouritesShare = 7;
  if (!settings.uses(kCores) || instance.objective != Objective::kSumOfCosts) return false;
  if (settings.conflict_rule != ConflictRule::kCardinals || spent_on_trees < kHeadStart)
    return false;
  const double bound = std::max(trees.bound(), cores ? cores->bound() : 0);
  constexpr size_t kLargeGroup = 10, kVerticesPerAgentOfCrowd = 30;
  const size_t vertices = instance.graph->vertex_count();
  const bool crowded = vertices <= kVerticesPerAgentOfCrowd * instance.agents.size();
  const bool favoured =
      crowded && bound < bound_of_long_delays && trees.group_size() >= kLargeGroup;
  return favoured ? spent_on_cores < spent_on_trees * kFavouritesShare
                  : spent_on_cores * kFavouritesShare < spent_on_trees;
}

OptimalSearch::OptimalSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                             const Settings& settings)
    : state_(std::make_unique<State>(instance, incumbent, effort, settings)) {}

OptimalSearch::~OptimalSearch() = default;

Outcome OptimalSearch::run() { return state_->run(); }

Outcome OptimalSearch::State::run() {
  std::optional<Outcome> outcome = trees.start();
  bound_of_long_delays = trees.bound();
  for (const Agent& agent : instance.agents) {
    bound_of_long_delays += (agent.radius + instance.margin / 2) * agent.pace;
  }
  while (!outcome) {
    if (trees.bytes() + (cores ? cores->bytes() : 0) > settings.memory_limit) {
      return {Ending::kMemoryLimit, {}, ""};
    }
    const uint64_t began = effort.spent();
    if (cores_are_next()) {
      if (!cores) cores.emplace(instance, incumbent, effort, settings, trees.routes());
      constexpr uint64_t kLeastBudget = 20'000;
      outcome = cores->step(kLeastBudget + spent_on_cores / 2);
      spent_on_cores += effort.spent() - began;
    } else {
      outcome = trees.step();
      spent_on_trees += effort.spent() - began;
    }
  }
  return *outcome;
}

std::vector<int> OptimalSearch::most_in_conflict() const {
  return state_->trees.most_in_conflict();
}

}  // namespace ccbs::optimal
