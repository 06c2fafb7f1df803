#pragma once

#include <set>

#include "anytime/random.hpp"
#include "anytime/zone_search.hpp"

namespace ccbs::anytime {

// Settles small problems on which the other searches get nowhere. It runs the zone search on ever
// larger groups around an agent that is stuck, until a group is proved to have no plan or the
// whole fleet has one.
class ExhaustiveSearch {
 public:
  struct Verdict {
    std::optional<std::vector<Route>> plan;
    std::vector<int> infeasible_group;
  };

  ExhaustiveSearch(const Instance& instance, Effort& effort, Random& random)
      : instance_(instance), effort_(effort), random_(random) {}

  // Whether the next step needs to know who is stuck.
  bool is_between_groups() const { return !search_; }
  void begin_group(const std::vector<int>& stuck);
  std::optional<Verdict> step();

 private:
  std::vector<int> draw_group(const std::vector<int>& stuck, size_t size);

  const Instance& instance_;
  Effort& effort_;
  Random& random_;
  std::optional<ZoneSearch> search_;
  std::set<std::vector<int>> settled_;  // groups that have a plan, or are too large to tell
  size_t size_ = 1, draws_ = 0;
  uint64_t step_limit_ = 50'000, steps_ = 0;
};

}  // namespace ccbs::anytime
