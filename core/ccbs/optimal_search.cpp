#include "ccbs/optimal_search.hpp"

#include <numeric>
#include <utility>

#include "ccbs/high_level.hpp"

namespace ccbs::optimal {

// Independence detection (Standley, AAAI 2010): groups are solved apart, and merged when their
// plans conflict. Sound: a group's optimum without the others bounds its share of any plan, so
// optimal plans of all groups that don't conflict are together optimal.
struct OptimalSearch::State {
  State(const Instance& instance, Incumbent& incumbent, Effort& effort, const Settings& settings)
      : context(instance, incumbent, effort, settings), count(instance.agents.size()) {}

  Outcome run();
  std::optional<std::pair<int, int>> next_conflicting_pair();
  bool avoid_conflicts(int agent);
  int merge_for(int a, int b);
  std::optional<Outcome> solve(int index);
  double total_cost(int except = kNone) const;
  void offer_plan();

  SearchContext context;
  const int count;
  std::vector<Group> groups;  // empty once merged into another
  std::optional<HighLevel> high_level;
};

Outcome OptimalSearch::State::run() {
  for (int agent = 0; agent < count; ++agent) {
    context.states[agent] = &context.low_level.add_agent();
    if (context.states[agent]->cost == kInfinity) return {Ending::kNoPlan, {agent}, ""};
    groups.emplace_back(agent, context.states[agent]->cost);
  }
  context.incumbent.raise_bound(total_cost());
  const double cost_limit = context.makespan() ? total_cost() : 0;
  for (ConstrainedAgent* state : context.states) context.low_level.choose_route(*state, cost_limit);

  while (const auto conflicting = next_conflicting_pair()) {
    const auto [a, b] = *conflicting;
    if (avoid_conflicts(a) || avoid_conflicts(b)) continue;
    if (const auto ended = solve(merge_for(a, b))) return *ended;
  }
  offer_plan();
  return {};
}

// Two agents in conflict, whose groups are together the smallest.
std::optional<std::pair<int, int>> OptimalSearch::State::next_conflicting_pair() {
  std::optional<std::pair<int, int>> best;
  size_t least = SIZE_MAX, looked_at = count;
  const auto size = [this](int agent) {
    return groups[context.cat().group(agent)].agents().size();
  };
  for (int a = 0; a < count; ++a) {
    for (const int b : context.cat().conflicting(a)) {
      ++looked_at;
      if (size(a) + size(b) >= least) continue;
      least = size(a) + size(b);
      best = {a, b};
    }
  }
  context.effort.spend(1 + looked_at / 32);
  return best;
}

// Any route of the same cost will do, whatever constraints led to that cost.
bool OptimalSearch::State::avoid_conflicts(int agent) {
  if (!context.settings.uses(kAvoidance) || !context.settings.uses(kIndependence)) return false;
  ConstrainedAgent free = context.low_level.unconstrained(agent);
  return context.low_level.avoid_conflicts(
      free, context.makespan() ? total_cost() : context.states[agent]->cost);
}

// Merges the two agents' groups, and returns the index of the result.
int OptimalSearch::State::merge_for(int a, int b) {
  ConflictAvoidanceTable& cat = context.cat();
  const int index = cat.group(a);
  std::vector<int> joining{b};
  // A group that was hard takes in all its conflicts at once, so that it is solved again less
  // often.
  constexpr uint64_t kSplitsOfHardGroup = 30;
  for (const int side : {index, cat.group(b)}) {
    if (groups[side].splits <= kSplitsOfHardGroup) continue;
    for (const int agent : groups[side].agents()) {
      joining.insert(joining.end(), cat.conflicting(agent).begin(), cat.conflicting(agent).end());
    }
  }
  if (!context.settings.uses(kIndependence)) {
    joining.resize(count);
    std::iota(joining.begin(), joining.end(), 0);
  }
  for (const int agent : joining) {
    if (cat.group(agent) == index) continue;
    const Group other = std::exchange(groups[cat.group(agent)], {});
    groups[index].absorb(other, context.instance);
    for (const int member : other.agents()) cat.set_group(member, index);
  }
  return index;
}

// Gives an outcome if planning the group ends the whole search.
std::optional<Outcome> OptimalSearch::State::solve(int index) {
  Group& group = groups[index];
  const double others = total_cost(index);
  if (context.makespan()) group.raise_cost(others);
  for (const int agent : group.agents()) {
    ConstrainedAgent& free = context.low_level.unconstrained(agent);
    if (!context.makespan() && context.states[agent]->cost > free.cost + 10 * kRounding) {
      context.low_level.choose_route(free, 0);
    }
  }
  const uint64_t splits_before = context.incumbent.nodes_expanded;
  high_level.emplace(context, group);
  for (auto result = HighLevel::Result::kOpen; result != HighLevel::Result::kSolved;) {
    if (high_level->bytes() + context.bytes() > context.settings.memory_limit) {
      return Outcome{Ending::kMemoryLimit, {}, ""};
    }
    const double cutoff = context.incumbent.cost() - (context.makespan() ? 0 : others);
    result = high_level->step(cutoff - kCostTolerance / 2);
    if (high_level->bound() == kInfinity) {
      Outcome outcome{Ending::kNoPlan, group.agents(), ""};
      std::sort(outcome.culprits.begin(), outcome.culprits.end());
      return outcome;
    }
    context.incumbent.raise_bound(context.instance.combine(others, high_level->bound()));
    if (result == HighLevel::Result::kExhausted) return Outcome{};
  }
  group.raise_cost(high_level->bound());
  group.splits = context.incumbent.nodes_expanded - splits_before;
  return std::nullopt;
}

double OptimalSearch::State::total_cost(int except) const {
  double total = 0;
  for (int index = 0; index < count; ++index) {
    if (index != except) total = context.instance.combine(total, groups[index].cost());
  }
  return total;
}

void OptimalSearch::State::offer_plan() {
  std::vector<Route> routes;
  double cost = 0;
  for (int agent = 0; agent < count; ++agent) {
    const StoredRoute& route = *context.cat().route(agent);
    routes.emplace_back(route.begin(), route.end());
    const double arrival = context.instance.arrival(context.instance.agents[agent], routes.back());
    cost = context.instance.combine(cost, arrival);
  }
  context.incumbent.offer(routes);
  // Each group's cost is its bound, but for rounding, which adds up over many groups.
  if (cost <= total_cost() + kCostTolerance * count) context.incumbent.raise_bound(cost);
}

OptimalSearch::OptimalSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                             const Settings& settings)
    : state_(std::make_unique<State>(instance, incumbent, effort, settings)) {}

OptimalSearch::~OptimalSearch() = default;

Outcome OptimalSearch::run() { return state_->run(); }

std::vector<int> OptimalSearch::most_in_conflict() const {
  SearchContext& context = state_->context;
  const auto score = [&context](int agent) {
    return context.splits_of_agent[agent] + context.cat().conflicting(agent).size();
  };
  std::vector<int> agents(state_->count);
  std::iota(agents.begin(), agents.end(), 0);
  std::stable_sort(agents.begin(), agents.end(), [&](int a, int b) { return score(a) > score(b); });
  constexpr size_t kMostNamed = 4;
  agents.resize(std::min(kMostNamed, agents.size()));
  while (!agents.empty() && score(agents.back()) <= score(agents[0]) / 8) agents.pop_back();
  return agents;
}

}  // namespace ccbs::optimal
