#include "ccbs/speedups/core_guided/split_chooser.hpp"

#include <stdexcept>

namespace ccbs::optimal {

SplitChooser::SplitChooser(const Instance& instance, LowLevel& low_level, Nogoods& nogoods,
                           Effort& effort, const Settings& settings,
                           const std::vector<ConstrainedAgent*>& states,
                           const std::vector<double>& limits)
    : low_level_(low_level),
      nogoods_(nogoods),
      effort_(effort),
      splitter_(instance, settings),
      states_(states),
      limits_(limits) {}

// The most dead ends win. An agent that has constraints is likely to be in the core anyway.
void SplitChooser::rate(int a, int b, Choice& best) {
  constexpr double kLeastActivity = 0.3;
  const auto active = activity_.find(pair_key(a, b));
  double weight = kLeastActivity + (active == activity_.end() ? 0 : active->second / bump_);
  for (const int agent : {a, b}) weight *= states_[agent]->constraints ? 2 : 1;
  for (const Candidate& candidate : candidates_of(a, b)) {
    Choice choice{&candidate, 0, weight};
    rate_side(0, choice);
    if (choice.dead_ends + 1 < best.dead_ends) continue;
    rate_side(1, choice);
    if (std::pair(choice.dead_ends, choice.score) > std::pair(best.dead_ends, best.score))
      best = choice;
  }
}

// A dead end is the better the further it is beyond the limit, since that makes a strong core. An
// open side is the better the more it costs, and the less time it leaves to spare.
void SplitChooser::rate_side(int side, Choice& choice) {
  constexpr double kSmall = 0.05, kLarge = 50;  // seconds
  const ConstrainedAgent& state = child(*choice.candidate, side);
  double excess = std::min(kLarge, state.cost - limits_[state.agent]);
  if (!exceeds(state.cost, limits_[state.agent])) {
    const auto known = nogoods_.against(literal_of(choice.candidate->id, side), limits_);
    if (!known) {
      const double increase = std::min(kLarge, state.cost - states_[state.agent]->cost);
      choice.score *= increase + 10 * kSmall + 10 * kSmall / (6 * kSmall - excess);
      return;
    }
    excess = kLarge;
    for (const auto& [agent, cost] : known->core) excess = std::min(excess, cost - limits_[agent]);
  }
  ++choice.dead_ends;
  choice.score *= excess + kSmall;
}

Span<SplitChooser::Candidate> SplitChooser::candidates_of(int a, int b) {
  const ConflictAvoidanceTable& cat = low_level_.cat();
  const Fingerprint key =
      Fingerprint{}.then(states_[a]).then(states_[b]).then(cat.route(a)).then(cat.route(b));
  effort_.spend(2);
  if (const Span<Candidate>* known = candidates_.find(key)) return *known;
  splitter_.list(a, cat.actions(a), b, cat.actions(b), splits_);
  const bool full = std::max(states_[a]->tracked_count, states_[b]->tracked_count) == kMostTracked;
  constexpr size_t kMostCandidates = 6;
  std::vector<Candidate> kept;
  for (const Split& split : splits_) {
    if (kept.size() < kMostCandidates && !(full && split.negative.is_tracked()))
      kept.push_back({split, nogoods_.id_of(split), {}});
  }
  if (kept.empty()) throw std::logic_error("a conflict was lost");
  effort_.spend(2 * kept.size());
  return *candidates_.keep(key, arena_.add(arena_.add_all(kept)));
}

ConstrainedAgent& SplitChooser::child(const Candidate& candidate, int side) {
  const Split& split = candidate.split;
  ConstrainedAgent*& state = candidate.children[side];
  if (!state) {
    state = side ? low_level_.constrained(*states_[split.other], split.other_negative)
                 : low_level_.constrained(*states_[split.agent], split.negative);
  }
  return *state;
}

void SplitChooser::note_refuted(const Split& split) {
  constexpr double kGrowth = 1.02, kHuge = 1e100;
  activity_[pair_key(split.agent, split.other)] += bump_;
  if ((bump_ *= kGrowth) < kHuge) return;
  for (auto& [pair, activity] : activity_) activity /= bump_;
  bump_ = 1;
}

}  // namespace ccbs::optimal
