#pragma once

#include <unordered_map>

#include "ccbs/speedups/core_guided/hitting_set.hpp"
#include "ccbs/splits.hpp"

namespace ccbs::optimal {

// A plan takes side 0 of a split if it obeys the `negative` constraint, and side 1 if it doesn't.
// Equal splits have one id wherever they are made, so that a proof can be used in other branches.
using SplitId = int32_t;
using Literal = int32_t;
inline Literal literal_of(SplitId id, int side) { return 2 * id + side; }

struct Branching;

// Every plan that takes the sides in `depends_on` hits the `core`.
struct Refutation {
  Span<MinimumCost> core;
  Span<Literal> depends_on;
  const Branching* branching = nullptr;  // that proved it; null at a dead end
  int dead_ends = 1;

  // Whether no plan within the limits hits the core.
  bool refutes(const std::vector<double>& limits) const {
    return std::all_of(core.begin(), core.end(), [&limits](MinimumCost each) {
      return exceeds(each.cost, limits[each.agent]);
    });
  }
};

struct Branching {
  Split split;
  SplitId id;
  Refutation sides[2];
};

// The refutations that a search has proved, kept as a SAT solver keeps its learned clauses. Each
// watches one side that it depends on and that the search has not taken, or took last.
class Nogoods {
 public:
  explicit Nogoods(Effort& effort) : effort_(effort) {}

  SplitId id_of(const Split& split);
  // The sides that the search is under, as a stack.
  void take(Literal literal);
  void leave();
  // It must depend only on sides that are taken.
  void learn(const Refutation& refutation);
  // A refutation of the limits that needs `literal`, and otherwise only sides that are taken.
  std::optional<Refutation> against(Literal literal, const std::vector<double>& limits);

  size_t bytes() const;

 private:
  struct Hash {
    size_t operator()(Fingerprint key) const { return key.low; }
  };
  struct Watch {
    Refutation refutation;
    int32_t next;
  };
  struct Side {
    int32_t times_taken = 0, first_watch = kNone;
  };

  Effort& effort_;
  std::unordered_map<Fingerprint, SplitId, Hash> ids_;
  std::vector<Side> sides_;  // by literal
  std::vector<Watch> watches_;
  std::vector<Literal> taken_;
};

}  // namespace ccbs::optimal
