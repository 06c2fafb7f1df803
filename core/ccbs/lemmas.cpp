#include "ccbs/lemmas.hpp"

namespace ccbs::optimal {

Lemmas::Lemmas(const Instance& instance, LowLevel& low_level, Effort& effort,
               const Settings& settings)
    : instance_(instance),
      low_level_(low_level),
      effort_(effort),
      settings_(settings),
      studied_(instance.agents.size()) {}

std::array<const Lemma*, 2> Lemmas::about(const AgentState& a, const AgentState& b,
                                          double cap) const {
  if (!studied_[a.agent] || !studied_[b.agent]) return {};
  const Lemma* general =
      known_.find(key_of(low_level_.unconstrained(a.agent), low_level_.unconstrained(b.agent), 0));
  const Lemma* special = known_.find(key_of(*a.base, *b.base, cap));
  return {general, special == general ? nullptr : special};
}

bool Lemmas::study(const AgentState& a, const AgentState& b, double cap, uint64_t work,
                   double to_beat) {
  if (!settings_.uses(kPairSearch)) return false;
  Account& account = accounts_[pair_key(a.agent, b.agent)];
  account.credit += work;
  if (account.credit < account.price) return false;
  const AgentState *first = &low_level_.unconstrained(a.agent),
                   *second = &low_level_.unconstrained(b.agent);
  const Lemma* general = known_.find(key_of(*first, *second, 0));
  if (general && general->complete) {
    first = a.base;
    second = b.base;
  } else {
    cap = 0;
  }
  const Fingerprint key = key_of(*first, *second, cap);
  if (const Lemma* known = known_.find(key); known && known->complete) return false;

  const uint64_t began = effort_.spent();
  const Lemma& lemma = *known_.keep(key, arena_.add(search(*first, *second, cap, account.credit)));
  const uint64_t used = effort_.spent() - began;
  studied_[a.agent] = studied_[b.agent] = true;
  const double gain =
      lemma.split ? std::min(lemma.split->yields.end - a.cost, lemma.split->gives_way.end - b.cost)
                  : 0;
  // A search that does far better than an ordinary split is free.
  if (!lemma.complete || gain < 2 * to_beat + kCostTolerance)
    account.credit -= std::min(account.credit, used);
  account.price = std::max(kLeastPrice, lemma.complete ? used : 3 * used);
  return lemma.split || lemma.routes[0];
}

Fingerprint Lemmas::key_of(const AgentState& a, const AgentState& b, double cap) const {
  return Fingerprint{}.then(&a).then(&b).then(cap > std::min(a.cost, b.cost) ? cap : 0.0);
}

Lemma Lemmas::search(const AgentState& a, const AgentState& b, double cap, uint64_t budget) {
  if (!search_)
    search_.emplace(instance_, low_level_.footprints(), effort_, settings_.memory_limit / 4);
  const std::array<PairMember, 2> members{{{a.agent, a.constraints, std::max(cap, a.cost)},
                                           {b.agent, b.constraints, std::max(cap, b.cost)}}};
  const PairVerdict verdict = search_->run(members, budget);
  Lemma lemma{std::nullopt, {}, verdict.complete};
  if (verdict.compatible) {
    for (const int side : {0, 1}) {
      lemma.routes[side] = low_level_.store(members[side].agent, verdict.routes[side]);
    }
  } else if (verdict.costs[0] > members[0].allowance + kCostTolerance / 20 &&
             verdict.costs[1] > members[1].allowance + kCostTolerance / 20) {
    lemma.split =
        Splitter(instance_, settings_).on_delay(a.agent, b.agent, verdict.by, verdict.costs);
  }
  return lemma;
}

}  // namespace ccbs::optimal
