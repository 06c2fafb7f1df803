#include "ccbs/optimal_search.hpp"

#include <numeric>
#include <utility>

#include "ccbs/tree.hpp"

namespace ccbs::optimal {

// Independence detection (Standley, AAAI 2010): groups are solved apart, and merged when their
// plans conflict. Sound: a group's optimum without the others bounds its share of any plan, so
// optimal plans of all groups that don't conflict are together optimal.
struct OptimalSearch::State {
  State(const Instance& instance, Incumbent& incumbent, Effort& effort, const Settings& settings)
      : space(instance, incumbent, effort, settings), count(instance.agents.size()) {}

  Outcome run();
  std::optional<std::pair<int, int>> next_rivals();
  bool dodge(int agent);
  int merge_for(int a, int b);
  std::optional<Outcome> solve(int index);
  double total_cost(int except = kNone) const;
  void offer_plan();

  Workspace space;
  const int count;
  std::vector<Group> groups;  // empty once merged into another
  std::optional<Tree> tree;
};

Outcome OptimalSearch::State::run() {
  for (int agent = 0; agent < count; ++agent) {
    space.states[agent] = &space.low_level.add_agent();
    if (space.states[agent]->cost == kInfinity) return {Ending::kNoPlan, {agent}, ""};
    groups.emplace_back(agent, space.states[agent]->cost);
  }
  space.incumbent.raise_bound(total_cost());
  const double cap = space.makespan() ? total_cost() : 0;
  for (AgentState* state : space.states) space.low_level.place(*state, cap);

  while (const auto rivals = next_rivals()) {
    const auto [a, b] = *rivals;
    if (dodge(a) || dodge(b)) continue;
    if (const auto ended = solve(merge_for(a, b))) return *ended;
  }
  offer_plan();
  return {};
}

// Two agents in conflict, whose groups are together the smallest.
std::optional<std::pair<int, int>> OptimalSearch::State::next_rivals() {
  std::optional<std::pair<int, int>> best;
  size_t least = SIZE_MAX, looked_at = count;
  const auto size = [this](int agent) {
    return groups[space.traffic().group(agent)].agents().size();
  };
  for (int a = 0; a < count; ++a) {
    for (const int b : space.traffic().rivals(a)) {
      ++looked_at;
      if (size(a) + size(b) >= least) continue;
      least = size(a) + size(b);
      best = {a, b};
    }
  }
  space.effort.spend(1 + looked_at / 32);
  return best;
}

// Any route of the same cost will do, whatever constraints led to that cost.
bool OptimalSearch::State::dodge(int agent) {
  if (!space.settings.uses(kAvoidance) || !space.settings.uses(kIndependence)) return false;
  AgentState free = space.low_level.unconstrained(agent);
  return space.low_level.dodge(free, space.makespan() ? total_cost() : space.states[agent]->cost);
}

// Merges the two agents' groups, and returns the index of the result.
int OptimalSearch::State::merge_for(int a, int b) {
  Traffic& traffic = space.traffic();
  const int index = traffic.group(a);
  std::vector<int> joining{b};
  // A group that was hard takes in all its rivals at once, so that it is solved again less often.
  constexpr uint64_t kSplitsOfHardGroup = 30;
  for (const int side : {index, traffic.group(b)}) {
    if (groups[side].splits <= kSplitsOfHardGroup) continue;
    for (const int agent : groups[side].agents()) {
      joining.insert(joining.end(), traffic.rivals(agent).begin(), traffic.rivals(agent).end());
    }
  }
  if (!space.settings.uses(kIndependence)) {
    joining.resize(count);
    std::iota(joining.begin(), joining.end(), 0);
  }
  for (const int agent : joining) {
    if (traffic.group(agent) == index) continue;
    const Group other = std::exchange(groups[traffic.group(agent)], {});
    groups[index].absorb(other, space.instance);
    for (const int member : other.agents()) traffic.set_group(member, index);
  }
  return index;
}

// Gives an outcome if planning the group ends the whole search.
std::optional<Outcome> OptimalSearch::State::solve(int index) {
  Group& group = groups[index];
  const double others = total_cost(index);
  if (space.makespan()) group.raise_cost(others);
  for (const int agent : group.agents()) {
    AgentState& free = space.low_level.unconstrained(agent);
    if (!space.makespan() && space.states[agent]->cost > free.cost + 10 * kRounding) {
      space.low_level.place(free, 0);
    }
  }
  const uint64_t splits_before = space.incumbent.nodes_expanded;
  tree.emplace(space, group);
  for (auto result = Tree::Result::kOpen; result != Tree::Result::kSolved;) {
    if (tree->bytes() + space.bytes() > space.settings.memory_limit) {
      return Outcome{Ending::kMemoryLimit, {}, ""};
    }
    const double cutoff = space.incumbent.cost() - (space.makespan() ? 0 : others);
    result = tree->step(cutoff - kCostTolerance / 2);
    if (tree->bound() == kInfinity) {
      Outcome outcome{Ending::kNoPlan, group.agents(), ""};
      std::sort(outcome.culprits.begin(), outcome.culprits.end());
      return outcome;
    }
    space.incumbent.raise_bound(space.instance.combine(others, tree->bound()));
    if (result == Tree::Result::kExhausted) return Outcome{};
  }
  group.raise_cost(tree->bound());
  group.splits = space.incumbent.nodes_expanded - splits_before;
  return std::nullopt;
}

double OptimalSearch::State::total_cost(int except) const {
  double total = 0;
  for (int index = 0; index < count; ++index) {
    if (index != except) total = space.instance.combine(total, groups[index].cost());
  }
  return total;
}

void OptimalSearch::State::offer_plan() {
  std::vector<Route> routes;
  double cost = 0;
  for (int agent = 0; agent < count; ++agent) {
    const StoredRoute& route = *space.traffic().route(agent);
    routes.emplace_back(route.begin(), route.end());
    const double arrival = space.instance.arrival(space.instance.agents[agent], routes.back());
    cost = space.instance.combine(cost, arrival);
  }
  space.incumbent.offer(routes);
  // Each group's cost is its bound, but for rounding, which adds up over many groups.
  if (cost <= total_cost() + kCostTolerance * count) space.incumbent.raise_bound(cost);
}

OptimalSearch::OptimalSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                             const Settings& settings)
    : state_(std::make_unique<State>(instance, incumbent, effort, settings)) {}

OptimalSearch::~OptimalSearch() = default;

Outcome OptimalSearch::run() { return state_->run(); }

std::vector<int> OptimalSearch::most_in_conflict() const {
  Workspace& space = state_->space;
  const auto score = [&space](int agent) {
    return space.splits_of_agent[agent] + space.traffic().rivals(agent).size();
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
