#include "anytime/anytime_search.hpp"

#include "anytime/earliest_times.hpp"
#include "anytime/exhaustive_search.hpp"
#include "anytime/guided_lacam.hpp"
#include "anytime/lns.hpp"
#include "anytime/merging.hpp"
#include "anytime/prioritized_planning.hpp"
#include "anytime/target_conflict_bound.hpp"
#include "model/zones.hpp"

namespace ccbs {

using namespace anytime;

namespace {

// Guidance needs a second table for each agent, and pays only where there is much delay.
constexpr size_t kMostGuidedEntries = 16'000'000;
constexpr double kLeastGapForGuidance = 0.25;
// The longest detour that the bound from target conflicts counts, as a share of the mean trip.
constexpr double kDetourCap = 0.06;
// Guided runs end when so many in a row have brought no cheaper plan.
constexpr int kMostFruitlessRuns = 6;

}  // namespace

// Its parts are made on first use, so that a request which needs none of them pays nothing.
struct AnytimeSearch::State {
  const Instance& instance;
  Incumbent& incumbent;
  Effort& effort;
  Random random;
  const Role role;
  std::optional<Workspace> workspace{};
  std::optional<GuidedLacam> lacam{};
  std::optional<PrioritizedPlanning> priorities{};
  std::optional<ExhaustiveSearch> exhaustive{};
  std::optional<TargetConflictBound> bound{};
  std::optional<Lns> lns{};
  // Of LaCAM, priorities and the exhaustive search: the work that each has had for a first plan.
  double spent[3] = {};
  bool lacam_has_stalled = false, priorities_have_stuck = false;
  bool bound_done = false, priorities_done = false, guidance_done = false, finished = false;
  int fruitless_runs = 0;
  std::vector<int> infeasible_group{};
  double best_known = kInfinity;  // the cheapest plan that LNS has offered or adopted
  uint64_t next_exchange = 0;

  void step() {
    effort.spend();
    if (incumbent.cost() == kInfinity) {
      seek_first_plan();
    } else if (!bound_done) {
      raise_bound();
    } else if (!priorities_done) {
      if (role == Role::kLacamFirst || step_priorities() || priorities->is_hopeless()) {
        priorities_done = true;
        priorities.reset();
      }
    } else if (!guidance_done) {
      guide();
    } else {
      improve();
    }
    if (workspace) incumbent.sipp_calls += workspace->sipp.take_calls();
  }

  Workspace& work() { return workspace ? *workspace : workspace.emplace(instance, effort, random); }

  // Begins with one search, and shares the work with the others once that is in trouble.
  void seek_first_plan() {
    const bool with[3] = {
        (role != Role::kPrioritiesFirst || priorities_have_stuck) &&
            !(lacam && lacam->has_failed()),
        role != Role::kFeasibilityOnly && (role == Role::kPrioritiesFirst || lacam_has_stalled ||
                                           !instance.fixed.empty() || instance.zones),
        role != Role::kPrioritiesFirst && lacam_has_stalled};
    int next = kNone;
    for (int i = 0; i < 3; ++i) {
      if (with[i] && (next == kNone || spent[i] < spent[next])) next = i;
    }
    const uint64_t before = effort.spent();
    if (next == 0) step_lacam();
    if (next == 1) step_priorities();
    if (next == 2) step_exhaustive();
    for (int i = 0; i < 3; ++i) {
      if (!with[i]) spent[i] = spent[next];
    }
    // Where no ordered moves exist, there is most likely no plan.
    const double weight = next == 2 && lacam->has_failed() ? 4 : 1;
    spent[next] += (effort.spent() - before) / weight;
  }

  // False if the routes are refused.
  bool offer(const std::vector<Route>& routes) {
    if (role != Role::kFeasibilityOnly) return incumbent.offer(routes);
    finished = true;
    return true;
  }

  // True when a run has ended.
  bool step_lacam() {
    if (!lacam) lacam.emplace(instance, effort, random);
    auto routes = lacam->step();
    lacam_has_stalled |= lacam->is_stalled();
    if (!routes) return false;
    std::vector<int> hit = agents_hit_at_their_starts(instance, *routes, effort);
    for (const int agent : agents_sharing_zones(instance, *routes)) hit.push_back(agent);
    if (hit.empty() || role == Role::kFeasibilityOnly) {
      offer(*routes);
    } else if (priorities && std::exchange(priorities_have_stuck, false)) {
      priorities->mend(std::move(*routes), hit);
    }
    return true;
  }

  // True when it has a whole plan.
  bool step_priorities() {
    if (!priorities) priorities.emplace(work());
    priorities->step();
    priorities_have_stuck |= priorities->has_stuck();
    if (!priorities->finished()) return false;
    priorities_done = offer(work().routes);
    if (!priorities_done) priorities.emplace(work());
    return priorities_done;
  }

  void step_exhaustive() {
    if (!exhaustive) exhaustive.emplace(instance, effort, random);
    if (exhaustive->is_between_groups()) exhaustive->begin_group(lacam->agents_away());
    if (auto verdict = exhaustive->step()) {
      if (verdict->plan) offer(*verdict->plan);
      infeasible_group = std::move(verdict->infeasible_group);
    }
  }

  void raise_bound() {
    if (role != Role::kPrioritiesFirst && instance.objective == Objective::kSumOfCosts) {
      const double mean_trip = incumbent.bound() / instance.agents.size();
      if (!bound) bound.emplace(instance, effort, kDetourCap * mean_trip);
      if (bound->step()) return incumbent.raise_bound(bound->bound());
    }
    bound.reset();
    bound_done = true;
  }

  void guide() {
    const double cost = incumbent.cost();
    guidance_done = fruitless_runs >= kMostFruitlessRuns ||
                    cost < incumbent.bound() * (1 + kLeastGapForGuidance) ||
                    instance.agents.size() * instance.graph->vertex_count() > kMostGuidedEntries ||
                    (lacam && lacam->is_lost());
    if (guidance_done) {
      lacam.reset();
    } else if (step_lacam()) {
      fruitless_runs = incumbent.cost() < cost ? 0 : fruitless_runs + 1;
    }
  }

  void improve() {
    if (!lns) {
      exhaustive.reset();
      best_known = incumbent.cost();
      adopt_plan(work(), incumbent.routes());
      lns.emplace(work()).read_plan();
    }
    lns->step();
    if (effort.spent() >= next_exchange) exchange();
  }

  // Takes in what others found, and offers the result if it is the best. Both copy the plan, so the
  // next exchange waits until that cost is small beside the work done.
  void exchange() {
    const double shared = incumbent.cost();
    const bool news = shared < best_known - kCostTolerance;
    if (news) {
      merge_plan(work(), incumbent.routes());
      lns->read_plan();
      best_known = shared;
    }
    const bool better = lns->cost() < best_known;
    if (better) {
      incumbent.offer(work().routes);
      best_known = lns->cost();
    }
    if (news || better) next_exchange = effort.spent() + incumbent.move_count();
  }
};

AnytimeSearch::AnytimeSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                             uint64_t seed, Role role)
    : state_(new State{instance, incumbent, effort, Random(seed), role}) {}

AnytimeSearch::~AnytimeSearch() = default;

void AnytimeSearch::step() { state_->step(); }

bool AnytimeSearch::finished() const { return state_->finished; }

const std::vector<int>& AnytimeSearch::infeasible_group() const { return state_->infeasible_group; }

}  // namespace ccbs
