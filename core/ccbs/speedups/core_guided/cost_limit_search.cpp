#include "ccbs/speedups/core_guided/cost_limit_search.hpp"

#include <set>
#include <tuple>
#include <utility>

namespace ccbs::optimal {
namespace {

constexpr size_t kDeepest = 2000;  // constraints; it bounds the recursion
// A proof that uses another in many branches is small to store, but can take long to walk through.
constexpr int kMostDeadEnds = 20'000;

template <typename T>
bool contains(Span<T> values, T value) {
  return std::find(values.begin(), values.end(), value) != values.end();
}

}  // namespace

CostLimitSearch::CostLimitSearch(const Instance& instance, LowLevel& low_level,
                                 Incumbent& incumbent, Effort& effort, const Settings& settings)
    : instance_(instance),
      low_level_(low_level),
      cat_(low_level.cat()),
      incumbent_(incumbent),
      effort_(effort),
      settings_(settings),
      pair_cores_(instance, low_level, effort, settings),
      nogoods_(effort),
      imposed_(instance.agents.size()),
      replanned_at_(instance.agents.size()),
      chooser_(instance, low_level, nogoods_, effort, settings, states_, limits_) {
  for (size_t agent = 0; agent < instance.agents.size(); ++agent) {
    states_.push_back(&low_level.unconstrained(agent));
    limits_.push_back(states_.back()->cost);
  }
}

CostLimitSearch::Result CostLimitSearch::run(const std::vector<double>& limits, uint64_t budget) {
  const uint64_t began = credited_until_ = effort_.spent();
  give_up_at_ = began + budget;
  gave_up_ = false;
  set_limits(limits);
  Failure failure = extend_earlier_proof();
  if (!failure) failure = resolve_conflicts();
  if (!failure) return gave_up_ ? Result::kOutOfEffort : Result::kPlan;
  if (failure->branching && failure->core.size() == 2) {
    // Splits often prove a pair's delay a little at a time, and the pair search all at once.
    const auto [a, b] = std::minmax(failure->core.first->agent, failure->core.back().agent);
    pair_cores_.earn(a, b, effort_.spent() - began);
    bool rerouted = false;
    if (const Failure stronger = search_pair(a, b, 0, rerouted)) failure = stronger;
  }
  last_ = *failure;
  constexpr int kWorthExtending = 4;
  if (last_.dead_ends >= kWorthExtending && last_.dead_ends < kMostDeadEnds)
    proofs_.push_back(last_);
  return Result::kCore;
}

std::vector<int> CostLimitSearch::agents_in_proof() const {
  std::set<int> agents;
  std::set<const Branching*> seen;  // Branches may share a proof.
  for (std::vector<Refutation> left{last_}; !left.empty();) {
    const Refutation next = left.back();
    left.pop_back();
    for (const MinimumCost& each : next.core) agents.insert(each.agent);
    if (!next.branching || !seen.insert(next.branching).second) continue;
    agents.insert({next.branching->split.agent, next.branching->split.other});
    left.insert(left.end(), next.branching->sides, next.branching->sides + 2);
  }
  return {agents.begin(), agents.end()};
}

// Brings the routes within the new limits.
void CostLimitSearch::set_limits(const std::vector<double>& limits) {
  limits_ = limits;
  effort_.spend(1 + limits.size() / 8);
  for (size_t agent = 0; agent < limits.size(); ++agent) {
    const double cost = instance_.arrival(instance_.agents[agent], *cat_.route(agent));
    if (exceeds(cost, limits[agent])) replan(agent);
  }
}

// A core that the limits only just hit has a proof in which most dead ends are still dead.
// Searching on from the others is much cheaper than starting again.
CostLimitSearch::Failure CostLimitSearch::extend_earlier_proof() {
  auto best = proofs_.end();
  double least_share = 0.5;
  for (auto proof = proofs_.begin(); proof != proofs_.end(); ++proof) {
    int hits = 0;
    for (const auto& [agent, cost] : proof->core) {
      hits += !exceeds(cost, limits_[agent]) + exceeds(limits_[agent], cost);
    }
    if (hits != 1) continue;
    const double share = 1.0 * reopened_dead_ends(*proof) / proof->dead_ends;
    if (share <= least_share) std::tie(best, least_share) = std::pair(proof, share);
  }
  effort_.spend(1 + proofs_.size() / 4);
  if (best == proofs_.end()) return std::nullopt;
  const Branching& root = *best->branching;
  proofs_.erase(best);
  return attempt(
      [&] { return branch(root.split, root.id, root.sides[0].refutes(limits_), &root); });
}

// Takes one conflict at a time, with all those that resolving it brings about. Once they are
// resolved, their routes stay and their constraints are forgotten.
CostLimitSearch::Failure CostLimitSearch::resolve_conflicts() {
  while (!gave_up_) {
    int newest = kNone;
    for (size_t agent = 0; agent < limits_.size(); ++agent) {
      if (cat_.conflicting(agent).empty()) continue;
      if (newest == kNone || replanned_at_[agent] > replanned_at_[newest]) newest = agent;
    }
    if (newest == kNone) break;
    in_play_ = {newest, cat_.conflicting(newest)[0]};
    const Failure failure = attempt([this] { return expand(); });
    in_play_.clear();
    if (failure) return failure;
  }
  return std::nullopt;
}

// A search that fails leaves worse routes than it found, so those are put back.
template <typename Search>
CostLimitSearch::Failure CostLimitSearch::attempt(Search search) {
  std::vector<const StoredRoute*> routes(limits_.size());
  for (size_t agent = 0; agent < routes.size(); ++agent) routes[agent] = cat_.route(agent);
  effort_.spend(1 + routes.size() / 8);
  const Failure failure = search();
  unchecked_.clear();
  rerouted_.clear();
  for (size_t agent = 0; agent < routes.size() && (failure || gave_up_); ++agent) {
    cat_.set(agent, routes[agent]);
  }
  return failure;
}

// One node of the tree: splits a conflict of the agents in play, unless the pair search settles it.
CostLimitSearch::Failure CostLimitSearch::expand() {
  for (const int agent : std::exchange(unchecked_, {})) {
    if (!low_level_.satisfies(*states_[agent], limits_[agent], *cat_.route(agent))) replan(agent);
  }
  // Only the first routes that a node takes from a pair search may fail to reduce its conflicts.
  for (int extra_conflicts = 1;; extra_conflicts = -1) {
    gave_up_ |= effort_.spent() > give_up_at_ || in_play_.size() > kDeepest;
    const auto choice = gave_up_ ? SplitChooser::Choice{} : choose_split();
    if (!choice.candidate) return std::nullopt;
    const Split& split = choice.candidate->split;
    const auto [a, b] = std::minmax(split.agent, split.other);
    const uint64_t work = effort_.spent() - credited_until_;
    bool rerouted = false;
    Failure failure;
    if (choice.dead_ends < 2) {
      // A pair earns more the more often this branch has split it.
      uint64_t earlier_splits = 0;
      for (const Imposed& each : imposed_[a]) earlier_splits += each.partner == b;
      for (const Imposed& each : imposed_[b]) earlier_splits += each.partner == a;
      pair_cores_.earn(a, b, work / 50 + work * std::min<uint64_t>(earlier_splits, 8) / 10);
      failure = search_pair(a, b, extra_conflicts, rerouted);
    }
    credited_until_ = effort_.spent();
    if (failure) return failure;
    if (rerouted) continue;
    ++incumbent_.nodes_expanded;
    const auto increase = [&](int side) {
      const ConstrainedAgent& state = chooser_.child(*choice.candidate, side);
      return too_dear(state) ? kInfinity : state.cost - states_[state.agent]->cost;
    };
    return branch(split, choice.candidate->id, increase(1) < increase(0), nullptr);
  }
}

// Sound: every plan takes one side of the split, so it hits the core of one side. A side that is
// refuted without the split's own constraints refutes the whole node.
CostLimitSearch::Failure CostLimitSearch::branch(const Split& split, SplitId id, int first_side,
                                                 const Branching* earlier) {
  Branching branching{split, id, {}};
  // This route breaks the negative constraint, so it obeys the positive one.
  const StoredRoute* witness = earlier ? nullptr : cat_.route(split.agent);
  for (const int side : {first_side, 1 - first_side}) {
    const Refutation* known = earlier ? &earlier->sides[side] : nullptr;
    const Failure failure =
        known && known->refutes(limits_) ? *known : descend(split, id, side, known, witness);
    if (!failure || !contains(failure->depends_on, literal_of(id, side))) return failure;
    branching.sides[side] = *failure;
  }
  chooser_.note_refuted(split);
  const Refutation both = join(branching);
  nogoods_.learn(both);
  return both;
}

CostLimitSearch::Failure CostLimitSearch::descend(const Split& split, SplitId id, int side,
                                                  const Refutation* earlier,
                                                  const StoredRoute* witness) {
  const int agent = side ? split.other : split.agent, partner = side ? split.agent : split.other;
  const Constraint& negative = side ? split.other_negative : split.negative;
  ConstrainedAgent& state = *low_level_.constrained(*states_[agent], negative);
  const Literal literal = literal_of(id, side);
  if (too_dear(state)) return explain(state, negative, literal);
  if (const Failure known = nogoods_.against(literal, limits_)) return known;
  const bool disjoint = side && split.positive && states_[partner]->tracked_count < kMostTracked;
  if (disjoint) {
    ConstrainedAgent& bound = *low_level_.constrained(*states_[partner], *split.positive, witness);
    if (too_dear(bound)) return explain(bound, *split.positive, literal);
    impose(bound, *split.positive, literal, agent);
  }
  impose(state, negative, literal, partner);
  nogoods_.take(literal);
  if (!earlier) replan(agent);
  const Branching* next = earlier ? earlier->branching : nullptr;
  const Failure failure =
      next ? branch(next->split, next->id, next->sides[0].refutes(limits_), next) : expand();
  nogoods_.leave();
  lift(agent);
  if (disjoint) lift(partner);
  return failure;
}

Refutation CostLimitSearch::join(Branching branching) {
  Core core;
  std::vector<Literal> depends_on;
  for (const int side : {0, 1}) {
    for (const MinimumCost& each : branching.sides[side].core) {
      const auto same = [&each](MinimumCost other) { return other.agent == each.agent; };
      const auto known = std::find_if(core.begin(), core.end(), same);
      if (known == core.end()) {
        core.push_back(each);
      } else {
        known->cost = std::min(known->cost, each.cost);
      }
    }
    for (const Literal each : branching.sides[side].depends_on) {
      if (each != literal_of(branching.id, side) && !contains(span_of(depends_on), each))
        depends_on.push_back(each);
    }
  }
  return {arena_.add_all(core), arena_.add_all(depends_on), arena_.add(branching),
          std::min(kMostDeadEnds, branching.sides[0].dead_ends + branching.sides[1].dead_ends)};
}

// Finds a few of the agent's constraints that make it as dear as all do. It starts with the newest,
// and adds one that the cheapest route breaks until the cost is reached.
Refutation CostLimitSearch::explain(const ConstrainedAgent& dead_end, const Constraint& newest,
                                    Literal literal) {
  const int agent = dead_end.agent;
  std::vector<Imposed> unused = imposed_[agent];
  std::vector<Literal> depends_on{literal};
  const ConstrainedAgent* state = low_level_.constrained(low_level_.unconstrained(agent), newest);
  while (!too_dear(*state) || exceeds(dead_end.cost, state->cost)) {
    const auto broken = std::find_if(unused.begin(), unused.end(), [&](const Imposed& each) {
      return low_level_.violates(agent, *state->cheapest_route, each.constraint);
    });
    if (broken == unused.end()) {  // It breaks one by a mere instant.
      for (const Imposed& each : unused) depends_on.push_back(each.literal);
      state = &dead_end;
      break;
    }
    depends_on.push_back(broken->literal);
    state = low_level_.constrained(*state, broken->constraint);
    unused.erase(broken);
  }
  return {arena_.add_all(Core{{agent, state->cost}}), arena_.add_all(depends_on)};
}

// The conflicts of the newest routes are looked at first.
SplitChooser::Choice CostLimitSearch::choose_split() {
  std::vector<std::tuple<uint64_t, int, int>> pairs;
  for (const std::vector<int>* agents : {&in_play_, &rerouted_}) {
    for (const int a : *agents) {
      for (const int b : cat_.conflicting(a)) {
        pairs.emplace_back(std::max(replanned_at_[a], replanned_at_[b]), std::min(a, b),
                           std::max(a, b));
      }
    }
  }
  effort_.spend(1 + in_play_.size() / 8);
  std::sort(pairs.rbegin(), pairs.rend());
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  SplitChooser::Choice best;
  for (const auto& [newest, a, b] : pairs) chooser_.rate(a, b, best);
  return best;
}

// Asks about the two agents alone, and then under the constraints that they have from others.
// Their own splits are left out, so that a refutation jumps back over all of those.
CostLimitSearch::Failure CostLimitSearch::search_pair(int a, int b, int extra_conflicts,
                                                      bool& rerouted) {
  if (!settings_.uses(kPairSearch)) return std::nullopt;
  std::array<PairMember, 2> members{{{a, nullptr, limits_[a]}, {b, nullptr, limits_[b]}}};
  std::vector<ConstraintList> lists;
  std::vector<Literal> depends_on;
  while (const PairCores::Answer* answer = pair_cores_.ask(members)) {
    if (!answer->routes[0]) {
      const Core core{{a, answer->costs[0]}, {b, answer->costs[1]}};
      return Refutation{arena_.add_all(core), arena_.add_all(depends_on)};
    }
    if (low_level_.satisfies(*states_[a], limits_[a], *answer->routes[0]) &&
        low_level_.satisfies(*states_[b], limits_[b], *answer->routes[1])) {
      rerouted = adopt(a, b, answer->routes, extra_conflicts);
      break;
    }
    if (!lists.empty()) break;
    lists.reserve(imposed_[a].size() + imposed_[b].size());
    for (PairMember& member : members) {
      for (const Imposed& each : imposed_[member.agent]) {
        if (each.partner == a || each.partner == b) continue;
        member.constraints =
            &lists.emplace_back(ConstraintList{each.constraint, member.constraints});
        depends_on.push_back(each.literal);
      }
    }
    if (lists.empty()) break;
  }
  return std::nullopt;
}

// Takes the routes, unless they add more than `extra_conflicts`.
bool CostLimitSearch::adopt(int a, int b, const std::array<const StoredRoute*, 2>& routes,
                            int extra_conflicts) {
  const auto conflicts = [&]() -> int {
    const std::vector<int>& of_a = cat_.conflicting(a);
    return of_a.size() + cat_.conflicting(b).size() - contains(span_of(of_a), b);
  };
  const StoredRoute* before[] = {cat_.route(a), cat_.route(b)};
  const int allowed = conflicts() + extra_conflicts;
  cat_.set(a, routes[0]);
  cat_.set(b, routes[1]);
  if (conflicts() <= allowed) {
    for (const int agent : {a, b}) {
      if (!contains(span_of(rerouted_), agent)) rerouted_.push_back(agent);
    }
    return true;
  }
  cat_.set(a, before[0]);
  cat_.set(b, before[1]);
  return false;
}

void CostLimitSearch::impose(ConstrainedAgent& state, const Constraint& constraint, Literal literal,
                             int partner) {
  imposed_[state.agent].push_back({constraint, literal, partner, states_[state.agent]});
  states_[state.agent] = &state;
  in_play_.push_back(state.agent);
  unchecked_.push_back(state.agent);
}

// The agent's route stays: it obeys the constraints that are left.
void CostLimitSearch::lift(int agent) {
  states_[agent] = imposed_[agent].back().before;
  imposed_[agent].pop_back();
  in_play_.pop_back();
}

// A cheapest route: using the slack up to the limit to avoid conflicts costs more than it saves.
void CostLimitSearch::replan(int agent) {
  low_level_.choose_route(*states_[agent], 0);
  replanned_at_[agent] = ++replans_;
  unchecked_.erase(std::remove(unchecked_.begin(), unchecked_.end(), agent), unchecked_.end());
}

int CostLimitSearch::reopened_dead_ends(const Refutation& refutation) const {
  if (refutation.refutes(limits_)) return 0;
  if (!refutation.branching) return 1;
  const auto& [first, second] = refutation.branching->sides;
  return reopened_dead_ends(first) + reopened_dead_ends(second);
}

}  // namespace ccbs::optimal
