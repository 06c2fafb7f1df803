#include "ccbs/conflict_evaluator.hpp"

#include <stdexcept>

namespace ccbs::optimal {

ConflictEvaluator::ConflictEvaluator(const Instance& instance, LowLevel& low_level, Effort& effort,
                                     const Settings& settings)
    : low_level_(low_level),
      effort_(effort),
      most_splits_(is_made_of_lanes(*instance.graph) ? 4 : 8),
      splitter_(instance, settings) {}

const Conflict& ConflictEvaluator::between(const ConstrainedAgent& a, const ConstrainedAgent& b,
                                           const KnownPairBounds& pair_bounds, bool thorough) {
  const ConflictAvoidanceTable& cat = low_level_.cat();
  const Fingerprint key = Fingerprint{}
                              .then(&a)
                              .then(&b)
                              .then(cat.route(a.agent))
                              .then(cat.route(b.agent))
                              .then(thorough)
                              .then(pair_bounds[0])
                              .then(pair_bounds[1])
                              .then(pair_bounds[2]);
  effort_.spend();
  if (const Conflict* known = known_.find(key)) return *known;
  splitter_.list(a.agent, cat.actions(a.agent), b.agent, cat.actions(b.agent), splits_);
  effort_.spend(cat.actions(a.agent).size() / 4);
  if (std::max(a.tracked_count, b.tracked_count) == kMostTracked) {
    const auto adds_tracked = [](const Split& split) { return split.negative.is_tracked(); };
    splits_.erase(std::remove_if(splits_.begin(), splits_.end(), adds_tracked), splits_.end());
  }
  if (splits_.empty()) throw std::logic_error("a conflict was lost");
  cardinals_.clear();
  Conflict best = evaluate(splits_[0], a, b);
  for (size_t i = 1; thorough && i < std::min(splits_.size(), most_splits_); ++i) {
    const ConstrainedAgent& agent = splits_[i].agent == a.agent ? a : b;
    const double agent_child = low_level_.constrained(agent, splits_[i].negative)->cost;
    if (best.cardinal() && agent_child < agent.cost + kCostTolerance) continue;
    const Conflict next = evaluate(splits_[i], a, b);
    if (next.score() > best.score() * (1 + 1e-6)) best = next;
  }
  for (const PairBound* pair_bound : pair_bounds) {
    if (!pair_bound || !pair_bound->split) continue;
    if (!low_level_.violates(a.agent, *cat.route(a.agent), pair_bound->split->negative)) continue;
    if (!low_level_.violates(b.agent, *cat.route(b.agent), pair_bound->split->other_negative))
      continue;
    const Conflict next = evaluate(*pair_bound->split, a, b);
    // It says only that a robot is late, and not where it waits, so it must be clearly better.
    constexpr double kClearlyBetter = 1.5;
    if (next.score() > best.score() * kClearlyBetter) best = next;
  }
  best.cardinals = arena_.add_all(cardinals_);
  return *known_.keep(key, arena_.add(best));
}

Conflict ConflictEvaluator::evaluate(const Split& split, const ConstrainedAgent& a,
                                     const ConstrainedAgent& b) {
  const ConstrainedAgent &agent = split.agent == a.agent ? a : b,
                         &other = split.agent == a.agent ? b : a;
  ConstrainedAgent* agent_child = low_level_.constrained(agent, split.negative);
  ConstrainedAgent* other_child = low_level_.constrained(other, split.other_negative);
  const double first = agent_child->cost - agent.cost, second = other_child->cost - other.cost;
  if (std::min(first, second) > kCostTolerance / 10) {
    note(&agent == &a ? CardinalConflict{a.agent, b.agent, agent_child->cost, other_child->cost}
                      : CardinalConflict{a.agent, b.agent, other_child->cost, agent_child->cost});
  }
  return {split, agent_child, other_child, std::min(first, second), std::max(first, second), {}};
}

// Keeps only the cardinal conflicts that no other implies.
void ConflictEvaluator::note(const CardinalConflict& cardinal) {
  const auto implies = [](const CardinalConflict& strong, const CardinalConflict& weak) {
    return strong.a_cost >= weak.a_cost - 1e-9 && strong.b_cost >= weak.b_cost - 1e-9;
  };
  for (const CardinalConflict& known : cardinals_) {
    if (implies(known, cardinal)) return;
  }
  const auto implied = [&](const CardinalConflict& known) { return implies(cardinal, known); };
  cardinals_.erase(std::remove_if(cardinals_.begin(), cardinals_.end(), implied), cardinals_.end());
  cardinals_.push_back(cardinal);
}

}  // namespace ccbs::optimal
