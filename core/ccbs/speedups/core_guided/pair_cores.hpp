#pragma once

#include <unordered_map>

#include "ccbs/low_level.hpp"
#include "ccbs/speedups/pair_search/pair_search.hpp"

namespace ccbs::optimal {

// The pair search, for the search under cost limits. It keeps the answers, and runs a search only
// when the pair has earned the effort.
class PairCores {
 public:
  // Either the `routes` avoid each other within the allowances, or there are none, and in every
  // plan one of the two agents costs at least its entry in `costs`.
  struct Answer {
    std::array<const StoredRoute*, 2> routes;
    std::array<double, 2> costs;
    bool complete;
  };

  PairCores(const Instance& instance, LowLevel& low_level, Effort& effort, const Settings& settings)
      : low_level_(low_level),
        effort_(effort),
        search_(instance, low_level.unsafe_intervals(), effort, settings) {}

  void earn(int a, int b, uint64_t credit) { accounts_[pair_key(a, b)].credit += credit; }
  // Null while the pair has too little credit to settle the question.
  const Answer* ask(const std::array<PairMember, 2>& members);

  size_t bytes() const { return arena_.bytes() + known_.bytes() + search_.bytes(); }

 private:
  static constexpr uint64_t kLeastPrice = 300;
  struct Account {
    uint64_t credit = 0, price = kLeastPrice;
  };

  LowLevel& low_level_;
  Effort& effort_;
  PairSearch search_;
  Arena arena_;
  Memo<Answer> known_;
  std::unordered_map<int64_t, Account> accounts_;
};

}  // namespace ccbs::optimal
