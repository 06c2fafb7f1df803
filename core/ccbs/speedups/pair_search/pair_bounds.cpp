#include "ccbs/speedups/pair_search/pair_bounds.hpp"

namespace ccbs::optimal {

PairBounds::PairBounds(const Instance& instance, LowLevel& low_level, Effort& effort,
                       const Settings& settings)
    : instance_(instance),
      low_level_(low_level),
      effort_(effort),
      settings_(settings),
      searched_(instance.agents.size()) {}

KnownPairBounds PairBounds::known_for(const ConstrainedAgent& a, const ConstrainedAgent& b,
                                      double cost_limit) const {
  if (!searched_[a.agent] || !searched_[b.agent]) return {};
  const PairBound* general =
      known_.find(key_of(low_level_.unconstrained(a.agent), low_level_.unconstrained(b.agent), 0));
  const PairBound* special = known_.find(key_of(*a.base, *b.base, cost_limit));
  const PairBound* exact = known_.find(key_of(a, b, cost_limit));
  return {general, special == general ? nullptr : special,
          exact == general || exact == special ? nullptr : exact};
}

bool PairBounds::try_pair_search(const ConstrainedAgent& a, const ConstrainedAgent& b,
                                 double cost_limit, uint64_t work, double to_beat, bool stuck) {
  if (!settings_.uses(kPairSearch)) return false;
  Account& account = accounts_[pair_key(a.agent, b.agent)];

  // On single lanes, corridor splits do most of its job for less. No one share suits all problems,
  // so a helper takes another.
  const bool has_corridors = settings_.uses(kCorridorSplit) && is_made_of_lanes(*instance_.graph);
  const bool is_sparing = has_corridors != settings_.is_helper;
  account.credit += (stuck ? 2 * work : work) / (is_sparing ? 8 : 1);
  if (account.credit < std::max(account.price, stuck ? kLeastPriceIfStuck : kLeastPrice))
    return false;
  const ConstrainedAgent *first = &low_level_.unconstrained(a.agent),
                         *second = &low_level_.unconstrained(b.agent);
  const PairBound* general = known_.find(key_of(*first, *second, 0));
  if (general && general->complete) {
    first = stuck ? &a : a.base;
    second = stuck ? &b : b.base;
  } else {
    cost_limit = 0;
  }
  const Fingerprint key = key_of(*first, *second, cost_limit);
  if (const PairBound* known = known_.find(key); known && known->complete) return false;

  const uint64_t began = effort_.spent();
  const PairBound& pair_bound =
      *known_.keep(key, arena_.add(search(*first, *second, cost_limit, account.credit)));
  const uint64_t used = effort_.spent() - began;
  searched_[a.agent] = searched_[b.agent] = true;
  const double gain = pair_bound.split ? std::min(pair_bound.split->negative.end - a.cost,
                                                  pair_bound.split->other_negative.end - b.cost)
                                       : 0;
  // A search that does far better than an ordinary split is free.
  if (!pair_bound.complete || gain < 2 * to_beat + kCostTolerance)
    account.credit -= std::min(account.credit, used);
  account.price = pair_bound.complete ? used : 3 * used;
  return pair_bound.split || pair_bound.routes[0];
}

Fingerprint PairBounds::key_of(const ConstrainedAgent& a, const ConstrainedAgent& b,
                               double cost_limit) const {
  return Fingerprint{}.then(&a).then(&b).then(cost_limit > std::min(a.cost, b.cost) ? cost_limit
                                                                                    : 0.0);
}

PairBound PairBounds::search(const ConstrainedAgent& a, const ConstrainedAgent& b,
                             double cost_limit, uint64_t budget) {
  if (!search_) search_.emplace(instance_, low_level_.unsafe_intervals(), effort_, settings_);
  const std::array<PairMember, 2> members{{{a.agent, a.constraints, std::max(cost_limit, a.cost)},
                                           {b.agent, b.constraints, std::max(cost_limit, b.cost)}}};
  const PairResult result = search_->run(members, budget);
  PairBound pair_bound{std::nullopt, {}, result.complete};
  if (result.compatible) {
    for (const int side : {0, 1}) {
      pair_bound.routes[side] = low_level_.store(members[side].agent, result.routes[side]);
    }
  } else if (result.costs[0] > members[0].allowance + kCostTolerance / 20 &&
             result.costs[1] > members[1].allowance + kCostTolerance / 20) {
    pair_bound.split =
        Splitter(instance_, settings_).on_delay(a.agent, b.agent, result.by, result.costs);
  }
  return pair_bound;
}

}  // namespace ccbs::optimal
