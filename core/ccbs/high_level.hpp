#pragma once

#include <deque>

#include "ccbs/search_context.hpp"
#include "ccbs/speedups/group.hpp"

namespace ccbs::optimal {

// CCBS's high level: a best-first search of the constraint tree of one group of agents.
class HighLevel {
 public:
  enum class Result { kOpen, kSolved, kExhausted };

  // The root has no constraints, and takes the routes that are in the conflict avoidance table.
  HighLevel(SearchContext& context, Group group);

  // Looks at the best node. If that solves the group, the context holds its routes.
  // Nodes that can't cost less than `cutoff` are dropped.
  Result step(double cutoff);
  // No plan for the group costs less.
  double bound() const;
  size_t bytes() const { return arena_.bytes() + open_.size() * sizeof(OpenEntry); }

 private:
  // An agent's state, and its route once that has been chosen.
  struct Assignment {
    ConstrainedAgent* state;
    const StoredRoute* route;
  };
  // Holds only how it differs from its parent.
  struct CTNode {
    const CTNode* parent;
    Assignment changes[2];
    bool by_past_conflicts;
    PairRecord* made_by = nullptr;  // the pair whose split made it
    double expected = -1;           // its estimate then; negative once it has been looked at
    bool bypassed = false;          // it has its parent's constraints, and other routes
  };
  // Ordered by bound, then by fewest conflicts, then newest first.
  struct OpenEntry {
    double bound;
    int64_t rank;
    int32_t conflicts;
    uint32_t serial;
    CTNode* node;

    bool operator<(const OpenEntry& other) const {
      if (rank != other.rank) return rank > other.rank;
      return conflicts != other.conflicts ? conflicts > other.conflicts : serial < other.serial;
    }
  };

  void load(const OpenEntry& entry);
  void list_conflicting_pairs();
  const Conflict& choose_conflict(const OpenEntry& entry);
  double estimate();
  double bound_from(double estimate);
  double update_bound(CTNode& node);
  bool bypass(const OpenEntry& entry, const Conflict& conflict);
  bool try_pair_search(const OpenEntry& entry, const Conflict& conflict, uint64_t work);
  bool is_stuck(const OpenEntry& entry, const Conflict& conflict);
  void split(const OpenEntry& entry, const Conflict& conflict);
  void push(CTNode* node, double bound, int conflicts);
  std::pair<ConstrainedAgent&, ConstrainedAgent&> states_of(const Conflict& conflict) const;
  double cost_limit(const OpenEntry& entry) const;

  SearchContext& context_;
  const Group group_;
  std::vector<Assignment> root_, wanted_;
  Arena arena_;
  std::deque<OpenEntry> open_;
  uint32_t serial_ = 0;
  double cutoff_ = kInfinity, least_closed_ = kInfinity;
  std::vector<std::pair<int, int>> conflicting_pairs_;
  std::vector<CardinalConflict> cardinals_;
  std::vector<double> scratch_;
};

}  // namespace ccbs::optimal
