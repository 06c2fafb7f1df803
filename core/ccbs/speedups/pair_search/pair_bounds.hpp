#pragma once

#include <unordered_map>

#include "ccbs/low_level.hpp"
#include "ccbs/speedups/pair_search/pair_search.hpp"
#include "ccbs/splits.hpp"

namespace ccbs::optimal {

// What a pair search proved of two agent states, and so of all states that extend them.
struct PairBound {
  std::optional<Split> split;
  const StoredRoute* routes[2];  // that avoid each other at no cost, if there are any
  bool complete;
};

// For the unconstrained agents, for their `base`s, and for the agents as they are. Any may be null.
using KnownPairBounds = std::array<const PairBound*, 3>;

// Decides when a pair search is worth its price, and keeps what it proves. A pair earns credit by
// the work that ordinary splits spend on it, so pair searches can't slow the whole by much.
class PairBounds {
 public:
  PairBounds(const Instance& instance, LowLevel& low_level, Effort& effort,
             const Settings& settings);

  // Those that hold for the two states. `cost_limit` is a cost that either agent may have for free.
  KnownPairBounds known_for(const ConstrainedAgent& a, const ConstrainedAgent& b,
                            double cost_limit) const;
  // Credits the pair with `work`. True if that paid for a search which proved something.
  // `to_beat` is the least increase in cost of the best ordinary split. A `stuck` pair earns more,
  // and is searched under all its constraints, since those that cost nothing bound its spare time.
  bool try_pair_search(const ConstrainedAgent& a, const ConstrainedAgent& b, double cost_limit,
                       uint64_t work, double to_beat, bool stuck);

  size_t bytes() const {
    return arena_.bytes() + known_.bytes() + (search_ ? search_->bytes() : 0);
  }

 private:
  static constexpr uint64_t kLeastPrice = 5000, kLeastPriceIfStuck = 300;
  struct Account {
    uint64_t credit = 0, price = 0;
  };

  Fingerprint key_of(const ConstrainedAgent& a, const ConstrainedAgent& b, double cost_limit) const;
  PairBound search(const ConstrainedAgent& a, const ConstrainedAgent& b, double cost_limit,
                   uint64_t budget);

  const Instance& instance_;
  LowLevel& low_level_;
  Effort& effort_;
  const Settings& settings_;
  std::optional<PairSearch> search_;
  Arena arena_;
  Memo<PairBound> known_;
  std::vector<bool> searched_;  // by agent
  std::unordered_map<int64_t, Account> accounts_;
};

}  // namespace ccbs::optimal
