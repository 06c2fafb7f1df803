#include "ccbs/optimal_search.hpp"

#include "ccbs/speedups/core_guided/core_guided_search.hpp"
#include "ccbs/speedups/corridor_reasoning.hpp"
#include "ccbs/speedups/independence_detection.hpp"

namespace ccbs::optimal {

namespace {

// How far one of the two searches has got.
struct Progress {
  uint64_t spent = 0, spent_at_gain = 0;
  double bound = 0;

  void note(uint64_t work, double new_bound) {
    spent += work;
    if (!exceeds(new_bound, bound)) return;
    bound = new_bound;
    spent_at_gain = spent;
  }
  bool has_stalled() const { return spent > 2 * spent_at_gain; }
};

}  // namespace

struct OptimalSearch::State {
  State(const Instance& instance, Incumbent& incumbent, Effort& effort, const Settings& settings,
        Teamwork* teamwork)
      : instance(instance),
        incumbent(incumbent),
        effort(effort),
        settings(settings),
        teamwork(teamwork),
        trees(instance, incumbent, effort, settings) {}

  Outcome run();
  bool cores_are_next() const;
  bool is_out_of_memory() const;

  const Instance& instance;
  Incumbent& incumbent;
  Effort& effort;
  const Settings settings;
  Teamwork* const teamwork;
  IndependenceDetection trees;
  std::optional<CoreGuidedSearch> cores;
  Progress of_trees, of_cores;
};

// Trees are faster on single lanes, where a few robots trade long waits, and cores elsewhere. The
// other search keeps a small share for the exceptions, and gets a larger one while the favourite's
// bound stalls or is behind. Easy problems are left to the trees, and so are the paper's other
// conflict rules.
bool OptimalSearch::State::cores_are_next() const {
  constexpr uint64_t kHeadStart = 5000, kFavouritesShare = 16, kShareInDoubt = 3;
  if (!settings.uses(kCores) || instance.objective != Objective::kSumOfCosts) return false;
  if (settings.conflict_rule != ConflictRule::kCardinals || of_trees.spent < kHeadStart)
    return false;
  const bool on_lanes = is_made_of_lanes(*instance.graph);
  const Progress &favourite = on_lanes ? of_trees : of_cores,
                 &other = on_lanes ? of_cores : of_trees;
  const bool in_doubt = favourite.has_stalled() || exceeds(other.bound, favourite.bound);
  const bool favourite_is_next =
      favourite.spent <= other.spent * (in_doubt ? kShareInDoubt : kFavouritesShare);
  return favourite_is_next != on_lanes;
}

// A helper gives up first, so that it never ends the main search early.
bool OptimalSearch::State::is_out_of_memory() const {
  const size_t bytes = trees.bytes() + (cores ? cores->bytes() : 0);
  if (settings.is_helper) return bytes + teamwork->bytes_of_main_search > settings.memory_limit;
  if (teamwork) teamwork->bytes_of_main_search.store(bytes, std::memory_order_relaxed);
  return bytes > settings.memory_limit;
}

OptimalSearch::OptimalSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                             const Settings& settings, Teamwork* teamwork)
    : state_(std::make_unique<State>(instance, incumbent, effort, settings, teamwork)) {}

OptimalSearch::~OptimalSearch() = default;

Outcome OptimalSearch::run() { return state_->run(); }

Outcome OptimalSearch::State::run() {
  std::optional<Outcome> outcome = trees.start();
  while (!outcome) {
    if (is_out_of_memory()) return {Ending::kMemoryLimit, {}, ""};
    const uint64_t began = effort.spent();
    if (cores_are_next()) {
      if (!cores) cores.emplace(instance, incumbent, effort, settings, trees.routes(), teamwork);
      constexpr uint64_t kLeastBudget = 20'000;
      outcome = cores->step(kLeastBudget + of_cores.spent / 2);
      of_cores.note(effort.spent() - began, cores->bound());
    } else {
      outcome = trees.step();
      of_trees.note(effort.spent() - began, trees.bound());
    }
  }
  return *outcome;
}

std::vector<int> OptimalSearch::most_in_conflict() const {
  return state_->trees.most_in_conflict();
}

}  // namespace ccbs::optimal
