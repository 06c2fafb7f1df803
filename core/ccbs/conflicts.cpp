#include "ccbs/conflicts.hpp"

#include <stdexcept>

namespace ccbs::optimal {

Conflicts::Conflicts(const Instance& instance, LowLevel& low_level, Effort& effort,
                     const Settings& settings)
    : low_level_(low_level), effort_(effort), splitter_(instance, settings) {}

const Conflict& Conflicts::between(const AgentState& a, const AgentState& b,
                                   const std::array<const Lemma*, 2>& lemmas, bool thorough) {
  const Traffic& traffic = low_level_.traffic();
  const Fingerprint key = Fingerprint{}
                              .then(&a)
                              .then(&b)
                              .then(traffic.route(a.agent))
                              .then(traffic.route(b.agent))
                              .then(thorough)
                              .then(lemmas[0])
                              .then(lemmas[1]);
  effort_.spend();
  if (const Conflict* known = known_.find(key)) return *known;
  splitter_.list(a.agent, traffic.legs(a.agent), b.agent, traffic.legs(b.agent), splits_);
  effort_.spend(traffic.legs(a.agent).size() / 4);
  if (std::max(a.duties, b.duties) == kMostDuties) {
    const auto adds_duty = [](const Split& split) { return split.yields.is_duty(); };
    splits_.erase(std::remove_if(splits_.begin(), splits_.end(), adds_duty), splits_.end());
  }
  if (splits_.empty()) throw std::logic_error("a conflict was lost");
  dilemmas_.clear();
  Conflict best = weigh(splits_[0], a, b);
  constexpr size_t kMostSplits = 8;
  for (size_t i = 1; thorough && i < std::min(splits_.size(), kMostSplits); ++i) {
    const AgentState& pivot = splits_[i].pivot == a.agent ? a : b;
    const double yielding = low_level_.constrained(pivot, splits_[i].yields)->cost;
    if (best.cardinal() && yielding < pivot.cost + kCostTolerance) continue;
    const Conflict next = weigh(splits_[i], a, b);
    if (next.promise() > best.promise() * (1 + 1e-6)) best = next;
  }
  for (const Lemma* lemma : lemmas) {
    if (!lemma || !lemma->split) continue;
    if (!low_level_.breaks(a.agent, *traffic.route(a.agent), lemma->split->yields)) continue;
    if (!low_level_.breaks(b.agent, *traffic.route(b.agent), lemma->split->gives_way)) continue;
    const Conflict next = weigh(*lemma->split, a, b);
    if (next.promise() > best.promise() * (1 - 1e-4)) best = next;
  }
  best.dilemmas = arena_.add_all(dilemmas_);
  return *known_.keep(key, arena_.add(best));
}

Conflict Conflicts::weigh(const Split& split, const AgentState& a, const AgentState& b) {
  const AgentState &pivot = split.pivot == a.agent ? a : b, &other = split.pivot == a.agent ? b : a;
  AgentState* yielding = low_level_.constrained(pivot, split.yields);
  AgentState* giving_way = low_level_.constrained(other, split.gives_way);
  const double first = yielding->cost - pivot.cost, second = giving_way->cost - other.cost;
  if (std::min(first, second) > kCostTolerance / 10) {
    note(&pivot == &a ? Dilemma{a.agent, b.agent, yielding->cost, giving_way->cost}
                      : Dilemma{a.agent, b.agent, giving_way->cost, yielding->cost});
  }
  return {split, yielding, giving_way, std::min(first, second), std::max(first, second), {}};
}

// Keeps only the dilemmas that no other implies.
void Conflicts::note(const Dilemma& dilemma) {
  const auto implies = [](const Dilemma& strong, const Dilemma& weak) {
    return strong.a_cost >= weak.a_cost - 1e-9 && strong.b_cost >= weak.b_cost - 1e-9;
  };
  for (const Dilemma& known : dilemmas_) {
    if (implies(known, dilemma)) return;
  }
  const auto implied = [&](const Dilemma& known) { return implies(dilemma, known); };
  dilemmas_.erase(std::remove_if(dilemmas_.begin(), dilemmas_.end(), implied), dilemmas_.end());
  dilemmas_.push_back(dilemma);
}

}  // namespace ccbs::optimal
