#include "ccbs/high_level.hpp"

#include <utility>

#include "ccbs/speedups/corridor_reasoning.hpp"

namespace ccbs::optimal {
namespace {

// Bounds this close are equal. Constraints are shifted by instants, which must not break ties.
constexpr double kBoundStep = kCostTolerance / 4;

}  // namespace

HighLevel::HighLevel(SearchContext& context, Group group)
    : context_(context), group_(std::move(group)), wanted_(context_.states.size()) {
  for (const int agent : group_.agents()) {
    root_.push_back({&context_.low_level.unconstrained(agent), context_.cat().route(agent)});
  }
  push(arena_.add(CTNode{}), group_.cost(), 0);
}

HighLevel::Result HighLevel::step(double cutoff) {
  if (open_.empty()) return Result::kExhausted;
  cutoff_ = cutoff;
  const uint64_t began = context_.effort.spent();
  std::pop_heap(open_.begin(), open_.end());
  const OpenEntry entry = open_.back();
  open_.pop_back();

  load(entry);
  if (conflicting_pairs_.empty()) {
    least_closed_ = std::min(least_closed_, entry.bound);
    open_.clear();
    return Result::kSolved;
  }
  const Conflict& conflict = choose_conflict(entry);
  if (const double raised = update_bound(*entry.node); raised > entry.bound + kBoundStep) {
    push(entry.node, raised, conflicting_pairs_.size());
  } else if (bypass(entry, conflict)) {
    // The node lives on with other routes.
  } else if (try_pair_search(entry, conflict, context_.effort.spent() - began)) {
    push(entry.node, entry.bound, conflicting_pairs_.size());
  } else {
    split(entry, conflict);
  }
  return Result::kOpen;
}

double HighLevel::bound() const {
  return std::min(least_closed_, open_.empty() ? kInfinity : open_.front().bound);
}

// Puts the node's states and routes into the context. Routes are only chosen now, since many
// nodes are never reached.
void HighLevel::load(const OpenEntry& entry) {
  for (const int agent : group_.agents()) wanted_[agent].state = nullptr;
  uint64_t depth = 0;
  for (const CTNode* node = entry.node; node; node = node->parent, ++depth) {
    for (const Assignment& change : node->changes) {
      if (change.state && !wanted_[change.state->agent].state)
        wanted_[change.state->agent] = change;
    }
  }
  context_.effort.spend(2 + (depth + root_.size()) / 8);
  for (const Assignment& start : root_) {
    const int agent = start.state->agent;
    const auto [state, route] = wanted_[agent].state ? wanted_[agent] : start;
    context_.states[agent] = state;
    context_.costs[agent] = state->cost;
    if (route) context_.cat().set(agent, route);
  }
  for (Assignment& change : entry.node->changes) {
    if (!change.state || change.route) continue;
    context_.low_level.choose_route(*change.state, cost_limit(entry));
    change.route = context_.cat().route(change.state->agent);
  }
  list_conflicting_pairs();
}

void HighLevel::list_conflicting_pairs() {
  const ConflictAvoidanceTable& cat = context_.cat();
  conflicting_pairs_.clear();
  for (const int a : group_.agents()) {
    for (const int b : cat.conflicting(a)) {
      if (a < b && cat.group(a) == cat.group(b)) conflicting_pairs_.emplace_back(a, b);
    }
  }
}

// The conflict to split on. Also gathers the cardinal conflicts of all that it evaluates.
const Conflict& HighLevel::choose_conflict(const OpenEntry& entry) {
  const ConflictRule rule = context_.settings.conflict_rule;
  const bool by_past = rule == ConflictRule::kPastConflicts || entry.node->by_past_conflicts;
  const bool evaluates_all = !by_past && rule != ConflictRule::kVanilla;
  if (by_past) {
    const auto rarer = [this](std::pair<int, int> x, std::pair<int, int> y) {
      return context_.record(x.first, x.second).splits < context_.record(y.first, y.second).splits;
    };
    std::swap(conflicting_pairs_[0],
              *std::max_element(conflicting_pairs_.begin(), conflicting_pairs_.end(), rarer));
  }
  cardinals_.clear();
  const Conflict* chosen = nullptr;
  double best = 0;
  for (const auto& [a, b] : conflicting_pairs_) {
    const ConstrainedAgent &first = *context_.states[a], &second = *context_.states[b];
    const auto pair_bounds = context_.pair_bounds.known_for(first, second, cost_limit(entry));
    const Conflict& next = context_.conflicts.between(first, second, pair_bounds, evaluates_all);
    if (context_.settings.uses(kHeuristic)) {
      cardinals_.insert(cardinals_.end(), next.cardinals.begin(), next.cardinals.end());
    }
    const double score = next.score(next.non_cardinal() ? 0 : context_.record(a, b).mean_gain());
    if (!chosen || score > best) std::tie(chosen, best) = std::pair(&next, score);
    if (!evaluates_all) break;
  }
  if (rule == ConflictRule::kHybrid && chosen->non_cardinal()) entry.node->by_past_conflicts = true;
  return *chosen;
}

// A lower bound from the context's costs and the cardinal conflicts.
double HighLevel::estimate() {
  double total = 0;
  for (const int agent : group_.agents())
    total = context_.instance.combine(total, context_.costs[agent]);
  if (!context_.makespan())
    return total + context_.heuristic.least_increase(cardinals_, context_.costs);
  for (const CardinalConflict& each : cardinals_)
    total = std::max(total, std::min(each.a_cost, each.b_cost));
  return total;
}

double HighLevel::bound_from(double estimate) {
  return context_.makespan() ? estimate
                             : std::max(estimate, group_.least_sum(context_.costs, scratch_));
}

// The bound of the node in the context, now that its own conflicts have been evaluated.
double HighLevel::update_bound(CTNode& node) {
  const double now = estimate();
  if (const double expected = std::exchange(node.expected, -1); expected >= 0) {
    PairRecord* record = node.made_by;
    constexpr double kLargestGain = 10;
    record->gain_sum += std::clamp(now - expected, 0.0, kLargestGain);
    ++record->gain_count;
  }
  return bound_from(now);
}

// Takes the two routes that a pair search found, if they help. Sound: the one child
// has the node's constraints.
bool HighLevel::bypass(const OpenEntry& entry, const Conflict& conflict) {
  const auto [a, b] = states_of(conflict);
  ConflictAvoidanceTable& cat = context_.cat();
  const Assignment before[] = {{&a, cat.route(a.agent)}, {&b, cat.route(b.agent)}};
  const auto conflicts_with = [&](const Assignment(&routes)[2]) {
    for (const auto& [state, route] : routes) cat.set(state->agent, route);
    list_conflicting_pairs();
    return conflicting_pairs_.size();
  };
  // What delays a stuck pair that has such routes is its conflicts with others, so those may grow
  // once between two splits.
  const size_t leeway = !entry.node->bypassed && is_stuck(entry, conflict) ? 3 : 0;
  for (const PairBound* pair_bound : context_.pair_bounds.known_for(a, b, cost_limit(entry))) {
    if (!pair_bound || !pair_bound->routes[0]) continue;
    if (!context_.low_level.satisfies(a, cost_limit(entry), *pair_bound->routes[0])) continue;
    if (!context_.low_level.satisfies(b, cost_limit(entry), *pair_bound->routes[1])) continue;
    CTNode next{entry.node,
                {{&a, pair_bound->routes[0]}, {&b, pair_bound->routes[1]}},
                entry.node->by_past_conflicts};
    next.bypassed = true;
    if (const size_t conflicts = conflicting_pairs_.size();
        conflicts_with(next.changes) < conflicts + leeway) {
      push(arena_.add(next), entry.bound, conflicting_pairs_.size());
      return true;
    }
    conflicts_with(before);
  }
  return false;
}

// True if something new is known about the pair. In a small group, that is most of the problem.
bool HighLevel::try_pair_search(const OpenEntry& entry, const Conflict& conflict, uint64_t work) {
  if (conflict.split.negative.kind == Constraint::kBarrier) return false;
  const auto [a, b] = states_of(conflict);
  const uint64_t credit = std::max<uint64_t>(work, work * 6 / root_.size());
  return context_.pair_bounds.try_pair_search(a, b, cost_limit(entry), credit,
                                              conflict.lesser_increase, is_stuck(entry, conflict));
}

// Whether this branch splits the pair again, at little or no cost. One of the two then has time to
// spare, or they put each other off in turns, and the tree would try every small step.
bool HighLevel::is_stuck(const OpenEntry& entry, const Conflict& conflict) {
  const Instance& instance = context_.instance;
  const Agent &a = instance.agents[conflict.split.agent],
              &b = instance.agents[conflict.split.other];
  const double small_step = 1.2 * instance.reach(a.radius, b.radius) * std::max(a.pace, b.pace);
  // Elsewhere there is room to pass, and a pair search is dear.
  if (conflict.lesser_increase > small_step || !is_made_of_lanes(*instance.graph)) return false;
  const PairRecord* pair = &context_.record(conflict.split.agent, conflict.split.other);
  const CTNode* node = entry.node;
  while (node && node->made_by != pair) node = node->parent;
  return node != nullptr;
}

void HighLevel::split(const OpenEntry& entry, const Conflict& conflict) {
  const auto& [agent, other, negative, other_negative, positive] = conflict.split;
  PairRecord& record = context_.record(agent, other);
  ++record.splits;
  ++context_.splits_of_agent[agent];
  ++context_.splits_of_agent[other];
  ++context_.incumbent.nodes_expanded;
  for (ConstrainedAgent* state : {conflict.other_child, conflict.agent_child}) {
    if (state->cost == kInfinity) continue;
    CTNode child{entry.node, {{state, nullptr}}, entry.node->by_past_conflicts, &record};
    if (state == conflict.other_child && positive &&
        context_.states[agent]->tracked_count < kMostTracked) {
      // The agent's route breaks `negative`, so it obeys the opposite.
      const StoredRoute* route = context_.cat().route(agent);
      child.changes[1] = {context_.low_level.constrained(*context_.states[agent], *positive, route),
                          route};
    }
    // The node's cardinal conflicts hold in its children too.
    const double before = std::exchange(context_.costs[state->agent], state->cost);
    child.expected = estimate();
    push(arena_.add(child), std::max(entry.bound, bound_from(child.expected)),
         conflicting_pairs_.size() - 1);
    context_.costs[state->agent] = before;
  }
}

void HighLevel::push(CTNode* node, double bound, int conflicts) {
  if (bound >= cutoff_) {
    least_closed_ = std::min(least_closed_, bound);
    return;
  }
  open_.push_back({bound, std::llround(bound / kBoundStep), conflicts, serial_++, node});
  std::push_heap(open_.begin(), open_.end());
}

// The lower index first, as pair bounds have them.
std::pair<ConstrainedAgent&, ConstrainedAgent&> HighLevel::states_of(
    const Conflict& conflict) const {
  const auto [first, second] = std::minmax(conflict.split.agent, conflict.split.other);
  return {*context_.states[first], *context_.states[second]};
}

// What any route may cost without raising the node's bound.
double HighLevel::cost_limit(const OpenEntry& entry) const {
  return context_.makespan() ? entry.bound : 0;
}

}  // namespace ccbs::optimal
