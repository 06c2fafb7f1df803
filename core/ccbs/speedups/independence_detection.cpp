#include "ccbs/speedups/independence_detection.hpp"

#include <numeric>
#include <utility>

namespace ccbs::optimal {

std::optional<Outcome> IndependenceDetection::start() {
  for (int agent = 0; agent < count_; ++agent) {
    context_.states[agent] = &context_.low_level.add_agent();
    if (context_.states[agent]->cost == kInfinity) return Outcome{Ending::kNoPlan, {agent}, ""};
    groups_.emplace_back(agent, context_.states[agent]->cost);
  }
  bound_ = total_cost();
  context_.incumbent.raise_bound(bound_);
  const double cost_limit = context_.makespan() ? bound_ : 0;
  for (ConstrainedAgent* state : context_.states)
    context_.low_level.choose_route(*state, cost_limit);
  return std::nullopt;
}

std::optional<Outcome> IndependenceDetection::step() {
  if (solving_ != kNone) return continue_group();
  const auto pair = next_conflicting_pair();
  if (!pair) {
    offer_plan();
    return Outcome{};
  }
  const auto [a, b] = *pair;
  if (!avoid_conflicts(a) && !avoid_conflicts(b)) begin_group(merge_for(a, b));
  return std::nullopt;
}

// Two agents in conflict, whose groups are together the smallest.
std::optional<std::pair<int, int>> IndependenceDetection::next_conflicting_pair() {
  std::optional<std::pair<int, int>> best;
  size_t least = SIZE_MAX, looked_at = count_;
  const auto size = [this](int agent) {
    return groups_[context_.cat().group(agent)].agents().size();
  };
  for (int a = 0; a < count_; ++a) {
    for (const int b : context_.cat().conflicting(a)) {
      ++looked_at;
      if (size(a) + size(b) >= least) continue;
      least = size(a) + size(b);
      best = {a, b};
    }
  }
  context_.effort.spend(1 + looked_at / 32);
  return best;
}

// Any route of the same cost will do, whatever constraints led to that cost.
bool IndependenceDetection::avoid_conflicts(int agent) {
  if (!context_.settings.uses(kAvoidance) || !context_.settings.uses(kIndependence)) return false;
  ConstrainedAgent free = context_.low_level.unconstrained(agent);
  return context_.low_level.avoid_conflicts(
      free, context_.makespan() ? total_cost() : context_.states[agent]->cost);
}

// Merges the two agents' groups, and returns the index of the result.
int IndependenceDetection::merge_for(int a, int b) {
  ConflictAvoidanceTable& cat = context_.cat();
  const int index = cat.group(a);
  std::vector<int> joining{b};
  // On single lanes, a group of a third of the fleet goes on to take in most others, and each merge
  // starts its tree again. A helper tries its luck.
  constexpr int kLeastToTakeAll = 4;
  const int size = groups_[index].agents().size() + groups_[cat.group(b)].agents().size();
  const bool takes_all = size >= kLeastToTakeAll && 3 * size >= count_ &&
                         is_made_of_lanes(*context_.instance.graph) && !context_.settings.is_helper;
  if (takes_all || !context_.settings.uses(kIndependence)) {
    joining.resize(count_);
    std::iota(joining.begin(), joining.end(), 0);
  }
  for (const int agent : joining) {
    if (cat.group(agent) == index) continue;
    const Group other = std::exchange(groups_[cat.group(agent)], {});
    groups_[index].absorb(other, context_.instance);
    for (const int member : other.agents()) cat.set_group(member, index);
  }
  return index;
}

void IndependenceDetection::begin_group(int index) {
  Group& group = groups_[index];
  solving_ = index;
  cost_of_others_ = total_cost(index);
  if (context_.makespan()) group.raise_cost(cost_of_others_);
  for (const int agent : group.agents()) {
    ConstrainedAgent& free = context_.low_level.unconstrained(agent);
    if (!context_.makespan() && context_.states[agent]->cost > free.cost + 10 * kRounding) {
      context_.low_level.choose_route(free, 0);
    }
  }
  high_level_.emplace(context_, group);
}

std::optional<Outcome> IndependenceDetection::continue_group() {
  Group& group = groups_[solving_];
  const double cutoff = context_.incumbent.cost() - (context_.makespan() ? 0 : cost_of_others_);
  const HighLevel::Result result = high_level_->step(cutoff - kCostTolerance / 2);
  if (high_level_->bound() == kInfinity) {
    Outcome outcome{Ending::kNoPlan, group.agents(), ""};
    std::sort(outcome.culprits.begin(), outcome.culprits.end());
    return outcome;
  }
  bound_ = context_.instance.combine(cost_of_others_, high_level_->bound());
  context_.incumbent.raise_bound(bound_);
  if (result == HighLevel::Result::kExhausted) return Outcome{};
  if (result == HighLevel::Result::kSolved) {
    group.raise_cost(high_level_->bound());
    solving_ = kNone;
  }
  return std::nullopt;
}

double IndependenceDetection::total_cost(int except) const {
  double total = 0;
  for (int index = 0; index < count_; ++index) {
    if (index != except) total = context_.instance.combine(total, groups_[index].cost());
  }
  return total;
}

void IndependenceDetection::offer_plan() {
  const std::vector<Route> routes = context_.cat().routes();
  double cost = 0;
  for (int agent = 0; agent < count_; ++agent) {
    const double arrival =
        context_.instance.arrival(context_.instance.agents[agent], routes[agent]);
    cost = context_.instance.combine(cost, arrival);
  }
  context_.incumbent.offer(routes);
  // Each group's cost is its bound, but for rounding, which adds up over many groups.
  if (cost <= total_cost() + kCostTolerance * count_) context_.incumbent.raise_bound(cost);
}

std::vector<int> IndependenceDetection::most_in_conflict() {
  const auto score = [this](int agent) {
    return context_.splits_of_agent[agent] + context_.cat().conflicting(agent).size();
  };
  std::vector<int> agents(count_);
  std::iota(agents.begin(), agents.end(), 0);
  std::stable_sort(agents.begin(), agents.end(), [&](int a, int b) { return score(a) > score(b); });
  constexpr size_t kMostNamed = 4;
  agents.resize(std::min(kMostNamed, agents.size()));
  while (!agents.empty() && score(agents.back()) <= score(agents[0]) / 8) agents.pop_back();
  return agents;
}

}  // namespace ccbs::optimal
