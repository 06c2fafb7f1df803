#include "ccbs/tree.hpp"

#include <utility>

namespace ccbs::optimal {
namespace {

// Bounds this close are equal. Constraints are shifted by instants, which must not break ties.
constexpr double kBoundStep = kCostTolerance / 4;

}  // namespace

Tree::Tree(Workspace& workspace, Group group)
    : space_(workspace), group_(std::move(group)), wanted_(space_.states.size()) {
  for (const int agent : group_.agents()) {
    root_.push_back({&space_.low_level.unconstrained(agent), space_.traffic().route(agent)});
  }
  push(arena_.add(Node{}), group_.cost(), 0);
}

Tree::Result Tree::step(double cutoff) {
  if (open_.empty()) return Result::kExhausted;
  cutoff_ = cutoff;
  const uint64_t began = space_.effort.spent();
  std::pop_heap(open_.begin(), open_.end());
  const Ticket ticket = open_.back();
  open_.pop_back();

  enter(ticket);
  if (rivals_.empty()) {
    least_closed_ = std::min(least_closed_, ticket.bound);
    open_.clear();
    return Result::kSolved;
  }
  const Conflict& conflict = choose(ticket);
  if (const double raised = learn_bound(*ticket.node); raised > ticket.bound + kBoundStep) {
    push(ticket.node, raised, rivals_.size());
  } else if (bypass(ticket, conflict)) {
    // The node lives on with other routes.
  } else if (study(ticket, conflict, space_.effort.spent() - began)) {
    push(ticket.node, ticket.bound, rivals_.size());
  } else {
    split(ticket, conflict);
  }
  return Result::kOpen;
}

double Tree::bound() const {
  return std::min(least_closed_, open_.empty() ? kInfinity : open_.front().bound);
}

// Puts the node's states and routes into the workspace. Routes are only chosen now, since many
// nodes are never reached.
void Tree::enter(const Ticket& ticket) {
  for (const int agent : group_.agents()) wanted_[agent].state = nullptr;
  uint64_t depth = 0;
  for (const Node* node = ticket.node; node; node = node->parent, ++depth) {
    for (const Assignment& change : node->changes) {
      if (change.state && !wanted_[change.state->agent].state)
        wanted_[change.state->agent] = change;
    }
  }
  space_.effort.spend(2 + (depth + root_.size()) / 8);
  for (const Assignment& start : root_) {
    const int agent = start.state->agent;
    const auto [state, route] = wanted_[agent].state ? wanted_[agent] : start;
    space_.states[agent] = state;
    space_.costs[agent] = state->cost;
    if (route) space_.traffic().set(agent, route);
  }
  for (Assignment& change : ticket.node->changes) {
    if (!change.state || change.route) continue;
    space_.low_level.place(*change.state, cap(ticket));
    change.route = space_.traffic().route(change.state->agent);
  }
  list_rivals();
}

void Tree::list_rivals() {
  const Traffic& traffic = space_.traffic();
  rivals_.clear();
  for (const int a : group_.agents()) {
    for (const int b : traffic.rivals(a)) {
      if (a < b && traffic.group(a) == traffic.group(b)) rivals_.emplace_back(a, b);
    }
  }
}

// The conflict to split on. Also gathers the dilemmas of all that it weighs.
const Conflict& Tree::choose(const Ticket& ticket) {
  const ConflictRule rule = space_.settings.conflict_rule;
  const bool by_past = rule == ConflictRule::kPastConflicts || ticket.node->by_past_conflicts;
  const bool weighs_all = !by_past && rule != ConflictRule::kVanilla;
  if (by_past) {
    const auto rarer = [this](std::pair<int, int> x, std::pair<int, int> y) {
      return space_.record(x.first, x.second).splits < space_.record(y.first, y.second).splits;
    };
    std::swap(rivals_[0], *std::max_element(rivals_.begin(), rivals_.end(), rarer));
  }
  dilemmas_.clear();
  const Conflict* chosen = nullptr;
  double best = 0;
  for (const auto& [a, b] : rivals_) {
    const AgentState &first = *space_.states[a], &second = *space_.states[b];
    const auto lemmas = space_.lemmas.about(first, second, cap(ticket));
    const Conflict& next = space_.conflicts.between(first, second, lemmas, weighs_all);
    if (space_.settings.uses(kHeuristic)) {
      dilemmas_.insert(dilemmas_.end(), next.dilemmas.begin(), next.dilemmas.end());
    }
    const double promise = next.promise(next.free() ? 0 : space_.record(a, b).usual_surprise());
    if (!chosen || promise > best) std::tie(chosen, best) = std::pair(&next, promise);
    if (!weighs_all) break;
  }
  if (rule == ConflictRule::kHybrid && chosen->free()) ticket.node->by_past_conflicts = true;
  return *chosen;
}

// A lower bound from the workspace's costs and the dilemmas.
double Tree::estimate() {
  double total = 0;
  for (const int agent : group_.agents())
    total = space_.instance.combine(total, space_.costs[agent]);
  if (!space_.makespan()) return total + space_.cover.least_increase(dilemmas_, space_.costs);
  for (const Dilemma& each : dilemmas_) total = std::max(total, std::min(each.a_cost, each.b_cost));
  return total;
}

double Tree::bound_from(double estimate) {
  return space_.makespan() ? estimate
                           : std::max(estimate, group_.least_sum(space_.costs, scratch_));
}

// The bound of the node in the workspace, now that its own conflicts have been weighed.
double Tree::learn_bound(Node& node) {
  const double now = estimate();
  if (PairRecord* record = std::exchange(node.made_by, nullptr)) {
    constexpr double kLargestSurprise = 10;
    record->surprise_sum += std::clamp(now - node.expected, 0.0, kLargestSurprise);
    ++record->surprise_count;
  }
  return bound_from(now);
}

// Takes the two routes that a pair search found, if they have fewer conflicts. Sound: the one child
// has the node's constraints.
bool Tree::bypass(const Ticket& ticket, const Conflict& conflict) {
  const auto [a, b] = states_of(conflict);
  Traffic& traffic = space_.traffic();
  const Assignment before[] = {{&a, traffic.route(a.agent)}, {&b, traffic.route(b.agent)}};
  const auto conflicts_with = [&](const Assignment(&routes)[2]) {
    for (const auto& [state, route] : routes) traffic.set(state->agent, route);
    list_rivals();
    return rivals_.size();
  };
  for (const Lemma* lemma : space_.lemmas.about(a, b, cap(ticket))) {
    if (!lemma || !lemma->routes[0]) continue;
    if (!space_.low_level.suits(a, cap(ticket), *lemma->routes[0])) continue;
    if (!space_.low_level.suits(b, cap(ticket), *lemma->routes[1])) continue;
    const Node next{ticket.node,
                    {{&a, lemma->routes[0]}, {&b, lemma->routes[1]}},
                    ticket.node->by_past_conflicts};
    if (const size_t conflicts = rivals_.size(); conflicts_with(next.changes) < conflicts) {
      push(arena_.add(next), ticket.bound, rivals_.size());
      return true;
    }
    conflicts_with(before);
  }
  return false;
}

// True if something new is known about the pair. In a small group, that is most of the problem.
bool Tree::study(const Ticket& ticket, const Conflict& conflict, uint64_t work) {
  if (conflict.split.yields.kind == Constraint::kBarrier) return false;
  const auto [a, b] = states_of(conflict);
  const uint64_t credit = std::max<uint64_t>(work, work * 6 / root_.size());
  return space_.lemmas.study(a, b, cap(ticket), credit, conflict.lesser_increase);
}

void Tree::split(const Ticket& ticket, const Conflict& conflict) {
  const auto& [pivot, other, yields, gives_way, insists] = conflict.split;
  PairRecord& record = space_.record(pivot, other);
  ++record.splits;
  ++space_.splits_of_agent[pivot];
  ++space_.splits_of_agent[other];
  ++space_.incumbent.nodes_expanded;
  for (AgentState* state : {conflict.giving_way, conflict.yielding}) {
    if (state->cost == kInfinity) continue;
    Node child{ticket.node, {{state, nullptr}}, ticket.node->by_past_conflicts, &record};
    if (state == conflict.giving_way && insists && space_.states[pivot]->duties < kMostDuties) {
      // The pivot's route breaks `yields`, so it obeys the opposite.
      const StoredRoute* route = space_.traffic().route(pivot);
      child.changes[1] = {space_.low_level.constrained(*space_.states[pivot], *insists, route),
                          route};
    }
    // The node's dilemmas hold in its children too.
    const double before = std::exchange(space_.costs[state->agent], state->cost);
    child.expected = estimate();
    push(arena_.add(child), std::max(ticket.bound, bound_from(child.expected)), rivals_.size() - 1);
    space_.costs[state->agent] = before;
  }
}

void Tree::push(Node* node, double bound, int conflicts) {
  if (bound >= cutoff_) {
    least_closed_ = std::min(least_closed_, bound);
    return;
  }
  open_.push_back({bound, std::llround(bound / kBoundStep), conflicts, serial_++, node});
  std::push_heap(open_.begin(), open_.end());
}

// The lower index first, as lemmas have them.
std::pair<AgentState&, AgentState&> Tree::states_of(const Conflict& conflict) const {
  const auto [first, second] = std::minmax(conflict.split.pivot, conflict.split.other);
  return {*space_.states[first], *space_.states[second]};
}

// What any route may cost without raising the node's bound.
double Tree::cap(const Ticket& ticket) const { return space_.makespan() ? ticket.bound : 0; }

}  // namespace ccbs::optimal
